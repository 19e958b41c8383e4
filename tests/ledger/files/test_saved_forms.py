"""A file as people save it gives the same events as a clean one, or names what is ambiguous."""

import re
from datetime import timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledger.errors import BadFile
from tests.ledger.files.samples import (
    DA_HEADER,
    EVENTS,
    PLACED,
    SHEET,
    TABLES,
    Read,
    gzipped,
    rows_of,
    text_of,
    unzipped,
    workbook,
    zipped,
)


def misstated(rows):
    parts = unzipped(workbook(Data=rows))
    parts[SHEET], changed = re.subn(rb'<dimension ref="[^"]*"', b'<dimension ref="A1"', parts[SHEET])
    assert changed
    return zipped(parts)


def european(rows):
    def cell(text):
        return text.translate({44: ".", 46: ","}) if re.fullmatch(r"-?[\d,]*\.\d+", text) else text

    return text_of([map(cell, row) for row in rows], delimiter=";")


FORMS = {
    "byte-order mark": lambda rows: text_of(rows).encode("utf-8-sig"),
    "UTF-16 and tabs": lambda rows: text_of(rows, delimiter="\t").encode("utf-16"),
    "UTF-16 unmarked": lambda rows: text_of(rows).encode("utf-16-le"),
    "code page": lambda rows: ("Précios\n" + text_of(rows)).encode("cp1252"),
    "old line ends": lambda rows: text_of(rows, lineterminator="\r"),
    "decimal commas": lambda rows: "sep=;\n" + european(rows) + ";;;\n",
    "titles": lambda rows: text_of(
        [["July"], ["QSE", "X"], [], rows[0], [" "], *rows[1:], ["Source: ERCOT"]]
    ),
    "columns": lambda rows: text_of(
        [[*map(str.upper, rows[0][::-1]), "Note"], *(row[::-1] for row in rows[1:])]
    ),
    "twice over": lambda rows: text_of(rows + rows),
    "workbook": lambda rows: workbook(Notes=[["Read me"]], Data=[[], *([None, *row] for row in rows)]),
    "misstated size": misstated,
    "archives": lambda rows: zipped({"a/b.zip": zipped({"c.gz": gzipped(text_of(rows).encode())})}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_layout_in_every_form(read, form):
    for name, text in TABLES.items():
        saved = FORMS[form](rows_of(text))
        assert read(saved, "other.name", **PLACED).ids == read(text, **PLACED).ids, name


def price(read, cell, delimiter=",", **options):
    rows = [*rows_of(DA_HEADER), ["07/15/2025", "1", "N", "P", cell]]
    return read(text_of(rows, delimiter=delimiter), **options).values()[1]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[("$1,899.35", "1899.35"), ("(12.50)", "-12.5"), ("($1,200.00)", "-1200"), ("$ (3.10)", "-3.1")],
        *[("-$4", "-4"), ("\u22125.5", "-5.5"), ("5.5-", "-5.5"), (" $ -   ", "0"), ("1.2E+3", "1200")],
        *[
            ("1 234,5", "1234.5"),
            ("1.234,5", "1234.5"),
            ("1,234", "1234"),
            ("1.234", "1.234"),
            ("-0.00", "0"),
        ],
        *[("20 $/MWh", "20"), ("\uff11\uff12", "12"), ("0.12345678901234567", "0.12345678901234567")],
    ],
)
def test_numbers(read, cell, value):
    assert price(read, cell) == value


@pytest.mark.parametrize(
    "cell", ["NaN", "inf", "#N/A", "n/a", "-", "5%", "about 5", "(-5)", "(5", "1,2,3", "5 kWh"]
)
def test_what_is_no_number_is_refused(read, cell):
    with pytest.raises(BadFile, match=r"line 2: Settlement Point Price: .* is not a number"):
        price(read, cell)


@pytest.mark.parametrize(("cell", "point", "comma"), [("1,234", "1234", "1.234"), ("1.234", "1.234", "1234")])
def test_an_ambiguous_number_needs_its_option_or_another_row(read, cell, point, comma):
    with pytest.raises(BadFile, match="give --decimal point or --decimal comma"):
        price(read, cell, ";")
    assert (price(read, cell, ";", decimal="point"), price(read, cell, ";", decimal="comma")) == (
        point,
        comma,
    )
    assert read(f"day;hour;location;price\n2025-07-15;1;P;{cell}\n2025-07-15;2;P;0,5").values()[1] == comma


def test_two_decimal_marks_in_one_file_are_refused(read):
    with pytest.raises(BadFile, match=r"line 3: .* with a decimal point"):
        read("day;hour;location;price\n2025-07-15;1;P;1.5\n2025-07-15;2;P;1,23")


