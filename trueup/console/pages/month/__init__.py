"""The pages of the month's accounts: its close, its clients and its cash."""
