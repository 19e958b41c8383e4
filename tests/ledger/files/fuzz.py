"""Fuzzes the readers. Nothing but events or a short refusal may come out.

python -m tests.ledger.files.fuzz events|tables|formats|parquet|archives|bills [MINUTES]
"""

import io
import re
import sys
import tempfile
import time
from collections import Counter
from itertools import count
from pathlib import Path

import pyarrow
import pyarrow.parquet
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st

from ledger.errors import Fault, InvalidEvent, Refusal
from ledger.events import parse_event
from ledger.files import ReadOptions, read_file
from ledger.files.bills.reader import read_bills
from ledger.files.formats import all_formats
from tests.ledger.files import samples

# What a cell, a field or an element is likely to trip over.
_PLAIN = """
0 -0 1 2 3 24 25 92 100 101 -1 2.0 1,234 1.234 12,5 1e999 1e-999 NaN Infinity (5) $ . 00:00 01:00 01:15
02:00 02:00* 02:30 03:00 24:00 25:00 00:14:59 03/09/2025 11/02/2025 02/30/2025 01.02.2025 0001-01-01
9999-12-31 1990-01-01 45853 99999 Y N true null [] {} ' day hour interval start end time price mw kwh
load_mw meter kind unit market sink buyer amount charge HE1 i5 total stated_at DSTFlag quarter < &x; <a/>
timezone UTC EST America/Chicago Status Cancelled multiplier id counterparty determinant DARUO
last_day Duration
XFD1048576 A99999999999 ../x =SUM(A1)
"""
WORDS = [
    *_PLAIN.split(),
    *("", " ", '"', "$ -", "9" * 5000, "0." + "1" * 40, "[" * 3000, "<!DOCTYPE a [<!ENTITY x 'y'>]>"),
    *("12:00 AM", "Feb 30, 25", "2025-11-02 01:00", "2025-03-09 02:30"),
    *("2099-12-31 24:00-19:59", "1990-01-01 00:00+19:00"),
    *("\u0663", "\u00b2", "\\ud800", "\x00", "\r", "\n", "\ufeff", "\x1b[0m"),
]
MOST_BYTES = 30_000
TOKEN = re.compile(rb'([,;\t\n"<>=\[\]{}])')
OPTIONS = st.fixed_dictionaries(
    {name: st.sampled_from([value, value, value, None]) for name, value in samples.PLACED.items()},
    optional={
        "dates": st.sampled_from(["mdy", "dmy"]),
        "decimal": st.sampled_from(["point", "comma"]),
        "columns": st.sampled_from(
            [*[None] * 12, {"mwh": "multiplier"}, {"day": "start"}, {"hour": "time_zone"}]
        ),
        "layout": st.sampled_from(
            [*[None] * 24, "reads", "awards", "trades", "prices", "determinants", "resources"]
        ),
        "hours": st.sampled_from(["clock", "elapsed"]),
    },
)


