"""What version 3 adds, beside version 2. Its amounts are in tests/cases/bill-3-*."""

import pytest

from tests.ledger.rules.support import CASES, read_events
from trueup import Refusal

DAY = "2026-03-10"


def load(ledger, case):
    events = read_events(CASES / f"bill-3-{case}/events.jsonl")
    ledger.import_events([each for each in events if each["type"] != "rulebook.adopted"])


@pytest.mark.parametrize(
    ("case", "amounts"),
    [
        ("zone-credits", ["305.00"]),
        ("wind-group", ["93.75", "93.75"]),
        ("rights-with-refund", []),
        ("posted-guarantee", []),
    ],
)
def test_version_2_sees_none_of_it(ledger, case, amounts):
    load(ledger, case)
    ledger.adopt("nodal", DAY, version=2)
    assert [str(row.amount) for row in ledger.charges()] == amounts


def test_only_version_3_has_the_standard_fee(ledger):
    with pytest.raises(Refusal, match="admin_fee"):
        ledger.adopt("nodal", DAY, {"admin_fee": "standard"}, version=2)


@pytest.mark.parametrize(
    ("case", "party", "charge", "words"),
    [
        ("zone-credits", "ALAMO", "RTEIAMT", ["RTAMLESRNW = 2", "RTMGSOGZ = 1", "MEBR = -2"]),
        ("wind-group", "MESA", "SPDAMT", ["group excess = 2.5", "N = 2", "any member is CURTAILED"]),
        ("rights-with-refund", "CITY", "DAOBLRAMT", ["DAOBLR = 50", "OBLRACT = 30"]),
        ("posted-guarantee", "CONCHO", "RUCMWAMT", ["RUCG = 700", "stands in for our guarantee"]),
    ],
)
def test_an_explanation_shows_the_new_terms(trueup, ledger, case, party, charge, words):
    load(ledger, case)
    said = " ".join(trueup("explain", DAY, party, charge, "--hour", 1).stdout.replace("−", "-").split())
    assert [each for each in words if each not in said] == []


def test_sheets_give_a_group_and_an_adjustment_with_no_resource(trueup, ledger, tmp_path):
    (tmp_path / "units.csv").write_text(
        f"day,resource,qse,type,group\n{DAY},W1,MESA,wind,\n{DAY},W2,MESA,wind,EAST\n"
    )
    (tmp_path / "rmr.csv").write_text(f"day,determinant,qse,resource,hour,value\n{DAY},RMRAAMT,OLD,,1,10\n")
    load(ledger, "wind-group")
    trueup("import", tmp_path / "units.csv", tmp_path / "rmr.csv")
    totals = trueup.rows("charges", "--by", "party")
    assert {row["party"]: row["amount"] for row in totals} == {
        "MESA": "93.75",
        "OLD": "10.00",
        "PECOS": "93.75",
    }
    (tmp_path / "units.csv").write_text(f"day,resource,qse,type,group\n{DAY},B1,MESA,storage,EAST\n")
    assert "only wind and solar" in trueup("import", tmp_path / "units.csv", code=1).stderr