@given(st.decimals(-(10**9), 10**9, places=2), st.sampled_from(["{:f}", "{:,f}", "${:,f}", "{:E}"]))
def test_a_formatted_number_keeps_its_value(tmp_path_factory, number, form):
    path = tmp_path_factory.getbasetemp() / "number.csv"
    path.write_text(f'{DA_HEADER}07/15/2025,1,N,P,"{form.format(number)}"')
    assert Decimal(Read(path).values()[1]) == number


def day(read, cell, **options):
    (event,) = read(f'day,meter,interval,mwh\n"{cell}",M,1,5', **PLACED, **options).events
    return event["data"]["day"]


@pytest.mark.parametrize(
    "cell",
    [
        *("2025-07-15", "2025/7/15", "20250715", "7/15/25", "15/07/2025", "15.07.2025", "15-Jul-25", "45853"),
        *(
            "July 15, 2025",
            "Tuesday, July 15, 2025",
            "15JUL2025",
            "7/15/2025 12:00:00 AM",
            "2025-07-15T00:00",
        ),
    ],
)
def test_dates(read, cell):
    assert day(read, cell) == "2025-07-15"


def test_an_ambiguous_date_needs_its_option_but_ercot_puts_the_month_first(read):
    with pytest.raises(BadFile, match="is 2025-03-04 or 2025-04-03: give --dates mdy or --dates dmy"):
        day(read, "03/04/2025")
    assert day(read, "03/04/2025", dates="dmy") == "2025-04-03"
    report = DA_HEADER + "03/04/2025,1,N,P,5\n"
    assert read(report).values(day="2025-03-04") == {1: "5"}
    assert "read month first" in read(report).notes
    assert read(report + "13/04/2025,1,N,P,6\n").values(day="2025-04-03") == {1: "5"}


def test_a_workbook_whose_days_and_months_were_swapped_is_refused(read):
    rows = [*rows_of(DA_HEADER), ["2025-12-07", "1", "N", "P", "5"], ["07/13/2025 ", "1", "N", "P", "5"]]
    with pytest.raises(BadFile, match="swapped days and months"):
        read(workbook(Data=rows))
    rows = [["day", "hour", "price", "stated_at"], ["2025-07-12", 1, 5, "07/13/2025 10:00"]]
    assert read(workbook(Data=rows), location="P").values(day="2025-07-12") == {1: "5"}


def test_a_workbook_s_cells(read):
    def sheet(stored):
        parts = unzipped(workbook(Data=[*rows_of(DA_HEADER), ["07/15/2025", timedelta(1), "N", "P", 7]]))
        parts[SHEET] = parts[SHEET].replace(b"<v>7</v>", stored)
        return zipped(parts)

    assert read(sheet(b"<f>A1</f><v>19.230000000000001</v>")).values() == {24: "19.23"}
    with pytest.raises(
        BadFile, match="sheet Data, line 2: Settlement Point Price: 'a formula never calculated'"
    ):
        read(sheet(b"<f>A1</f><v/>"))


def test_a_name_in_another_code_page(read):
    text = DA_HEADER + "07/15/2025,1,N,{},5\n"
    assert read(text.format("Peña").encode("cp1252")).values(location="Peña") == {1: "5"}
    assert read(text.format("Pen\u0303a")).values(location="Peña") == {1: "5"}
    with pytest.raises(BadFile, match="give the file's --encoding"):
        read(text.format("Юг-Узел").encode("cp1251"))
    with pytest.raises(BadFile, match="give the file's --encoding"):
        read(text.format("アイ").encode("cp932"))
    assert read(text.format("Юг").encode("cp1251"), encoding="cp1251").values(location="Юг") == {1: "5"}


def test_totals_and_units_rows_are_left_out_with_a_note(read):
    found = read(DA_HEADER + ",,,,$/MWh\n07/15/2025,1,N,P,5\nTotal,,,,5\n")
    assert found.values() == {1: "5"}
    assert "line 4: 'Total 5' is not data" in found.notes
    with pytest.raises(BadFile, match="line 2"):
        read("day,meter,interval,mwh\n,,,kWh\n2025-07-15,M,1,5", **PLACED)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\n \n"])
def test_event_lines_come_through_as_they_are(read, encoding, end):
    found = read(gzipped(EVENTS.replace("\n", end).encode(encoding)), "events")
    assert [line.strip().decode() for line in found.events] == EVENTS.splitlines()


def test_an_array_of_events_keeps_its_numbers_exact(read):
    found = read(f"[{','.join(EVENTS.replace('1.5', '0.10000000000000000001').splitlines())}]")
    assert len(found.events) == 4
    assert b'[0.10000000000000000001,"2",null]' in found.events[0]
