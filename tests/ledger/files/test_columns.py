"""Tables in columns: Arrow and Python read alike, datasets are one table, and long files wait on disk."""

from datetime import datetime
from decimal import Decimal
from random import Random

import pandas
import pyarrow
import pyarrow.parquet
import pytest

from ledger.errors import BadFile, Fault
from ledger.files import ReadOptions, read_file
from ledger.files.batches import on_disk
from ledger.files.containers import text
from ledger.files.tables import grid
from ledger.files.to_events import series_days
from tests.ledger.files.desk import DAY, FAULTS
from tests.ledger.files.samples import PLACED, RT_HEADER, TABLES, Read, zipped

STRAYS = ["", " ", ",,,", "Total,,,,,,5", '"', '"two\nlines",1', ' "a,b"', "Source: ERCOT", "é", "\udce9"]


def outcome(path):
    reading = read_file(path, ReadOptions(time=f"{DAY}T00:00:00Z", **PLACED))
    try:
        drafts = list(reading.drafts)
    except BadFile as refusal:
        return refusal.faults
    faults = sorted(each for each in drafts if isinstance(each, Fault))
    return faults, [each.event for each in drafts if not isinstance(each, Fault)], sorted(reading.notes)


def in_small_pieces(patch):
    patch.setattr(text, "_ARROW_BYTES", 0)
    patch.setattr(text, "_BATCH_CHARACTERS", 90)
    patch.setattr(grid, "_KEPT_BYTES", 0)
    patch.setattr(on_disk, "_ENTRIES_HELD", 2)
    patch.setattr(series_days, "_SERIES_HELD", 0)


@pytest.mark.parametrize("name", TABLES)
def test_arrow_in_small_batches_from_disk_reads_what_python_reads_at_once(name, tmp_path, monkeypatch):
    draw, path = Random(name), tmp_path / "table.csv"
    for strays in range(5):
        header, *rows = TABLES[name].splitlines()
        for _ in range(strays):
            at = draw.randrange(len(rows))
            changed = rows[at].replace(",", draw.choice([", ", ",,", ",x", ""]), 1)
            rows.insert(at, draw.choice([*STRAYS, header, rows[at], changed, changed, changed]))
        path.write_text("\n".join([header, *rows]), "utf-8", "surrogateescape")
        at_once = outcome(path)
        with monkeypatch.context() as patch:
            in_small_pieces(patch)
            assert outcome(path) == at_once


def test_the_order_of_the_rows_and_the_days_on_disk_change_no_id(read, monkeypatch):
    rows = [
        f"07/{day}/2025,{hour},{quarter},N,{point},RN,{day}.{hour}{quarter}\n"
        for day in (14, 15, 16)
        for hour in (1, 2)
        for quarter in (1, 2, 3, 4)
        for point in "PQ"
    ]
    ids = read(RT_HEADER + "".join(rows)).ids
    Random(0).shuffle(rows)
    in_small_pieces(monkeypatch)
    assert read(RT_HEADER + "".join(rows)).ids == ids
    files = {"a.csv": RT_HEADER + "".join(rows), "b.csv": RT_HEADER + "07/14/2025,1,1,N,P,RN,9\n"}
    with pytest.raises(BadFile, match=r"b.csv, line 2: conflict: .* on .*a.csv"):
        read(zipped(files))


def test_the_decimal_mark_of_premises_is_that_of_the_whole_file(desk):
    desk.premises.import_files([FAULTS / "decimal-comma" / name for name in ("registry.csv", "reads.csv")])
    assert desk.premises.show("10000000000000001", "2024-06-03")[0].load[:2] == [
        Decimal("1.25"),
        Decimal("0.75"),
    ]


@pytest.mark.parametrize(
    ("fault", "given", "owed"),
    [
        ("spark-timestamps", "reads.parquet", "3840.00"),
        ("partition-by-kind", "reads", "-2880.00"),
        ("partition-by-kind", "reads/kind=generation/part-0.parquet", "-8640.00"),
        ("partition-by-day", "reads", "5760.00"),
        ("index-in-metadata", "reads.parquet", "2880.00"),
        ("period-column", "reads.parquet", "2880.00"),
    ],
)
def test_parquet_means_what_its_paths_index_and_types_say(trueup, fault, given, owed):
    trueup("import", FAULTS / fault / "prices.csv")
    trueup("import", FAULTS / fault / given)
    assert [row["amount"] for row in trueup.rows("charges", "--by", "party")] == [owed]


def test_periods_of_a_quarter_hour_and_clock_times_that_arrow_wrote_as_int96(read, tmp_path):
    starts = pandas.period_range(DAY, periods=2, freq="15min", name="interval_start")
    frame = pandas.DataFrame({"mwh": [1, 2]}, starts)
    assert read(frame.to_parquet(), "a.parquet", **PLACED).values() == {1: "1", 2: "2"}
    clock = frame.to_timestamp()
    for times in (clock, clock.tz_localize("US/Central")):
        content = times.to_parquet(use_deprecated_int96_timestamps=True)
        assert read(content, "a.parquet", **PLACED).values() == {1: "1", 2: "2"}


