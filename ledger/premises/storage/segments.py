"""Tables as Parquet files. A day's reads are kept in pairs: whose they are, and their Wh in that order.

The first of a pair is small enough to search. The second has tiny row groups, so that a late read costs only
the few rows that it replaces.
"""

from collections import defaultdict, deque
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from ledger.errors import Damaged
from ledger.premises.readers.shapes import WholeDays
from ledger.premises.storage.part import Part, Stored

_SEGMENT_ROWS = 65_536
_HELD_ROWS = 4 * _SEGMENT_ROWS
_GROUP_ROWS = 64
_WRITES_AT_ONCE = 2
# A row an interval: a list a read takes twice as long to write and to read.
_VALUES = pa.schema([pa.field("wh", pa.int32(), nullable=False)])


def stage_table(part: Part, table: pa.Table) -> str:
    # An ESI ID seldom repeats, so a dictionary of them would only slow each search.
    repeating = [name for name in table.column_names if name not in ("esiid", "line")]
    encodings = {"esiid": "DELTA_LENGTH_BYTE_ARRAY", "line": "DELTA_BINARY_PACKED"}
    return _stage(part, table, use_dictionary=repeating, column_encoding=encodings)


def _stage(part: Part, table: pa.Table, **options: object) -> str:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="none", write_page_checksum=True, **options)
    return part.stage(memoryview(sink.getvalue()))


def _stage_reads(part: Part, day: date, pieces: list[WholeDays]) -> Stored:
    wh = np.concatenate([piece.wh for piece in pieces])
    values_hash = _stage(
        part,
        pa.table([wh.ravel()], schema=_VALUES),
        row_group_size=_GROUP_ROWS * wh.shape[1],
        column_encoding="DELTA_BINARY_PACKED",
        use_dictionary=False,
        write_statistics=False,
    )
    keys = pa.concat_tables([piece.keys for piece in pieces]).combine_chunks()
    return Stored("reads", day, len(wh), stage_table(part, keys), values_hash)


class ReadsWriter:
    """Gathers reads by day, and writes them while the next are being read."""

    def __init__(self, part: Part, pool: ThreadPoolExecutor) -> None:
        self._part, self._pool = part, pool
        self._held: dict[date, list[WholeDays]] = defaultdict(list)
        self._rows: dict[date, int] = defaultdict(int)
        self._all_rows = 0
        self._writing: deque[Future[Stored]] = deque()
        self._written: list[Stored] = []

    def add(self, reads: WholeDays) -> None:
        self._held[reads.day].append(reads)
        self._rows[reads.day] += len(reads.wh)
        self._all_rows += len(reads.wh)
        if self._rows[reads.day] >= _SEGMENT_ROWS:
            self._write(reads.day)
        elif self._all_rows >= _HELD_ROWS:
            self._write(max(self._rows, key=self._rows.__getitem__))

    def finish(self) -> list[Stored]:
        for day in sorted(self._held):
            self._write(day)
        return self._written + [each.result() for each in self._writing]

    def _write(self, day: date) -> None:
        if len(self._writing) >= _WRITES_AT_ONCE:
            self._written.append(self._writing.popleft().result())
        self._all_rows -= self._rows.pop(day)
        self._writing.append(self._pool.submit(_stage_reads, self._part, day, self._held.pop(day)))


def read_wh(path: Path, rows: NDArray[np.int64], intervals: int) -> NDArray[np.int32]:
    """The Wh of these rows, by row and interval."""
    groups, places = np.unique(rows // _GROUP_ROWS, return_inverse=True)
    try:
        with pa.OSFile(str(path)) as stream:
            file = pq.ParquetFile(stream, page_checksum_verification=True, pre_buffer=False)
            values = file.read_row_groups(groups.tolist(), use_threads=False).column(0).combine_chunks()
        wh: NDArray[np.int32] = values.to_numpy().reshape(-1, intervals)
        return wh.take(places * _GROUP_ROWS + rows % _GROUP_ROWS, axis=0)
    except (pa.ArrowException, OSError, IndexError, ValueError) as error:
        raise Damaged(f"{path} cannot be read ({error}); restore it from a backup") from None
