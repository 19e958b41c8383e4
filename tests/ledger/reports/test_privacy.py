"""What one party is shown of a day that others share."""

import json
import re
from datetime import date

import pytest

from ledger.audit.privacy import OTHERS_GAPS, Viewer
from ledger.day.daybook import stored_event
from tests.ledger.rules.support import CASES, read_events
from tests.support import event, price, read, withdrawal, write_events

DAY = date(2024, 6, 3)
WHOLE_MARKET = event(
    "rulebook.adopted", "adopted", "2024-06-01T00:00:00Z",
    day=str(DAY), rulebook="nodal", parameters={"whole_market": True},
)  # fmt: skip


def loads(**mwh):
    reads = [read(qse, values + [0] * (96 - len(values)), meter=qse, qse=qse) for qse, values in mwh.items()]
    return [WHOLE_MARKET, price("price", [30] * 96), *reads]


def shown(ledger, party, charge, **line):
    """The first such line's explanation, as the party gets it."""
    return json.dumps(ledger.explain(ledger.days()[0], party, charge, viewer=party, **line)[0].as_json())


def numbers(text):
    return {number.removesuffix(".00") for number in re.findall(r"\d+(?:\.\d+)?", text)}


@pytest.mark.parametrize("party", ["Q1", "BANK"])
def test_an_explanation_names_no_other_party_resource_or_event(ledger, party):
    events = read_events(CASES / "whole-bill" / "events.jsonl")
    ledger.import_events(events)

    def names(own):
        for each in events:
            parties = {each["data"].get(field) for field in ("qse", "buyer", "seller")} - {None}
            if parties and (party in parties) == own:
                yield from (each["id"], *(each["data"].get(field) for field in ("qse", "resource", "meter")))

    secrets = set(names(own=False)) - set(names(own=True)) - {None}
    rows = {row.charge: row for row in ledger.charges(party=party)}.values()
    told_to_the_operator = set()
    for row in rows:
        line = {"hour": row.hour, "interval": row.interval}
        assert not secrets & set(re.findall(r"[\w-]+", shown(ledger, party, row.charge, **line))), row
        whole = json.dumps(ledger.explain(row.day, party, row.charge, **line)[0].as_json())
        told_to_the_operator |= secrets & set(re.findall(r"[\w-]+", whole))
    assert told_to_the_operator


def test_a_total_with_one_other_party_in_it_is_withheld(ledger):
    ledger.import_events(loads(ALAMO=[1000], BRAZOS=[777]))
    text = shown(ledger, "ALAMO", "LARTRNAMT")
    assert "withheld" in text
    assert numbers(text) >= {"1000", "30000"}
    assert not numbers(text) & {"1777", "53310"}


def test_a_total_of_several_others_is_shown_but_not_in_a_period_that_has_one(ledger):
    ledger.import_events(loads(ALAMO=[1000, 1000], BRAZOS=[777, 555], CONCHO=[111]))
    assert numbers(shown(ledger, "ALAMO", "LARTRNAMT", interval=1)) >= {"1888", "56640"}
    assert not numbers(shown(ledger, "ALAMO", "LARTRNAMT", interval=2)) & {"1555", "46650"}


@pytest.mark.parametrize(
    ("case", "party", "charge", "hidden"),
    [
        ("bill-capacity-short-twice", "VEGA", "RUCCSAMT", {"400", "100"}),
        ("bill-capacity-short-twice", "ALAMO", "LARUCAMT", {"400"}),
        ("bill-service-self-arranged", "ALAMO", "DARUAMT", {"100"}),
        ("bill-rights-shortfall", "TRUST", "DACRRSAMT", {"80", "200", "300"}),
        ("short-qse", "ALAMO", "UCRP", {"1200", "402.5"}),
    ],
)
def test_one_other_partys_payment_cannot_be_read_from_a_share_of_it(ledger, case, party, charge, hidden):
    ledger.import_events(read_events(CASES / case / "events.jsonl"))
    whole = json.dumps(ledger.explain(ledger.days()[0], party, charge)[0].as_json())
    assert hidden <= numbers(whole)
    assert not hidden & numbers(shown(ledger, party, charge))


def seen_by(ledger, party):
    log = (stored_event(DAY, entry) for entry in ledger.books.store.entries(DAY))
    return list(filter(Viewer(ledger.books, DAY, party).may_see, log))


def test_a_determinant_is_its_qses_own_or_else_public(ledger):
    def posting(id, **data):
        return event("determinant.posted", id, "2024-06-04T00:00:00Z", day=str(DAY), values=[1], **data)

    ledger.import_events(
        [*(posting(qse, name="DARUO", qse=qse) for qse in ("ALAMO", "BRAZOS")), posting("market", name="TLF")]
    )
    assert {each.id for each in seen_by(ledger, "ALAMO") if each.source == "test"} == {"ALAMO", "market"}


def test_imports_and_withdrawals_tell_nothing_of_another_party(ledger, tmp_path):
    ledger.import_events(loads(ALAMO=[1]))
    brazos = [read("b", [1] * 96, meter="B", qse="BRAZOS"), price("hub", [1], location="HB_WEST")]
    ledger.import_files([write_events(tmp_path / "BRAZOS.jsonl", brazos)])
    ledger.withdraw(tmp_path / "BRAZOS.jsonl", reason="BRAZOS sent a draft")
    ledger.import_events([withdrawal("test", name) for name in ("ALAMO", "price", "a read of BRAZOS")])
    seen = seen_by(ledger, "ALAMO")
    assert {each.id for each in seen if each.type == "event.withdrawn"} == {"not-ALAMO", "not-price"}
    assert not [each for each in seen if "BRAZOS" in str(each.text)]
    assert "BRAZOS" in str(ledger.gaps())
    assert Viewer(ledger.books, DAY, "ALAMO").gaps(ledger.gaps()) == []


def test_a_bills_record_is_sealed_and_an_answer_is_its_partys_own(ledger):
    def checked(bill, party, **more):
        data = {"bill": bill, "party": party, "file": "bill.csv", "tolerance": "0"} | more
        lists = {"charges": [], "differences": [], "notes": []}
        return event("bill.checked", bill, "2024-07-01T00:00:00Z", day=str(DAY), **data, **lists)

    dispute = {"day": str(DAY), "dispute": "0000000d", "party": "BRAZOS", "status": "open"}
    ledger.import_events(
        [
            checked("0000000a", "ALAMO"),
            checked("0000000b", "BRAZOS"),
            checked("0000000c", "ALAMO", several_parties=True),
            event("dispute.updated", "dispute", "2024-07-02T00:00:00Z", **dispute),
        ]
    )
    for party, seen in (("ALAMO", []), ("BRAZOS", ["dispute"])):
        assert [each.id for each in seen_by(ledger, party) if each.source == "test"] == seen
    assert [each.bill for each in ledger.bills(viewer="ALAMO")] == ["0000000a", "0000000c"]


def test_gaps_name_neither_a_twin_nor_what_another_party_lacks(ledger):
    ledger.import_events([*loads(ALAMO=[1], Alamo=[1]), read("short", [1], meter="B", qse="BRAZOS")])
    assert {gap.input for gap in ledger.gaps()} == {"name", "meter.read"}
    assert [gap.detail for gap in Viewer(ledger.books, DAY, "ALAMO").gaps(ledger.gaps())] == [OTHERS_GAPS]
