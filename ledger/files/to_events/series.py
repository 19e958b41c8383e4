"""Gathers a file's values into one event for each series and day, and finds those that conflict."""

import time
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache

from ledger.calendar import operating_day
from ledger.day.names import ROLES
from ledger.errors import Fault
from ledger.events import Draft
from ledger.files import limits
from ledger.files.faults import BadCell, fatal
from ledger.files.findings import Findings
from ledger.files.options import ReadOptions
from ledger.files.tables.dates import future_warning
from ledger.files.to_events.deals import NAMED_BY, Deals, made_up_name
from ledger.files.to_events.identity import PARTS, Stated, identified, ranked_id
from ledger.files.to_events.subjects import EXACT, Subject, plain_text
from ledger.names import Spelling

_UNSIGNED = ("mw", "load_mw", "resource_mw")
_LINE_BITS = 32
_ZONE_PRICES = ("the energy price at LZ_", "the energy price at DC_")


class _Claims:
    """Which line first stated each period of a fact, and a hash of what it said; small enough to keep."""

    __slots__ = ("hashes", "places")

    def __init__(self, periods: int) -> None:
        self.hashes = array("q", bytes(8 * periods))
        self.places = array("q", bytes(8 * periods))


class _Series:
    __slots__ = ("claims", "overrules", "place", "salt", "values")

    def __init__(self, claims: _Claims, place: int, salt: int) -> None:
        self.claims = claims
        self.place = place
        self.salt = salt
        self.overrules = False  # Whether a file that was given earlier has other values.
        self.values: list[str | None] = [None] * len(claims.places)


_SeriesByKey = dict[tuple[Subject, date], _Series]


