"""Adds up the bids, blocks or sub-types that make one series, counting each only once."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.calendar import operating_day
from ledger.decimals import EXACT
from ledger.errors import Fault, quoted
from ledger.events import Draft
from ledger.events.fields import MOST_PERIODS
from ledger.files.batches.coded import Coded
from ledger.files.batches.scan import Scan
from ledger.files.faults import BadCell
from ledger.files.to_events.job import Job
from ledger.files.to_events.subjects import Subject, plain_text

# A day of the whole market has fewer. What is held past this is stored before the next file.
_PARTS_HELD = 3_000_000
_SERIES_AT_ONCE = 5000

Numbers = NDArray[np.int64]
Values = list[str | None]
# A series of one day, and the file and line of its first part.
_Sum = tuple[Subject, date, Values, tuple[str, int]]


def put(job: Job, subject: Subject, day: date, values: Values, at: tuple[str, int]) -> Iterator[Fault]:
    """Give the import a series that was made from the file and line `at`."""
    job.series.begin_table(at[0])
    try:
        job.series.put(subject, day, values, at[1])
    except BadCell as bad:
        yield Fault(*at, bad.field, bad.cause)


class _Numbered(dict[Any, int]):
    """Gives each new key the next number."""

    def __missing__(self, key: Any) -> int:
        self[key] = len(self)
        return self[key]


class _Parts(NamedTuple):
    """An entry for each part of a sum, in the order of the files. Names and values are numbered."""

    series: Numbers
    period: Numbers
    part: Numbers
    value: Numbers
    file: Numbers
    line: Numbers


class Tally:
    """One for an import, so that a series may be spread over pages or files.

    With `whole_days`, a period for which a series has no part is 0, and so replaces what the ledger had.
    """

    def __init__(self, job: Job, whole_days: bool = False) -> None:
        self._job = job
        self._blank = "0" if whole_days else None
        self._file = ""
        self._empty()

    def _empty(self) -> None:
        self._series, self._values, self._files = _Numbered(), _Numbered(), _Numbered()
        self._names = _Numbered({"": 0})
        self._columns: list[Numbers] = []
        self._single: list[tuple[int, ...]] = []

    def begin(self, file: str) -> Iterator[Draft | Fault]:
        if len(self._single) + sum(each.shape[1] for each in self._columns) > _PARTS_HELD:
            yield from self.flush()
        self._file = file

    def add(self, subject: Subject, day: date, period: int, part: str, value: str, line: int) -> None:
        numbers = self._names[part], self._values[value], self._files[self._file, False]
        self._single.append((self._series[subject, day], period, *numbers, line))

    def add_columns(
        self, scan: Scan, subject: Coded, when: Coded, part: Coded, value: Coded, blocks: bool = False
    ) -> None:
        """`when` has days and periods. A part with no name is the repeat of no other.

        With `blocks`, a part is a bid, which one file may list again with other MW.
        """
        series = scan.apply(lambda *key: self._series[key], subject, when.map(lambda each: each[0]))
        columns = (
            series.array(int),
            when.array(lambda each: each[1]),
            part.array(self._names.__getitem__),
            value.array(self._values.__getitem__),
            np.full(len(scan.lines), self._files[self._file, blocks]),
            scan.lines,
        )
        self._columns.append(np.stack([column[scan.live] for column in columns]))

    def flush(self) -> Iterator[Draft | Fault]:
        parts = _Parts(
            *np.concatenate([*self._columns, np.array(self._single, np.int64).reshape(-1, 6).T], 1)
        )
        counted = np.ones(len(parts.line), bool)
        yield from self._without_repeats(parts, counted)
        sums = self._sums(_Parts(*(column[counted] for column in parts)))
        files, firsts = list(self._files), np.unique(parts.series, return_index=True)[1]
        places = zip(parts.file[firsts].tolist(), parts.line[firsts].tolist(), strict=True)
        series = [
            (subject, day, values, (files[file][0], line))
            for (subject, day), values, (file, line) in zip(self._series, sums, places, strict=True)
        ]
        self._empty()
        # In an order of their own, so that their ids do not rest on the order of the rows.
        yield from self._drafts(sorted(series, key=lambda each: (each[1], each[0].fact)))

    def _without_repeats(self, parts: _Parts, counted: NDArray[np.bool_]) -> Iterator[Fault]:
        keys = (parts.series * (MOST_PERIODS + 1) + parts.period) * len(self._names) + parts.part
        ordered = np.sort(keys[parts.part > 0])
        again = np.flatnonzero(np.isin(keys, ordered[1:][ordered[1:] == ordered[:-1]]))
        series, names, values, files = map(list, (self._series, self._names, self._values, self._files))
        stated: dict[tuple[int, ...], dict[str, str]] = {}
        for at, *entry in zip(again.tolist(), *(column[again].tolist() for column in parts), strict=True):
            value, (file, blocks), line = values[entry[3]], files[entry[4]], entry[5]
            earlier = stated.setdefault(tuple(entry[:3]), {})
            first, first_file = next(iter(earlier.items()), (value, file))
            if not earlier or (blocks and first_file == file and value not in earlier):
                earlier[value] = file
                continue
            counted[at] = False
            if value not in earlier:
                (subject, day), where = (
                    series[entry[0]],
                    "above" if first_file == file else f"in {first_file}",
                )
                about = f"{quoted(names[entry[2]])} of {subject.fact} on {day}, period {entry[1]}"
                remedy = "; if one corrects the other, import it afterwards" * (first_file != file)
                yield Fault(file, line, "", f"conflict: {about}, is {value} here but {first} {where}{remedy}")
            elif value != "0":
                self._job.leave_out("rows that repeat an earlier one", f"line {line} of {file}")

    def _sums(self, parts: _Parts) -> Iterator[Values]:
        """Of each series in turn. They are added as whole numbers of the smallest unit that any value has."""
        decimals = list(map(Decimal, self._values))
        places = max((len(text.partition(".")[2]) for text in self._values), default=0)
        wholes = [int(each.scaleb(places, EXACT)) for each in decimals]
        fits = max(map(abs, wholes), default=0) * len(parts.line) < 2**63
        counts = [
            operating_day(day).hours if subject.hourly else operating_day(day).intervals
            for subject, day in self._series
        ]
        starts = np.cumsum([0, *counts])
        slots = starts[parts.series] + parts.period - 1
        totals, stated = np.zeros(starts[-1], np.int64 if fits else object), np.zeros(starts[-1], bool)
        np.add.at(totals, slots, np.array(wholes, totals.dtype)[parts.value])
        stated[slots] = True
        distinct, codes = np.unique(totals, return_inverse=True)
        texts = [plain_text(Decimal(each).scaleb(-places, EXACT)) for each in distinct.tolist()]
        cells = np.array([*texts, self._blank], object)[np.where(stated, codes, -1)].tolist()
        return (cells[start : start + count] for start, count in zip(starts.tolist(), counts, strict=False))

    def _drafts(self, series: list[_Sum]) -> Iterator[Draft | Fault]:
        """Release 2 stored no series that is all 0. Those go last and apart, so the others keep their ids."""
        zeros, others, whole = list[_Sum](), list[_Sum](), sha256()
        for each in series:
            is_zero = self._blank and each[2].count("0") == len(each[2])
            (zeros if is_zero else others).append(each)
            if self._blank and not is_zero:
                whole.update(f"{each[1]}{each[0].fact}{','.join(filter(None, each[2]))}".encode())
        companions: dict[str, list[str]] = {}
        for start in range(0, len(others), _SERIES_AT_ONCE):
            firsts: dict[str, str] = {}
            for draft in self._file_of(others[start : start + _SERIES_AT_ONCE]):
                if isinstance(draft, Draft) and isinstance(draft.event, dict):
                    firsts.setdefault(draft.event["data"]["day"], draft.event["id"])
                yield draft
            for day, id in firsts.items():
                companions.setdefault(day, []).append(id)
        for draft in self._file_of(zeros, whole.digest()):
            if isinstance(draft, Draft) and isinstance(draft.event, dict):
                self._job.found.zeros[draft.event["id"]] = companions.get(draft.event["data"]["day"], [])
            yield draft

    def _file_of(self, series: list[_Sum], rest: bytes = b"") -> Iterator[Draft | Fault]:
        for each in series:
            yield from put(self._job, *each)
        if series:
            yield from self._job.series.end_file(rest)
            self._job.series.begin_file()
