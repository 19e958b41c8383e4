"""Ordinary files that release 2 got wrong, each with its right result. The files are in `faults/`."""

import json
import shutil
import sqlite3
from datetime import date, timedelta
from decimal import Decimal

import pytest

from ledger.errors import BadFile
from ledger.files import read_file
from ledger.files.tables import cells
from ledger.files.writers import replacing
from ledger.premises.readers import values
from ledger.premises.storage import part
from tests.ledger.files.desk import DAY, FAULTS, said
from tests.ledger.files.samples import zipped

TRADES = "day,trade,buyer,seller,location,hour,mw\n"


@pytest.fixture
def case(trueup, monkeypatch):
    """Goes to a fault's folder, and imports its prices and losses."""

    def go_to(name):
        monkeypatch.chdir(FAULTS / name)
        for file in ("prices.csv", "losses.csv"):
            if (FAULTS / name / file).exists():
                trueup("import", file)
        return trueup

    return go_to


def total(run, *filters):
    return sum(Decimal(row["amount"] or 0) for row in run.rows("charges", "--by", "party", *filters))


@pytest.mark.parametrize("cell", ["#N/A", "#REF!", "nan", "NULL"])
def test_an_error_cell_is_no_premise_and_no_meter(case, tmp_path, cell):
    run = case("registry-error-cell")
    registry = tmp_path / "registry.csv"
    registry.write_text((FAULTS / "registry-error-cell/registry.csv").read_text().replace("#N/A", cell))
    assert f"line 3: esiid: '{cell}' is no name" in run("premises", "import", registry, code=1).stderr
    registry.write_text(f"day,meter,qse,location,interval,mwh\n{DAY},{cell},A,LZ_NORTH,1,1\n")
    assert f"line 2: meter: '{cell}' is no name" in run("import", registry, code=1).stderr


CONTRACTS = ("1-start.csv", "2-switch.csv", "3-move-out.csv")


@pytest.mark.parametrize("files", [(*CONTRACTS, "reads.csv"), ("reads.csv", *CONTRACTS)])
def test_a_span_that_was_superseded_never_revives(case, files):
    run = case("old-contract-returns")
    for file in files:
        run("premises", "import", file)
    assert total(run) == 288
    run("verify")


def test_a_span_that_release_2_revived_verifies_and_is_corrected_by_the_next_import(
    case, monkeypatch, tmp_path
):
    run = case("old-contract-returns")
    with monkeypatch.context() as release_2:
        release_2.setattr(part, "FORMAT", 1)
        release_2.setattr(part, "_SCHEMA", part._SCHEMA.replace("user_version = 2", "user_version = 1"))
        release_2.setattr(part.Import.__new__, "__defaults__", (*part.Import.__new__.__defaults__[:-1], 1))
        for file in (*CONTRACTS, "reads.csv"):
            run("premises", "import", file)
    assert total(run) == 576
    assert "run `trueup premises import`" in run("verify").output
    assert "added up afresh" in run("premises", "import").output
    assert total(run) == 288
    assert "earlier release" not in run("verify").output
    (catalog,) = tmp_path.glob("*.premises/all/catalog.db")
    assert sqlite3.connect(catalog).execute("PRAGMA user_version").fetchone() == (2,)


def test_a_deal_that_a_sheet_no_longer_has_is_named_with_the_way_to_take_it_back(case):
    run = case("trade-redated")
    run("import", "v1/trades.csv")
    note = run("import", "v2/trades.csv").stderr
    assert "still counted from an earlier one: 'T2' on 2025-07-15." in note
    assert "`trueup withdraw 2`" in note
    run("withdraw", "2")
    assert total(run) == -1050


@pytest.mark.parametrize(
    ("again", "name", "absent"),
    [
        ("2025-07-16,T2,A,,LZ_NORTH,1,5\n", "trades.csv", ["T1", "T2"]),
        (f"{DAY},T1,A,,LZ_NORTH,1,9\n", "trades-v2.csv", ["T2"]),
        (f"{DAY},T3,A,,LZ_NORTH,1,9\n", "trades.csv", ["T1", "T2"]),
        (f"{DAY},T1,A,,LZ_NORTH,1,9\n{DAY},T2,A,,LZ_NORTH,1,0\n", "trades.csv", []),
        ("2025-07-16,T3,A,,LZ_NORTH,1,5\n", "trades.csv", []),
        (f"{DAY},T3,A,,LZ_NORTH,1,9\n", "other.csv", []),
        (f"{DAY},T1,B,,LZ_NORTH,1,9\n", "trades.csv", []),
    ],
)
def test_which_sheets_have_come_again(desk, again, name, absent):
    desk.import_file(desk.save(f"{TRADES}{DAY},T1,A,,LZ_NORTH,1,5\n{DAY},T2,A,,LZ_NORTH,1,5\n", "trades.csv"))
    notes = said(desk.import_file(desk.save(TRADES + again, name)))
    assert [id for id in ("T1", "T2") if f"'{id}' on {DAY}" in notes] == absent


