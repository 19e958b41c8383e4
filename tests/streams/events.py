"""Small nodal markets, whose amounts can be worked out at a glance."""

from tests.support import event

DAY = "2021-02-15"
TIME = "2021-02-17T06:00:00-06:00"
LATER = "2021-03-01T06:00:00-06:00"


def price(day=DAY, value="20", id="price", time=TIME):
    return event("price.posted", id, time, day=day, kind="energy", location="LZ_NORTH", prices=[value] * 96)


def read(day=DAY, mwh=("2",), id="read", time=TIME, meter="M1", qse="ALAMO"):
    """Holes in a read are gaps, so the rest of the day is 0."""
    values = [*mwh, *["0"] * (96 - len(mwh))]
    where = {"meter": meter, "qse": qse, "location": "LZ_NORTH", "kind": "load"}
    return event("meter.read", id, time, day=day, **where, mwh=values)


def week():
    days = [f"2021-02-{number:02}" for number in range(1, 9)]
    return [each for day in days for each in (price(day), read(day, ["2", "3"]))]


def corrections(number):
    time = f"2021-03-{number:02}T06:00:00-06:00"
    days = sorted({each["data"]["day"] for each in week()})
    return [read(day, [str(2 + number), "3"], f"correction-{number}", time) for day in days]
