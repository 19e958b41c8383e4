"""The charges that ERCOT bills apart from its daily statements."""
