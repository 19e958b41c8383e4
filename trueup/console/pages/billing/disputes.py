"""The disputes, and each with its notice."""

from collections.abc import Mapping

from fastapi import APIRouter, Response

from trueup.api.vocabulary import OUTCOMES, STATUSES
from trueup.console.display.rendering import form_page, page
from trueup.console.serving.request_context import RequestContext

router = APIRouter()


@router.get("/disputes")
def disputes(visit: RequestContext) -> Response:
    with visit.reading() as scope:
        return page(visit, "disputes.html", disputes=scope.disputes()[::-1])


@router.get("/disputes/{id}")
def dispute(visit: RequestContext, id: str) -> Response:
    return dispute_page(visit, id)


def dispute_page(visit: RequestContext, id: str, refused: Mapping[str, object] | None = None) -> Response:
    with visit.reading() as scope:
        filed = scope.ledger.dispute(id, viewer=scope.viewer)
        kept = {each.bill: each for each in scope.bills(filed.day, filed.party)}
    values = {"dispute": filed, "bill": kept.get(filed.bill), "statuses": STATUSES, "outcomes": OUTCOMES}
    return form_page(visit, "dispute.html", refused, **values)


@router.get("/disputes/{id}/notice")
def notice(visit: RequestContext, id: str) -> Response:
    with visit.reading() as scope:
        filed = scope.ledger.dispute(id, viewer=scope.viewer)
    headers = {"Content-Disposition": f'attachment; filename="dispute-{filed.dispute}.txt"'}
    return Response(filed.notice, media_type="text/plain", headers=headers)
