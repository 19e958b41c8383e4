"""What a listing can be asked, by the name of its method's parameter."""

from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Literal, NamedTuple, get_args

from ledger.events.common import PriceKind
from ledger.events.own import STATEMENT_KINDS
from trueup.arguments import to_day, to_instant, to_month, to_span


class Effort(IntEnum):
    """The server keeps slow questions from holding up quick ones."""

    READ = 0
    WORK = 1
    RESETTLE = 2


class Filter(NamedTuple):
    """`many` may be repeated, and reaches the method joined by commas. `settings` are KEY=VALUE pairs."""

    help: str
    kind: Literal["text", "flag", "number", "many", "settings"] = "text"
    choices: Sequence[str] = ()
    check: Callable[[str], object] | None = None  # Raises a Refusal.
    most: int | None = None  # Of a number, which starts at 1, or of a text's characters.
    spelt: str | None = None  # As a flag and in a query, if not as the parameter is.
    metavar: str | None = None
    role: Literal["party", "location", "meter"] | None = None  # The kind of name that it holds.
    effort: Effort = Effort.READ


PRICE_KIND = Filter("Only this kind.", choices=get_args(PriceKind))

FILTERS = {
    "days": Filter("2021-02-15, 2021-02 or 2021-02-01..2021-02-28.", check=to_span),
    "day": Filter("An operating day, such as 2021-02-15.", check=to_day),
    "month": Filter("A month, such as 2021-02.", check=to_month),
    "party": Filter("Only this party.", role="party"),
    "client": Filter("Only this client."),
    "charge": Filter("Only this charge, such as RTEIAMT."),
    "location": Filter("Only this location.", role="location"),
    "resource": Filter("Only this resource."),
    "meter": Filter("Only this meter.", role="meter"),
    "hour": Filter("Only this hour.", "number", most=25),
    "interval": Filter("Only this interval.", "number", most=100),
    "kind": Filter("The latest statement of this kind.", choices=STATEMENT_KINDS),
    "number": Filter("The statement with this number.", "number"),
    "by": Filter("Totals by these columns.", "many", metavar="COLUMNS", effort=Effort.WORK),
    "as_of": Filter(
        "What if only events up to this time counted?",
        check=to_instant,
        metavar="TIME",
        effort=Effort.RESETTLE,
    ),
    "known_at": Filter(
        "What the ledger held at this time, whenever the events were stated.",
        check=to_instant,
        metavar="TIME",
        effort=Effort.RESETTLE,
    ),
    "rulebook": Filter("What if under this rulebook, from its defaults?", effort=Effort.RESETTLE),
    "parameters": Filter(
        "What if this parameter had this value?", "settings", spelt="set", effort=Effort.RESETTLE
    ),
}

# Of a day's `diff` and a month's.
BETWEEN_STATEMENTS = {
    "start": Filter("A kind or a statement's number. Default: the latest.", spelt="from", metavar="KIND"),
    "end": Filter("The same, or now, which is the default.", spelt="to", metavar="KIND"),
    "events": Filter("List every event behind each cause.", "flag"),
}
