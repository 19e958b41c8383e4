"""A participant's own accounts: deals, rights, clients, the month's close and cash."""
