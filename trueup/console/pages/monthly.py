"""What the pages of one month share: its choice, a party's, and listings worked out behind the page."""

from collections.abc import Callable, Mapping
from datetime import date, timedelta
from typing import Any

from fastapi import Response

from trueup.api.scope import Scope
from trueup.api.vocabulary import FIRST_DAY, LAST_DAY
from trueup.arguments import to_month
from trueup.console.display.rendering import form_page, today
from trueup.console.pages.periods import Period
from trueup.console.serving.request_context import RequestContext

# From the month, such as 2021-02, and the party if one is chosen: all that the template needs.
Content = Callable[[Scope, str, str | None], dict[str, Any]]


def last_day(scope: Scope) -> date:
    return next(scope.days_from(date.max, True), today())


def month_page(
    visit: RequestContext,
    template: str,
    month: str,
    party: str,
    content: Content,
    opens_on: Callable[[Scope], date] = last_day,
    refused: Mapping[str, object] | None = None,
    **kept: str,
) -> Response:
    """`kept` are the page's other parameters."""
    visit.party(party or None)
    with visit.reading() as scope:
        period = Period.around(to_month(month)[0] if month else opens_on(scope))
        names = sorted(filter(scope.sees, scope.ledger.names()))
        asked, summaries = scope.known_party(party or None, names), scope.summaries(*period)
        stamp = f"{scope.ledger.stamp()} {today()}"
    work = visit.later(
        (template, period, asked, *kept.items()),
        summaries,
        lambda scope, _: content(scope, period.text, asked),
        also=stamp,
    )
    around = (period.first - timedelta(1), period.last + timedelta(1))
    return form_page(
        visit,
        template,
        refused,
        path=visit.request.scope["path"],
        period=period,
        month=period.text,
        around=[Period.around(day) if FIRST_DAY <= day <= LAST_DAY else None for day in around],
        party=asked or (names[0] if len(names) == 1 else None),
        asked_party=party and asked,
        names=names,
        kept=kept,
        work=work,
        **(work.result or {}),
    )
