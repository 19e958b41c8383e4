"""The reading side: rows, explanations, changes, what-ifs, privacy and reports. It stores nothing."""
