"""Ancillary services, day-ahead and in real time."""