def test_a_deal_with_no_id_that_changes_sides_is_named(desk):
    sheet = "day,qse,kind,location,hour,mw\n" + DAY + ",A,{},LZ_NORTH,1,5\n"
    desk.import_file(desk.save(sheet.format("sale"), "awards.csv"))
    assert "'A:sale:LZ_NORTH' on" in said(desk.import_file(desk.save(sheet.format("buy"), "awards.csv")))


def test_a_counterparty_is_settled_only_if_the_ledger_settles_it(desk):
    hedges = (FAULTS / "counterparty/hedges.csv").read_text().replace("2021-02-16", DAY).replace("HB_", "LZ_")
    assert "have no lines: 1, such as CONCHO" in said(desk.take(hedges, qse="LONESTAR"))
    assert desk.owed() == {"LONESTAR": "-48000.00"}
    assert desk.take(hedges, qse="LONESTAR").new == 0
    desk.take(f"day,meter,qse,location,interval,mwh\n{DAY},M,CONCHO,LZ_SOUTH,1,0\n")
    desk.take(hedges, qse="LONESTAR")
    assert desk.owed() == {"LONESTAR": "-48000.00", "CONCHO": "48000.00"}


def test_deals_with_no_id_and_two_counterparties_stay_two(desk):
    rows = "".join(f"{DAY},{other},Buy,LZ_NORTH,1,5\n" for other in "BC")
    desk.take(f"day,counterparty,kind,location,hour,mw\n{rows}", qse="A")
    assert desk.owed() == {"A": "-400.00"}


def test_the_older_header_of_self_arranged_services(case):
    run = case("older-header")
    run("import", "obligation.csv", "self-arranged.csv")
    assert total(run, "--charge", "DARRAMT") == 400


def test_an_unknown_column_of_quantities_refuses_a_known_report(desk):
    text = (FAULTS / "older-header/self-arranged.csv").read_text().replace("for NCLR", "for Batteries")
    with pytest.raises(BadFile, match="'Total Self-Arranged AS RRS for Batteries' holds quantities"):
        desk.take(text)
    assert desk.take(text, columns={"Total Self-Arranged AS RRS for Batteries": "ignore"}).new


def test_a_name_that_gives_another_market_is_asked_about(case):
    run, told = case("market-in-the-name"), ("--column", "timestamp=start", "--column", "price_mwh=price")
    run("import", "da_prices.csv", *told)
    assert "its name says real-time" in run("import", "rt_prices.csv", *told, code=1).stderr
    assert {Decimal(row["price"]) for row in run.rows("prices")} == {25}


def test_a_market_that_a_column_gives_outranks_the_name(desk):
    prices = f"day,location,interval,price{{}}\n{DAY},P,1,5{{}}\n"
    with pytest.raises(BadFile, match="its name says day-ahead"):
        desk.import_file(desk.save(prices.format("", ""), "DAM prices.csv"))
    assert desk.import_file(desk.save(prices.format(",market", ",RT"), "DAM prices.csv")).new == 1


@pytest.mark.parametrize("hash", ["da797ec7ddea", "0797da7ec7dd", "12345678-da12-4abc-8def-0123456789ab"])
def test_a_hash_in_a_name_gives_no_market(desk, hash):
    prices = f"day,location,interval,price\n{DAY},P,1,5\n"
    with pytest.raises(BadFile, match="its name says day-ahead"):
        desk.import_file(desk.save(prices, f"da20260310_{hash}.csv"))
    assert desk.import_file(desk.save(prices, f"prices_{hash}.csv")).new == 1


def test_a_delta_table_is_refused_by_name(case, tmp_path):
    run, table = case("delta-table"), FAULTS / "delta-table/trades"
    files = {str(path.relative_to(table)): path.read_bytes() for path in table.rglob("*.*")}
    (tmp_path / "trades.zip").write_bytes(zipped(files))
    for given in ("trades", ".", tmp_path / "trades.zip"):
        assert "is a Delta table" in run("import", given, "--skip-bad", code=1).stderr


