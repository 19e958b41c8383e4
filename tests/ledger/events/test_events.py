import json
from base64 import b64encode
from decimal import Decimal
from fractions import Fraction

import jsonschema
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledger.decimals import parse_numbers
from tests.ledger.standing.support import ONE_OF_EACH
from tests.support import ROOT, event, price, read, withdrawal, write_events
from trueup import Refusal

TIME = "2024-06-03T00:00:00-05:00"
GOOD = json.dumps(read("r", ["1.5"]))


def data(type, **fields):
    return json.dumps(event(type, "x", TIME, day="2024-06-03", **fields))


BAD = {
    "{not json": "not JSON",
    "[1, 2]": "JSON object",
    '{"a":' * 20_000: "nested too deeply",
    GOOD.replace('"1.5"', "NaN"): "NaN",
    GOOD.replace('"1.5"', '""'): "data.mwh: item 1",
    GOOD.replace('"1.5"', "true"): "data.mwh: item 1",
    GOOD.replace('"1.5"', '"1_0.5"'): "data.mwh",
    GOOD.replace('"1.5"', '"1.5,2.5"'): "data.mwh",
    GOOD.replace('"1.5"', '"\\u0661.5"'): "data.mwh",
    GOOD.replace('"1.5"', "1e999"): "digits",
    GOOD.replace('"1.5"', "1e-999"): "decimal places",
    GOOD.replace('"1.5"', "9" * 5000): "digits",
    GOOD.replace('"kind": "load"', '"kind": "load", "kind": "generation"'): "given twice",
    GOOD.replace('"kind"', '"colour": 1, "kind"'): "data.colour",
    GOOD.replace('"meter": "M1", ', ""): "data.meter: is missing",
    GOOD.replace("-05:00", ""): "time: ",
    GOOD.replace("2024-06-05T", "2199-12-31T").replace("00:00:00-05:00", "23:59:59-23:00"): "time: ",
    GOOD.replace("2024-06-03", "2024-02-30"): "data.day",
    GOOD.replace("2024-06-03", "9999-12-31"): "data.day",
    GOOD.replace("ALAMO", "A" * 201): "data.qse",
    GOOD.replace("ALAMO", "ALAMO "): "data.qse",
    GOOD.replace("ALAMO", "A\\u001b[2J"): "data.qse",
    GOOD.replace("ALAMO", "\\ud800"): "data.qse",
    GOOD.replace("ALAMO", "A" * 300_000): "256 KB",
    GOOD.replace('"1.0"', '"0.3"'): "specversion",
    GOOD.replace("meter.read", "meter.guessed"): "type: ",
    GOOD.replace("meter.read", "run.requested"): "only the ledger",
    GOOD.replace('"test"', '"trueup:ledger"'): "source: ",
    json.dumps(read("x", [1] * 93, day="2024-03-10")): "has 92",
    json.dumps(read("x", [1, 2], first=96)): "interval 97",
    json.dumps(read("x", [1], first=0)): "data.first",
    json.dumps(price("x", [1] * 25, kind="day_ahead")): "hour 25",
    json.dumps(price("x", [1], kind="rprs")): "data.market",
    data("dam.awarded", award="A", qse="Q", kind="purchase", location="N", mw=[-1]): "negative",
    data("dam.awarded", award="A", qse="Q", kind="ptp", location="N", mw=[1]): "data.sink",
    data("trade.reported", trade="T", location="N", mw=[1]): "buyer",
    data("lmp.posted", location="N", price=1, start=TIME, end=TIME): "data.end",
    data("rulebook.adopted", rulebook="zonal"): "prr405, net-capacity",
    data("rulebook.adopted", rulebook="nodal", parameters={"netting": "zone"}): "whole_market",
    data("rulebook.adopted", rulebook="nodal", parameters={"whole_market": "yes"}): "true or false",
}


