"""A folder into which files are dropped: its settings, its files, and what became of each."""
