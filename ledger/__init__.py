"""The books: events, facts, rules, statements and their store."""
