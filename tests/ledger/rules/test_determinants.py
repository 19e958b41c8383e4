"""What follows from declaring a determinant, a rule's days, and ERCOT's list of charges."""

from collections import Counter
from dataclasses import replace
from datetime import date

import pytest

from ledger import rules
from ledger.engine.settlement import outcome, settled
from ledger.events import parse_event
from ledger.events.nodal import DeterminantPosted
from ledger.rules.determinants import all_determinants, determinants_for
from ledger.rules.nodal.fee import administration_fee
from tests import model
from tests.ledger.rules.support import CASES, read_events
from tests.support import ROOT, event, price, read, write_events

DAY = "2026-03-10"


def posting(name, values, day=DAY, **keys):
    return event(
        "determinant.posted", name, "2026-12-01T00:00:00Z", day=day, name=name, values=values, **keys
    )


def settled_case(case):
    events = [parse_event(each) for each in read_events(CASES / case / "events.jsonl")]
    (adopted,) = [each.data for each in events if each.type == "rulebook.adopted"]
    return settled(adopted.day, rules.find_rulebook(adopted.rulebook).configured(adopted.parameters), events)


@pytest.mark.parametrize(
    ("posted", "cause"),
    [
        (posting("PCRUU", [1], qse="A", resource="R"), "not a determinant; the nearest are PCRUR"),
        (posting("DAEP", [1], qse="A"), "stated by dam.awarded with kind purchase"),
        (posting("RTEIAMT", [1], qse="A"), "a charge that trueup computes"),
        (posting("PCRUR", [1], qse="A"), "PCRUR needs its resource"),
        (posting("TLF", [1], qse="A"), "TLF has no qse"),
        (posting("DARUO", [1] * 25, qse="A"), "DARUO is hourly, and ends at hour 25"),
        (posting("DLF", [1], tdsp="WIRES", loss_code="F"), "loss_code"),
    ],
)
def test_a_determinant_that_does_not_fit_its_declaration_is_refused(trueup, tmp_path, posted, cause):
    refusal = trueup("import", write_events(tmp_path / "posted.jsonl", [posted]), code=1).stderr
    assert cause in " ".join(refusal.split())


def test_a_gap_names_the_determinant_with_all_its_keys(ledger):
    events = read_events(CASES / "bill-capacity-short-twice" / "events.jsonl")
    gone = {("SUPR", "CONCHO"), ("RUCCAPSNAP", "ALAMO")}
    ledger.import_events(e for e in events if (e["data"].get("name"), e["data"].get("qse")) not in gone)
    assert [gap[3:] for gap in ledger.gaps()] == [
        ("ALAMO", "", "1-4", "no RUCCAPSNAP (run R1) in these intervals"),
        ("CONCHO", "NODE_A", "1", "no SUPR (resource UNIT1) in these hours"),
    ]


@pytest.mark.parametrize("case", ["whole-bill", "shadowed-bill"])
def test_a_rule_declares_every_determinant_that_it_reads(case):
    graph, checked = settled_case(case).day.graph, set()
    for name in all_determinants():
        unvisited = [key for key in graph._filed() if key[0] is DeterminantPosted and key[1][:1] == (name,)]
        reached = set()
        while unvisited:
            found = graph.readers_of(unvisited.pop()) - reached
            reached |= found
            unvisited += found
        for charge in {getattr(node[1], "charge", "") for node in reached if node[:1] == (outcome,)} - {""}:
            assert name in [each.name for each in determinants_for(charge)], charge
            checked.add(charge)
    assert len(checked) > 60


def test_a_late_input_works_out_only_the_lines_that_it_reaches():
    def touched(case, name, values, **keys):
        settlement = settled_case(case)
        late = posting(name, values, str(settlement.day.calendar.date), **keys)
        settlement.add(parse_event(late))
        changed = settlement.settle()
        return {key[1] for key in changed}, {key for key in changed if not key[1].startswith("LA")}

    unit = {"qse": "Q1", "resource": "G0", "location": "NODE_A"}
    assert touched("whole-bill", "TWTG", [999], **unit) == (
        {"SPDAMT", "LASPDAMT"},
        {("Q1", "SPDAMT", "NODE_A", "G0")},
    )
    assert touched("whole-bill", "RUTP", [999], qse="Q1") == (
        {"RTRUIMBAMT", "LARTRUAMT"},
        {("Q1", "RTRUIMBAMT", "", "")},
    )
    assert touched("shadowed-bill", "SPDAMTTOT", [999]) == ({"LASPDAMT"}, set())


