"""`import` and `template` on tables, and on the real reports where they are at hand."""

import csv
import json
import time
from decimal import Decimal

import pytest

from tests.ledger.files.samples import RT_HEADER, TABLES, Read
from tests.support import Commands, reference
from trueup.cli import progress

DAY = "2025-07-15"
READS = "day,meter,qse,location,interval,mwh\n" + "".join(
    f"{DAY},M,ALAMO,MESA_RN,{n},10\n" for n in range(1, 97)
)
PRICES = RT_HEADER + "".join(
    f"07/15/2025,{h},{n},N,MESA_RN,RN,15.5\n" for h in range(1, 25) for n in (1, 2, 3, 4)
)


@pytest.fixture
def save(tmp_path):
    def save(text, name="file.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return save


def total(rows, column="amount"):
    return sum(Decimal(row[column]) for row in rows)


def test_an_import_says_what_it_did(trueup, save):
    assert "1 input missing" in trueup("import", save(READS)).stderr
    said = trueup("import", save(PRICES)).stderr
    for part in (
        "real-time prices",
        f"Days: {DAY}",
        "Events: 1 new.\n  96 new prices.",
        "moved: 14,880.00 on 96 lines",
    ):
        assert part in said
    assert "1 price held" in trueup("import", save(PRICES.replace("15.5", "16"))).stderr


def test_the_same_file_again_changes_nothing_but_a_value_put_back_does(trueup, save):
    trueup("import", save(PRICES, "prices.csv"), save(READS))
    trueup("import", save(READS.replace(",1,10", ",1,12")))
    before = trueup("export").stdout
    assert (
        "Events: 1 already" in trueup("import", save(READS.replace(",", "\t"), "again.txt", "utf-16")).stderr
    )
    assert trueup("export").stdout == before
    trueup("import", save(READS + f"{DAY},OTHER,ALAMO,ELSEWHERE,1,0\n"))
    assert trueup.rows("charges")[0]["amount"] == "155.00"


def test_a_correction_resettles_an_issued_day_and_the_original_does_not_undo_it(trueup, save):
    trueup("import", save(PRICES, "prices.csv"), save(READS))
    trueup("issue", DAY, "--kind", "initial")
    assert "moved: 7.50 on 1 line" in trueup("import", save(TABLES["corrections"])).stderr
    trueup("import", save(PRICES), "--time", "2025-07-16")
    trueup("issue", DAY, "--kind", "resettlement")
    due = [(row["interval"], row["due"]) for row in trueup.rows("statement", DAY) if row["due"] != "0.00"]
    assert due == [("38", "7.50")]


def test_a_bad_line_is_named_and_nothing_of_its_import_is_stored(trueup, save):
    bad = save(PRICES.replace("1,2,N,MESA_RN,RN,15.5", "1,2,N,MESA_RN,RN,cheap", 1), "bad.csv")
    said = trueup("import", save(READS), bad, code=1).stderr
    assert f"{bad}, line 3: Settlement Point Price: 'cheap' is not a number" in said
    assert trueup.rows("prices") == trueup.rows("reads") == []
    trueup("import", save(READS))
    assert "1 bad line skipped" in trueup("import", bad, "--skip-bad").stderr
    assert [(row["input"], row["periods"]) for row in trueup.rows("gaps", code=1)] == [("price.posted", "2")]
    assert len(trueup.rows("charges")) == 95


def test_an_export_is_restored_before_the_files_that_follow_it(trueup, save, tmp_path):
    trueup("import", save(PRICES))
    copy = Commands(tmp_path / "copy.db")
    said = copy("import", save(trueup("export").stdout, "export.jsonl"), save(READS)).stderr
    assert "an exported ledger" in said
    assert total(copy.rows("charges")) == Decimal("14880.00")


def test_a_dry_run_stores_nothing(trueup, save):
    assert "1 new" in trueup("import", save(READS), "--dry-run").stderr
    assert not trueup.path.exists()
    trueup("import", save(READS))
    assert "14,880.00" in trueup("import", save(PRICES), "--dry-run").stderr
    assert trueup.rows("prices") == []


def test_a_long_import_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.001)
    with progress.showing_progress("year.zip") as days_done:
        days_done(12, 365)
        said = ""
        while "year.zip: settled 12 of 365 days" not in said:
            time.sleep(0.01)
            said += capsys.readouterr().err
            assert len(said) < 100_000


