"""The charges that are billed apart: a month read from the books, its statements, and its dates."""
