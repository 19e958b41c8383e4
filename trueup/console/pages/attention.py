"""The list of what needs attention, and where each of its rows is dealt with."""

from fastapi import APIRouter, Response

from trueup.api.vocabulary import Need
from trueup.console.display.rendering import link, page, today
from trueup.console.pages.periods import Period
from trueup.console.serving.jobs import Work
from trueup.console.serving.request_context import SMALL_WAIT_SECONDS, RequestContext

router = APIRouter()


def _address(row: Need) -> str:
    month = row.day and f"{row.day:%Y-%m}"
    match row.what:
        case "bill differs" | "bill pending" | "bill partly checked" | "payment due":
            return f"/bills/{row.target}"
        case "dispute":
            return f"/disputes/{row.target}"
        case "input missing" | "input went quiet" | "warning":
            return link("/expected", month=month, party=row.party)
        case "bill not come":
            return "/bills"
        case "statement due":
            return link("/issue", days=row.target)
        case "month to close":
            return link("/close", month=row.target, party=row.party)
        case "file refused" | "file in doubt":
            return "/imports"
        case "verification failed":
            return "/log"


def needs(
    visit: RequestContext,
    period: Period | None = None,
    party: str | None = None,
    dismissed: bool = False,
    seconds: float = SMALL_WAIT_SECONDS,
) -> Work[list[tuple[Need, str]]]:
    """Each row with its address. It looks at every day of the ledger, so it is worked out behind the page."""
    with visit.reading() as scope:
        stamp = f"{scope.stamp()} {today()}"
    return visit.later(
        ("attention", period, party, dismissed),
        (),
        lambda scope, _: [
            (row, _address(row))
            for row in scope.ledger.attention(period, party=party, dismissed=dismissed, viewer=scope.viewer)
        ],
        seconds=seconds,
        also=stamp,
    )


@router.get("/attention")
def attention(visit: RequestContext) -> Response:
    return page(visit, "attention.html", needs=needs(visit), dismissed=needs(visit, dismissed=True))