@pytest.mark.parametrize("kind", ["reads", "awards", "trades", "schedules"])
def test_a_template_imports_as_it_is_written(trueup, save, tmp_path, kind):
    assert "already stored" not in trueup("import", save(trueup("template", kind).stdout)).stderr
    trueup("template", kind, "--wide", "--output", tmp_path / "wide.xlsx")
    assert " new" not in trueup("import", tmp_path / "wide.xlsx").stderr
    assert "exists" in trueup("template", kind, "--output", tmp_path / "wide.xlsx", code=1).stderr


@pytest.mark.parametrize(
    ("file", "count", "amount"),
    [
        ("prices/RTM-2021-02.csv", 61_824, "94809210.99"),
        ("prices/RTM_LZ_SOUTH_2022.csv", 35_040, "2098805.05"),
        ("prices/np6-905-cd.csv", 28, "623.22"),
        ("prices/np6-905-cd-api.json", 1, "39.21"),
        ("prices/gridstatus-export.csv", 672, "18266.67"),
        ("prices/DAM-2021-02.csv", 10_080, "14969375.61"),
        ("prices/DAM_LZ_SOUTH_2022.csv", 8_760, "547920.90"),
        ("prices/rpt.00013060.0000000000000000.DAMLZHBSPP_2022.xlsx", 131_400, "8514100.16"),
        ("corrections", 12, "108.36"),
    ],
)
def test_real_prices(file, count, amount):
    events = Read(reference(f"data/{file}")).events
    # One price is both in a CSV file and on an API page.
    prices = {
        (data["day"], data["kind"], data["location"], period): Decimal(price)
        for data in (each["data"] for each in events)
        for period, price in enumerate(data["prices"], data["first"])
        if price
    }
    assert (len(prices), sum(prices.values())) == (count, Decimal(amount))


def test_real_meter_files(trueup, save):
    generation = reference("data/meters/60d_SCED_SMNE_GEN_RES-17-APR-18.csv")
    rows = list(csv.DictReader(generation.read_text().splitlines()))
    placed = "".join(f"{code},GEN,NODE\n" for code in {row["Resource Code"] for row in rows})
    trueup("import", generation, "--map", save("meter,qse,location\n" + placed))
    reads = trueup.rows("reads")
    assert (len(reads), total(reads, "mwh")) == (71_136, total(rows, "Interval Value"))
    trueup(
        "import", reference("data/meters/smart-meter-texas.csv"), "--qse", "HOME", "--location", "LZ_NORTH"
    )
    for day, count, mwh in (("2022-03-13", 92, "0.013714"), ("2022-11-06", 100, "0.003701")):
        reads = trueup.rows("reads", day)
        assert (len(reads), total(reads, "mwh")) == (count, Decimal(mwh))


@pytest.mark.parametrize(
    ("prices", "loads", "settled", "days"),
    [
        (
            "RTM-2021-02.csv",
            ["202102"],
            27,
            {"2021-02-01": (384, "20536230.75"), "2021-02-17": (384, "9776334121.64")},
        ),
        (
            "RTM_LZ_SOUTH_2022.csv",
            ["202203", "202211"],
            61,
            {"2022-03-13": (92, "7810451.70"), "2022-11-06": (100, "17177593.97")},
        ),
    ],
)
def test_real_load_settles_at_real_prices(trueup, prices, loads, settled, days):
    trueup("import", reference(f"data/prices/{prices}"))
    trueup("import", *(reference(f"data/meters/NP6-346-CD_{month}.csv") for month in loads), "--qse", "ALL")
    assert len(trueup.rows("charges", "--by", "day")) == settled
    for day, (count, amount) in days.items():
        lines = trueup.rows("charges", day)
        assert (len(lines), total(lines)) == (count, Decimal(amount))


def test_a_summary_leaves_out_what_did_not_happen(trueup, save):
    assert trueup("import", save(PRICES, "prices.csv")).stderr.splitlines()[1:4] == [
        f"  Days: {DAY}.",
        "  Events: 1 new.",
        "  96 new prices.",
    ]
    assert trueup("import", save(PRICES)).stderr.splitlines()[2:] == ["  Events: 1 already stored."]


def test_a_script_gets_the_summary_as_json(trueup, save):
    trueup("import", save(PRICES))
    result = trueup("import", save(READS + "\nnever"), "--skip-bad", "--format", "json")
    said = json.loads(result.stdout)
    assert (result.stderr, said["number"], said["days"], said["new"]) == ("", 2, [DAY], 1)
    assert said["moved"] == said["money"][0]["amount"] == said["balance"]["known"] == "14880.00"
    assert (said["values"]["new"], said["values"]["replaced"], len(said["faults"])) == (96, 0, 1)
