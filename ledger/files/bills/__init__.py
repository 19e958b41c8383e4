"""ERCOT's statements and invoices, read from their files."""
