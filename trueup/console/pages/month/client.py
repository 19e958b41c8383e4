"""The pages of one client: its month, and its statement. They are all that a client's token opens."""

from typing import Literal

from fastapi import APIRouter, Response

from trueup.api.listing import party_for
from trueup.api.vocabulary import NotFound, Refusal, exact_sum, quoted
from trueup.arguments import to_month
from trueup.console.api.listings import document
from trueup.console.display.rendering import render
from trueup.console.pages.periods import Period
from trueup.console.serving.request_context import RequestContext

CLIENT_PAGES = ("/client", "/client/statement")

router = APIRouter()


def _whose(visit: RequestContext, party: str, client: str) -> tuple[str, str]:
    its_party, name = visit.party(party or None), party_for(visit.client, client or None, "client")
    if its_party is None or name is None:
        raise Refusal("name the party and its client")
    return its_party, name


@router.get("/client")
def client_month(visit: RequestContext, month: str = "", party: str = "", client: str = "") -> Response:
    party, client = _whose(visit, party, client)
    with visit.reading("working") as scope:
        months = sorted({Period.around(day) for day in scope.ledger.days()})
        if not months:
            raise NotFound(f"the ledger has nothing of {quoted(client)} yet")
        period = Period(*to_month(month)) if month else months[-1]
        rows = scope.rows("clients", days=period.text, party=party, client=client, by="charge")
    known = [amount for _, amount in rows if amount is not None]
    return render(
        visit.request,
        "client.html",
        period=period,
        earlier=max((each for each in months if each < period), default=None),
        later=min((each for each in months if each > period), default=None),
        party=party,
        client=client,
        rows=rows,
        net=exact_sum(known) if len(known) == len(rows) else None,
    )


@router.get("/client/statement")
def client_statement(
    visit: RequestContext,
    month: str,
    party: str = "",
    client: str = "",
    format: Literal["html", "xlsx"] = "html",
) -> Response:
    party, client = _whose(visit, party, client)
    with visit.reading("working") as scope:
        content = scope.ledger.client_statement_file(month, client, party=party, format=format)
    return document(content, format, f"statement {month} {client}")
