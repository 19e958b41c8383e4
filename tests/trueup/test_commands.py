"""What every command has in common: formats, exit codes and refusals."""

import json

import pytest

from tests.support import ROOT, Commands, price, read
from trueup.cli import MODULES

DAY = "2006-08-17"


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    trueup = Commands(tmp_path_factory.mktemp("commands") / "a.db")
    trueup("import", ROOT / "tests/cases/short-qse/events.jsonl")
    trueup("issue", DAY, "--kind", "initial")
    trueup("import", ROOT / "tests/cases/short-qse/late.jsonl")
    return trueup


@pytest.mark.parametrize("name", MODULES)
def test_every_command_has_help(trueup, name):
    assert f"{name} [OPTIONS]" in trueup(name, "--help").stdout


@pytest.mark.parametrize(
    ("arguments", "header"),
    [
        (["charges"], "day,party,charge,location,resource,hour,interval,amount"),
        (["charges", DAY, "--by", "party,charge"], "party,charge,amount"),
        (["charges", "--by", "day", "--by", "interval"], "day,interval,amount"),
        (["prices"], "day,kind,location,market,period,price"),
        (["reads"], "day,meter,qse,location,kind,interval,mwh,quality"),
        (
            ["gaps", "--rulebook", "net-capacity", "--as-of", "2006-08-16T12:00:00-05:00"],
            "day,level,input,party,location,periods,detail",
        ),
        (["statement", DAY], "day,party,charge,location,resource,hour,interval,amount,previous,due"),
        (["diff", DAY], "day,party,charge,cause,amount"),
    ],
)
def test_csv_and_json_have_the_same_rows_under_the_promised_columns(settled, arguments, header):
    assert settled(*arguments, "--format", "csv").stdout.splitlines()[0] == header
    listed = json.loads(settled(*arguments, "--format", "json").stdout)
    assert all(isinstance(row.get("amount", ""), str) for row in listed)
    texts = [{name: "" if value is None else str(value) for name, value in row.items()} for row in listed]
    assert texts == settled.rows(*arguments)
    assert len(settled(*arguments).stdout.splitlines()) >= len(listed)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["charges", "2006-13-01"], 2, "is not a day"),
        (["charges", "2006-08-18..2006-08-17"], 2, "ends before"),
        (["charges", "--as-of", "2006-08-17T10:00"], 2, "offset"),
        (["charges", "--set", "netting"], 2, "KEY=VALUE"),
        (["charges", "--rulebook", "zonal"], 1, "prr405, net-capacity, cost-capped, prr676, nodal, nprr444"),
        (["charges", "--set", "netting=zone", "--format", "csv"], 1, "prr405 has no parameter 'netting'"),
        (["charges", "--rulebook", "prr676", "--set", "netting=none"], 1, "system, zone"),
        (["charges", "--charge", "USPR"], 1, "USRP"),
        (["charges", "--by", "colour"], 1, "party, charge"),
        (["adopt", "nodal", "1990-01-01..2099-01-01"], 1, "at most"),
        (["issue", DAY], 2, "--kind"),
        (["statement", DAY, "--party", "NOBODY"], 1, "NOBODY"),
        (["explain", DAY, "ALAMO", "PCRP"], 1, "it has lines of UCRP, USRP"),
        (["diff", DAY, "--from", "first"], 1, "initial, final"),
        (["verify", "--against", "no such file"], 1, "No such file"),
    ],
)
def test_a_refusal_says_why_and_prints_no_rows(settled, arguments, code, message):
    result = settled(*arguments, code=code)
    assert message in result.stderr
    assert result.stdout == ""


def test_a_what_if_stores_nothing(settled):
    before = settled("verify").stdout
    usrp = ("charges", "--charge", "USRP")
    assert settled.rows(*usrp, "--as-of", "2006-09-01")[0]["amount"] == "240.00"
    assert settled.rows(*usrp, "--as-of", "2006-09-01", "--rulebook", "prr676")[0]["amount"] == "576.00"
    assert settled.rows(*usrp)[0]["amount"] == "450.00"
    assert settled("verify").stdout == before


def test_explain_shows_the_formula_its_values_and_the_events(settled):
    tree = settled("explain", DAY, "ALAMO", "USRP").stdout
    for part in (
        "§6.9.2.1.1",
        "round(MCPC × worst)",
        "round(15.00 × 30)",
        "from meter.read 0817-11",
        "replacing meter.read 0817-2",
    ):
        assert part in tree
    [line] = json.loads(
        settled("explain", DAY, "ALAMO", "USRP", "--kind", "initial", "--format", "json").stdout
    )
    assert (line["amount"], line["filled"]) == ("240.00", "round(12.00 × 20)")
    assert [each["id"] for each in line["events"]] == ["0817-1", "0817-2", "0817-7", "0817-10"]


def test_a_missing_price_is_a_gap_and_not_a_zero(trueup, ledger):
    ledger.import_events([read("r", [1] * 96), price("p", [30] * 94)])
    [gap] = trueup.rows("gaps", code=1)
    assert (gap["level"], gap["input"], gap["location"], gap["periods"]) == (
        "missing",
        "price.posted",
        "LZ_WEST",
        "95-96",
    )
    assert "2 pending lines" in trueup("charges").stderr
    assert len(trueup.rows("charges")) == 94


def test_status_counts_unused_events_and_hides_a_day_of_copies(trueup, ledger):
    ledger.import_events([read("r", [1] * 96), price("p", [30] * 96), price("s", [1], kind="shadow")])
    [day] = trueup.rows("status")
    assert (day["events"], day["unused"], day["total"], day["unbilled"]) == ("3", "1", "2880.00", "2880.00")
    assert trueup.rows("gaps", "2024-06-04") == trueup.rows("charges", "2024-06-04") == []


def test_tables_tell_the_repeated_hour_apart(trueup, ledger):
    ledger.import_events([price("p", [1, 2, 3], day="2024-11-03", kind="day_ahead")])
    table = trueup("prices").stdout
    assert "01:00–02:00 CDT" in table and "01:00–02:00 CST" in table


def test_rules_lists_sections_parameters_and_readings(trueup):
    text = trueup("rules").stdout
    for part in (
        "cost-capped",
        "§6.6.12.1",
        "band_mw=5",
        "netting=system",
        "A proposal",
        "wholly our reading",
    ):
        assert part in text


def test_a_broker_left_in_the_shell_does_not_take_a_statement_meant_for_a_file(trueup, monkeypatch):
    trueup("import", ROOT / "tests/cases/short-qse/events.jsonl")
    monkeypatch.setenv("TRUEUP_BROKER", "no address at all")
    assert "not $TRUEUP_BROKER" in trueup("issue", DAY, "--kind", "initial").stderr
    assert trueup.rows("statement", DAY)
    elsewhere = Commands(trueup.path.with_name("none.db"))
    assert "must be HOST:PORT" in elsewhere("issue", DAY, "--kind", "initial", code=1).stderr
