"""A QSE's charges by client: whose each input is, and where the split meets other features."""

from decimal import Decimal

import pytest

from ledger.accounts.clients.month import MonthSplit
from ledger.accounts.clients.split import DaySplits
from ledger.billing.monthly.inputs import month_charges
from ledger.events.standing import ClientAssigned
from ledger.standing.facts import in_force
from tests.ledger.accounts.support import AGREED, DAY, JULY, deal, posted, prices, right, trade
from tests.support import event, withdrawal, write_events

HOUSE = "(house)"


def read(meter, mwh, day=DAY, **data):
    usual = {"day": day, "meter": meter, "qse": "ALAMO", "location": "LZ_NORTH", "kind": "load"}
    return event("meter.read", f"{meter}/{day}", AGREED, **usual | {"mwh": [mwh] * 96} | data)


def assigned(client, time=AGREED, **subject):
    subject = {"qse": "ALAMO", "first_day": "2026-07-01"} | subject
    return event("client.assigned", f"{client}/{'/'.join(subject.values())}", time, client=client, **subject)


def market(name, value, periods=96, **keys):
    return posted(name, [value] * periods, **{"qse": None, "location": None, "sink": None} | keys)


def total(name, value):
    return event("total.posted", name, AGREED, day=DAY, name=name, values=[value] * 96)


TWO = [read("A", 3), read("B", 1), assigned("Ash", meter="A"), assigned("Bay", meter="B")]


@pytest.fixture
def given(trueup, tmp_path):
    trueup("import", write_events(tmp_path / "prices.jsonl", prices()))
    return lambda *events: trueup("import", write_events(tmp_path / "events.jsonl", events))


def split(trueup, charge="RTEIAMT", *more):
    return {row["client"]: row["amount"] for row in trueup.rows("clients", DAY, "--charge", charge, *more)}


def test_an_input_is_a_clients_by_its_own_field_then_its_meter_then_its_location(trueup, given):
    award = {"day": DAY, "qse": "ALAMO", "kind": "purchase", "location": "LZ_NORTH"}
    given(
        *(read("A", 3), read("B", 1), read("C", 2)),
        *(assigned("Ash", meter="A"), assigned("Zone", location="LZ_NORTH"), assigned(HOUSE, meter="C")),
        event("dam.awarded", "own", AGREED, award="own", mw=[4] * 24, client="Ash", **award),
        event("dam.awarded", "plain", AGREED, award="plain", mw=[2] * 24, **award),
    )
    assert trueup("clients", DAY, "--format", "csv").stdout.splitlines() == [
        "day,party,client,charge,amount",
        f"{DAY},ALAMO,Ash,DAEPAMT,2880.00",
        f"{DAY},ALAMO,Ash,RTEIAMT,7680.00",
        f"{DAY},ALAMO,Zone,DAEPAMT,1440.00",
        f"{DAY},ALAMO,Zone,RTEIAMT,1920.00",
        f"{DAY},ALAMO,(house),RTEIAMT,7680.00",
    ]


def test_the_house_has_the_odd_cents_and_the_lines_say_so(trueup, given):
    given(read("A", 1), read("B", 1), *TWO[2:], total("load_mwh", 300), total("LARTRNAMT", 100))
    assert split(trueup, "LARTRNAMT") == {"Ash": "31.68", "Bay": "31.68", HOUSE: "0.96"}
    (rest,) = trueup.rows("client", "lines", DAY, "--client", HOUSE, "--charge", "LARTRNAMT")
    assert (rest["hour"], rest["amount"], rest["note"]) == (
        "",
        "0.96",
        "the saving from netting, and the odd cents",
    )
    working = trueup("client", "explain", DAY, "Ash", "LARTRNAMT", "--interval", 5).stdout
    assert "LARTRNAMT of Ash" in working
    assert f"from meter.read A/{DAY}" in working
    assert f"B/{DAY}" not in working
    assert "did you mean" in trueup("client", "explain", DAY, "Bayy", "RTEIAMT", code=1).stderr


def test_a_resources_figures_go_with_its_node(trueup, given):
    capacity = {"day": DAY, "kind": "capacity", "location": "reg_up", "market": "DA", "prices": [5] * 24}
    given(
        read("BESS", 1, kind="generation"),
        assigned("Store", location="LZ_NORTH"),
        market("PCRUR", 10, 24, qse="ALAMO", resource="BESS"),
        event("price.posted", "capacity", AGREED, **capacity),
    )
    assert split(trueup, "PCRUAMT") == {"Store": "-1200.00"}


