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


def random_history(chance, count=40):
    """Standing and daily events of a week, with restatements, ties and withdrawals, in any order."""
    days = [f"2024-06-0{number}" for number in range(1, 8)]
    events = []
    for number in range(count):
        id, time = f"s{number}", f"2024-0{chance.randint(1, 5)}-01T00:00:00Z"
        first, last = sorted(chance.choices(days, k=2))
        span, ending = {"first_day": first, "last_day": last}, chance.choice([last, None])
        terms = {"mw": chance.randint(0, 9), "block": chance.choice(["7x24", "5x16", "wrap"]), **span}
        delivery, meter = chance.choice(["physical", "physical", "financial"]), chance.choice(["M1", "M2"])
        choices = [
            deal(id, time, deal=chance.choice("ABC"), delivery=delivery, **terms),
            right(id, time, right=chance.choice("AB"), **terms),
            expected(id, first, time, meter=meter, last_day=last),
            expected(id, first, time, input="awards", last_day=first),
            waived(id, first, time, meter=meter),
            adopted(id, first, time=time, last_day=ending, parameters={"admin_fee": str(number)}),
            withdrawn(f"s{chance.randrange(count)}"),
        ]
        events.append(chance.choice(choices))
    for day in chance.sample(days, 6):
        events += day_of(day)
        for point, cost in (("LZ_WEST", 20), ("HB_NORTH", 23)):
            events.append(price(f"{point}-{day}", [cost] * 24, day=day, kind="day_ahead", location=point))
        if chance.random() < 0.6:
            events.append(read(f"second-{day}", [2] * 96, day=day, meter="M2"))
    return chance.sample(events, len(events))
