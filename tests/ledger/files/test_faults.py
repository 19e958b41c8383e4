"""Ordinary files that release 1 got wrong, each with its right result. The files are in `faults/`."""

import pytest

from tests.ledger.files.desk import DAY, FAULTS

PLACED = ("--qse", "A", "--location", "LZ_NORTH")


@pytest.fixture
def run(trueup, monkeypatch):
    monkeypatch.chdir(FAULTS)
    return trueup


@pytest.fixture
def priced(run):
    run("import", "real-time.csv", "day-ahead.csv")
    return run


def owed(run, by="party"):
    return {" ".join(list(row.values())[:-1]): row["amount"] for row in run.rows("charges", "--by", by)}


def reads(run):
    return [(row["day"], row["interval"], float(row["mwh"]), row["quality"]) for row in run.rows("reads")]


@pytest.mark.parametrize("parties", [("BRAZOS", "COMAL"), ("COMAL", "BRAZOS"), ("A", "B", "C", "D")])
def test_other_qse(priced, parties):
    for party in parties:
        priced("import", "other-qse/usage.csv", "--qse", party, "--location", "LZ_NORTH")
        assert owed(priced) == {party: "3840.00"}
    priced("verify")


def test_awards_with_a_price(priced):
    before = priced.rows("prices")
    assert "Ignored columns: 'price'" in priced("import", "awards-with-a-price/more.csv").stderr
    assert owed(priced, "party,charge")["BRAZOS DAEPAMT"] == "150.00"
    assert priced.rows("prices") == before


def test_unit_in_a_title(priced):
    assert "Applied the title on line 1" in priced("import", "unit-in-a-title/title.csv").stderr
    assert owed(priced) == {"TITLE": "960.00"}


def test_twin_deals(priced):
    priced("import", "twin-deals/trades.csv")
    assert owed(priced) == {"ALAMO": "-2000.00", "BRAZOS": "2000.00"}


@pytest.mark.parametrize("together", [True, False])
def test_name_case(priced, together):
    files = ("name-case/awards.csv", "name-case/reads.csv")
    for each in [files] if together else [files[:1], files[1:]]:
        said = priced("import", *each).stderr
    assert "'alamo' as 'ALAMO'" in said
    assert owed(priced) == {"ALAMO": "2880.00"}


def test_peak_and_off_peak_together(priced):
    priced("import", "peak-and-off-peak/peak.csv", "peak-and-off-peak/offpeak.csv")
    assert owed(priced, "charge")["DAEPAMT"] == "7200.00"
    for again in ("peak-and-off-peak", "peak-and-off-peak/peak.csv"):
        assert "Events: 1 already" in priced("import", again).stderr


def test_peak_and_off_peak_in_turn(priced):
    priced("import", "peak-and-off-peak/peak.csv")
    assert "lost hours 7-22" in priced("import", "peak-and-off-peak/offpeak.csv").stderr.replace("–", "-")
    assert owed(priced, "charge")["DAEPAMT"] == "2400.00"
    priced("import", "peak-and-off-peak")
    assert owed(priced, "charge")["DAEPAMT"] == "7200.00"


def test_deal_date(priced):
    priced("import", "deal-date/trades.csv")
    assert owed(priced, "day,party") == {f"{DAY} ALAMO": "-200.00", f"{DAY} COMAL": "200.00"}


def test_gridstatus_year(run):
    said = run("import", "gridstatus-year/prices.csv", code=1).stderr
    assert "two prices one name" in said
    assert "NP6-785-ER" in said
    assert run.rows("prices") == []


def test_hourly_correction(priced):
    priced("import", "hourly-correction/first.csv")
    said = priced("import", "hourly-correction/fix.csv").stderr
    assert "96 reads lost to what is in force" in said
    assert "a quality column that says actual" in said
    assert owed(priced) == {"ALAMO": "3840.00"}


def test_time_zone_column(priced):
    priced("import", "time-zone-column/reads.csv", *PLACED)
    assert reads(priced) == [(DAY, "1", 10, "actual")]


def test_hourly_real_time(priced):
    before = priced.rows("prices")
    assert "by quarter hour" in priced("import", "hourly-real-time/rt_hourly.csv", code=1).stderr
    assert priced.rows("prices") == before


def test_merged_hours(priced):
    assert "is in merged cells" in priced("import", "merged-hours/block.xlsx", code=1).stderr
    assert owed(priced) == {}


def test_half_hours(priced):
    priced("import", "half-hours/start.csv", *PLACED)
    assert reads(priced) == [(DAY, str(interval), 0.5, "estimated") for interval in range(1, 97)]


def test_workbook_1904(priced):
    priced("import", "workbook-1904/serial.xlsx")
    assert [row["day"] for row in priced.rows("status")] == [DAY]


def test_bill_case(priced):
    priced("import", "bill-case/awards.csv")
    assert priced.rows("reconcile", "bill-case/bill.csv") == []


def test_wrong_price(run):
    run("import", "wrong-price/wrong.csv", "wrong-price/reads.csv")
    assert "are held" in run("import", "wrong-price/right.csv").stderr
    assert owed(run) == {"ALAMO": "38400.00"}
    run("withdraw", "wrong-price/wrong.csv")
    assert owed(run) == {"ALAMO": "3840.00"}
