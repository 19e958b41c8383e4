"""Counts and money as people read them, in the commands, the console and the statements."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING

from ledger.money import dollars
from ledger.wording import counted as counted

if TYPE_CHECKING:
    from ledger.day.totals import Balance, Figures


def money(amount: int | Decimal, plus: str = "") -> str:
    """An int is cents."""
    exact = dollars(amount) if isinstance(amount, int) else amount
    return (plus if exact > 0 else "") + f"{exact:,f}".replace("-", "−")


def balance_text(balance: "Balance | Figures") -> str:
    """Where a party stands, as the sum that it is. What is 0.00 is left out."""
    names = ("billed", "waiting", "changed", "unbilled")
    terms = [
        f"{'−' if name == 'waiting' else '+'} {name} {money(n)}"
        for name in names
        if (n := getattr(balance, name))
    ]
    parts = f" = {' '.join(terms).removeprefix('+ ')}" if terms else ""
    pending = f"; {counted(balance.pending, 'line')} pending" if balance.pending else ""
    return f"known {money(balance.known)}{parts}{pending}"


def days_text(days: Sequence[date]) -> str:
    if len(days) < 2:
        return str(days[0]) if days else "none"
    span = (days[-1] - days[0]).days + 1
    return f"{days[0]}..{days[-1]} ({len(days):,} days{', with others absent' * (len(days) < span)})"
