"""The page of one day, for the market or one party."""

from fastapi import APIRouter, Response

from trueup.api.vocabulary import (
    DAY_AHEAD,
    Figures,
    NotFound,
    added,
    operating_day,
    quoted,
    statements_to_come,
    terms_of,
)
from trueup.arguments import to_day
from trueup.console.display.families import families
from trueup.console.display.rendering import TITLES, page
from trueup.console.pages import day_charts
from trueup.console.serving.request_context import RequestContext

router = APIRouter()

GAPS_SHOWN = 50


def _largest(by_party: dict[str, dict[str, Figures]], only: str) -> list[tuple[str, Figures]]:
    """Each party's figures: of one charge, or with "" of all. Those that changed most come first."""
    totals = {
        party: added(each for charge, each in own.items() if only in ("", charge))
        for party, own in by_party.items()
    }
    rows = ((party, total) for party, total in totals.items() if any(total))
    return sorted(rows, key=lambda row: (-row[1].moved, -abs(row[1].known)))


@router.get("/days/{day}")
def one_day(
    visit: RequestContext, day: str, party: str = "", charge: str = "", price: str | None = None
) -> Response:
    on = to_day(day)
    visit.party(party or None)
    if charge and charge not in TITLES:
        raise NotFound(f"there is no charge {quoted(charge)}")
    with visit.reading() as scope:
        status, summary = scope.status(on), scope.summary(on)
        terms, names = terms_of(on, summary), scope.parties({on: summary})
        asked = scope.known_party(party or None, names)
        party = party and str(asked)
        figures, (by_party, pools) = scope.figures(on, summary, asked), scope.market(on, summary)
        statements, market = scope.statements(on), added(scope.figures(on, summary, None).values())
        gaps = [
            gap for gap in scope.gaps(on) if asked in (None, gap.party or asked) or gap.level == "missing"
        ]
        around = {"before": scope.neighbour(on, -1), "after": scope.neighbour(on, 1)}
    whose, coming = asked or (names[0] if len(names) == 1 else None), statements_to_come(on, summary)
    resettles = market.moved and any(each.kind != DAY_AHEAD for each in statements)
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
        parties=[] if whose else _largest(by_party, charge),
        families=families(figures),
        total=added(figures.values()),
        pools=pools,
        statements=statements,
        coming=coming,
        to_issue=[*coming][: 1 + (DAY_AHEAD in coming)] + ["resettlement"] * bool(resettles),
        gaps=gaps[:GAPS_SHOWN],
        more_gaps=len(gaps[GAPS_SHOWN:]),
        drawn=visit.later(
            ("charts", on, whose, price), [on], lambda scope, _: day_charts.charts(scope, on, whose, price)
        ),
        **around,
    )