@pytest.mark.parametrize(
    ("line", "cause"), BAD.items(), ids=[f"{n}-{cause}" for n, cause in enumerate(BAD.values())]
)
def test_a_bad_line_is_named_and_nothing_is_stored(trueup, tmp_path, line, cause):
    file = tmp_path / "feed.jsonl"
    file.write_text(f"{json.dumps(price('p', [30]))}\n{line}\n")
    message = trueup("import", file, code=1).stderr
    assert "feed.jsonl, line 2" in message
    assert cause in message
    assert len(message) < 1000
    assert trueup("export").stdout == ""


def test_one_pass_reports_every_fault_and_skip_bad_keeps_the_rest(trueup, tmp_path):
    file = write_events(
        tmp_path / "a.jsonl", [read("a", ["x"]), price("p", [30]), read("b", [1], kind="gas")]
    )
    message = trueup("import", file, code=1).stderr
    assert "line 1" in message and "line 3" in message
    trueup("import", file, "--skip-bad", code=None)
    assert [row["price"] for row in trueup.rows("prices")] == ["30.00"]


def test_a_repeat_is_dropped_however_it_is_spelt_and_other_content_is_refused(ledger):
    ledger.import_events([read("r", ["1.50", None], time="2024-06-05T05:00:00Z")])
    before = ledger.verify().fingerprint
    again = read("r", [Decimal("15e-1"), None], first="1", quality="actual") | {"traceparent": "00-ab"}
    assert ledger.import_events([again]).repeats == 1
    for other in (read("r", ["1.51", None]), read("r", ["1.5", 0]), read("r", ["1.5", None], time=TIME)):
        with pytest.raises(Refusal, match=r"'r' of source 'test' is already in 2024-06-03"):
            ledger.import_events([price("p", [1]), other])
    assert ledger.verify().fingerprint == before
    assert ledger.import_events([read("r", [7], day="2024-06-04")]).new == 1


def test_a_json_number_is_read_as_the_decimal_that_it_spells(trueup, tmp_path):
    file = write_events(tmp_path / "a.jsonl", [price("p", [1] * 96), read("r", ["N"] * 96)])
    file.write_text(file.read_text().replace('"N"', "1.00499999999999999999"))
    trueup("import", file)
    assert trueup.rows("reads")[0]["mwh"] == "1.00499999999999999999"
    assert trueup.rows("charges")[0]["amount"] == "1.00"


def test_the_largest_numbers_stay_exact_in_the_store(trueup, ledger):
    most = 10**15 - 1
    ledger.import_events([price("p", [most] * 96), read("r", [most] * 96)])
    ledger.issue("2024-06-03", "initial")
    assert trueup.rows("charges", "--by", "party")[0]["amount"] == f"{96 * most * most}.00"
    assert trueup.rows("statement", "2024-06-03")[0]["due"] == f"{most * most}.00"
    trueup("verify")


@given(
    st.lists(
        st.from_regex(r"-?[0-9]{1,15}(\.[0-9]{1,8})?", fullmatch=True) | st.integers(-99, 99), max_size=5
    )
)
def test_every_way_of_parsing_a_list_agrees_with_fraction(items):
    numbers = parse_numbers(items)
    assert [Fraction(value, numbers.denominator) for value in numbers.values] == list(map(Fraction, items))


