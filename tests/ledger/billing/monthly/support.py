"""A shadowed QSE's month, with the loads and figures of the worked example."""

from datetime import date

from ledger.calendar import each_day, month_end, operating_day
from tests.support import event

JULY = "2026-07"
PEAK_DAY, PEAK_INTERVAL = "2026-07-20", 68
READ, STATED, LATE = (f"2026-08-{day}T00:00:00-05:00" for day in ("02", "04", "20"))


def days_of(month):
    first = date.fromisoformat(f"{month}-01")
    return [str(day) for day in each_day(first, month_end(first))]


def intervals(day):
    return operating_day(date.fromisoformat(day)).intervals


def figure(name, value, month=JULY, time=STATED, day=None, **keys):
    first, last = (day, day) if day else (days_of(month)[0], days_of(month)[-1])
    id = "/".join(map(str, (name, first, *keys.values(), time)))
    return event(
        "figure.posted", id, time, name=name, value=str(value), first_day=first, last_day=last, **keys
    )


def load(day, mwh, qse="ALAMO", point="LZ_NORTH", time=READ, **data):
    meter = f"{qse}_{point}"
    data = {"day": day, "meter": meter, "qse": qse, "location": point, "kind": "load", "mwh": mwh} | data
    return event("meter.read", f"{meter}/{day}/{time}", time, **data)


def market(day, values, time=READ, **data):
    return event("total.posted", f"load/{day}/{time}", time, day=day, name="load_mwh", values=values, **data)


def adopted(month=JULY, **parameters):
    data = {"first_day": f"{month}-01", "rulebook": "nodal", "parameters": parameters}
    return event("rulebook.adopted", f"adopted {parameters}", "2020-01-01T00:00:00Z", **data)


def shadowed(month=JULY, peak=(PEAK_DAY, PEAK_INTERVAL)):
    """At the peak the market has 20,000 MWh, and ALAMO 140 in North and 60 in Houston."""

    def series(day, usual, at_peak):
        return [at_peak if (day, n) == peak else usual for n in range(1, intervals(day) + 1)]

    return [
        each
        for day in days_of(month)
        for each in (
            market(day, series(day, 15_000, 20_000)),
            load(day, series(day, 100, 140)),
            load(day, series(day, 25, 60), point="LZ_HOUSTON"),
        )
    ]


def revenue(month=JULY):
    return [
        figure("CRRZREV", 12_000_000, month, location="NORTH"),
        figure("CRRZREV", 8_000_000, month, location="HOUSTON"),
        figure("CRRNZREV", 90_000_000, month),
        figure("RTAMLZTOT", 7000, month, location="NORTH"),
        figure("RTAMLZTOT", 5000, month, location="HOUSTON"),
    ]


def balancing(paid_in, shortfall, fund, month=JULY):
    values = {
        "CRRBACRTOT": paid_in - 100_000,
        "CRRFEETOT": 100_000,
        "CRRSAMTTOT": shortfall,
        "CRRBAFBBAL": fund,
    }
    return [figure(name, value, month) for name, value in values.items()]


def shortfall(day, dollars, holder="ALAMO"):
    """It is paid 1,000 in hour 1, of the market's 10,000, and so bears a tenth of the shortfall."""
    hours = intervals(day) // 4

    def first_hour(name, value, rest=0, **keys):
        values = [str(value)] + [rest] * (hours - 1)
        return event(
            "determinant.posted", f"{name}/{day}/{keys}", READ, day=day, name=name, values=values, **keys
        )

    return [
        *(
            event(
                "price.posted",
                f"{at}/{day}",
                READ,
                day=day,
                kind="day_ahead",
                location=at,
                prices=[cost] * hours,
            )
            for at, cost in (("HB_WEST", 20), ("HB_NORTH", 30))
        ),
        first_hour("DAOBL", 100, qse=holder, location="HB_WEST", sink="HB_NORTH"),
        first_hour("DACRRSAMTTOT", dollars * 10),
        first_hour("DACRRCRTOT", -10_000, -10_000),
    ]


def right(id="R1", **data):
    terms = {
        "right": id,
        "auction": "JUL",
        "holder": "ALAMO",
        "kind": "obligation",
        "side": "buy",
        "block": "5x16",
    }
    path = {"location": "HB_WEST", "sink": "HB_NORTH", "first_day": "2026-07-01", "last_day": "2026-07-31"}
    return event("right.awarded", f"{id} {data}", STATED, **terms | path | {"mw": 10, "price": "2.5"} | data)


def amounts(ledger, month=JULY, **filters):
    """By charge, and by location or day where it has one."""
    return {
        " ".join(filter(None, (row.charge, row.right or row.location, row.day and str(row.day.day)))): str(
            row.amount
        )
        for row in ledger.month_charges(month, **filters)
    }


def gaps(ledger, level="missing", month=JULY):
    return [str(gap) for gap in ledger.month_gaps(month) if gap.level == level]
