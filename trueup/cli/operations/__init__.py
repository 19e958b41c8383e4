"""Commands that run and check the ledger itself."""
