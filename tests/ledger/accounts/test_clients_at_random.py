"""On random days the clients and the house add up to the QSE."""

import copy
import random
from collections import Counter
from datetime import date

import pytest

from tests.markets.maker import QSES
from tests.markets.whole_bill import WholeBill
from tests.markets.zonal import Zonal
from tests.model.nodal.pools import BY_HOUR
from tests.support import event, write_events
from trueup import Ledger

CLIENTS = ("Wind", "Retail", QSES[1])  # One has the name of another QSE.
DAYS = (date(2026, 3, 8), date(2026, 7, 15), date(2026, 11, 1))
EARLY = "2000-01-01T00:00:00Z"


def market(kind, day, seed, rulebook, **parameters):
    maker = kind(day, seed)
    maker.fill()
    adoption = {"day": str(day), "rulebook": rulebook, "parameters": parameters.pop("parameters", {})}
    events = [each for each in maker.events if each["type"] != "rulebook.adopted"]
    return [*events, event("rulebook.adopted", "adopted", EARLY, **adoption, **parameters)]


def assign(events, day, draw):
    """Some of each QSE's meters, resources and locations, and some awards by their own field."""
    assigned = {}
    for each in events:
        data = each["data"]
        for field in ("meter", "resource", "location"):
            if "qse" in data and field in data and draw.random() < 0.15:
                assigned[data["qse"], field, data[field]] = draw.choice(CLIENTS)
        if each["type"] == "dam.awarded" and draw.random() < 0.5:
            data["client"] = draw.choice(CLIENTS)
    return assigned, [
        event("client.assigned", f"c{n}", EARLY, client=client, qse=qse, first_day=str(day), **{field: name})
        for n, ((qse, field, name), client) in enumerate(assigned.items())
    ]


def opened(tmp_path, events):
    ledger = Ledger(":memory:")
    ledger.import_files([write_events(tmp_path / "events.jsonl", events)])
    return ledger


def by_charge(rows):
    totals = Counter()
    for row in rows:
        totals[row.party, row.charge] += row.amount
    return totals


CASES = [
    *(
        (WholeBill, DAYS[seed % 3], "nodal", {"parameters": {"whole_market": seed < 2}}, seed)
        for seed in range(4)
    ),
    (WholeBill, DAYS[1], "nprr444", {}, 8),
    (WholeBill, DAYS[1], "nodal", {"version": 2}, 9),
    (WholeBill, DAYS[1], "nprr444", {"version": 1}, 10),
    *((Zonal, date(2006, 8, 17), name, {}, 11) for name in ("prr405", "prr676")),
]


@pytest.mark.parametrize(("kind", "day", "rulebook", "terms", "seed"), CASES)
def test_the_clients_and_the_house_add_up_to_the_qse(tmp_path, kind, day, rulebook, terms, seed):
    events = market(kind, day, seed, rulebook, **copy.deepcopy(terms))
    ledger = opened(tmp_path, events + assign(events, day, random.Random(seed))[1])
    rows, ours = ledger.clients(day), by_charge(ledger.charges(day))
    blank = {(row.party, row.charge) for row in rows if row.amount is None}
    split = by_charge(row for row in rows if (row.party, row.charge) not in blank)
    assert {key: split[key] for key in split if split[key]} == {
        key: ours[key] for key in ours if ours[key] and key not in blank
    }
    assert any(row.client != "(house)" and row.amount for row in rows)
    assert ledger.clients(day, as_of="2099-01-01") == rows

    lines = Counter()
    for line in ledger.client_lines(day):
        lines[line.party, line.client, line.charge] += line.amount or 0
    assert all(lines[row[1:4]] == row.amount for row in rows if row.amount is not None)


@pytest.mark.parametrize("seed", range(3))
def test_a_client_that_has_every_point_owes_what_its_qse_does(tmp_path, seed):
    """But for what names only the QSE. With a whole market, but for the cents of each share too."""
    day, whole = DAYS[1], seed < 2
    events = market(WholeBill, day, seed, "nodal", parameters={"whole_market": whole})
    names = {(field, each["data"].get(field)) for each in events for field in ("location", "resource")}
    assigned = [
        event(
            "client.assigned",
            f"{qse}{field}{name}",
            EARLY,
            client="All",
            qse=qse,
            first_day=str(day),
            **{field: name},
        )
        for qse in (*QSES, "BANK")
        for field, name in names
        if name
    ]
    rows = opened(tmp_path, events + assigned).clients(day)
    shared = {(row.party, row.charge): row.amount for row in rows if row.client == "All" and row.amount}
    assert {"RTEIAMT", "LARTRNAMT"} & {charge for _, charge in shared}
    for row in rows:
        if (
            row.client == "(house)"
            and (row.party, row.charge) in shared
            and row.amount
            and "IMBAMT" not in row.charge
        ):
            assert whole, row
            # A shadowed hour's market load is the sum of four, each floored at 0, and not one sum floored.
            hourly = row.charge.startswith("DARTPC") or row.charge in BY_HOUR
            assert abs(row.amount) <= (abs(shared[row.party, row.charge]) / 100 + 10 if hourly else 1), row