def test_what_rests_on_the_whole_qse_is_shared_by_load(trueup, given):
    given(
        *TWO,
        *(market("RUCMWAMTRUCTOT", -4000, 24, run="R"), market("RUCCAPTOT", 100, 24, run="R")),
        *(market("RUCSFTOT", 100, run="R"), market("RUCCAPSNAP", 6, qse="ALAMO", run="R")),
        *(market("RUCCAPADJ", 6, qse="ALAMO"), market("DARUO", 2, 24, qse="ALAMO"), market("DARUPR", 5, 24)),
    )
    assert split(trueup, "RUCCSAMT") == {"Ash": "7200.00", "Bay": "2400.00"}
    assert split(trueup, "DARUAMT") == {"Ash": "180.00", "Bay": "60.00"}
    assert "shared by the day's load" in trueup("client", "explain", DAY, "Ash", "RUCCSAMT", code=1).stderr


def test_only_the_client_whose_input_is_missing_is_blank(trueup, given):
    expected = {
        "input": "meter",
        "qse": "ALAMO",
        "meter": "B",
        "location": "LZ_NORTH",
        "kind": "load",
        **JULY,
    }
    given(TWO[0], *TWO[2:], event("input.expected", "B", AGREED, **expected))
    assert split(trueup) == {"Ash": "11520.00", "Bay": "", HOUSE: ""}
    assert "no read of meter B" in trueup("clients", DAY).stderr
    given(TWO[1], event("input.expected", "awards", AGREED, input="awards", qse="ALAMO", **JULY))
    assert split(trueup) == {"Ash": "", "Bay": "", HOUSE: ""}


def test_an_extracts_total_of_load_is_not_taken_for_the_houses(trueup, given):
    given(read("ERCOT:RTAML:ALAMO:LZ_NORTH", 4), assigned("Ash", meter="A"))
    assert split(trueup) == {"Ash": "", HOUSE: ""}
    assert "may include Ash's meter A" in trueup("clients", DAY).stderr
    given(assigned("Ash", location="LZ_NORTH"))
    assert split(trueup) == {"Ash": "15360.00"}


def test_a_mistyped_meter_is_named(trueup, given):
    given(*TWO[:3], assigned("Bay", meter="BB"))
    assert "with no input on these days: Bay's meter BB." in trueup("clients", DAY).stderr


def test_a_series_that_was_set_aside_blanks_the_clients_at_its_point(trueup, given):
    aside = {
        "day": DAY,
        "origin": "x",
        "name": "DAEP",
        "qse": "ALAMO",
        "location": "LZ_NORTH",
        "reason": "bad",
    }
    given(*TWO, event("series.set_aside", "aside", AGREED, **aside))
    assert split(trueup) == {"Ash": "", "Bay": "", HOUSE: ""}


@pytest.mark.parametrize("name", ["premises/main", "premises/main/ALAMO/LZ_NORTH/X/A/actual"])
def test_a_cut_of_premises_goes_with_its_estimated_twin(trueup, given, name):
    cut = "premises/main/ALAMO/LZ_NORTH/X/A"
    given(read(f"{cut}/actual", 3), read(f"{cut}/estimated", 1), assigned("Ash", meter=name))
    assert split(trueup) == {"Ash": "15360.00"}


@pytest.mark.parametrize(
    "replacing",
    [trade("D1", 12), trade("T9", 12, counterparty="CONCHO"), trade("ERCOT:RTQQEP:ALAMO:LZ_NORTH", 12)],
)
def test_what_replaces_a_deal_keeps_its_client(trueup, given, replacing):
    given(deal(client="Ash"))
    assert split(trueup) == {"Ash": "-6400.00"}
    given(replacing)
    assert split(trueup) == {"Ash": "-7680.00"}


def test_a_total_that_replaces_two_clients_deals_leaves_the_house_what_was_not_agreed(trueup, given):
    given(deal(client="Ash"), deal("D2", client="Bay", mw="5"), trade("ERCOT:RTQQEP:ALAMO:LZ_NORTH", 16))
    assert split(trueup) == {"Ash": "-6400.00", "Bay": "-3200.00", HOUSE: "-640.00"}


def test_a_trade_of_two_qses_is_a_clients_only_on_its_own_side(trueup, given):
    given(*TWO, trade("T", 4, seller="CONCHO", client="Ash"))
    rows = trueup.rows("clients", DAY)
    assert [(row["party"], row["client"], row["amount"]) for row in rows] == [
        ("ALAMO", "Ash", "8960.00"),
        ("ALAMO", "Bay", "3840.00"),
        ("CONCHO", HOUSE, "2560.00"),
    ]


def test_a_posted_holding_takes_the_client_of_the_rights_that_it_replaces(trueup, given):
    given(right(client="Ash"), posted("DAOBL", [0] * 6 + [30] * 16 + [0] * 2))
    assert split(trueup, "DAOBLAMT") == {"Ash": "-1920.00"}
    given(right("R2", client="Bay", mw="5"))
    assert split(trueup, "DAOBLAMT") == {"Ash": "-1280.00", "Bay": "-320.00", HOUSE: "-320.00"}


