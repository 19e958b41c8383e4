"""Commands for statements, ERCOT's bills and disputes."""
