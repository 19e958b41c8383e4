"""Folders and archives are one reading, and what is past a limit is refused before it is unpacked."""

import os
import subprocess
import sys
import zipfile

import pytest

from ledger.errors import BadFile, Fault
from ledger.files import ReadOptions, limits, read_file
from ledger.limits import EVENT_BYTES
from tests.ledger.files import fuzz
from tests.ledger.files.samples import (
    DA_HEADER,
    EVENTS,
    RT_HEADER,
    SHEET,
    TABLES,
    Read,
    gzipped,
    rows_of,
    unzipped,
    workbook,
    zipped,
)

PRICES = TABLES["day-ahead"].encode()
BOOK = unzipped(workbook(Data=rows_of(TABLES["day-ahead"])))


def test_a_folder_gives_the_events_of_its_files_and_names_what_it_leaves_out(tmp_path):
    (tmp_path / "inner").mkdir()
    files = {
        "a.csv": PRICES,
        "inner/b.zip": zipped({"b.csv": TABLES["real-time"], "__MACOSX/._b.csv": b"\0"}),
    }
    for name, content in {**files, "notes.md": b"Read me", "logo.png": bytes(99), ".hidden": b"x"}.items():
        (tmp_path / name).write_bytes(content)
    found = Read(tmp_path)
    assert found.ids == sorted(id for name in files for id in Read(tmp_path / name).ids)
    assert found.layouts == ["day-ahead prices", "real-time prices"]
    assert [note.split("/")[-1].split(":")[0] for note in found.notes.split("\n")] == [
        "logo.png",
        "notes.md, line 1",
    ]


def test_postings_of_one_interval_each_are_joined_into_a_day(read):
    rows = [f"07/15/2025,1,{n},N,P,RN,{n}\n07/15/2025,1,{n},N,Q,RN,0\n" for n in (1, 2, 4)]
    found = read(zipped({f"{n}.csv": RT_HEADER + row for n, row in enumerate(rows)}))
    assert found.values(location="P") == {1: "1", 2: "2", 4: "4"}
    assert found.ids == read(RT_HEADER + "".join(rows)).ids


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (DA_HEADER + "07/15/2025,24:00,N,LZ_WEST,9", r"b.csv, line 2: conflict: .* on .*a.csv, line 5"),
        ("<html>Bad gateway</html>", "b.csv, line 1: is a web page"),
    ],
)
def test_one_bad_file_refuses_its_archive(read, other, message):
    with pytest.raises(BadFile, match=message):
        read(zipped({"a.csv": PRICES, "b.csv": other}))


def test_an_archive_with_nothing_to_import_is_refused(read):
    with pytest.raises(BadFile, match="holds nothing that can be imported"):
        read(zipped({}))


def test_a_pipe_is_read_like_a_file(read):
    out, into = os.pipe()
    os.write(into, gzipped(PRICES))
    os.close(into)
    assert Read(f"/dev/fd/{out}").ids == read(PRICES).ids
    os.close(out)


def nested(depth):
    return zipped({"a.zip": nested(depth - 1)}) if depth else PRICES


def test_archives_nest_up_to_the_limit(read):
    assert read(nested(limits.NESTED_ARCHIVES)).ids == read(PRICES).ids
    with pytest.raises(BadFile, match="nests archives past the limit of 5"):
        read(nested(limits.NESTED_ARCHIVES + 1))


