"""Proving the ledger from its log: verify, export, the journal and explanations."""
