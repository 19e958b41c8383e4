"""A made-up retailer whose days are easy to add up: energy is $40, and its load is in one interval."""

from decimal import Decimal
from itertools import count

from tests.support import event

_TIMES = count()


def later():
    """Each is after the one before, and before any bill's date."""
    number = next(_TIMES)
    return f"2024-01-01T{number // 3600:02}:{number // 60 % 60:02}:{number % 60:02}Z"


def priced(day, intervals=96):
    prices = ["40"] * intervals
    return event(
        "price.posted",
        f"price {day} {intervals}",
        later(),
        day=day,
        kind="energy",
        location="LZ_NORTH",
        prices=prices,
    )


def used(day, dollars, meter="M1", qse="ALAMO", time=None, at=1):
    mwh = [0] * (at - 1) + [str(Decimal(dollars) / 40)] + [0] * (96 - at)
    data = {"day": day, "meter": meter, "qse": qse, "location": "LZ_NORTH", "kind": "load", "mwh": mwh}
    return event("meter.read", f"{meter} {day} {later()}", time or later(), **data)


def a_day(day, dollars, **more):
    return [priced(day), used(day, dollars, **more)]


def assigned(client, meter, first_day="2025-01-01", qse="ALAMO"):
    data = {"client": client, "qse": qse, "meter": meter, "first_day": first_day}
    return event("client.assigned", f"{meter} {later()}", later(), **data)


def keep(ledger, folder, day, amounts, kind="initial", party="ALAMO", **options):
    """`amounts` are by charge, or RTEIAMT's alone."""
    amounts = amounts if isinstance(amounts, dict) else {"RTEIAMT": amounts}
    lines = "".join(f"{day},{party},{charge},{amount}\n" for charge, amount in amounts.items())
    (path := folder / "bill.csv").write_text("day,party,charge,amount\n" + lines)
    return ledger.keep_bill(ledger.reconcile(path, kind=kind, **options), path)[0]


def figures(rows, key="charge"):
    return {getattr(row, key): (row.billed, row.accrued, row.prior, row.total) for row in rows}