def test_what_unpacks_past_the_limit_is_refused_before_any_event(tmp_path):
    blank = b"\n" * (limits.UNPACKED_ALLOWANCE_BYTES // 2)
    bomb = zipped({"a.jsonl": EVENTS, "b": blank, "c": blank})
    for content in (bomb, zipped({"inner.zip": bomb}), gzipped(EVENTS.encode()) + gzipped(blank) * 100):
        (tmp_path / "bomb").write_bytes(content)
        with pytest.raises(BadFile, match="unpacks past the limit of"):
            next(read_file(tmp_path / "bomb").drafts)


@pytest.mark.parametrize(
    ("start", "message"),
    [(EVENTS, "16,384 MB for a file of events"), (TABLES["day-ahead"] * 50, "16,384 MB for a table")],
    ids=["events", "table"],
)
def test_a_file_past_its_limit_is_refused_unread(tmp_path, start, message):
    (tmp_path / "huge").write_text(start * 200)
    os.truncate(tmp_path / "huge", limits.EVENT_FILE_BYTES + 1)
    with pytest.raises(BadFile, match=message):
        next(read_file(tmp_path / "huge").drafts)


def test_a_line_too_long_for_an_event_can_be_skipped(tmp_path):
    (tmp_path / "long.jsonl").write_text('{"a":"' + "x" * 3 * EVENT_BYTES + '"}\n' + EVENTS)
    fault, *rest = read_file(tmp_path / "long.jsonl", ReadOptions()).drafts
    assert fault == Fault(
        str(tmp_path / "long.jsonl"), 1, "", "the line is over the limit of 256 KB for an event"
    )
    assert [draft.line for draft in rest] == [2, 3, 4, 5]


def book_with(old, new):
    assert old in BOOK[SHEET]
    return zipped({**BOOK, SHEET: BOOK[SHEET].replace(old, new, 1)})


ENTITY = b'<!DOCTYPE a [<!ENTITY x "y">]>'
REFUSED = {
    "line is over the limit of 1 MB": lambda: PRICES + b"1," * limits.MB,
    "1,100,000 empty rows": lambda: PRICES + b"\n" * (limits.EMPTY_LINES + 1),
    "1,100,000 empty lines": lambda: EVENTS + "\n" * (limits.EMPTY_LINES + 1),
    "nested too deeply": lambda: "[" * 100_000,
    "XML entities, which are never expanded": lambda: ENTITY + b"<a>&x;</a>",
    "sheet Data: declares a DTD": lambda: book_with(b"<worksheet", ENTITY + b"<worksheet"),
    "styles.xml: declares a DTD": lambda: zipped({**BOOK, "xl/styles.xml": ENTITY + b"<a/>"}),
    "1,048,576 rows": lambda: book_with(b'<row r="2"', b'<row r="99999999999"'),
    "1,000 columns": lambda: book_with(b'r="E2"', b'r="XFD2"'),
    "nests XML past the limit": lambda: book_with(b"<sheetData>", b"<a>" * 1000),
    "damaged workbook": lambda: zipped({name: part for name, part in BOOK.items() if name != SHEET}),
    "damaged or unfinished archive": lambda: zipped({"a.csv": PRICES})[:-30],
    "is a damaged or unfinished": lambda: gzipped(PRICES)[:-9],
    "method other than deflate": lambda: zipped({"a.csv": PRICES}, zipfile.ZIP_BZIP2),
    "old or password-protected Excel": lambda: b"\xd0\xcf\x11\xe0" + bytes(99),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_damaged_or_past_a_limit_is_refused(read, message):
    with pytest.raises(BadFile, match=message):
        read(REFUSED[message]())


@pytest.mark.parametrize(
    "limit", ["FILES", "IMPORT_SERIES", "SHEET_CELLS", "DOCUMENT_ITEMS", "ROWS_LEFT_OUT"]
)
def test_the_limits_on_counts(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(BadFile, match="the limit of 1 "):
        read(workbook(Data=[*rows_of(TABLES["day-ahead"]), ["Total"], ["Source: ERCOT"]]))


def test_a_file_of_events_loads_no_table_code(tmp_path):
    (tmp_path / "a.jsonl").write_text(EVENTS)
    script = "import sys, ledger.files as f; list(f.read_file(sys.argv[1]).drafts); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script, tmp_path / "a.jsonl"], text=True).split()
    assert "ledger.files.containers.event_lines" in loaded
    assert not {"openpyxl", "ledger.files.tables.table", "ledger.files.containers.archives"} & set(loaded)


@pytest.mark.parametrize("stray", [b"\xb6", b"\x1b", b"\x07"])
def test_a_stray_byte_in_a_columns_title_does_not_reach_the_message(trueup, tmp_path, stray):
    (tmp_path / "f.csv").write_bytes(b"meter,interval" + stray + b"end,mw\nM,never,1\n")
    refusal = trueup("import", tmp_path / "f.csv", "--qse", "Q", "--location", "L", code=1).stderr
    assert "line 2: interval\ufffdend: 'never'" in refusal


@pytest.mark.parametrize("reader", fuzz.READERS)
def test_fuzzed_input_is_read_or_refused_in_a_few_words(tmp_path, reader):
    outcomes = fuzz.fuzz(reader, tmp_path, examples=200)
    assert outcomes["read"]
    assert outcomes["refused"]
