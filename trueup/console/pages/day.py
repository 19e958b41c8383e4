"""The page of one day, for the market or one party."""

from fastapi import APIRouter, Response

from ledger.calendar import operating_day
from ledger.day.statements import DAY_AHEAD
from ledger.day.summary import statements_to_come, terms_of
from ledger.day.totals import added
from ledger.errors import NotFound, quoted
from trueup.arguments import to_day
from trueup.console.display.families import families
from trueup.console.display.rendering import TITLES, page
from trueup.console.pages import day_figures
from trueup.console.serving.request_context import RequestContext

router = APIRouter()

GAPS_SHOWN = 50


@router.get("/days/{day}")
def one_day(
    visit: RequestContext, day: str, party: str = "", charge: str = "", price: str | None = None
) -> Response:
    on, asked = to_day(day), visit.party(party or None)
    if charge and charge not in TITLES:
        raise NotFound(f"there is no charge {quoted(charge)}")
    with visit.reading() as scope:
        status, summary = scope.status(on), scope.summary(on)
        terms, cells = terms_of(on, summary), day_figures.cells(scope, on)
        names = sorted(filter(scope.sees, {name for name, _ in cells} | summary.billed_cents.keys()))
        figures, pools = scope.figures(on, summary, asked), day_figures.pools(scope, terms, cells)
        statements = scope.statements(on)
        gaps = [
            gap for gap in scope.gaps(on) if asked in (None, gap.party or asked) or gap.level == "missing"
        ]
        around = {"before": scope.neighbour(on, -1), "after": scope.neighbour(on, 1)}
    whose, coming = asked or (names[0] if len(names) == 1 else None), statements_to_come(on, summary)
    resettles = status.unbilled and any(each.kind != DAY_AHEAD for each in statements)
    return page(
        visit,
        "day.html",
        day=on,
        calendar=operating_day(on),
        row=status,
        terms=terms,
        party=whose,
        asked_party=party,
        names=sorted({*names, party} - {""}),
        charge=charge,
        parties=[] if whose else day_figures.by_party(cells, charge),
        families=families(figures),
        total=added(figures.values()),
        pools=pools,
        statements=statements,
        coming=coming,
        to_issue=[*coming][: 1 + (DAY_AHEAD in coming)] + ["resettlement"] * bool(resettles),
        gaps=gaps[:GAPS_SHOWN],
        more_gaps=len(gaps[GAPS_SHOWN:]),
        drawn=visit.later(
            ("charts", on, whose, price), [on], lambda scope, _: day_figures.charts(scope, on, whose, price)
        ),
        **around,
    )