@pytest.mark.parametrize(
    ("table", "warned"),
    [
        ("day,meter,qse,location,interval,mwh\n{},M,A,P,1,1", True),
        ("day,location,interval,price\n{},P,1,1", True),
        ("day,location,hour,price\n{},P,1,1", False),
        (TRADES + "{},T1,A,,P,1,1", False),
    ],
)
def test_reads_and_real_time_prices_dated_after_tomorrow_get_a_warning(desk, table, warned):
    today = date.today()  # noqa: DTZ011
    assert "after tomorrow" not in said(desk.take(table.format(today)))
    assert ("after tomorrow" in said(desk.take(table.format(today + timedelta(4))))) == warned


def test_premises_read_after_tomorrow_get_a_warning(desk):
    reads = (FAULTS / "registry-error-cell/reads.csv").read_text().replace("2026-06-16", "2062-06-16")
    assert "after tomorrow, on 2062-06-16" in said(desk.premises.import_files(desk.save(reads)))


def test_a_file_that_is_written_in_part_never_takes_the_old_ones_place(tmp_path):
    (path := tmp_path / "charges.json").write_text("old")
    path.chmod(0o600)
    with pytest.raises(KeyboardInterrupt), replacing(path) as stream:
        stream.write("cut")
        raise KeyboardInterrupt
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
    with replacing(path) as stream:
        json.dump([], stream)
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("[]", 0o600)


DISCLOSED = [f"60d_DAM_ESR_Data{end}.csv" for end in ("-14-MAR-26", "_SUPPLEMENTAL", "_SUPPLEMENTAL_charge")]


def test_an_award_is_corrected_to_zero_and_to_the_other_side(case):
    run, totals = case("award-corrected-to-zero"), []
    for file in (*DISCLOSED, *DISCLOSED[:2]):
        run("import", file)
        totals.append(total(run))
    assert totals == [-1040, 0, 980, 980, 980]


def test_a_correction_to_zero_wins_by_its_time_in_any_order(case):
    run = case("award-corrected-to-zero")
    run("import", DISCLOSED[1], "--time", "2026-03-20")
    run("import", DISCLOSED[0], "--time", "2026-03-14")
    assert total(run) == 0


def test_an_award_and_its_correction_to_zero_in_one_import_conflict(case):
    refusal = case("award-corrected-to-zero")("import", *DISCLOSED[:2], code=1).stderr
    assert "if one corrects the other, import it afterwards" in refusal


def test_a_bid_is_corrected_to_zero(desk):
    bid = "Delivery Date,Hour Ending,Settlement Point,QSE Name,Energy Only Bid Award in MW,Bid ID\n"
    for mw, owed in (("-2", {"QA": "-20.00"}), ("0", {})):
        desk.take(f"{bid}07/15/2025,1,LZ_NORTH,QA,{mw},B\n")
        assert desk.owed() == owed


def test_the_zeros_of_a_file_that_release_2_stored_without_them_undo_no_correction(desk):
    first, _, charge = (FAULTS / "award-corrected-to-zero" / name for name in DISCLOSED)
    reading = read_file(first)
    events = [each.event for each in reading.drafts]
    desk.import_events(each for each in events if each["id"] not in reading.found.zeros)
    desk.import_file(charge)
    assert desk.import_file(first).moved == 0
    assert desk.owed() == {"QALAMO": "980.00"}


def test_an_error_cell_that_release_2_took_for_a_premise_can_be_cancelled(case, monkeypatch, tmp_path):
    run, text = case("registry-error-cell"), (FAULTS / "registry-error-cell/registry.csv").read_text()
    with monkeypatch.context() as release_2:
        release_2.setattr(cells, "is_no_value", lambda _: False)
        release_2.setattr(values, "esiid", str)
        run("premises", "import", "registry.csv", "reads.csv")
    assert total(run) == 576
    header, good, bad = text.replace("#N/A,2026-01-01,", "#N/A,2026-01-01,cancelled").splitlines()
    for rows in ([bad], [bad, good]):
        (tmp_path / "cancel.csv").write_text("\n".join([header, *rows]))
        run("premises", "import", tmp_path / "cancel.csv")
        assert total(run) == 288


@pytest.mark.parametrize("packed", [False, True])
def test_an_iceberg_table_is_refused_by_name(trueup, tmp_path, packed):
    table = tmp_path / "reads"
    for name in ("data/00000-0.parquet", "metadata/00001-5f2c.metadata.json"):
        (table / name).parent.mkdir(parents=True)
        (table / name).write_text("{}")
    path = shutil.make_archive(str(table), "zip", table) if packed else table
    assert "is an Iceberg table" in trueup("import", path, "--skip-bad", code=1).stderr
