"""The month's close with its journal and evidence, and the money that moves."""

import io
from collections import Counter
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

from fastapi import APIRouter, Response

from trueup.api.listing import LISTINGS
from trueup.api.scope import Scope
from trueup.api.vocabulary import NotFound, Payment, Refusal, StoreError, beancount_text, to_cents, write_csv
from trueup.arguments import to_month, to_settings
from trueup.console.display import charts
from trueup.console.display.rendering import today
from trueup.console.display.tables import listed
from trueup.console.pages.monthly import last_day, month_page
from trueup.console.serving.request_context import RequestContext
from trueup.wording import money

router = APIRouter()

_BASES = {"invoiced": 0, "billed": 5, "forecast": 9}  # And the colour of each.
# About how long after an operating day its first money moves.
_DAYS_TO_PAYMENT = 7


def _next_to_close(scope: Scope) -> date:
    months = [each.month for each in scope.ledger.months_to_close(party=scope.viewer)]
    return to_month(max(months))[0] if months else last_day(scope)


def _close(scope: Scope, month: str, party: str | None, by: str) -> dict[str, Any]:
    of = partial(listed, scope, month=month, party=party)
    parties, entries = of("month preview", by="party"), of("month closes")
    closed = {row["party"] for row in entries.rows if row["state"] == "closed"}
    return {
        "parties": parties,
        "rows": of("month preview", by=by or None)._replace(notes=[]),
        # Whether it is closed, and when, the page says itself.
        "remarks": [note for note in parties.notes if note.startswith(("Missing", "Warning", "…"))],
        "entries": entries,
        "journal": of("month journal")._replace(notes=[]) if entries.rows else None,
        "closed": closed,
        "open": {row["party"] for row in parties.rows} - closed,
    }


@router.get("/close")
def close(
    visit: RequestContext, month: str = "", party: str = "", by: Literal["", "client", "month"] = ""
) -> Response:
    return month_page(visit, "close.html", month, party, partial(_close, by=by), _next_to_close, by=by)


def _download(content: str | bytes, media: str, name: str) -> Response:
    return Response(
        content, media_type=media, headers={"Content-Disposition": f'attachment; filename="{name}"'}
    )


@router.get("/close/journal")
def journal(
    visit: RequestContext,
    month: str,
    party: str = "",
    accounts: str = "",
    format: Literal["csv", "beancount"] = "csv",
) -> Response:
    """`accounts` has a line CHARGE=ACCOUNT for each of the reader's own accounts."""
    whose, first = visit.party(party or None), to_month(month)[0]
    try:
        pairs = to_settings(each for each in accounts.splitlines() if each.strip())
        chart = {name.strip(): account.strip() for name, account in pairs.items()}
        with visit.reading() as scope:
            lines = scope.ledger.month_journal(month, party=whose, accounts=chart or None)
    except (StoreError, NotFound):
        raise
    except Refusal as refusal:
        content, refused = partial(_close, by=""), {"refusal": str(refusal), "typed": {"accounts": accounts}}
        return month_page(visit, "close.html", month, party, content, refused=refused, by="")
    if format == "beancount":
        return _download(beancount_text(lines, lines.notes), "text/plain", f"journal-{first:%Y-%m}.beancount")
    write_csv(text := io.StringIO(), [*LISTINGS["month journal"].types[0]], lines)
    return _download(text.getvalue(), "text/csv", f"journal-{first:%Y-%m}.csv")


@router.get("/close/evidence")
def evidence(visit: RequestContext, month: str, party: str = "") -> Response:
    whose, name = visit.party(party or None), f"evidence-{to_month(month)[0]:%Y-%m}.zip"
    with TemporaryDirectory() as folder, visit.reading("working") as scope:
        scope.ledger.month_evidence(month, file := Path(folder, name), party=whose)
        return _download(file.read_bytes(), "application/zip", name)


def _cash_chart(month: str, payments: list[Payment]) -> charts.Chart:
    first, last = to_month(month)
    bars = []
    for day in (first + timedelta(offset) for offset in range(last.day)):
        own, cents = [each for each in payments if each.date == day], Counter[tuple[str, bool]]()
        for each in own:
            if each.amount:
                cents[each.basis, each.amount > 0] += to_cents(each.amount)
        readings = [
            charts.Reading(_BASES[basis], basis.capitalize(), money(n)) for (basis, _), n in cents.items()
        ]
        readings += [charts.Reading(None, each.payee, "pending") for each in own if each.amount is None]
        parts = [(_BASES[basis], n) for (basis, _), n in cents.items()]
        bars.append(charts.Bar(str(day.day), parts, charts.Column(f"{day:%A} {day}", readings)))
    return charts.stacked(bars, {key: basis.capitalize() for basis, key in _BASES.items()})


def _cash(scope: Scope, month: str, party: str | None) -> dict[str, Any]:
    table = listed(scope, "cash", days=month, party=party)
    payments = [Payment(**row) for row in table.rows]
    return {
        "payments": table,
        "drawn": _cash_chart(month, payments),
        "unknown": sum(each.amount is None for each in payments),
    }


@router.get("/cash")
def cash(visit: RequestContext, month: str = "", party: str = "") -> Response:
    def opens_on(scope: Scope) -> date:
        return min(today(), last_day(scope) + timedelta(_DAYS_TO_PAYMENT))

    return month_page(visit, "cash.html", month, party, _cash, opens_on)
