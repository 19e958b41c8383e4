"""Each form of file gives the same load, and a bad one is refused by its place and cause."""

import csv
import gzip
import zipfile
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from random import Random

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ledger.errors import Refusal
from ledger.files.containers import columnar
from ledger.files.containers import text as delimited
from ledger.premises import whole_days
from ledger.premises.storage import segments
from tests.ledger.premises import samples
from tests.ledger.premises.samples import CUSTOMER, CUT, DAY, esiid, files, flat, modelled, mwh_in_force, span
from tests.model.premises import TEXAS, Model, Read, clock
from tests.support import price, reference

SPRING, FALL = date(2026, 3, 8), date(2026, 11, 1)
STATED = datetime(2026, 12, 1, 14, 30, tzinfo=UTC)
SPANS = [span(1), span(2)]
READS = [
    Read(
        esiid(number),
        day,
        tuple(Random(f"{day}{channel}").sample(range(3000), len(clock(day)))),
        channel,
        STATED,
    )
    for day in (SPRING, DAY, FALL)
    for number, channel in ((1, "load"), (1, "export"), (2, "load"))
]


def floats(path, reads):
    """As a frame has them after `wh * 0.001`, which is a little off."""
    table = pq.read_table(samples.parquet(path, reads))
    kwh = pa.array([wh * 0.001 for read in reads for wh in read.wh])
    pq.write_table(table.set_column(3, "kwh", kwh), path)
    return path


def utc_starts(path, reads):
    def start(day, interval):
        return datetime.fromisoformat(str(day)).replace(tzinfo=TEXAS).astimezone(UTC) + timedelta(
            minutes=15 * (interval - 1)
        )

    rows = [(id, start(day, at), kwh, channel) for id, day, at, kwh, channel, _ in samples.long_rows(reads)]
    return samples.table(path, ("ESI ID", "Interval Start", "Usage (kWh)", "Channel"), rows)


def workbook(path, reads):
    book = openpyxl.Workbook()
    book.active.append(["Interval usage in kWh"])
    book.active.append(["ESIID", "Date", "Channel", *range(1, 101)])
    for read in reads:
        book.active.append([read.esiid, read.day, read.channel, *(wh / 1000 for wh in read.wh)])
    book.save(path)
    return path


def european(path, reads):
    rows = [
        f"{id};{day:%d %b %Y};{at};{str(kwh).replace('.', ',')};{channel}"
        for id, day, at, kwh, channel, _ in samples.long_rows(reads)
    ]
    path.write_text("\r\n".join(["ESIID;Day;Interval;kWh;Channel", *rows, ";;;;"]), "utf-16")
    return path


def packed(path, reads):
    with zipfile.ZipFile(path.with_suffix(".zip"), "w") as archive:
        archive.writestr("a.lse.gz", gzip.compress(samples.lse(path, reads[:4]).read_bytes()))
        archive.writestr("b.parquet", samples.parquet(path, reads[4:]).read_bytes())
        archive.writestr("readme.txt", "Reads for you.")
    return path.with_suffix(".zip")


@pytest.mark.parametrize("form", [*samples.READ_FORMS, floats, utc_starts, workbook, european, packed])
def test_every_form_gives_the_same_load_across_both_clock_changes(form, ledger, tmp_path, monkeypatch):
    # So that a read spans two blocks, and a day several files and row groups.
    monkeypatch.setattr(delimited, "_ARROW_BYTES", 0)
    monkeypatch.setattr(delimited, "_BATCH_CHARACTERS", 9000)
    monkeypatch.setattr(columnar, "_BATCH_CELLS", 1600)
    monkeypatch.setattr(whole_days, "_ROWS_AT_ONCE", 130)
    monkeypatch.setattr(segments, "_SEGMENT_ROWS", 2)
    monkeypatch.setattr(segments, "_GROUP_ROWS", 2)
    model = Model()
    model.take(SPANS + READS)
    report = ledger.premises.import_files(files(tmp_path, SPANS + READS, form))
    assert report.arrivals["reads"].new == len(READS)
    assert samples.with_load(mwh_in_force(ledger)) == modelled(model)


def test_a_real_smart_meter_texas_export(ledger, tmp_path):
    real = reference("data/meters/smart-meter-texas.csv")
    registered = span(0, start=date(2022, 1, 1))._replace(esiid="9" * 17)
    ledger.premises.import_files([*files(tmp_path, [registered]), real])
    kwh = {row.day: 1000 * row.mwh for row in ledger.premises.status()}
    assert (kwh[date(2022, 3, 13)], kwh[date(2022, 11, 6)]) == (Decimal("13.714"), Decimal("3.701"))
    with open(real) as file:
        assert sum(kwh.values()) == sum(Decimal(row["USAGE_KWH"] or 0) for row in csv.DictReader(file))


