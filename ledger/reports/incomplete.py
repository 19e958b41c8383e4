"""What a total over some days leaves out."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from ledger.engine.settlement import Gap
from ledger.wording import counted

_DAYS_NAMED = 3


class Incomplete(NamedTuple):
    pending: int = 0  # Lines.
    missing: int = 0  # Inputs.
    unsettled: tuple[date, ...] = ()  # Days of a follower whose newest events await a run.
    awaited: int = 0  # Events of a published file that have not arrived.
    empty: tuple[date, ...] = ()  # Days with no events, that should have some.
    doubted: bool = False  # Whether the ledger lacks the latest cuts of its premises.
    unfinished: bool = False  # Whether only a part of a change that is no import has arrived.

    def notes(self) -> list[str]:
        notes = [f"{day} has events that no worker has settled yet." for day in self.unsettled[:_DAYS_NAMED]]
        if more := len(self.unsettled[_DAYS_NAMED:]):
            notes.append(f"So {'has 1 more day' if more == 1 else f'have {more:,} more days'}.")
        if self.awaited:
            notes.append("Only a part of a published file has arrived, so these figures may be short.")
        if self.unfinished:
            notes.append(
                "Only a part of a change has arrived, so these figures may be wrong: see `trueup gaps`."
            )
        if self.doubted:
            notes.append(
                "The ledger lacks the latest cuts of its premises, so these figures may be wrong: "
                "see `trueup premises status`."
            )
        if self.empty:
            more = len(self.empty[_DAYS_NAMED:])
            days = ", ".join(map(str, self.empty[:_DAYS_NAMED])) + f" and {more:,} more days" * bool(more)
            notes.append(f"Left out: {days}, with no events, though some are expected.")
        if self.pending:
            lines = counted(self.pending, "pending line")
            notes.append(f"Left out: {lines}. `trueup gaps` names the missing inputs.")
        elif self.missing:
            inputs = "An input is" if self.missing == 1 else f"{self.missing:,} inputs are"
            notes.append(f"{inputs} missing, so these figures may be short. `trueup gaps` names them.")
        return notes


def missing_for(gaps: Iterable[Gap], party: str | None, has_pending: bool) -> int:
    """Another party's missing input counts only while this one has lines that wait."""
    return sum(
        gap.level == "missing" and (has_pending or party in (None, gap.party or party)) for gap in gaps
    )
