"""Statements: which may be issued, what each bills, and when each is due (Nodal Protocols §9.5)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

from ledger.business_days import business_day_from, business_days_after
from ledger.calendar import Instant, market_time, time_text
from ledger.day.lines import Amounts
from ledger.engine.rulebook import Rulebook, Terms
from ledger.engine.settlement import Gap, Settlement
from ledger.errors import HasGaps, OutOfTurn
from ledger.money import dollars

DAY_AHEAD = "day-ahead"
IN_TURN = ("initial", "final", "true-up")
GAPS_NAMED = 5


class PartyTotal(NamedTuple):
    party: str
    amount: Decimal
    previous: Decimal
    due: Decimal


@dataclass(frozen=True)
class Statement:
    """An issued statement, without its lines. `position` and `head` are those of its entry in the log."""

    day: date
    number: int
    kind: str
    as_of: Instant
    issued: Instant
    request: str
    position: int
    head: str
    rulebook: str
    version: int
    parameters: dict[str, Any]
    total_cents: dict[str, int]
    previous_cents: dict[str, int]
    gaps: list[Gap]
    left_out: int  # Events in the log whose time is after `as_of`.

    @classmethod
    def from_body(cls, day: date, body: dict[str, Any]) -> "Statement":
        return cls(**{**body, "day": day, "gaps": [Gap(day, *gap) for gap in body["gaps"]]})

    def body(self) -> dict[str, Any]:
        return {**vars(self), "day": str(self.day), "gaps": [gap[1:] for gap in self.gaps]}

    @property
    def dated(self) -> date:
        """The date that it bears: that of its as-of time."""
        return market_time(self.as_of).date()

    @property
    def totals(self) -> list[PartyTotal]:
        parties = sorted(self.total_cents.keys() | self.previous_cents.keys())
        cents = [
            (party, self.total_cents.get(party, 0), self.previous_cents.get(party, 0)) for party in parties
        ]
        return [
            PartyTotal(party, dollars(now), dollars(then), dollars(now - then)) for party, now, then in cents
        ]


def billed_under(terms: Terms, kind: str) -> Terms:
    """A day-ahead statement bills only its own charges, and so minds only their gaps."""
    return Terms(_day_ahead_part(terms.rulebook), terms.parameters) if kind == DAY_AHEAD else terms


@cache
def _day_ahead_part(rulebook: Rulebook) -> Rulebook:
    return replace(
        rulebook,
        rules=tuple(rule for rule in rulebook.rules if rule.statement == DAY_AHEAD),
        checks=tuple(check for check in rulebook.checks if check.statement == DAY_AHEAD),
    )


def check_turn(
    day: date, terms: Terms, issued: Sequence[tuple[str, Instant]], kind: str, as_of: Instant
) -> None:
    kinds = [earlier for earlier, _ in issued]
    if kind == DAY_AHEAD and not terms.parameters.get("day_ahead_statement"):
        raise OutOfTurn(
            f"{day} has no day-ahead statement: adopt a nodal rulebook with --set day_ahead_statement=true"
        )
    if kind == DAY_AHEAD and kinds:
        raise OutOfTurn(f"{day} already has its {kinds[-1]} statement; a day-ahead one comes first, and once")
    if kind in IN_TURN and kind in kinds:
        raise OutOfTurn(f"{day} already has its {kind} statement; a later change goes on a resettlement")
    needed = {DAY_AHEAD: None, "initial": None, "true-up": "final"}.get(kind, "initial")
    if needed and needed not in kinds:
        raise OutOfTurn(f"{day} needs its {needed} statement before a {kind}")
    if issued and as_of < issued[-1][1]:
        raise OutOfTurn(
            f"the as-of time is before that of the previous statement, {time_text(issued[-1][1])}"
        )


def gaps_named(gaps: Sequence[object]) -> str:
    more = f"\n  … and {len(gaps) - GAPS_NAMED} more" if len(gaps) > GAPS_NAMED else ""
    return "".join(f"\n  {gap}" for gap in gaps[:GAPS_NAMED]) + more


def check_gaps(day: date, missing: list[Gap]) -> None:
    if missing:
        raise HasGaps(
            f"{day} has gaps; supply these inputs, or issue with --allow-missing:{gaps_named(missing)}"
        )


def billed(settlement: Settlement, previous: Amounts) -> Amounts:
    """The settled amounts, with each pending line keeping its previous one."""
    amounts = {}
    for key, line in settlement.lines.items():
        cents = line.values
        if line.missing and key in previous:
            cents = [previous[key][i] if i in line.missing else amount for i, amount in enumerate(cents)]
        if any(cents):
            amounts[key] = cents
    return amounts


def totals_by_party(amounts: Amounts) -> dict[str, int]:
    totals: dict[str, int] = {}
    for key, cents in amounts.items():
        totals[key[0]] = totals.get(key[0], 0) + sum(cents)
    return totals


def due_dates(day: date, terms: Terms) -> dict[str, date]:
    holidays = terms.holidays
    offsets = (terms.parameters[name] for name in ("initial_days", "final_days", "true_up_days"))
    initial, final, true_up = (day + timedelta(int(offset)) for offset in offsets)
    prices_final = terms.prices_final(day)
    if prices_final is not None and initial <= (final_day := market_time(prices_final).date()):
        initial = business_days_after(final_day, 1, holidays)
    first = {DAY_AHEAD: business_days_after(day, 2, holidays)}
    return (first if terms.parameters.get("day_ahead_statement") else {}) | {
        kind: business_day_from(due, holidays)
        for kind, due in zip(IN_TURN, (initial, final, true_up), strict=True)
    }