def sound(form, tmp_path):
    facts = {samples.registry: [span(1)]}.get(form, [flat(1, 1500)])
    return form(tmp_path / "sound", facts).read_text()


def with_column(title, cell):
    def add(text):
        header, *rows = text.splitlines()
        return "\n".join([f"{header},{title}", *(f"{row},{cell}" for row in rows)])

    return add


def swap(old, new):
    def change(text):
        assert old in text
        return text.replace(old, new, 1)

    return change


LONG, WIDE, LSE, REGISTRY = samples.long_csv, samples.wide_csv, samples.lse, samples.registry
ROW_7 = f"{esiid(1)},{DAY},7,1.500,load,\n"
REFUSED = [
    (LONG, swap(",7,1.500", ",7,-1.5"), "line 8: kwh: -1.5 is negative"),
    (LONG, swap(",7,1.500", ",7,1.5001"), "line 8: kwh: 1.5001 has more than three decimals"),
    (LONG, swap(",7,1.500", ",7,1000000"), "line 8: kwh: 1000000 is not under the limit"),
    (LONG, swap(",7,1.500", ",7,n/a!"), "line 8: kwh:"),
    (LONG, swap(",7,1.500", ",7,"), "line 8: kwh: is empty"),
    (LONG, swap(",7,1.500,load", ",7,1.500,solar"), "line 8: channel:"),
    (LONG, swap(",7,1.500,load,", ",7,1,500,load,x"), "line 8: has 7 cells"),
    (LONG, swap(",7,", ',7,"'), "line 8: a quote is never closed"),
    (LONG, swap(ROW_7, ""), "line 2: this read has 95 of the 96 intervals"),
    (LONG, swap(",96,", ",97,"), "line 97: interval: 2026-06-16 has 96 intervals"),
    (LONG, swap(f"{DAY},7,", "2026-02-30,7,"), "line 8: day:"),
    (LONG, swap(ROW_7, ROW_7 + ROW_7.replace("1.5", "2.5")), "line 9: conflict"),
    (LONG, lambda text: text + ROW_7.replace("1.5", "2.5"), "line 98: conflict"),
    (LONG, lambda text: text + text.replace("1.5", "2.5"), "line 99: conflict"),
    (LONG, lambda text: text.replace(esiid(1), "1.04437E+16"), "line 2: esiid:"),
    (LONG, lambda text: text.replace(str(DAY), "06/07/2026"), "--dates"),
    (LONG, swap("kwh", "mwh"), "has no column kwh"),
    (LONG, with_column("Multiplier", "40"), "'Multiplier' may be a multiplier"),
    (LONG, with_column("Kf", "40"), "'Kf' may be a multiplier"),
    (LONG, with_column("Export kWh", "1"), "'Export kWh' may be"),
    (LONG, with_column("Flag", "cancelled"), "'Flag' may be a status"),
    (LONG, with_column("Time zone", "UTC"), "numbered in Texas time"),
    (LONG, with_column("Unit", "Wh"), "line 2: Unit:"),
    (LONG, lambda text: "Usage in MWh\n" + text, "line 1: this text says MWh"),
    (LONG, lambda text: text.splitlines()[0], "but no values"),
    (LONG, lambda text: "a,b\n1,2\n", "is not a registry, reads or proxy days"),
    (WIDE, swap(",1.500\n", ",\n"), "line 2: this read has 95 of the 96"),
    (WIDE, swap(str(DAY), str(SPRING)), "line 2"),
    (WIDE, swap(str(DAY), str(FALL)), "line 2"),
    (LSE, swap(",4,", ",2,"), "line 1: channel: '2' is not 4"),
    (LSE, swap("235959", "120000"), "line 1: '20260616000000' to '20260616120000' is not one whole day"),
    (LSE, swap("Y,N", "Y,Y"), "line 1: the row does not end in Y"),
    (LSE, swap("1.500,A,,", ""), "line 1: the block has 95 values"),
    (LSE, swap("1.500,A,,", "1.500,X,,"), "line 5: the values are not in threes"),
    (LSE, swap("1.500,A,,", "-1.500,A,,"), "line 5: kWh: -1.5 is negative"),
    (LSE, swap("10000002", "10000001"), "line 7: row 10000001 comes after"),
    (LSE, swap("00000002", "00000009"), "line 2: the row does not start with a code"),
    (LSE, lambda text: text.split("\n", 1)[1], "line 1: an LSE file starts with"),
    (REGISTRY, swap("2025-01-01,", "2025-01-01,2024-12-31"), "line 2: stop: is before the start"),
    (REGISTRY, swap("ONCOR,A", "ONCOR,Z"), "line 2: loss_code: 'Z' is not a loss code"),
    (REGISTRY, swap(esiid(1), '"10,443,720,000,001,201"'), "was stored as a number"),
    (REGISTRY, swap(esiid(1), "10 443 720 000 001 201"), "is no ESI ID"),
    (REGISTRY, lambda text: text + text.splitlines()[1].replace("ONCOR", "ONCOR."), "is also spelt 'ONCOR'"),
    (REGISTRY, swap("ALAMO", ""), "line 2: qse: is empty"),
    (REGISTRY, swap("tdsp", "wires"), "has no column tdsp"),
    (REGISTRY, lambda text: text + text.splitlines()[1].replace("ALAMO", "BRAZOS"), "line 3: conflict"),
    (REGISTRY, lambda text: text + text.splitlines()[1].replace("ALAMO", "Alamo"), "is also spelt 'ALAMO'"),
    (REGISTRY, with_column("Moved out", "2026-01-01"), "'Moved out' may be a second date"),
    (
        REGISTRY,
        lambda text: with_column("WZ", "WEST")(text.replace("weather_zone", "notes")),
        "'WZ' may be the weather zone",
    ),
]


