"""Bills checked, a difference beside our working, and disputes."""

import os
from datetime import date
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Query, Response

from ledger.audit.explanations import Explanation
from ledger.decimals import exact_sum
from ledger.errors import NotFound
from ledger.events.disputes import BILL_KINDS, OUTCOMES, STATUSES, LineChecked
from ledger.reconcile.register.bills import CheckedBill
from ledger.reconcile.register.dispute_records import find_bill, find_difference, find_dispute
from ledger.reconcile.register.dispute_status import undisputed
from ledger.reports.quantities import Measure
from ledger.reports.rows import QuantifiedCharge
from trueup.api.scope import Scope
from trueup.arguments import to_day
from trueup.console.display.rendering import TITLES, page
from trueup.console.serving.request_context import RequestContext

router = APIRouter()

BILLS_SHOWN = 200
LINES_SHOWN = 200
WORKINGS_SHOWN = 4
NOTHING = Decimal("0.00")


@router.get("/bills")
def bills(visit: RequestContext) -> Response:
    with visit.reading() as scope:
        checked, disputes = scope.bills(), scope.disputes()
    demo = Path(visit.desk.path).with_name(f"{Path(visit.desk.path).stem}-bill.xml")
    return page(
        visit,
        "bills.html",
        bills=checked[::-1][:BILLS_SHOWN],
        more=len(checked[BILLS_SHOWN:]),
        open={(bill.day, bill.position) for bill, _ in undisputed(checked, disputes)},
        disputed={(each.bill, each.day, each.party) for each in disputes},
        kinds=BILL_KINDS,
        demo_bill=os.path.abspath(demo) if not checked and demo.exists() else None,
        megabytes=visit.desk.uploads.megabytes,
    )


@router.get("/bills/{id}")
def bill(visit: RequestContext, id: str) -> Response:
    with visit.reading() as scope:
        parts, disputes = find_bill(scope.bills(), id), scope.disputes()
    charges = [(part, each) for part in parts for each in part.charges.values()]
    charges.sort(key=lambda each: (-abs(each[1]["amount"]), each[1]["status"] == "agrees"))
    lines = [(part, index, line) for part in parts for index, line in enumerate(part.differences)]
    lines.sort(key=lambda each: -abs(each[2]["difference"]))
    # An invoice that came with its statements bills the same money again.
    counted = [each for part, each in charges if part.kind != "invoice"] or [each for _, each in charges]
    return page(
        visit,
        "bill.html",
        parts=parts,
        days=sorted({part.day for part in parts}),
        parties=sorted({part.party for part in parts}),
        billed=exact_sum(each["billed"] or NOTHING for each in counted),
        ours=exact_sum(
            (each["billed"] if each["expected"] is None else each["expected"]) or NOTHING for each in counted
        ),
        difference=exact_sum(part.difference for part in parts),
        differing=sum(part.lines for part in parts),
        soonest=min(parts, key=lambda part: (not part.lines, part.deadline or date.max)),
        charges=charges,
        lines=lines[:LINES_SHOWN],
        measures=visit.later(
            ("bill", *((part.day, part.position) for part in parts)),
            sorted({part.day for part in parts}),
            lambda scope, _: _measures(scope, lines[:LINES_SHOWN]),
        ),
        disputes={(each.day, each.party, each.charge): each for each in disputes if each.bill == id},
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
    visit: RequestContext, id: str, day: str, party: str, charge: str, line: Annotated[int, Query(ge=0)] = 0
) -> Response:
    """`line` counts among the differences of that day and party. By default, the charge's largest."""
    on = to_day(day)
    with visit.reading() as scope:
        part, _ = find_difference(find_bill(scope.bills(on, party), id), on, party, charge)
        filed = [each for each in scope.disputes(on, party) if (each.bill, each.charge) == (id, charge)]
    lines = {index: each for index, each in enumerate(part.differences) if each["charge"] == charge}
    index = line if line in lines else next(iter(lines), None)
    return page(
        visit,
        "difference.html",
        part=part,
        total=part.charges[charge],
        lines=lines,
        index=index,
        work=index is not None
        and charge in TITLES
        and visit.later(
            ("difference", on, part.position, index),
            [on],
            lambda scope, _: _working(scope, part, lines[index]),
        ),
        most_workings=WORKINGS_SHOWN,
        dispute=filed[0] if filed else None,
        kinds=BILL_KINDS,
    )


@router.get("/disputes")
def disputes(visit: RequestContext) -> Response:
    with visit.reading() as scope:
        return page(visit, "disputes.html", disputes=scope.disputes()[::-1])


@router.get("/disputes/{id}")
def dispute(visit: RequestContext, id: str) -> Response:
    with visit.reading() as scope:
        filed = find_dispute(scope.disputes(), id)
    return page(visit, "dispute.html", dispute=filed, statuses=STATUSES, outcomes=OUTCOMES)


@router.get("/disputes/{id}/notice")
def notice(visit: RequestContext, id: str) -> Response:
    with visit.reading() as scope:
        filed = find_dispute(scope.disputes(), id)
    headers = {"Content-Disposition": f'attachment; filename="dispute-{filed.dispute}.txt"'}
    return Response(filed.notice, media_type="text/plain", headers=headers)
