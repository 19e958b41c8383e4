"""Invoices: the statements that bear one date, their net amount, and when it is to be paid."""

from fastapi import APIRouter, Response

from trueup.api.vocabulary import NotFound
from trueup.arguments import to_day
from trueup.console.display.rendering import page
from trueup.console.pages.periods import Period
from trueup.console.serving.request_context import RequestContext

router = APIRouter()


@router.get("/invoices")
def invoices(visit: RequestContext, month: str = "", party: str = "") -> Response:
    with visit.reading() as scope:
        visit.party(party or None)
        dates = scope.invoice_dates()
        period = Period.parse(month) if month else Period.around(max(dates)) if dates else None
        within = [dated for dated in dates if period and period.first <= dated <= period.last]
        found = [scope.full_invoice(dated, dates[dated]) for dated in reversed(within)]
        names = sorted({line.party for each in found for line in each.lines})
        asked = scope.known_party(party or None, names) if dates else visit.party(party or None)
    earlier = max((dated for dated in dates if period and dated < period.first), default=None)
    later = min((dated for dated in dates if period and dated > period.last), default=None)
    return page(
        visit,
        "invoices.html",
        period=period,
        earlier=earlier and Period.around(earlier),
        later=later and Period.around(later),
        invoices=[own for each in found if (own := each.of(asked)).lines],
        party=asked or (names[0] if len(names) == 1 else None),
        asked_party=party and asked,
        names=names,
    )


@router.get("/invoices/{dated}")
def invoice(visit: RequestContext, dated: str, party: str = "") -> Response:
    on = to_day(dated)
    with visit.reading() as scope:
        visit.party(party or None)
        if not (days := scope.invoice_dates().get(on)):
            raise NotFound(f"no statement is dated {on}")
        whole = scope.full_invoice(on, days)
        names = sorted(whole.by_party())
        asked = scope.known_party(party or None, names)
    return page(
        visit,
        "invoice.html",
        invoice=whole.of(asked),
        party=asked or (names[0] if len(names) == 1 else None),
        asked_party=party and asked,
        names=names,
    )
