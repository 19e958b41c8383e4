"""An event whose list is read straight from its text is the event that the general reader gives."""

import json

from hypothesis import example, given, settings
from hypothesis import strategies as st

from ledger.errors import InvalidEvent
from ledger.events import envelope, midnight
from ledger.ingest.staging import day_of
from tests.ledger.test_decimals import even, mixed
from tests.support import event, price, read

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
    return event.text, event.source, event.id, event.time, event.time_assumed, vars(event.data)


@settings(max_examples=600)
@given(texts())
@example(json.dumps(read("r", ["1"] * 97)).encode())
@example(json.dumps(read("r", ["1"], source="trueup:ledger")).encode())
@example(json.dumps(read('["1"]', [])).encode())
@example(json.dumps({"day": "2024-06-09"} | read("{", ["1"])).encode())
def test_the_short_way_takes_only_what_the_long_way_takes(text):
    usual = envelope._usual_event(text)
    try:
        general = envelope._any_event(text, False)
    except InvalidEvent:
        assert usual is None
    else:
        assert day_of(text) == general.day
        assert usual is None or told(usual) == told(general)


def test_the_short_way_takes_the_usual_events():
    for make in MAKERS:
        for values in (["1.5"], ["1.50", "2.25"], ["7", "0.125"]):
            assert envelope._usual_event(json.dumps(make(values)).encode())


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
