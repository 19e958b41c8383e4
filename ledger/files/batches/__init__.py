"""Rows in columns: each distinct cell is read once, and what does not fit in memory waits on disk."""