def test_the_parts_of_a_dataset_are_one_table_and_a_fault_names_its_part(tmp_path):
    def write(number, minutes, mwh):
        folder = tmp_path / "reads/year=2025/month=7/day=15"
        folder.mkdir(parents=True, exist_ok=True)
        starts = [datetime(2025, 7, 15, each // 60, each % 60) for each in minutes]  # noqa: DTZ001
        table = pyarrow.table({"interval_start": starts, "mwh": mwh})
        pyarrow.parquet.write_table(table, folder / f"part-{number}.parquet")

    # Alone, the first would seem to hold hours.
    write(0, [0, 60], ["1", "5"])
    write(1, [15, 30], ["2", "3"])
    (tmp_path / "reads/_SUCCESS").touch()
    found = Read(tmp_path / "reads", **PLACED)
    assert (found.values(), "_SUCCESS" in found.notes) == ({1: "1", 2: "2", 3: "3", 5: "5"}, False)
    write(1, [15, 30], ["2", "x"])
    with pytest.raises(BadFile, match=r"part-1.parquet, line 3: mwh"):
        Read(tmp_path / "reads", **PLACED)


def test_a_folders_column_reaches_csv_and_premises(desk, tmp_path):
    (folder := tmp_path / "kind=generation").mkdir()
    (folder / "a.csv").write_text(f"day,meter,qse,location,interval,mwh\n{DAY},M,A,LZ_NORTH,1,1\n")
    desk.import_file(folder)
    assert desk.owed() == {"A": "-40.00"}
    for channel, kwh in (("load", 3), ("export", 1)):
        (folder := tmp_path / f"reads/day={DAY}/channel={channel}").mkdir(parents=True)
        table = pyarrow.table({"esiid": ["1"] * 96, "interval": range(1, 97), "kwh": [kwh] * 96})
        pyarrow.parquet.write_table(table, folder / "data_0.parquet")
    registry = desk.save("esiid,start,qse,location,tdsp,loss_code\n1,2025-01-01,B,LZ_NORTH,ONCOR,A\n")
    desk.premises.import_files([registry, tmp_path / "reads"])
    assert desk.premises.status()[0].mwh == Decimal("0.192")


HOUR = "2025-11-02 01:00:00-06:00,2025-11-02 02:00:00-06:00"
QUARTER = "2025-11-02 01:00:00-06:00,2025-11-02 01:15:00-06:00"


@pytest.mark.parametrize(
    ("titles", "row", "where", "values"),
    [
        (
            "Settlement Point Name,QSE,Bid ID,Energy Only Bid Award in MW,Settlement Point Price",
            f"{HOUR},P,QA,B1,-5.0,20.0",
            {"kind": "purchase"},
            {3: "5"},
        ),
        (
            "QSE,DME,Resource Name,Resource Type,Settlement Point Name,HSL,Awarded Quantity,RegUp Awarded,"
            "ECRSSD Awarded,QSE submitted Curve",
            f'{HOUR},QA,D,R,WIND,P,90,7.0,1.0,,"[[0.0, 5.0]]"',
            {"kind": "sale"},
            {3: "7"},
        ),
        (
            "QSE,Resource Name,Max Power Consumption for Load Resource,RRSUFR Awarded",
            f"{HOUR},QA,R,24,8",
            {"name": "PCRRR"},
            {3: "8"},
        ),
        (
            "Interval Time,Interval Number,Resource Name,Interval Value",
            f"{QUARTER},2025-11-02 01:14:59-06:00,9,R,2.5",
            {"kind": "generation"},
            {9: "2.5"},
        ),
        (
            "Time,NORTH,SOUTH,WEST,HOUSTON,TOTAL",
            f"{HOUR},{HOUR[:25]},4,0,0,0,4",
            {"location": "LZ_NORTH"},
            dict.fromkeys(range(9, 13), "1"),
        ),
        (
            "Price Correction Time,Location,Location Type,SPP Original,SPP Corrected",
            f"{QUARTER},2025-11-04 10:00:00-06:00,P,Resource Node,1,2",
            {"board_approved": True},
            {9: "2"},
        ),
        ("AS Type,MCPC", f"{QUARTER},REGUP,1.5", {"kind": "capacity_real_time"}, {9: "1.5"}),
    ],
)
def test_the_columns_of_gridstatus(read, titles, row, where, values):
    found = read(f",Interval Start,Interval End,{titles}\n0,{row}\n", qse="QA", location="P")
    assert {period: value for period, value in found.values(**where).items() if value != "0"} == values
