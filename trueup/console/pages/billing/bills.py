"""The bills that are kept, and a difference beside our working."""

from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from typing import Annotated

from fastapi import APIRouter, Query, Response

from trueup.api.scope import Scope
from trueup.api.vocabulary import (
    BILL_KINDS,
    ENDED,
    CheckedBill,
    Explanation,
    LineChecked,
    Measure,
    NotFound,
    QuantifiedCharge,
    exact_sum,
    find_charge,
)
from trueup.arguments import to_day
from trueup.console.display.rendering import TITLES, form_page, page
from trueup.console.serving.request_context import RequestContext

router = APIRouter()

BILLS_SHOWN = 200
LINES_SHOWN = 200
WORKINGS_SHOWN = 4
STATEMENTS_SHOWN = 6
NOTHING = Decimal("0.00")

Version = Annotated[int | None, Query(ge=1)]


@router.get("/bills")
def bills(visit: RequestContext) -> Response:
    with visit.reading() as scope:
        checked, disputes = scope.bills(), scope.disputes()
        claims = scope.ledger.undisputed(party=scope.viewer)
    return page(
        visit,
        "bills.html",
        bills=checked[::-1][:BILLS_SHOWN],
        more=len(checked[BILLS_SHOWN:]),
        open=Counter((each.bill.day, each.bill.position) for each in claims),
        disputed=Counter((each.bill, each.day, each.party) for each in disputes if each.status not in ENDED),
        kinds=BILL_KINDS,
        megabytes=visit.server.uploads.megabytes,
    )


@router.get("/bills/{id}")
def bill(visit: RequestContext, id: str, version: Version = None) -> Response:
    return bill_page(visit, id, version)


def bill_page(
    visit: RequestContext, id: str, version: int | None = None, refused: Mapping[str, object] | None = None
) -> Response:
    with visit.reading() as scope:
        ledger, viewer = scope.ledger, scope.viewer
        parts = ledger.bill(id, version=version, viewer=viewer)
        days = sorted({part.day for part in parts})
        same_days = [each for day in days for each in scope.bills(day)]
        latest = max((each.version for each in same_days if each.bill == id), default=None)
        others = ledger.bills_kept_with(id, viewer=viewer) if latest else []
        disputes = [each for day in days for each in scope.disputes(day)]
        claims = {(part.day, part.position): ledger.claims(part) for part in parts}
    charges = [(part, each) for part in parts for each in part.charges.values()]
    charges.sort(
        key=lambda each: (-abs(each[1]["amount"]), -abs(each[1]["unchecked"]), each[1]["status"] == "agrees")
    )
    lines = [(part, index, line) for part in parts for index, line in enumerate(part.differences)]
    lines.sort(key=lambda each: -abs(each[2]["difference"]))
    first = parts[0]
    # An invoice has one deadline for all its days. A statement's other market has its own.
    statements = [first] if first.invoiced is not None else parts
    statements = statements + [each for each in others if (each.day, each.party) == (first.day, first.party)]
    sums = ("billed", "expected", "difference", "unchecked", "due_difference")
    return form_page(
        visit,
        "bill.html",
        refused,
        parts=parts,
        days=days,
        parties=sorted({part.party for part in parts}),
        sums={name: exact_sum(getattr(part, name) for part in parts) for name in sums},
        differing=sum(part.lines for part in parts),
        statements=statements[:STATEMENTS_SHOWN],
        latest=latest,
        others=others,
        named={(each.day, each.party, each.ercot_id): each for each in same_days if each.invoiced is None},
        charges=charges,
        claims=claims,
        lines=lines[:LINES_SHOWN],
        measures=not refused
        and visit.later(
            ("bill", *((part.day, part.position) for part in parts)),
            days,
            lambda scope, _: _measures(scope, lines[:LINES_SHOWN]),
        ),
        disputes=[each for each in disputes if each.bill == id or "invoice" not in (each.kind, first.kind)],
    )


def _within(line: LineChecked, ours: QuantifiedCharge) -> bool:
    """A line of the bill may add up several of ours."""
    billed = line["location"], line["resource"], line["hour"], line["interval"]
    own = ours.location, ours.resource, ours.hour, ours.interval
    return all(not stated or stated == each for stated, each in zip(billed, own, strict=True))


def _measures(scope: Scope, lines: list[tuple[CheckedBill, int, LineChecked]]) -> list[Measure | None]:
    """None where our figure has moved since the check, so that today's quantity is not the one behind it."""
    quantities, measures = cache(scope.quantities), []
    for part, _, line in lines:
        of_charge = quantities(part.day, part.party, line["charge"]) if line["charge"] in TITLES else []
        ours = [each for each in of_charge if _within(line, each)]
        measures.append(Measure(ours) if sum(each.amount for each in ours) == line["expected"] else None)
    return measures


def _working(scope: Scope, part: CheckedBill, line: LineChecked) -> list[tuple[Explanation, Measure]]:
    """Our lines behind one of the bill's. The largest come first."""
    try:
        found = scope.explain(
            part.day,
            part.party,
            line["charge"],
            location=line["location"] or None,
            resource=line["resource"] or None,
            hour=line["hour"],
            interval=line["interval"],
        )
    except NotFound:
        return []
    ours = {each[3:7]: [each] for each in scope.quantities(part.day, part.party, line["charge"])}
    return [
        (each, Measure(ours.get((each.location, each.resource, each.hour, each.interval), [])))
        for each in sorted(found, key=lambda each: -abs(each.amount or NOTHING))
    ]


@router.get("/bills/{id}/difference")
def difference(
    visit: RequestContext,
    id: str,
    day: str,
    party: str,
    charge: str,
    line: Annotated[int, Query(ge=0)] = 0,
    version: Version = None,
) -> Response:
    """`line` counts among the differences of that day and party. By default, the charge's largest."""
    return difference_page(visit, id, day, party, charge, line, version)


def difference_page(
    visit: RequestContext,
    id: str,
    day: str,
    party: str,
    charge: str,
    line: int = 0,
    version: int | None = None,
    refused: Mapping[str, object] | None = None,
) -> Response:
    on = to_day(day)
    with visit.reading() as scope:
        disputes, parts = (
            scope.disputes(on, party),
            scope.ledger.bill(id, version=version, viewer=scope.viewer),
        )
        part, _ = find_charge(parts, on, party, charge)
        claim = scope.ledger.claims(part).get(charge)
        is_latest = any(each.position == part.position for each in scope.bills(on, party))
        # The contact is likely to be the one given last, in this month.
        contacts = [each.record for each in scope.disputes(f"{on:%Y-%m}", party) if each.record.contact]
    lines = {index: each for index, each in enumerate(part.differences) if each["charge"] == charge}
    index = line if line in lines else next(iter(lines), None)
    own = (each for each in disputes if each.bill == id or "invoice" not in (each.kind, part.kind))
    return form_page(
        visit,
        "difference.html",
        refused,
        part=part,
        total=part.charges[charge],
        claim=claim,
        is_latest=is_latest,
        lines=lines,
        index=index,
        work=index is not None
        and charge in TITLES
        and lines[index]["figure"] == "line"
        and not refused
        and visit.later(
            ("difference", on, part.position, index),
            [on],
            lambda scope, _: _working(scope, part, lines[index]),
        ),
        most_workings=WORKINGS_SHOWN,
        disputes=[each for each in own if each.charge == charge],
        last_filing=contacts[-1] if contacts else None,
        kinds=BILL_KINDS,
    )
