"""Checks a bill against the ledger, keeps the outcome, and follows the disputes that come of it."""
