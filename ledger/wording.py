"""Counts and lists as people read them, in any message."""

from collections.abc import Sequence

from ledger.calendar import periods_text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def first_few(names: Sequence[str], most: int) -> str:
    """`A, B and 3 more`."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def numbered(noun: str, numbers: list[int]) -> str:
    """Of sorted numbers: `day 3`, or `days 1-4 9`."""
    return f"{noun}{'s' * (len(numbers) > 1)} {periods_text(numbers)}"