class SeriesSet:
    """The series of the file being read, and the claims of all the files of its import."""

    def __init__(
        self,
        options: ReadOptions,
        found: Findings,
        spelling: Spelling,
        note: Callable[[str], None],
        parties: Iterable[str],
    ) -> None:
        self.count = 0
        # What a conflict in this table is likely to come from, if its format knows.
        self.conflict_hint = ""
        self._options, self._found, self._spelling, self._note = options, found, spelling, note
        self._stated_at = options.stated_at()
        self._now = time.time_ns() // 1000 * 1000
        self._path = self._files = 0
        self._tables: list[str] = []
        self._paths: dict[str, int] = {}
        self._spelt: dict[Subject, Subject] = {}
        self._series: _SeriesByKey = {}
        self._as_written: _SeriesByKey = {}
        self._postings: dict[date, _SeriesByKey] = defaultdict(dict)
        self._claims: dict[tuple[object, ...], _Claims] = {}
        self._wholes: dict[tuple[object, ...], tuple[int, str, int]] = {}
        self._deals = Deals(found.joined, note)
        self._settled = set(parties)
        self._unsettled: set[str] = set()
        self._days_metered: set[date] = set()

    def begin_file(self) -> None:
        self._series, self._as_written = {}, {}
        self._files += 1

    def begin_table(self, name: str) -> None:
        if not self._tables or name != self._tables[-1]:
            self._spelling.learn()
            self._tables.append(name)
            self._paths.setdefault(name, self._path)
        self.conflict_hint = ""

    def add(self, subject: Subject, day: date, period: int, hourly: bool, value: str, line: int) -> int:
        """Gives the line of this table that has said the very same already, or 0."""
        if value[0] == "-" and subject.field in _UNSIGNED:
            raise BadCell(
                subject.field, f"{value} is negative; a sale or the other side of a trade is positive too"
            )
        if subject.unit:
            value = _converted(value, subject.unit, subject.field == "mwh", hourly)
        table = len(self._tables) - 1
        place, repeated = table << _LINE_BITS | line, 0
        series = self._as_written.get((subject, day)) or self._begin_series(subject, day, place)
        hashes, places, said = series.claims.hashes, series.claims.places, hash(value) ^ series.salt
        for index in (period - 1,) if hourly == subject.hourly else range(period * 4 - 4, period * 4):
            if places[index] and self._is_repeat(subject, day, series, index, value):
                repeated = self._place(places[index])[1] * (places[index] >> _LINE_BITS == table)
            else:
                hashes[index], places[index] = said, place
            series.values[index] = value
        return repeated

    def put(self, subject: Subject, day: date, values: Sequence[str | None], line: int) -> None:
        """A day's values from period 1, as plain text. An event with no list has none."""
        values = values if subject.field else ["0"]
        signed = subject.field in _UNSIGNED and "-" in "".join(filter(None, values))
        if any(values) and not (subject.unit or signed):
            place = (len(self._tables) - 1) << _LINE_BITS | line
            series = self._as_written.get((subject, day)) or self._begin_series(subject, day, place)
            claims, count = series.claims, len(values)
            # Nothing else states it, as is usual: there is no conflict to look for.
            if not any(claims.places):
                series.values[:count] = values
                claims.hashes[:count] = array("q", [hash(each) ^ series.salt for each in values])
                claims.places[:count] = array("q", [place if each else 0 for each in values])
                return
        for period, value in enumerate(values, 1):
            if value is not None:
                self.add(subject, day, period, subject.hourly, value, line)

    def _begin_series(self, written: Subject, day: date, place: int) -> _Series:
        subject = self._spelt.get(written) or self._spelt.setdefault(written, self._respelt(written))
        if (subject, day) not in self._series:
            self.count += 1
            self._require_room(len(self._series), limits.FILE_SERIES, "a file")
            self._require_room(len(self._claims), limits.IMPORT_SERIES, "an import")
            periods = operating_day(day).hours if subject.hourly else operating_day(day).intervals
            # `Deals` sets a spreadsheet's deals beside each other once it has them all.
            about = (subject.data, self._files) if subject.deal else subject.fact
            key = (about, subject.rank, subject.time, day)
            claims = self._claims.get(key) or self._claims.setdefault(key, _Claims(periods))
            self._series[subject, day] = _Series(claims, place, hash(subject.data))
        series = self._as_written[written, day] = self._series[subject, day]
        return series

    def _respelt(self, subject: Subject) -> Subject:
        if self._options.AS_RELEASE_1:
            return subject
        fact, data = subject.fact, []
        for field, name in subject.data:
            if field in ROLES and isinstance(name, str):
                try:
                    spelt = self._spelling.of(ROLES[field], name)
                except ValueError as error:
                    raise BadCell(field, str(error)) from None
                fact, name = fact.replace(name, spelt), spelt
                if ROLES[field] == "party" and field != subject.other_side:
                    self._settled.add(name)
            data.append((field, name))
        if subject.deal == "no id":
            data[0] = (data[0][0], made_up_name(dict(data)))
        return subject._replace(fact=fact, data=tuple(data))

    def _require_room(self, count: int, limit: int, what: str) -> None:
        if count >= limit:
            raise fatal(self._tables[-1], f"is over the limit of {limit:,} series-days for {what}: split it")

    def _is_repeat(self, subject: Subject, day: date, series: _Series, index: int, value: str) -> bool:
        """For a period that has been stated. False if this value takes its place."""
        here, (file, line) = self._tables[-1], self._place(series.claims.places[index])
        agrees = series.claims.hashes[index] == hash(value) ^ series.salt
        if agrees and not (subject.deal and subject.unnamed and not self._options.AS_RELEASE_1):
            return True
        if self._paths[file] < self._paths[here] and not subject.unnamed:
            self._note(
                f"{here} has other values than {file} for some periods, and counts, being given later."
            )
            series.overrules = True
            return False
        period = f"{'hour' if subject.hourly else 'interval'} {index + 1}"
        other = f"is {series.values[index]}" if series.values[index] else "is stated otherwise"
        where = f"line {line}" if file == here else f"{file}, line {line}"
        said = f"is on {where} too" if agrees else f"is {value} here but {other} on {where}"
        raise BadCell("", f"conflict: {subject.fact} on {day}, {period}, {said}{self._hint(subject)}")

    def _hint(self, subject: Subject) -> str:
        if subject.unnamed and subject.deal:
            return (
                '; if these are two deals, give each an id, or name the column that has one: --column "…=id"'
            )
        if subject.unnamed:
            return "; if these are two meters, name each in a column, or import each with its --meter"
        return self.conflict_hint * subject.fact.startswith(_ZONE_PRICES)

    def _place(self, place: int) -> tuple[str, int]:
        table, line = divmod(place, 1 << _LINE_BITS)
        return self._tables[table], line

    def end_file(self) -> Iterator[Draft | Fault]:
        """The file's events, unless it is one of ERCOT's postings of a single interval.

        Those are joined by day, or a day's download would be a hundred thousand events of one price each.
        """
        # A series whose only row was a conflict is empty.
        filled = {key: series for key, series in self._series.items() if any(series.values)}
        if not _is_posting(filled):
            yield from self._drafts(filled)
            return
        for (subject, day), series in filled.items():
            joined = self._postings[day].setdefault((subject, day), series)
            joined.values = [old or new for old, new in zip(joined.values, series.values, strict=True)]
            joined.overrules |= series.overrules
        self._require_room(sum(map(len, self._postings.values())), limits.FILE_SERIES, "postings")

    def end_path(self) -> Iterator[Draft | Fault]:
        """After each of the files, folders and archives that were given."""
        for day in sorted(self._postings):
            yield from self._drafts(self._postings.pop(day))
        self._path += 1

    def end_import(self) -> Iterator[Draft | Fault]:
        yield from self.end_path()
        for each in self._deals.wholes():
            if isinstance(each, Fault):
                yield each
            else:
                deal, parts = each
                self._found.deals[deal.id] = deal.subject.deal
                yield self._draft(self._own_side(deal), **({PARTS: " ".join(parts)} if parts else {}))
        if self._unsettled:
            self._note(
                "Counterparties that the ledger does not settle, and so have no lines: "
                f"{len(self._unsettled):,}, such as {', '.join(sorted(self._unsettled)[:3])}."
            )
        if warning := future_warning(self._days_metered):
            self._found.notes.insert(0, warning)

    def _own_side(self, deal: Stated) -> Stated:
        fields, side = dict(deal.subject.data), deal.subject.other_side
        if not side or fields[side] in self._settled:
            return deal
        fields["counterparty"] = fields.pop(side)
        self._unsettled.add(str(fields["counterparty"]))
        return deal._replace(subject=deal.subject._replace(data=tuple(fields.items())))

    def _drafts(self, file: _SeriesByKey) -> Iterator[Draft | Fault]:
        stated = []
        for (subject, day), series in file.items():
            name, line = self._place(series.place)
            if self._options.AS_RELEASE_1:  # Its ids rested on `--time` as well.
                subject = subject._replace(time=subject.time or self._stated_at)
            stated.append(Stated(subject, day, series.values, name, line, self._paths[name]))
        overruling = {key for key, series in file.items() if series.overrules}
        for each in identified(stated):
            if each.subject.deal:
                self._deals.add(each)
            elif each.subject.type in NAMED_BY and (fault := self._other_whole(each)):
                yield fault
            else:
                later = (each.subject, each.day) in overruling
                yield self._draft(each._replace(id=ranked_id(each.id, each.path)) if later else each)

    def _other_whole(self, each: Stated) -> Fault | None:
        """Two of ERCOT's files state one award or trade, of which only one would count."""
        said, subject = (hash(each.content()), each.file, each.line), each.subject
        content, file, line = self._wholes.setdefault((subject.fact, subject.time, each.day), said)
        where = f"line {line}" if file == each.file else f"{file}, line {line}"
        cause = f"conflict: {subject.fact} on {each.day} is stated otherwise on {where}"
        return None if content == said[0] else Fault(each.file, each.line, "", cause)

    def _draft(self, each: Stated, **attributes: str) -> Draft:
        subject = each.subject
        if subject.field == "mwh" or (subject.field == "prices" and not subject.hourly):
            self._days_metered.add(each.day)
        assumed = self._stated_at is None
        return each.draft(self._now if self._stated_at is None else self._stated_at, assumed, **attributes)


def _is_posting(file: _SeriesByKey) -> bool:
    return len({day for _, day in file}) == 1 and all(
        subject.field == "prices"
        and not subject.hourly
        and not subject.rank
        and series.values.count(None) == len(series.values) - 1
        for (subject, _), series in file.items()
    )


@lru_cache(1 << 16)
def _converted(value: str, unit: str, to_mwh: bool, hourly: bool) -> str:
    """As MW, or as the MWh of one interval."""
    mw_each = Decimal(4 if unit.endswith("h") and not hourly else 1).scaleb(-3 if unit[0] == "k" else 0)
    factor = EXACT.divide(mw_each, 4) if to_mwh else mw_each
    return value if factor == 1 else plain_text(EXACT.multiply(Decimal(value), factor))
