"""Counts and money as people read them, in the commands, the console and the statements."""

from decimal import Decimal

from ledger.money import dollars


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def money(amount: int | Decimal, plus: str = "") -> str:
    """An int is cents."""
    exact = dollars(amount) if isinstance(amount, int) else amount
    return (plus if exact > 0 else "") + f"{exact:,f}".replace("-", "−")
