"""The parts of `Ledger` for statements, ERCOT's bills and disputes."""
