"""The parts of `Ledger` that bring events in, and take them back."""
