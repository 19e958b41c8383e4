"""Gathers a file's values into one event for each series and day, and finds those that conflict."""

import time
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from ledger.calendar import Instant, operating_day
from ledger.day.names import ROLES
from ledger.errors import Fault
from ledger.events import Draft
from ledger.files import limits
from ledger.files.faults import BadCell, fatal
from ledger.files.findings import Findings
from ledger.files.options import ReadOptions
from ledger.files.tables.dates import future_warning
from ledger.files.to_events.client_column import ClientColumn
from ledger.files.to_events.deals import NAMED_BY, Deals, made_up_name
from ledger.files.to_events.identity import PARTS, Stated, digest, key_of, ranked_id
from ledger.files.to_events.series_days import Claims, Series, SeriesDay, SeriesDays
from ledger.files.to_events.subjects import EXACT, Subject, plain_text
from ledger.names import Spelling

_UNSIGNED = ("mw", "load_mw", "resource_mw")
_LINE_BITS = 32
_ZONE_PRICES = ("the energy price at LZ_", "the energy price at DC_")


_SeriesOf = Callable[[SeriesDay], dict[Subject, Series]]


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
        # What a conflict in this table is likely to come from, if its format knows.
        self.conflict_hint = ""
        self._options, self._found, self._spelling, self._note = options, found, spelling, note
        self._stated_at = options.stated_at()
        self._now = time.time_ns() // 1000 * 1000
        self._path = self._files = 0
        self._tables: list[str] = []
        self._paths: dict[str, int] = {}
        self._spelt: dict[Subject, Subject] = {}
        self._days = SeriesDays()
        # The days of this file, and those of this path's postings.
        self._file_days: set[date] = set()
        self._posted_days: set[date] = set()
        self._deals = Deals(found.joined, note)
        self._clients = ClientColumn()
        self._settled = set(parties)
        self._unsettled: set[str] = set()
        self._days_metered: set[date] = set()

    def begin_file(self) -> None:
        self._file_days = set()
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
        series = self._series(subject, day, place)
        claims, places = series.claims, series.claims.places
        for index in (period - 1,) if hourly == subject.hourly else range(period * 4 - 4, period * 4):
            if places[index] and self._is_repeat(subject, day, series, index, value):
                repeated = self._place(places[index])[1] * (places[index] >> _LINE_BITS == table)
            else:
                places[index], claims.values[index], claims.salts[index] = place, value, series.salt
            series.values[index] = value
        return repeated

    def put(self, subject: Subject, day: date, values: Sequence[str | None], line: int) -> None:
        """A day's values from period 1, as plain text. An event with no list has none."""
        values = values if subject.field else ["0"]
        signed = subject.field in _UNSIGNED and "-" in "".join(filter(None, values))
        if any(values) and not (subject.unit or signed):
            place = (len(self._tables) - 1) << _LINE_BITS | line
            series = self._series(subject, day, place)
            claims, count = series.claims, len(values)
            # Nothing else states it, as is usual: there is no conflict to look for.
            if not any(claims.values):
                series.values[:count] = values
                places = array("q", [place if each else 0 for each in values])
                claims.take(slice(count), values, places, series.salt)
                return
        for period, value in enumerate(values, 1):
            if value is not None:
                self.add(subject, day, period, subject.hourly, value, line)

    def extend(
        self,
        subject: Subject,
        day: date,
        first: int,
        hourly: bool,
        values: list[str],
        lines: NDArray[np.int64],
    ) -> bool:
        """As `add`, for periods in a row. False, with nothing done, if any may be a fault or a repeat."""
        if not all(values) or (subject.field in _UNSIGNED and "-" in "".join(values)):
            return False
        places = lines | (len(self._tables) - 1) << _LINE_BITS
        try:
            series = self._series(subject, day, int(places[0]))
        except BadCell:
            return False
        if subject.unit:
            values = [_converted(each, subject.unit, subject.field == "mwh", hourly) for each in values]
        if hourly != subject.hourly:
            first, values, places = (
                first * 4 - 3,
                [each for each in values for _ in range(4)],
                places.repeat(4),
            )
        periods, claims = slice(first - 1, first - 1 + len(values)), series.claims
        if any(claims.values[periods]):
            return False
        series.values[periods] = values
        claims.take(periods, values, array("q", places.tobytes()), series.salt)
        return True

    def make_room(self) -> None:
        """For a reader that is done with a day."""
        self._days.make_room()

    def _series(self, written: Subject, day: date, place: int) -> Series:
        subject = self._spelt.get(written) or self._spelt.setdefault(written, self._respelt(written))
        held = self._days.open(day)
        if held.file != self._files:
            held.file, held.series = self._files, {}
            self._file_days.add(day)
        if series := held.series.get(subject):
            return series
        self._require_room(self._days.held, limits.IMPORT_SERIES, "an import")
        # `Deals` sets a spreadsheet's deals beside each other once it has them all.
        key = ((subject.data, self._files) if subject.deal else subject.fact, subject.rank, subject.time)
        if key not in held.claims:
            held.claims[key] = Claims(
                operating_day(day).hours if subject.hourly else operating_day(day).intervals
            )
            self._days.held += 1
        series = held.series[subject] = Series(held.claims[key], place, hash(subject.data))
        return series

    def _respelt(self, subject: Subject) -> Subject:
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
        same = fact == subject.fact and tuple(data) == subject.data
        return subject if same else subject._replace(fact=fact, data=tuple(data))

    def _require_room(self, count: int, limit: int, what: str) -> None:
        if count >= limit:
            raise fatal(self._tables[-1], f"is over the limit of {limit:,} series-days for {what}: split it")

    def _is_repeat(self, subject: Subject, day: date, series: Series, index: int, value: str) -> bool:
        """For a period that has been stated. False if this value takes its place."""
        here, (file, line) = self._tables[-1], self._place(series.claims.places[index])
        agrees = series.claims.values[index] == value and series.claims.salts[index] == series.salt
        if agrees and not self._may_be_two(subject):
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

    def _may_be_two(self, subject: Subject) -> bool:
        """Two deals with no id may be alike in all else."""
        return bool(subject.deal and subject.unnamed)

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

    def end_file(self, rest: bytes = b"") -> Iterator[Draft | Fault]:
        """The file's events, unless it is one of ERCOT's postings of a single interval.

        Those are joined by day, or a day's download would be a hundred thousand events of one price each.
        `rest` is a hash of what else the file says, for their ids to rest on.
        """
        days, self._file_days = self._file_days, set()
        if len(days) == 1 and _is_posting(self._days.open(min(days)).series):
            self._join(min(days))
        else:
            yield from self._drafts(days, attrgetter("series"), rest)
        self._days.make_room()

    def _join(self, day: date) -> None:
        held = self._days.open(day)
        if day not in self._posted_days:
            held.postings = {}
            self._posted_days.add(day)
        for subject, series in held.series.items():
            joined = held.postings.setdefault(subject, series)
            if value := next(filter(None, series.values), None):
                at = series.values.index(value)
                joined.values[at] = joined.values[at] or value
                joined.overrules |= series.overrules

    def end_path(self) -> Iterator[Draft | Fault]:
        """After each of the files, folders and archives that were given."""
        days, self._posted_days = self._posted_days, set()
        for day in sorted(days):
            yield from self._drafts({day}, attrgetter("postings"))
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
        yield from self._clients.drafts(self._moment(), not self._options.states_time)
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

    def _drafts(self, days: set[date], of: _SeriesOf, rest: bytes = b"") -> Iterator[Draft | Fault]:
        """The days are gone through twice, since each id rests on the values of them all."""
        one_day = list(self._stated(days, of)) if len(days) == 1 else None
        whole = digest(one_day or self._stated(days, of), rest)
        for stated in one_day or self._stated(days, of):
            each = stated.identified(whole)
            if each.subject.deal:
                self._require_room(len(self._deals), limits.IMPORT_SERIES, "an import")
                self._deals.add(each)
            elif each.subject.type in NAMED_BY and (fault := self._other_whole(each)):
                yield fault
            else:
                yield self._draft(each._replace(id=ranked_id(each.id, each.path)) if each.overrules else each)

    def _stated(self, days: set[date], of: _SeriesOf) -> Iterator[Stated]:
        for day, held in self._days.each(days):
            stated = []
            for subject, series in of(held).items():
                if any(series.values):  # One whose only row was a conflict is empty.
                    name, line = self._place(series.place)
                    about = name, line, self._paths[name], series.overrules, key_of(subject, day)
                    stated.append(Stated(subject, day, series.values, *about))
            yield from sorted(stated, key=attrgetter("key"))

    def _other_whole(self, each: Stated) -> Fault | None:
        """Two of ERCOT's files state one award or trade, of which only one would count."""
        said, subject = (hash((each.key, *each.values)), each.file, each.line), each.subject
        content, file, line = self._days.open(each.day).wholes.setdefault((subject.fact, subject.time), said)
        where = f"line {line}" if file == each.file else f"{file}, line {line}"
        cause = f"conflict: {subject.fact} on {each.day} is stated otherwise on {where}"
        return None if content == said[0] else Fault(each.file, each.line, "", cause)

    def _draft(self, each: Stated, **attributes: str) -> Draft:
        subject = each.subject
        if subject.field == "mwh" or (subject.field == "prices" and not subject.hourly):
            self._days_metered.add(each.day)
        if subject.client is not None:
            self._clients.add(each)
        return each.draft(self._moment(), not self._options.states_time, **attributes)

    def _moment(self) -> Instant:
        return self._now if self._stated_at is None else self._stated_at


def _is_posting(file: dict[Subject, Series]) -> bool:
    return all(
        subject.field == "prices"
        and not subject.hourly
        and not subject.rank
        and series.values.count(None) >= len(series.values) - 1
        for subject, series in file.items()
    )


@lru_cache(1 << 16)
def _converted(value: str, unit: str, to_mwh: bool, hourly: bool) -> str:
    """As MW, or as the MWh of one interval."""
    mw_each = Decimal(4 if unit.endswith("h") and not hourly else 1).scaleb(-3 if unit[0] == "k" else 0)
    factor = EXACT.divide(mw_each, 4) if to_mwh else mw_each
    return value if factor == 1 else plain_text(EXACT.multiply(Decimal(value), factor))
