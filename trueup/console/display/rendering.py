"""Pages from templates, and the figures and links that they share."""

import re
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from starlette.background import BackgroundTask

from trueup.api.vocabulary import RULES, Instant, charge_titles, market_time, now, operating_day
from trueup.console.display import words
from trueup.console.display.messages import coded
from trueup.console.serving.request_context import RequestContext
from trueup.wording import balance_text, counted, days_text, money

# The analyst's tasks, and the pages of each. A page's first path is its own; the others lie under it.
TASKS: dict[str, dict[str, tuple[str, ...]]] = {
    "Today": {"Overview": ("/", "/days/", "/issue"), "Needs attention": ("/attention",)},
    "Inputs": {
        "Imports": ("/imports", "/uploads"),
        "Expected inputs": ("/expected",),
        "Deals and rights": ("/deals",),
        "Settings": ("/settings",),
    },
    "Bills": {"Bills": ("/bills",), "Disputes": ("/disputes",), "Invoices": ("/invoices",)},
    "Month": {
        "Close": ("/close",),
        "Billed apart": ("/month",),
        "Clients": ("/clients", "/client"),
        "Cash": ("/cash",),
    },
    "Audit": {"Log": ("/log",), "What if": ("/what-if",), "API": ("/reference",)},
}
SECTIONS = {name: paths for pages in TASKS.values() for name, paths in pages.items()}
_RATIO = re.compile(r"(?<![\w/.-])(-?\d+)/([1-9]\d*)(?![\w/-])")
_RATIO_PLACES = 9


def figure(value: str | int | Decimal, places: int = 0) -> str:
    """A number as it was stated, with thousands marked and zeros added to line up its point."""
    text = f"{value:f}" if isinstance(value, Decimal) else str(value)
    if not (plain := re.fullmatch(r"(-?)(\d+)(?:\.(\d+))?", text)):
        return text
    decimals = (plain[3] or "").ljust(places, "0")
    return f"{'−' * len(plain[1])}{int(plain[2]):,}{'.' * bool(decimals)}{decimals}"


def usd(amount: int | Decimal, plus: str = "") -> str:
    return re.sub(r"(?=\d)", "$", money(amount, plus), count=1)


def with_decimals(text: str) -> Markup:
    """A working's exact fractions, such as 1/3, as decimals. The pointer shows each whole."""

    def decimal(ratio: re.Match[str]) -> str:
        whole, part = divmod(abs(int(ratio[1])) * 10**_RATIO_PLACES // int(ratio[2]), 10**_RATIO_PLACES)
        sign = "−" * ratio[1].startswith("-")
        return f'<abbr title="exactly {ratio[0]}">{sign}{whole}.{part:0{_RATIO_PLACES}}…</abbr>'

    return Markup(_RATIO.sub(decimal, str(escape(text))))


def setting(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


@lru_cache(maxsize=16)
def options(names: tuple[str, ...], chosen: str | None) -> Markup:
    """Kept, since a market has hundreds of parties. Without `value`, a browser would trim a name's spaces."""
    option = Markup('<option value="{0}"{1}>{0}</option>')
    return Markup().join(option.format(name, " selected" * (name == chosen)) for name in names)


def whole_dates(text: str) -> Markup:
    """So that no line breaks at a date's hyphen."""
    return Markup(re.sub(r"(?<![/=])\d{4}-\d\d-\d\d", r"<time>\g<0></time>", str(escape(text))))


def moment(time: Instant) -> str:
    return f"{market_time(time):%Y-%m-%d %H:%M %Z}"


def today() -> date:
    return market_time(now()).date()


def link(path: str, **query: Any) -> str:
    """Names go in the query, never in the path, where `..` and `/` would mean something."""
    asked = urlencode({name: value for name, value in query.items() if value not in (None, "")}, doseq=True)
    return f"{path}?{asked}" if asked else path


def clock(day: date, hour: int, interval: int | None = None) -> str:
    return operating_day(day).clock(hour, interval)


class _Titles(dict[str, str]):
    def __missing__(self, charge: str) -> str:
        # One that is billed apart. A bill may also hold a charge that no rule has.
        return RULES[charge].title if charge in RULES else "Deals" if charge == "DEAL" else charge


TITLES = _Titles(charge_titles())

_pages = Environment(
    loader=PackageLoader("trueup.console"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_FILTERS = (money, usd, figure, coded, with_decimals, setting, whole_dates, moment, counted, balance_text)
_WORDS = (words.subject, words.named, words.kind, words.in_words, words.sentence)
_pages.filters |= {each.__name__: each for each in (*_FILTERS, *_WORDS)}
_pages.filters |= {"grouped": "{:,}".format, "days_text": lambda days: days_text(days).replace("..", " to ")}
_pages.globals |= {"link": link, "clock": clock, "today": today, "titles": TITLES}
_pages.globals["options"] = lambda names, chosen: options(tuple(names), chosen)


def _tasks(request: Request) -> dict[str, dict[str, str]]:
    """The address of each page that this visitor may open."""
    if request.state.token and request.state.token.client:
        return {"Overview": {"Clients": "/client"}}
    hidden = ("Imports",) if request.state.viewer else ()
    return {
        task: {name: paths[0] for name, paths in pages.items() if name not in hidden}
        for task, pages in TASKS.items()
    }


def render(
    request: Request, template: str, status: int = 200, under: str = "", **values: Any
) -> HTMLResponse:
    """`under` is the path that the page belongs under, if not its own."""
    access, token, path = request.app.state.access, request.state.token, under or request.scope["path"]
    shared = {
        "tasks": _tasks(request),
        "section": next((name for name, paths in reversed(SECTIONS.items()) if path.startswith(paths)), ""),
        "done": "done" in request.query_params,
        "token": token,
        "viewer": request.state.viewer,
        "read_only": access.why_read_only(request),
        "form_key": access.form_key(token),
        "stamp": "",
        "unfinished": False,
    }
    return HTMLResponse(_pages.get_template(template).render(shared | values, status=status), status)


def page(visit: RequestContext, template: str, **values: Any) -> HTMLResponse:
    """A page that follows the ledger."""
    response = render(
        visit.request, template, 200, stamp=visit.first_stamp, unfinished=visit.unfinished, **values
    )
    response.background = BackgroundTask(visit.answered.set)
    return response


def form_page(
    visit: RequestContext, template: str, refused: Mapping[str, Any] | None, **values: Any
) -> HTMLResponse:
    """A page with a form. `refused` has the `refusal` of what was sent, and its fields as `typed`."""
    if refused:
        return render(visit.request, template, 400, **values, **refused)
    return page(visit, template, refusal="", typed={}, **values)
