"""Reads registries, reads and proxy days from files of any form, a block of rows at a time."""
