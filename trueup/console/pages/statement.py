"""A party's statements side by side, and the change between two of them by cause."""

from collections import Counter
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from trueup.api.vocabulary import (
    HEADINGS,
    Amounts,
    Change,
    NotFound,
    added,
    quoted,
    statements_to_come,
    to_cents,
)
from trueup.arguments import to_day
from trueup.console.display.charts import waterfall
from trueup.console.display.families import families
from trueup.console.display.rendering import page
from trueup.console.serving.request_context import RequestContext

router = APIRouter()


def _by_charge(amounts: Amounts) -> Counter[str]:
    totals: Counter[str] = Counter()
    for key, series in amounts.items():
        totals[key[1]] += sum(series)
    return totals


@router.get("/days/{day}/statement")
def statement(
    visit: RequestContext,
    day: str,
    party: str,
    start: Annotated[str, Query(alias="from")] = "",
    end: Annotated[str, Query(alias="to")] = "now",
) -> Response:
    on = to_day(day)
    with visit.reading() as scope:
        scope.party(party)
        status, statements, summary = scope.status(on), scope.statements(on), scope.summary(on)
        party = str(scope.known_party(party, scope.parties({on: summary})))
        billed = [_by_charge(scope.billed(each, party)) for each in statements]
        figures = scope.figures(on, summary, party)
    charges = families(dict.fromkeys(set(figures).union(*billed)))
    if not charges:
        raise NotFound(f"{quoted(party)} has no lines on {on}")

    # The page opens on the change that the day's tile shows, if there is one.
    total = added(figures.values())
    start = str(len(statements)) if start == "last" or (not start and total.moved) else start or "1"
    # One working serves every party that the token may see.
    work = statements and visit.later(
        ("diff", on, start, end), [on], lambda scope, _: scope.diff(on, start, end)
    )
    changes = [each for each in work.result or () if each.party == party] if work else []
    return page(
        visit,
        "statement.html",
        day=on,
        row=status,
        party=party,
        families=charges,
        columns=list(zip(statements, billed, strict=True)),
        coming=statements_to_come(on, summary),
        total=total,
        now=lambda charges: added(figures[charge] for charge in charges if charge in figures),
        summed=lambda by_charge, charges: sum(by_charge[charge] for charge in charges),
        start=start,
        end=end,
        work=work,
        **_causes(changes),
    )


def _causes(changes: list[Change]) -> dict[str, Any]:
    changes = sorted(changes, key=lambda each: -abs(each.amount))
    causes = {
        cause: rows for cause in HEADINGS if (rows := [each for each in changes if each.cause == cause])
    }
    steps: dict[str, int] = {
        cause: sum(to_cents(each.amount) for each in rows) for cause, rows in causes.items()
    }
    return {"causes": causes, "steps": steps, "waterfall": waterfall(steps) if steps else None}
