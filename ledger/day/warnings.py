"""Warnings that look past one day, and so are no part of its stored gaps: twins, and what is unmatched."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from ledger.calendar import STANDING
from ledger.day.names import Names, known_names, names_stamp, read_names
from ledger.day.summary import Summary, read_summary
from ledger.engine.settlement import Gap
from ledger.errors import quoted
from ledger.names import folded, nearest
from ledger.storage.store import Store

TWINS = "name"  # The `input` of a warning of twins.
HALF_SENT = ("import.published", "change.published")


class WarningFinder:
    """Keep it while the ledger is open: it reads every day's names again only when some have changed."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._stamp: object = None
        self._twins: dict[tuple[str, str], list[str]] = {}
        self._days: dict[date, list[Gap]] = {}
        self._standing = Summary()

    def refresh(self) -> "WarningFinder":
        stamp, self._standing = names_stamp(self._store), read_summary(self._store, STANDING)
        if stamp != self._stamp:
            alike = defaultdict(list)
            for role, names in known_names(self._store).items():
                for name in sorted(names):
                    alike[role, folded(name)].append(name)
            self._twins = {
                (key[0], name): names for key, names in alike.items() if len(names) > 1 for name in names
            }
            self._stamp, self._days = stamp, {}
        return self

    def warnings(self, day: date) -> list[Gap]:
        if day not in self._days:
            names = read_names(self._store, day)
            self._days[day] = [*self._twinned(day, names), *_unmatched(day, names)]
        return [*self._days[day], *_awaited(day, read_summary(self._store, day), self._standing)]

    def with_hints(self, day: date, gaps: list[Gap]) -> list[Gap]:
        """Where a location has no price at all, name the nearest that has."""
        unpriced = {gap.location for gap in gaps if gap.level == "missing" and gap.input == "price.posted"}
        priced = read_names(self._store, day).priced if unpriced else []
        hints = {location: nearest(location, priced) for location in unpriced.difference(priced)}
        return [
            gap._replace(detail=f"{gap.detail}; the nearest name with prices is {hint}")
            if gap.input == "price.posted" and (hint := hints.get(gap.location))
            else gap
            for gap in gaps
        ]

    def _twinned(self, day: date, names: Names) -> Iterator[Gap]:
        for role, listed in names.roles.items() if self._twins else ():
            for name in listed:
                if twins := [quoted(each) for each in self._twins.get((role, name), ()) if each != name]:
                    detail = (
                        f"the {role} {quoted(name)} is settled apart from {' and '.join(twins)}, "
                        "which differs only by case, spacing or leading zeros"
                    )
                    yield Gap(
                        day,
                        "warning",
                        TWINS,
                        name * (role == "party"),
                        name * (role == "location"),
                        "",
                        detail,
                    )


def _awaited(day: date, own: Summary, standing: Summary) -> Iterator[Gap]:
    if events := own.awaited + standing.awaited:
        detail = f"a published file lacks {events:,} of its events, which stops a statement"
        yield Gap(day, "warning", "import.published", "", "", "", f"{detail}: see `trueup imports`")
    for _, text in (*own.unfinished, *standing.unfinished):
        yield Gap(day, "warning", "change.published", "", "", "", text)


def _unmatched(day: date, names: Names) -> list[Gap]:
    return [
        Gap(
            day,
            "warning",
            "event.withdrawn",
            "",
            "",
            "",
            f"this day has no event {quoted(id)} of source {quoted(source)} to withdraw",
        )
        for source, id in names.unmatched
    ]