@st.composite
def mutated(draw, originals):
    """A sample with a few of its tokens, lines or bytes changed."""
    content = draw(originals)
    for _ in range(draw(st.integers(1, 4))):
        how = draw(st.sampled_from(["token"] * 6 + ["everywhere"] * 2 + ["line", "byte", "cut", "encoding"]))
        if how in ("token", "everywhere"):
            tokens = TOKEN.split(content)
            at = draw(st.integers(0, len(tokens) // 2)) * 2
            word = draw(st.sampled_from(WORDS) | st.sampled_from(WORDS) | st.text(max_size=8)).encode()
            everywhere = how == "everywhere" and tokens[at]
            content = b"".join(
                word if n == at or each == everywhere else each for n, each in enumerate(tokens)
            )
        elif how == "line":
            lines = content.splitlines(True) or [b""]
            content = b"".join(draw(st.lists(st.sampled_from(lines), max_size=3))).join(
                [lines[0], b"".join(lines[draw(st.integers(1, 3)) :])]
            )
        elif how == "encoding":
            content = content.decode("latin-1").encode(
                draw(st.sampled_from(["utf-16", "utf-16-be", "utf-8-sig"]))
            )
        else:
            content = draw(damaged(content, cut=how == "cut"))
        content = content[:MOST_BYTES]
    return content


@st.composite
def damaged(draw, content, cut=False):
    at = draw(st.integers(0, len(content)))
    patch = draw(st.binary(min_size=1, max_size=4) | st.just(b"\xff" * 4))
    return content[:at] if cut else content[:at] + patch + content[at + len(patch) :]


def texts(*originals):
    return st.sampled_from([each.encode() for each in originals])


PAGE = samples.api_page([["2025-07-15", "01:00", "HB_PAN", 20.5, False]], pages=2)
REPORT_XML = "<R><P><DeliveryDate>07/15/2025</DeliveryDate><HourEnding>01:00</HourEnding><SPP>2</SPP></P></R>"
TABLES = mutated(
    texts(*samples.TABLES.values(), samples.TABLES["day-ahead"].replace(",", ";"), PAGE, REPORT_XML)
)
BOOK = samples.unzipped(samples.workbook(A=samples.rows_of(samples.TABLES["day-ahead"]), B=[["Notes"]]))
BILLS = (
    samples.template_text("bill"),
    samples.template_text("bill").replace("2025-07-15", "2025-11-02"),
    "Operating Day,Charge Type,Hour Ending,Amount\n03/09/2025,DAEPAMT,04:00,($5.00)\n",
    samples.statement_xml({"RTEIAMT": (15, {1: "1.50", 96: "-2"}), "DAEPAMT": (60, {3: "4"})}),
)


@st.composite
def archives(draw):
    if draw(st.booleans()):
        part = draw(st.sampled_from(sorted(BOOK)) | st.just(samples.SHEET))
        content = samples.zipped({**BOOK, part: draw(mutated(st.just(BOOK[part])))})
    else:
        content = draw(texts(samples.EVENTS, *samples.TABLES.values()))
    for _ in range(draw(st.integers(0, 3))):
        names = draw(
            st.lists(st.sampled_from(["a.csv", "b/", "../c.zip", "\u00e9.txt", "mimetype"]), max_size=2)
        )
        method = draw(st.sampled_from([0, 8]))
        content = samples.zipped(dict.fromkeys(names, content), method) if names else samples.gzipped(content)
        if draw(st.booleans()):
            content = draw(damaged(content, cut=draw(st.integers(0, 9)) == 9))
    return content


@st.composite
def parquet(draw):
    header, *rows = samples.rows_of(draw(st.sampled_from(list(samples.TABLES.values()))))
    columns = [pyarrow.array(cells) for cells in zip(*rows, strict=True)]
    for _ in range(draw(st.integers(0, 2))):
        cells, kind = draw(st.sampled_from(_TYPED))
        typed = draw(st.lists(cells | st.none(), min_size=len(rows), max_size=len(rows)))
        columns[draw(st.integers(0, len(columns) - 1))] = pyarrow.array(typed, kind)
    file = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table(columns, names=header), file)
    return draw(st.just(file.getvalue()) | damaged(file.getvalue()))


_WHOLE = st.integers(-(2**63), 2**63 - 1)
_TYPED = [
    (st.floats(), pyarrow.float64()),
    (st.floats(width=32), pyarrow.float32()),
    (st.decimals(-999, 999, places=3), pyarrow.decimal128(9, 3)),
    (st.integers(-(2**31), 2**31 - 1), pyarrow.date32()),
    *((_WHOLE, each) for each in (pyarrow.int64(), pyarrow.duration("ns"), pyarrow.time64("ns"))),
    *(
        (_WHOLE, pyarrow.timestamp(unit, zone))
        for unit in ("ms", "ns")
        for zone in (None, "US/Central", "Mars")
    ),
    (st.booleans(), pyarrow.bool_()),
    (st.binary(max_size=5), pyarrow.binary()),
    (st.lists(st.integers(0, 5), max_size=2), pyarrow.list_(pyarrow.int8())),
]
# The samples of every format, ERCOT's among them.
SAMPLES = [
    (content if isinstance(content, bytes) else content.encode())[:3000]
    for format in all_formats()
    for content in format.sample().files.values()
]


def read_events(path, options):
    for draft in read_file(path, options).drafts:
        if isinstance(draft, Fault):
            raise Refusal(str(draft))
        try:
            parse_event(draft.event)
        except InvalidEvent as invalid:
            raise Refusal(str(invalid)) from None


READERS = {
    "events": (
        mutated(texts(samples.EVENTS, f"[{','.join(samples.EVENTS.splitlines())}]")),
        "f.jsonl",
        read_events,
    ),
    "tables": (TABLES, "f.csv", read_events),
    "formats": (mutated(st.sampled_from(SAMPLES)), "f.csv", read_events),
    "parquet": (parquet(), "f.parquet", read_events),
    "archives": (archives(), "f.zip", read_events),
    "bills": (mutated(texts(*BILLS)), "f.csv", lambda path, options: read_bills(path, options, [], [])),
}


def fuzz(reader, folder, examples, number=0):
    """How many inputs were read and how many refused."""
    contents, name, read = READERS[reader]
    outcomes = Counter()

    @seed(number)
    @settings(
        max_examples=examples,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
    )
    @given(contents, OPTIONS)
    def run(content, options):
        (folder / name).write_bytes(content)
        try:
            read(folder / name, ReadOptions(**options))
            outcomes["read"] += 1
        except Refusal as refusal:
            outcomes["refused"] += 1
            assert all(0 < len(line.encode()) < 1000 for line in str(refusal).split("\n"))
            assert str(refusal).replace("\n", "").isprintable()

    run()
    return outcomes


def main(reader, minutes="10"):
    deadline, outcomes = time.monotonic() + float(minutes) * 60, Counter()
    with tempfile.TemporaryDirectory() as folder:
        for number in count(time.time_ns()):
            outcomes += fuzz(reader, Path(folder), 500, number)
            if time.monotonic() > deadline:
                break
    print(f"{reader}, {minutes} minutes: {outcomes['read']:,} read, {outcomes['refused']:,} refused")


if __name__ == "__main__":
    main(*sys.argv[1:])
