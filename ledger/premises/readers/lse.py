"""LSE files, in which wires companies send interval reads: a block of rows a premise, channel and day.

A row that is not needed can hold a customer's name, so no message quotes one.
"""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from functools import lru_cache, partial
from itertools import groupby, islice
from operator import itemgetter
from typing import IO, Any

import numpy as np
import pyarrow as pa

from ledger.calendar import Instant, operating_day, parse_day
from ledger.errors import quoted
from ledger.files import limits
from ledger.files.containers.forms import text_of
from ledger.files.containers.source import Source
from ledger.files.faults import BadCell
from ledger.files.tables.dates import Stamp
from ledger.premises.readers import values
from ledger.premises.readers.reads import FLAGGED
from ledger.premises.readers.shapes import SCHEMAS, Job, WholeDays

_ANY_ROW = re.compile(r'\s*"?(?:0000000[1-4]|00000030|10000000)"?,')
_CHANNELS = {"4": "load", "1": "export"}
_NOT_NEEDED = ("00000002", "00000003", "00000030")
_FIRST_VALUES = 10_000_000
_STATUSES = frozenset(("A", "E", ""))
_BLOCKS_AT_ONCE = 8192

# A run of value rows as a machine writes them, which is taken at once.
_PLAIN_ROWS = re.compile(r"(?:1\d{7}(?:,[\d.]{1,10},[AE]?,)++,?\n)++", re.ASCII)
_PLAIN_KWH = re.compile(r",([\d.]+)")

_wh = lru_cache(1 << 17)(values.wh)


def is_lse(source: Source, encoding: str | None) -> bool:
    with text_of(source, encoding) as text:
        return bool(_ANY_ROW.match(text.read(200)))


class _Block:
    def __init__(self, line: int, cells: list[str]) -> None:
        if len(cells) < 7:
            raise BadCell("", "a row 00000001 has an ESI ID, a channel, a start, a stop, Y and N")
        _, esiid, channel, start, stop, *flags = (cell.strip() for cell in cells)
        if channel not in _CHANNELS:
            raise BadCell("channel", f"{quoted(channel)} is not 4 (load) or 1 (export)")
        if flags[:2] != ["Y", "N"] or any(flags[2:]):
            raise BadCell("", "the row does not end in Y (the clocks change) and N (it is not invalid)")
        self.day = _day(start, stop)
        try:
            self.esiid = (
                esiid if esiid.isascii() and esiid.isdigit() and len(esiid) < 40 else values.esiid(esiid)
            )
        except ValueError as error:
            raise BadCell("ESI ID", str(error)) from None
        self.channel, self.line = _CHANNELS[channel], line
        self.stated_at: Instant | None = None
        self.wh: list[Any] = []
        self.last_code = 0
        self.flagged = False

    def add(self, code: str, cells: list[str]) -> None:
        if code == "00000004":
            if self.stated_at is not None:
                raise BadCell("", "the block has two rows 00000004")
            self.stated_at = _moment(cells[1].strip() if len(cells) > 1 else "")
        elif len(code) == 8 and code.isascii() and code.isdigit() and int(code) >= _FIRST_VALUES:
            if int(code) <= self.last_code:
                raise BadCell("", f"row {code} comes after row {self.last_code}, out of order")
            self.last_code = int(code)
            self._add_values(cells)
        elif code not in _NOT_NEEDED:
            raise BadCell("", "the row does not start with a code that an LSE file has")

    def add_plain(self, rows: list[str]) -> bool:
        """Whether these value rows were sound and plain. If not, `add` takes them one by one."""
        text, codes = "".join(rows), [row[:8] for row in rows]
        if not _PLAIN_ROWS.fullmatch(text) or codes != sorted(set(codes)) or int(codes[0]) <= self.last_code:
            return False
        try:
            self.wh += list(map(_wh, _PLAIN_KWH.findall(text)))
        except ValueError:
            return False
        self.last_code = int(codes[-1])
        self.flagged |= "E" in text
        return True

    def _add_values(self, cells: list[str]) -> None:
        while len(cells) > 1 and not cells[-1].strip():
            cells.pop()
        statuses = {status.strip() for status in set(cells[2::3])}
        if not statuses <= _STATUSES or "".join(cells[3::3]).strip():
            raise BadCell("", "the values are not in threes: kWh, a status (A, E or blank), an empty field")
        self.flagged |= "E" in statuses
        try:
            found = list(map(_wh, cells[1::3]))
        except ValueError as error:
            raise BadCell("kWh", str(error)) from None
        if None in found:
            raise BadCell("kWh", "is empty, and a part of a day is not taken")
        self.wh += found


