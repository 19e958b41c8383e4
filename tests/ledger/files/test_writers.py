"""In what we write, text stays text and numbers stay numbers."""

import io
import json
from datetime import date
from decimal import Decimal

import openpyxl
from hypothesis import given
from hypothesis import strategies as st

from ledger.files.writers import guarded, unguarded, write_csv, write_json, write_workbook
from tests.ledger.files.samples import SHEET, rows_of, unzipped

COLUMNS = ("day", "party", "hour", "amount")
ROWS = [
    (date(2025, 7, 15), "=SUM(A1)", -1, Decimal("-12.50")),
    (date(2025, 7, 15), 'a;"b"', None, Decimal("1E-8")),
    (None, "-5", 0, Decimal("123456789012345.67")),
]


def written(write, rows):
    text = io.StringIO()
    write(text, COLUMNS, iter(rows))
    return text.getvalue()


def test_csv():
    assert written(write_csv, ROWS).splitlines() == [
        "day,party,hour,amount",
        "2025-07-15,'=SUM(A1),-1,-12.50",
        '2025-07-15,"a;""b""",,0.00000001',
        ",'-5,0,123456789012345.67",
    ]


def test_json():
    assert json.loads(written(write_json, [])) == []
    first, second, *rest = json.loads(written(write_json, ROWS * 2000))
    assert first == {"day": "2025-07-15", "party": "=SUM(A1)", "hour": -1, "amount": "-12.50"}
    assert (second["hour"], second["amount"], len(rest)) == (None, "0.00000001", 5998)


def test_workbook():
    saved = io.BytesIO()
    write_workbook(saved, {"a/b": (COLUMNS, ROWS)})
    sheet = openpyxl.load_workbook(saved)["a_b"]
    assert [(cell.value, cell.data_type) for cell in sheet[2][1:]] == [
        ("=SUM(A1)", "s"),
        (-1, "n"),
        (-12.5, "n"),
    ]
    assert sheet["A2"].value.date() == date(2025, 7, 15)
    assert b"<v>123456789012345.67</v>" in unzipped(saved.getvalue())[SHEET]


@given(st.text("'=+-@ \t\r\n,\"a", max_size=6))
def test_any_text_is_inert_and_can_be_had_back(text):
    assert not guarded(text).lstrip().startswith(tuple("=+-@"))
    assert not guarded(text).startswith(("\t", "\r"))
    assert unguarded(rows_of(written(write_csv, [(None, text, 1, 1)]))[1][1]) == text
