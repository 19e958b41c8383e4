"""The month's close: what is billed, what is accrued, what belongs to earlier months, and the journal."""
