"""The worked example of docs/adding-a-charge.md, run as it is printed."""

import json
import re
from types import ModuleType

import pytest

from ledger import rules
from ledger.rules import language, nodal
from ledger.rules.nodal import rulebooks
from tests.support import ROOT

PAGE = (ROOT / "docs" / "adding-a-charge.md").read_text()


def blocks(kind):
    return re.findall(rf"^```{kind}\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)


@pytest.fixture
def with_the_fee(monkeypatch, trueup, tmp_path):
    rule, rulebook = blocks("python")
    module, names = ModuleType("load_fee"), dict(vars(rulebooks))
    exec(rule, vars(module))
    monkeypatch.setattr(nodal, "load_fee", module, raising=False)
    exec(rulebook, names)
    rules.RULEBOOKS.append(names["NODAL_2"])
    try:
        (tmp_path / "events.jsonl").write_text(*blocks("json"))
        trueup("import", tmp_path / "events.jsonl")
        yield trueup
    finally:
        rules.RULEBOOKS.pop()


def test_the_case_gives_its_charges_and_gaps(with_the_fee):
    charges, gaps = (block.splitlines()[1:] for block in blocks("csv"))
    assert [",".join(row.values()) for row in with_the_fee.rows("charges")] == charges
    assert [",".join(list(row.values())[:-1]) for row in with_the_fee.rows("gaps", code=1)] == gaps
    assert with_the_fee.rows("charges", "--charge=LOADFEE", "--set=fee_rate=2")[0]["amount"] == "20.00"
    with_the_fee("verify")


def test_the_new_charge_explains_itself(with_the_fee):
    shown = with_the_fee("explain", "2024-06-01", "ALAMO", "LOADFEE", "--interval=1", "--format=json")
    (explanation,) = json.loads(shown.stdout)
    assert (explanation["amount"], explanation["section"], explanation["version"]) == ("5.55", "99.1", 2)
    assert "0.555" in explanation["filled"]
    assert {event["id"] for event in explanation["events"]} == {"1", "2"}


def test_the_page_names_only_what_the_language_has():
    table = "\n".join(
        line for line in PAGE.partition("## The language")[2].splitlines() if line.startswith("|")
    )
    assert set(re.findall(r"`@?([a-z_]+)`", table)) - {"gaps", "checks"} <= set(language.__all__)