def test_a_rule_has_lines_from_its_first_day_to_its_last(ledger, monkeypatch):
    fee = replace(administration_fee, first_day=date(2024, 6, 2), last_day=date(2024, 6, 3))
    monkeypatch.setattr(rules, "RULEBOOKS", [replace(rules.find_rulebook("nodal"), rules=(fee,))])
    ledger.import_events(read("read", [1] * 96, day=f"2024-06-0{day}") for day in (1, 2, 3, 4))
    assert {row.day.day for row in ledger.charges(parameters={"admin_fee": 1})} == {2, 3}


def test_a_change_is_reported_under_the_determinants_cause(ledger):
    ledger.import_events([price("rt", [25] * 96, day=DAY, location="DC_E", time="2026-03-11T00:00:00Z")])
    ledger.issue(DAY, "initial", as_of="2026-03-16")
    ledger.import_events([posting("RTDCIMP", [4], qse="ALAMO", location="DC_E")])
    changes = ledger.diff(DAY, "initial", "now")
    assert [(each.charge, each.cause, each.amount) for each in changes] == [("RTDCIMPAMT", "schedules", -25)]


def test_the_listing_says_who_may_see_a_determinant_and_what_reads_it(trueup):
    rows = {row["name"]: row for row in trueup.rows("rules", "--determinants")}
    assert [(rows[name]["visibility"], rows[name]["topic"]) for name in ("MEBL", "DARUPR")] == [
        ("private", "meters"),
        ("public", "prices"),
    ]
    assert {"RTCCAMT", "RTEIAMT"} <= set(rows["SSQ"]["read_by"].split())
    assert "self-scheduled energy" in trueup("rules", "--determinants").stdout


def test_each_charge_of_the_bill_is_one_of_ercots_72_kinds(trueup):
    kinds = trueup.rows("rules", "--kinds")
    counts = Counter(row["treatment"] for row in kinds)
    assert counts == {"computed": 52, "given": 16, "none": 4}
    for page in ("README.md", "docs/guides/nodal.md"):
        text = " ".join((ROOT / page).read_text().split())
        assert (
            "computes {computed}, bills {given} as ERCOT gives them, and leaves out {none}.".format(**counts)
            in text
        )
    codes = {code for row in kinds if row["treatment"] != "none" for code in row["charges"].split()}
    charges = {row["charge"] for row in trueup.rows("rules", "nodal")}
    assert charges & model.CHARGES <= codes <= charges
    assert "ERCOT's 72 kinds of charge" in trueup("rules").stdout


@pytest.mark.parametrize(
    ("case", "party", "charge", "steps"),
    [
        ("bill-make-whole-blocks", "CONCHO", "DAMWAMT", {"DAMGCOST": "580.00", "DAEREV": "-200.00"}),
        ("bill-ruc-claw-back-interval", "CONCHO", "RUCMWAMT", {"RUCG": "2200.00", "RUCEXRQC": "1070.00"}),
        ("bill-capacity-short-twice", "VEGA", "RUCCSAMT", {"RUCOSFSNAP": "0", "RUCSFSNAP": "20"}),
        ("bill-rights-shortfall", "BANK", "DACRRSAMT", {"DACONGRENT": "200.00", "DACRRSAMTTOT": "80.00"}),
        ("bill-service-self-arranged", "DENTON", "DARUAMT", {"DAPCRUAMTTOT": "-100.00", "DARUQ": "20"}),
        ("bill-deviation-wind", "CONCHO", "SPDAMT", {"OGENIRR": "3.75"}),
    ],
)
def test_the_steps_have_ercots_names_and_signs(ledger, case, party, charge, steps):
    ledger.import_events(read_events(CASES / case / "events.jsonl"))
    found = [ledger.explain(ledger.days()[0], party, charge)[0].working]
    for step in found:
        found += step.inputs
    assert set(steps.items()) <= {(step.name, step.value) for step in found}