@pytest.mark.parametrize(("form", "change", "message"), REFUSED, ids=[each[2] for each in REFUSED])
def test_a_bad_file_is_refused_with_all_that_came_with_it(form, change, message, ledger, tmp_path):
    bad = tmp_path / "bad.csv"
    bad.write_text(change(sound(form, tmp_path)))
    with pytest.raises(Refusal, match=r"bad\.csv") as refusal:
        ledger.premises.import_files([*files(tmp_path, [span(2), flat(2, 5)]), bad])
    assert message in str(refusal.value)
    assert CUSTOMER not in str(refusal.value)
    assert (ledger.days(), ledger.premises.status(), list(tmp_path.glob("*.premises/**/*.parquet"))) == (
        [],
        [],
        [],
    )


@pytest.mark.parametrize(
    ("column", "values", "message"),
    [
        ("kwh", [Decimal(1)] * 6 + [Decimal(-1)] * 90, "line 8: kwh: -1 is negative"),
        ("kwh", [1.0] * 95 + [float("nan")], "line 97: kwh:"),
        ("kwh", [1.0] * 95 + [1.0004], "line 97: kwh: 1.0004 has more than three decimals"),
        ("kwh", [[1.0]] * 96, "line 2: kwh: .* is not a number"),
        ("esiid", [1.044372e16] * 96, "lose an ESI ID's digits"),
        ("esiid", ["1"] * 95 + [None], "line 97: esiid: is empty"),
        ("interval", [0, *range(2, 97)], "line 2: interval:"),
    ],
)
def test_a_fault_in_parquet_names_its_line(column, values, message, ledger, tmp_path):
    columns = {"esiid": ["1"] * 96, "day": [DAY] * 96, "interval": range(1, 97), "kwh": [1] * 96}
    pq.write_table(pa.table(columns | {column: values}), tmp_path / "bad.parquet")
    with pytest.raises(Refusal, match=message):
        ledger.premises.import_files(tmp_path / "bad.parquet")


def test_an_esi_id_that_a_workbook_holds_as_a_number_is_refused(ledger, tmp_path):
    numbered = flat(1, 5)._replace(esiid=10443720000000001.0)
    with pytest.raises(Refusal, match="has rounded"):
        ledger.premises.import_files(workbook(tmp_path / "reads.xlsx", [numbered]))


def test_columns_can_be_named_or_ignored_and_a_known_name_keeps_its_spelling(ledger, tmp_path):
    ledger.import_events([price("p", [1] * 96, location="RN_One")])
    path = samples.table(
        tmp_path / "registry.csv",
        ("Meter", "From", "QSE", "Load Zone", "TDSP", "Loss Code", "Last name", "Status"),
        [(esiid(1), "2026-01-01", CUT[0], "rn one", CUT[2], "a", "Long", "pending")],
    )
    columns = {"Meter": "esiid", "From": "start", "Status": "ignore"}
    report = ledger.premises.import_files([path, *files(tmp_path, [flat(1, 5)])], columns=columns)
    assert ledger.premises.show(esiid(1), DAY)[0].cut == (CUT[0], "RN_One", *CUT[2:])
    assert "Ignored columns: 'Last name', 'Status'" in report.notes[0]
    assert "'rn one' as 'RN_One'" in report.notes[1]
