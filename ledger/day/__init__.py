"""One day's running state: its log, its lines, its totals."""
