"""Parquet files and data frames are read as the same table in CSV would be."""

import io
from datetime import date
from decimal import Decimal

import numpy
import pandas
import polars
import pyarrow
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledger.errors import BadFile, Refusal
from ledger.files.containers.arrow import cell_texts
from tests.ledger.files.desk import DAY
from tests.ledger.files.samples import PLACED, TABLES, template_text

FRAMES = {"pandas": pandas.DataFrame, "polars": polars.DataFrame, "arrow": pyarrow.table}
AT = {"qse": "ALAMO", "location": "LZ_NORTH"}


@pytest.mark.parametrize("library", FRAMES)
def test_a_frame_is_imported_as_its_file_would_be(desk, library):
    columns = {"day": [date(2025, 7, 15)] * 3, "meter": [10443720001234567] * 3, "interval": [1, 2, 3]}
    frame = FRAMES[library](columns | {"mwh": [0.1 + 0.2, float("nan"), 2.5]})
    assert desk.import_frame(frame, dry_run=True, **AT).moved == Decimal("112.00")
    assert desk.reads() == []
    desk.import_frame(frame, name="july", **AT)
    assert [(each.meter, each.interval, each.mwh) for each in desk.reads()] == [
        ("10443720001234567", 1, Decimal("0.3")),
        ("10443720001234567", 3, Decimal("2.5")),
    ]
    assert desk.imports()[-1].files == ("july",)
    text = f"day,meter,interval,mwh\n{DAY},10443720001234567,1,0.3\n{DAY},10443720001234567,3,2.5"
    assert desk.take(text, **AT).new == 0


@pytest.mark.parametrize("name", [each for each in TABLES if each != "smart-meter"])
def test_every_table_through_pandas_and_parquet(read, name):
    packed = pandas.read_csv(io.StringIO(TABLES[name]), thousands=",").to_parquet()
    assert read(packed, "f.parquet", **PLACED).ids == read(TABLES[name], **PLACED).ids


def test_an_index_of_times_keeps_its_zone_through_the_long_day(desk):
    starts = pandas.date_range(
        "2025-11-02", periods=100, freq="15min", tz="US/Central", name="interval_start"
    )
    desk.import_frame(pandas.DataFrame({"mwh": range(1, 101)}, starts.tz_convert("UTC")), **AT)
    assert [(each.interval, each.mwh) for each in desk.reads("2025-11-02")] == [(n, n) for n in range(1, 101)]


def test_a_wide_frame_with_numbers_for_titles_and_mixed_cells(desk):
    frame = pandas.DataFrame(
        [[DAY, "sale", *[1] * 24], [DAY, "buy", "2", *[2.0] * 23]], columns=["day", "kind", *range(1, 25)]
    )
    desk.import_frame(frame, **AT)
    assert desk.owed("charge")["DAEPAMT"] == "1440.00"


@given(st.decimals(-99_999, 99_999, places=4), st.decimals(-999, 999, places=2))
def test_floats_become_the_decimals_that_were_meant(number, other):
    wide = [float(number), float(other) * 1.1, float(numpy.float32(other)), float(other) + 0.1]
    meant = [number, other * Decimal("1.1"), other, other + Decimal("0.1")]
    assert list(map(Decimal, cell_texts(pyarrow.array(wide)))) == meant
    assert Decimal(cell_texts(pyarrow.array([float(other)], pyarrow.float32()))[0]) == other


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        ([1, 2], "not a list"),
        (polars.LazyFrame({"a": [1]}), "collect it first"),
        (pandas.DataFrame({"day": [DAY], "interval": [1], "mwh": [float("inf")]}), "frame, line 2: mwh"),
        (
            pandas.DataFrame({"day": [DAY], "meter": [1.04e16], "interval": [1], "mwh": [1]}),
            "rounded this name",
        ),
        (pyarrow.table({"day": [DAY], "interval": [1], "mwh": [[1]]}), "is not a number"),
        (pandas.DataFrame({"day": [], "interval": [], "mwh": []}), "no rows"),
    ],
)
def test_what_is_no_table_of_values_is_refused(desk, frame, message):
    with pytest.raises(Refusal, match=message):
        desk.import_frame(frame, **AT)


def test_a_parquet_file_that_is_cut_short_is_refused(read):
    with pytest.raises(BadFile, match="damaged or unfinished Parquet"):
        read(pandas.read_csv(io.StringIO(template_text("reads"))).to_parquet()[:-20])