def lse_reads(source: Source, job: Job) -> Iterator[WholeDays]:
    held: dict[date, tuple[list[tuple[Any, ...]], array[int]]] = defaultdict(lambda: ([], array("i")))
    number = job.source(source.name)
    for count, block in enumerate(_blocks(source, job, number), 1):
        if len(block.wh) != (intervals := operating_day(block.day).intervals):
            cause = f"the block has {len(block.wh)} values, but {block.day} has {intervals} intervals"
            job.fault(number, block.line, "", cause)
            continue
        if block.flagged:
            job.note(FLAGGED)
        keys, wh = held[block.day]
        keys.append((block.esiid, block.day, block.channel, block.stated_at, number, block.line))
        wh.extend(block.wh)
        if count % _BLOCKS_AT_ONCE == 0:
            yield from _emptied(held)
    yield from _emptied(held)


def _emptied(held: "dict[date, tuple[list[tuple[Any, ...]], array[int]]]") -> Iterator[WholeDays]:
    while held:
        day, (keys, wh) = held.popitem()
        table = pa.table(list(map(list, zip(*keys, strict=True))), schema=SCHEMAS["reads"])
        yield WholeDays(day, table, np.array(wh, np.int32).reshape(len(keys), -1))


def _blocks(source: Source, job: Job, number: int) -> Iterator[_Block]:
    """The sound blocks. After a fault, the rest of its block is passed over."""
    block: _Block | None = None
    begun = False
    with text_of(source, job.options.encoding) as text:
        for first, rows in _runs(text):
            if block and block.add_plain(rows):
                continue
            for line, row in enumerate(rows, first):
                cells = row.replace('"', "").split(",")
                code = cells[0].strip()
                try:
                    if code == "00000001":
                        if block:
                            yield block
                        begun = True
                        block = _Block(line, cells)
                    elif not code and not "".join(cells).strip():
                        continue
                    elif block:
                        block.add(code, cells)
                    elif not begun:
                        begun = True
                        raise BadCell("", "an LSE file starts with a row 00000001")
                except BadCell as bad:
                    block = None
                    job.fault(number, line, bad.field, bad.cause)
    if block:
        yield block


def _runs(text: IO[str]) -> Iterator[tuple[int, list[str]]]:
    """Up to a hundred neighbouring rows that start with one character, and the line of the first."""
    line = 1
    for _, alike in groupby(iter(partial(text.readline, limits.LINE_CHARACTERS), ""), itemgetter(0)):
        while rows := list(islice(alike, 100)):
            yield line, rows
            line += len(rows)


@lru_cache(4096)
def _day(start: str, stop: str) -> date:
    try:
        day = parse_day(str(_clock(start).date()))
    except ValueError as error:
        raise BadCell("start", str(error)) from None
    if start[8:] != "000000" or stop not in (f"{start[:8]}235900", f"{start[:8]}235959"):
        span = f"{quoted(start)} to {quoted(stop)}"
        raise BadCell("", f"{span} is not one whole day, from 000000 to 235900 or 235959")
    return day


@lru_cache(4096)
def _moment(text: str) -> Instant:
    try:
        at = _clock(text)
        return Stamp(parse_day(str(at.date())), 3600 * at.hour + 60 * at.minute + at.second).instant()
    except ValueError as error:
        raise BadCell("when it was read", str(error)) from None


def _clock(text: str) -> datetime:
    try:
        if not re.fullmatch(r"[0-9]{14}", text):
            raise ValueError
        return datetime.fromisoformat(f"{text[:8]}T{text[8:]}")
    except ValueError:
        raise ValueError("is not a time written YYYYMMDDHHMMSS") from None
