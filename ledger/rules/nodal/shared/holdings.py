"""The MW of rights that a holder has on a path: what it bought at auction less what it sold."""

from collections.abc import Iterator
from typing import Any

from ledger.events.nodal import DeterminantPosted
from ledger.events.standing import RightAwarded
from ledger.rules.language import (
    Day,
    Determinant,
    Label,
    Lack,
    Series,
    block_mw,
    lacking,
    only,
    periods_where,
    posted,
    remembered,
    total,
    where,
)
from ledger.rules.nodal.shared.market import in_extract, path

# The source of a posting with no values. It marks the posting of the same id as an auction's results in the
# form that release 2 stored, to which another auction's rights cannot be added.
OLDER_AUCTION = "file:older-auction"

_HELD_AS = {
    ("obligation", False): "DAOBL",
    ("option", False): "OPT",
    ("obligation", True): "DAOBLR",
    ("option", True): "OPTR",
}


def held_as(right: RightAwarded) -> str:
    """The name of the determinant that it is a part of."""
    return _HELD_AS[right.kind, right.refund]


def _reads_rights(day: Day) -> bool:
    return RightAwarded in day.facts.kinds and RightAwarded.TYPE in day.terms.rulebook.inputs


def holdings(day: Day, determinant: Determinant, qse: str | None = None) -> list[tuple[Any, ...]]:
    """The holder, source and sink of each holding, whether posted or awarded."""
    stated = determinant.stated(day, qse=qse) if qse else determinant.stated(day)
    if not _reads_rights(day):
        return stated
    rights = day.records(RightAwarded, holder=qse) if qse else day.records(RightAwarded)
    awarded = {
        (each.holder, each.location, each.sink) for each in rights if held_as(each) == determinant.name
    }
    return sorted(awarded.union(stated))


def held_mw(day: Day, determinant: Determinant, *keys: str) -> Series:
    """A posted value wins in the hours that have one."""
    awarded = _awarded_mw(day, determinant, *keys) if _reads_rights(day) else None
    if awarded is None:
        return determinant(day, *keys)
    holder, source, sink = keys
    oversold = "more is sold than bought in these hours: an earlier auction's results have not come"
    lack = Lack(RightAwarded.TYPE, holder, path(source, sink), f"{determinant.name}: {oversold}")
    mw = where(awarded < 0, lacking(lack, day.hours), awarded) if min(awarded.values) < 0 else awarded
    if hours := _posted_hours(day, determinant, *keys):
        others = [hour for hour in range(1, day.hours + 1) if hour not in hours]
        stated = only(determinant(day, *keys), hours, day.hours).note("a posted value wins over the rights")
        mw = total([stated, only(mw, others, day.hours)])
    if clashing := _hours_beside_an_older_auction(day, determinant, *keys):
        detail = (
            f"{determinant.name} holds an earlier auction's results without its rights: import its file again"
        )
        mw = mw + only(lacking(lack._replace(detail=detail), day.hours), clashing, day.hours)
    return in_extract(mw, determinant.name, determinant.meaning, "MW", *keys)


def differences(day: Day, determinant: Determinant, *keys: str) -> Iterator[Lack]:
    """The hours in which a posted value wins over rights that say otherwise."""
    awarded = _awarded_mw(day, determinant, *keys) if _reads_rights(day) else None
    if awarded is None or _hours_beside_an_older_auction(day, determinant, *keys):
        return
    lack = determinant.lack("the posted {} is settled, and differs from the rights awarded", *keys)
    differing = periods_where(abs(determinant(day, *keys) - awarded), day.hours)
    yield from (
        lack._replace(period=hour) for hour in _posted_hours(day, determinant, *keys) if hour in differing
    )


def _rights(day: Day, determinant: Determinant, holder: str, source: str, sink: str) -> list[RightAwarded]:
    rights = day.records(RightAwarded, holder=holder, location=source, sink=sink)
    return [each for each in rights if held_as(each) == determinant.name]


def _right_mw(day: Day, right: RightAwarded) -> Series:
    done = "bought" if right.side == "buy" else "sold"
    label = Label("right", f"{right.block}, {done} in {right.auction}", "MW", right.right)
    return block_mw(day, right, label, day.hours)


@remembered
def _awarded_mw(day: Day, determinant: Determinant, *keys: str) -> Series | None:
    if not (rights := _rights(day, determinant, *keys)):
        return None
    bought, sold = (
        total(_right_mw(day, each) for each in rights if each.side == side) for side in ("buy", "sell")
    )
    return bought - sold


def _posted_hours(day: Day, determinant: Determinant, *keys: str) -> list[int]:
    if not determinant.is_stated(day, *keys):
        return []
    label, lack = Label(determinant.name, "", ""), determinant.lack("{}", *keys)
    stated = posted(day, DeterminantPosted, determinant.fact(keys), "values", label, lack, day.hours)
    return [index + 1 for index in range(day.hours) if stated.at(index) is not None]


def _hours_beside_an_older_auction(day: Day, determinant: Determinant, *keys: str) -> list[int]:
    events = day.events(DeterminantPosted, *determinant.fact(keys))
    marked = {event.id for event in events if event.source == OLDER_AUCTION}
    if not any(event.id in marked and event.source != OLDER_AUCTION for event in events):
        return []
    awarded = total(_right_mw(day, each) for each in _rights(day, determinant, *keys))
    return sorted({*periods_where(awarded, day.hours)} & {*_posted_hours(day, determinant, *keys)})