def test_the_schema_accepts_every_type_of_event_and_refuses_an_unknown_field(trueup):
    schema = json.loads(trueup("schema").stdout)
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    lines = (
        line for file in ROOT.glob("tests/cases/*/events.jsonl") for line in file.read_text().splitlines()
    )
    examples = {each["type"]: each for each in map(json.loads, lines)}
    examples["deployment.instructed"] = json.loads(
        data("deployment.instructed", qse="Q", location="N", mw=[-1])
    )
    examples["event.withdrawn"] = withdrawal("mdm", "r-17")
    examples["import.published"] = json.loads(
        data("import.published", batch="b", file="a", events={"s": ["1"]})
    )
    bill, dispute = {"bill": "0" * 8, "party": "Q", "kind": "final"}, {"dispute": "1" * 8, "party": "Q"}
    records = {
        "bill.checked": bill
        | {"file": "a", "tolerance": "0.00", "charges": [], "differences": [], "notes": []},
        "dispute.filed": bill
        | dispute
        | {"charge": "C", "filed": "2024-08-01", "billed": "2.00", "amount": "1.00", "notice": ""},
        "bill.itemised": {"items": "2" * 8, "piece": 0, "party": "Q", "amounts": [], "differences": []},
        "bill.withdrawn": {"bill": "0" * 8, "party": "Q"},
        "dispute.itemised": dispute | {"piece": 0, "lines": []},
        "dispute.updated": dispute | {"status": "open"},
        "change.published": {"change": "c", "title": "Withdrawal", "events": [["a", "s", "1"]]},
        "inbox.read": {"number": 1, "folder": "in", "files": []},
    }
    examples |= {type: json.loads(data(type, **fields)) for type, fields in records.items()}
    examples |= {each["type"]: each for each in ONE_OF_EACH}
    dismissal = {"item": "3" * 8, "what": "warning", "detail": "A meter.", "reason": "Removed."}
    examples["attention.dismissed"] = examples["inbox.read"] | {
        "type": "attention.dismissed",
        "data": dismissal,
    }
    issued = {"kind": "final", "number": 2, "as_of": "2024-08-01T00:00:00Z", "version": 1, "gaps": 0}
    months = {
        "month.issued": issued | {"heads": {}, "totals": {"Q": "1.00"}, "due": {"Q": "1.00"}, "parts": []},
        "month.closed": {"number": 1, "version": 1, "gaps": 0, "parts": [], "bills": {"Q": "own"}}
        | {"heads": {}, "totals": {"Q": "1.00"}, "stamps": {"2024-06": "a1"}},
        "month.reopened": {"heads": {}, "number": 2, "parties": ["Q"]},
        "month.itemized": {"table": "lines", "rows": [["0", "Q", "LACRRAMT", "", "", "1.00"]]},
    }
    for type, fields in months.items():
        examples[type] = examples["inbox.read"] | {"type": type, "data": fields | {"month": "2024-06"}}
    part = {"table": "loads", "rows": [["Q", "1.000"]]}
    examples["close.itemized"] = examples["inbox.read"] | {"type": "close.itemized", "data": part}
    repeated = {"first_day": "2024-06-01", "sheet": "a1", "events": {"file": ["b2"]}}
    examples["rows.repeated"] = examples["inbox.read"] | {"type": "rows.repeated", "data": repeated}
    examples["series.set_aside"] = json.loads(
        data("series.set_aside", origin="a", name="RTAML", reason="It has no header.")
    )
    assert examples.keys() == schema["$defs"].keys()
    for example in examples.values():
        validator.validate(example)
        assert not validator.is_valid(example | {"data": example["data"] | {"colour": 1}})


def test_data_base64_and_null_attributes_are_the_same_event(ledger):
    plain = read("r", ["1.5"])
    packed = {name: value for name, value in plain.items() if name != "data"}
    packed["data_base64"] = b64encode(json.dumps(plain["data"]).encode()).decode()
    assert ledger.import_events([packed]).new == 1
    assert ledger.import_events([plain, plain | {"data_base64": None}, packed | {"data": None}]).new == 0
    assert ledger.import_events([price("p", [2]) | {"subject": None, "dataschema": None}]).new == 1
    assert [each.mwh for each in ledger.reads()] == [Decimal("1.5")]
    twice = b64encode(json.dumps(plain["data"]).replace("{", '{"qse": "X", ').encode()).decode()
    for wrong, cause in [
        ({"data_base64": "?"}, "not Base64"),
        (plain, "not both"),
        ({"data_base64": twice}, "twice"),
    ]:
        with pytest.raises(Refusal, match=cause):
            ledger.import_events([packed | wrong | {"id": "other"}])
