"""Commands that show the figures in force, and how they came about."""
