"""Standing events, and a retailer's day to go with them."""

from tests.support import event, price, read

STATED = "2024-01-01T00:00:00Z"
METER = {"input": "meter", "qse": "ALAMO", "meter": "M1"}
PLACE = {"location": "LZ_WEST", "kind": "load"}
POSITION = {"side": "buy", "location": "LZ_WEST", "block": "7x24", "mw": 4, "price": 30}
JUNE = {"first_day": "2024-06-01", "last_day": "2024-06-30"}


def expected(id, first_day="2024-06-01", time=STATED, **data):
    named = {"qse": "ALAMO"} if "input" in data else METER | PLACE
    return event("input.expected", id, time, first_day=first_day, **named | data)


def waived(id, day, time=STATED, **data):
    named = {"qse": "ALAMO"} if "input" in data else METER
    return event("input.waived", id, time, first_day=day, last_day=day, reason="an outage", **named | data)


def deal(id, time=STATED, **data):
    terms = {"deal": "D1", "qse": "ALAMO", "counterparty": "BANK", "delivery": "physical"}
    return event("deal.agreed", id, time, **JUNE | POSITION | terms | data)


def right(id, time=STATED, **data):
    terms = {"right": "R1", "auction": "A", "holder": "ALAMO", "kind": "obligation", "sink": "HB_NORTH"}
    return event("right.awarded", id, time, **JUNE | POSITION | terms | data)


def adopted(id, first_day, rulebook="nodal", time=STATED, **data):
    return event("rulebook.adopted", id, time, first_day=first_day, rulebook=rulebook, **data)


def withdrawn(id, time="2024-07-01T00:00:00Z"):
    return event("event.withdrawn", f"not-{id}", time) | {"data": {"source": "test", "id": id}}


def day_of(day):
    """1 MWh an interval at $10: 960.00."""
    return [price(f"price-{day}", [10] * 96, day=day), read(f"read-{day}", [1] * 96, day=day)]


ONE_OF_EACH = [
    expected("expected"),
    waived("waived", "2024-06-09"),
    deal("deal", delivery="financial"),
    right("right", first_day="2024-06-20"),
    event("client.assigned", "client", STATED, **JUNE, client="C", qse="ALAMO", meter="M1"),
    event("figure.posted", "figure", STATED, first_day="2024-06-01", name="SUCDA", value="380000"),
]