def test_a_withdrawal_and_an_as_of_time_hide_an_assignment_or_a_read(trueup, given):
    given(*TWO[:3], assigned("Bay", "2026-08-01T00:00:00Z", meter="B"))
    assert split(trueup, "RTEIAMT", "--as-of", "2026-07-20") == {"Ash": "11520.00", HOUSE: "3840.00"}
    given(withdrawal("test", f"A/{DAY}", "2026-08-02T00:00:00Z", DAY))
    assert split(trueup) == {"Bay": "3840.00"}


def test_ercots_bill_is_passed_on_to_the_cent(trueup, given, tmp_path):
    given(*TWO)
    assert "no kept bill covers" in trueup("clients", DAY, "--billed").stderr
    bill = tmp_path / "bill.csv"
    bill.write_text(f"day,party,charge,amount\n{DAY},ALAMO,RTEIAMT,15360.02\n{DAY},ALAMO,LARTRNAMT,100.01\n")
    trueup("reconcile", bill, "--keep", "--kind", "initial", "--dated", "2026-07-20", code=1)
    assert split(trueup, "RTEIAMT", "--billed") == {"Ash": "11520.00", "Bay": "3840.00", HOUSE: "0.02"}
    assert split(trueup, "LARTRNAMT", "--billed") == {"Ash": "75.01", "Bay": "25.00"}


def spans(trueup):
    return [
        (row["client"], row["first_day"], row["last_day"]) for row in trueup.rows("client", "assignments")
    ]


def test_assigning_some_days_leaves_the_others_as_they_were(trueup):
    assign = ("--qse", "ALAMO", "--meter", "A")
    trueup("client", "assign", "Ash", "2026-01-01..", *assign)
    trueup("client", "assign", "Bay", "2026-07", *assign)
    assert spans(trueup) == [
        ("Ash", "2026-01-01", "2026-06-30"),
        ("Ash", "2026-08-01", ""),
        ("Bay", "2026-07-01", "2026-07-31"),
    ]
    assert "so already" in trueup("client", "assign", "Bay", DAY, *assign).stderr
    assert "spells it" in trueup("client", "assign", "BAY", DAY, *assign, code=1).stderr
    trueup("client", "assign", "Bay", DAY, "--qse", "ALAMO", code=2)


def sheet(tmp_path, header, *rows):
    (path := tmp_path / "sheet.csv").write_text("\n".join([header, *rows, ""]))
    return path


def test_a_sheet_of_reads_assigns_its_meters(trueup, tmp_path):
    def imported(*rows, code=0):
        lines = (f"{day},{hour},A,ALAMO,LZ_NORTH,{client},4" for day, hour, client in rows)
        return trueup("import", sheet(tmp_path, "Day,Hour,Meter,QSE,Location,Client,MWh", *lines), code=code)

    imported(("2026-07-01", 1, "Ash"), ("2026-07-02", 1, "Ash"))
    imported(("2026-07-20", 1, "ash"))
    assert spans(trueup) == [("Ash", "2026-07-01", "")]
    imported((DAY, 1, "Bay"))
    whole = [("Ash", "2026-07-01", "2026-07-14"), ("Ash", "2026-07-16", ""), ("Bay", DAY, DAY)]
    assert spans(trueup) == whole
    assert 'has the client "Ash" on line 2' in imported(
        (DAY, 1, "Ash"), (DAY, 2, "Bay"), code=1
    ).stderr.replace("'", '"')
    trueup("client", "assign", "Bay", "2026-07-01", "--qse", "ALAMO", "--meter", "A")
    imported(("2026-07-01", 1, "Ash"), ("2026-07-02", 1, "Ash"))
    assert ("Bay", "2026-07-01", "2026-07-01") in spans(trueup)
    trueup("verify", "--jobs", 1)


def test_sheets_of_awards_and_trades_name_their_clients(trueup, given, tmp_path):
    header = "Day,Hour,QSE,Kind,Location,Client,MW"
    rows = [
        f"{DAY},1,ALAMO,purchase,LZ_NORTH,{client},{mw}" for client, mw in (("Ash", 1), ("Bay", 2), ("", 4))
    ]
    trueup("import", sheet(tmp_path, header, *rows))
    assert split(trueup, "DAEPAMT") == {"Ash": "30.00", "Bay": "60.00", HOUSE: "120.00"}
    again = trueup("import", sheet(tmp_path, header, f"{DAY},1,ALAMO,purchase,LZ_NORTH,Cove,4"), code=1)
    assert "these very MW" in again.stderr
    trueup(
        "import",
        sheet(tmp_path, "Day,Hour,Trade,Seller,Location,Client,MW", f"{DAY},1,T,ALAMO,LZ_NORTH,Ash,3"),
    )
    assert split(trueup)["Ash"] == "80.00"


