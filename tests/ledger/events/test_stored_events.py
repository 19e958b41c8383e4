"""An entry that is read from the log without its checks is the event that the full reader gives."""

import json
from datetime import date
from functools import cache

from hypothesis import example, given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter

from ledger.calendar import operating_day
from ledger.errors import InvalidEvent
from ledger.events import envelope, midnight
from ledger.events.stored import read_stored
from ledger.events.validation import validator
from ledger.ingest.staging import day_of
from tests.ledger.test_decimals import even, mixed
from tests.markets import market
from tests.support import event, price, read

adapter = cache(TypeAdapter)
DAY = operating_day(date(2024, 6, 3))
AWARD = {"day": "2024-06-03", "award": "A", "qse": "Q", "kind": "sale", "location": "N"}
MAKERS = [
    lambda values: read("r", values, first=3, tdsp="T", loss_code="A", cut={"read": 3}),
    lambda values: price("p", values) | {"timeassumed": True},
    lambda values: event("dam.awarded", "a", "2024-06-02T00:00:00Z", **AWARD, mw=values),
]
PIECES = [
    *'"[]{},:.- \\0e\x7fé', '","', "[]", '["1"]', "null", "1.5", "\\u005b", '"id":"x",', '"first":2.0,',
    '"day":"2024-06-04",', '"x":1.50,', '"mwh":[],', '"data":{"day":"2024-06-05"},', '"timeassumed":1,',
]  # fmt: skip


@st.composite
def texts(draw):
    fields = draw(st.sampled_from(MAKERS))(draw(even | mixed)[: draw(st.integers(1, 6))])
    text = json.dumps(fields, separators=draw(st.sampled_from([(",", ":"), (", ", ": ")])))
    for _ in range(draw(st.integers(0, 2))):
        at = draw(st.sampled_from([at + 1 for at, mark in enumerate(text) if mark in '{[,:"']))
        text = text[:at] + draw(st.sampled_from(PIECES)) + text[at + draw(st.sampled_from([0, 0, 1])) :]
    return text.encode()


def told(event):
    return (
        event.text,
        event.source,
        event.id,
        event.time,
        event.time_assumed,
        [getattr(each, "complete", None) for each in vars(event.data).values()],
        vars(event.data),
        event.data.hours(DAY),
    )


@settings(max_examples=600)
@given(texts())
@example(json.dumps(read("r", ["1"] * 97)).encode())
@example(json.dumps(read("r", ["1"], source="trueup:ledger")).encode())
@example(json.dumps(read('["1"]', [])).encode())
@example(json.dumps({"day": "2024-06-09"} | read("{", ["1"])).encode())
def test_a_stored_event_is_read_as_it_was_given(text):
    try:
        checked = envelope.parse_event(text)
    except InvalidEvent:
        return
    assert day_of(text) == checked.day
    stored = read_stored(checked.text)
    assert stored is None or told(stored) == told(checked)


def test_the_usual_events_are_read_without_their_checks():
    for make in MAKERS:
        for values in ([], ["1.5"], [7, None, "2.25e1"]):
            checked = envelope.parse_event(make(values))
            assert told(read_stored(checked.text)) == told(checked)


def test_each_validator_built_on_pydantics_core_reads_as_pydantic_does():
    for each in (*market("prr676", "2006-04-03", 1), *market("nodal", "2025-12-05", 1, True)):
        model = envelope.SETTLED_TYPES[each["type"]]
        stated = envelope.decode(envelope.encode_dict(each))["data"]
        assert vars(validator(model)(stated)) == vars(adapter(model).validate_python(stated))


NAMES = st.sampled_from(["N", 'a"b', "a\\", "}", '},"id":"', '"first":1,', '"mwh":[', "%b", "é"])
EXTENSIONS = st.dictionaries(
    st.sampled_from(["a", "dataschema", "subject", "timeassumed", "z"]), st.just(True)
)


@settings(max_examples=300)
@given(NAMES, NAMES, EXTENSIONS, st.sampled_from([None, 1, 80, "90", 96]), st.integers(0, 3))
def test_a_copy_is_its_event_cut_to_the_last_twelve_intervals(name, id, extensions, first, shape):
    values = [None if at == 90 else f"{at}.5" for at in range(int(first or 1), 97)]
    stated = [
        read(id, values, meter=name, qse=name),
        read(id, values, cut={name: 3, "day": "x", "first": 1}, tdsp=name, loss_code="A"),
        price(id, values, location=name),
        price(id, values, board_approved=False, market=None),
    ][shape]
    stated["data"] |= {"first": first} if first else {}
    copy = midnight.for_next_day(envelope.parse_event(stated | extensions))

    listed, kept = "mwh" if shape < 2 else "prices", values[-12:]
    stated["data"] |= {"first": 97 - len(kept), listed: kept}
    assert copy.text == envelope.canonical(stated)


@settings(max_examples=60)
@given(NAMES, EXTENSIONS)
def test_a_stored_record_is_read_as_it_was_given(name, extensions):
    data = {"heads": {"id": f"1 {'0' * 64}"}, "month": "2024-06", "number": 1, "parties": [name]}
    checked = envelope.parse_event(event("month.reopened", name, "2024-07-02T00:00:00Z", **data) | extensions)
    stored = read_stored(checked.text)
    assert "z" in extensions or (told(stored), stored.day) == (told(checked), checked.day)
    assert "z" not in extensions or stored is None