def figure(name, value, **keys):
    return event("figure.posted", name, AGREED, name=name, value=value, **JULY | keys)


WHOLE_MARKET = event(
    "rulebook.adopted", "whole", AGREED, rulebook="nodal", parameters={"whole_market": True}, **JULY
)


@pytest.mark.parametrize(
    ("more", "bays"),
    [
        ([], Decimal("-2.5")),
        ([figure("MLRS", "0.02", qse="ALAMO")], -5),
        ([WHOLE_MARKET, read("X", 6, qse="FRIO")], -100),
    ],
)
def test_the_months_charges_are_split_too(ledger, given, more, bays):
    given(
        *TWO,
        *(read("C", 9, "2026-07-16"), assigned("Cove", meter="C"), total("load_mwh", 400)),
        *(figure("PEAKDAY", 15), figure("PEAKINTERVAL", 70), figure("CRRNZREV", 1000), *more),
        right(holder="ALAMO", client="Bay"),
    )
    books, first = ledger.books, ledger.days()[0].replace(day=1)
    assignments = in_force(books, ClientAssigned)
    days = {day: DaySplits(books.day(day), assignments) for day in ledger.days()}
    month = MonthSplit(month_charges(books, first), "ALAMO", days, assignments)
    found = {
        c: {name: Decimal(each.cents) / 100 for name, each in month.shares(c).items()} for c in month.charges
    }
    assert found == {
        "LACMRNZAMT": {"Ash": 3 * bays, "Bay": bays},
        "OBLPAMT": {"Bay": 22080},
    }


def test_a_closed_months_statement_stands_and_what_changes_is_on_the_next(trueup, given, tmp_path):
    def statement(month, client):
        rows = trueup.rows("client", "statement", month, client)
        return [(row["of_month"], row["charge"], row["previous"], row["due"]) for row in rows]

    one_day = {"first_day": DAY, "last_day": DAY}
    given(*TWO, deal(client="Ash", counterparty="<b>CONCHO", **one_day), deal("D2", client="Bay", **one_day))
    assert "This is a draft" in trueup("client", "statement", "2026-07", "Ash").stdout
    trueup("month", "close", "2026-07", "--allow-missing")
    july = [("2026-07", "DEAL", "0.00", "8000.00"), ("2026-07", "RTEIAMT", "0.00", "5120.00")]
    page = trueup("client", "statement", "2026-07", "Ash", "--format", "html").stdout
    assert statement("2026-07", "Ash") == july
    assert all(text in page for text in ("13,120.00", "&lt;b&gt;CONCHO"))
    assert not any(text in page for text in ("draft", "Bay", "D2"))

    trueup("client", "assign", "Ash", DAY, "--qse", "ALAMO", "--meter", "B")
    given(deal(time="2026-08-01T00:00:00Z", client="Ash", price="51", **one_day))
    assert trueup("client", "statement", "2026-07", "Ash", "--format", "html").stdout == page
    assert statement("2026-08", "Ash") == [
        ("2026-07", "DEAL", "8000.00", "160.00"),
        ("2026-07", "RTEIAMT", "5120.00", "3840.00"),
    ]
    assert statement("2026-08", "Bay") == [("2026-07", "RTEIAMT", "-2560.00", "-3840.00")]
    given(read("A", 3, "2026-08-03"))
    assert all(
        text in trueup("client", "statement", "2026-08", "Ash").stdout for text in ("pending", "be short")
    )
    assert "has nothing in" in trueup("client", "statement", "2026-07", "Cove", code=1).stderr


def test_a_generators_client_is_read_from_ercots_layout(trueup, tmp_path):
    header = "Interval Time,Interval Number,Resource Code,Interval Value,Client"
    path = sheet(tmp_path, header, "07/15/2026 00:14:59,1,WIND1,12.25,Ash")
    assert "Ignored" not in trueup("import", path, "--qse", "ALAMO", "--location", "MESA_RN").stderr
    assert [(row["client"], row["meter"]) for row in trueup.rows("client", "assignments")] == [
        ("Ash", "WIND1")
    ]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("day,resource,qse,type,Client", f"{DAY},BESS1,ALAMO,storage,Ash"),
        ("day,hour,determinant,qse,value,Client", f"{DAY},1,DARUO,ALAMO,3,Ash"),
    ],
)
def test_a_client_column_that_cannot_be_read_is_named(trueup, tmp_path, header, row):
    path = sheet(tmp_path, header, row)
    assert "'Client' names clients" in trueup("import", path).stderr
    assert "names clients" not in trueup("import", path, "--column", "Client=ignore").stderr
