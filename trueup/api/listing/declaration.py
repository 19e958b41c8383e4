"""The declaration of a listing, and the one place where it is asked and where its privacy is enforced."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pkgutil import resolve_name
from typing import Any, Literal, TypedDict, TypeVar, Unpack, get_origin, get_type_hints

from ledger.errors import Refusal
from trueup.api.listing.answer import Answer, ByDay, Part, Rows
from trueup.api.listing.filters import FILTERS, Effort, Filter

Method = TypeVar("Method", bound=Callable[..., Any])
# A NamedTuple, or "module:Name" for one that is slow to import, or the type of each field by name.
Shape = type | str | Mapping[str, Any]
Audience = Literal["market", "party", "client", "anyone"]
Table = tuple[Sequence[str], list[Any]]

# Parameters that the asker does not choose: whose token it is, and the format wanted.
_SUPPLIED = ("viewer", "format")
_OF_TOTALS = ("party", "charge", "as_of", "rulebook", "parameters", "known_at")
_NO_DAY = date(2000, 1, 1)


class Forbidden(Refusal):
    """What this visitor may not see or do."""


class Misuse(Refusal):
    """Filters that do not go together. The command exits 2."""


def party_for(viewer: str | None, asked: str | None, noun: str = "party") -> str | None:
    """The party to filter by."""
    if viewer is not None and asked not in (None, viewer):
        # The same whether or not that party exists.
        raise Forbidden(f"this token is for one {noun}, and shows nothing of another")
    return asked if viewer is None else viewer


class Declared(TypedDict, total=False):
    """The fields of `Listing` that a declaration may give."""

    name: str
    seen_by: Audience
    filters: Mapping[str, Filter | None]
    columns: Sequence[str]
    totals: bool
    parts: Callable[..., Sequence[Part]]
    table: Callable[[Sequence[str], list[Any]], Table]
    nested: bool
    effort: Effort
    empty: str
    example: str


@dataclass(frozen=True)
class Listing:
    """The method's docstring is the help. Its parameters before `*` are the command's arguments."""

    method: Callable[..., Any]
    shapes: tuple[Shape, ...]  # The first is the usual one.
    name: str  # "month gaps" is `trueup month gaps` and /api/month/gaps.
    # "market": only a token for the whole market. "party": a party's too, whose name the method then gets as
    # `party`, or as `viewer` to leave out what it may not know. "client": also a client's, as `client`.
    seen_by: Audience = "market"
    filters: Mapping[str, Filter | None] = field(default_factory=dict)  # Beside FILTERS. None: Python only.
    columns: Sequence[str] = ()  # The rows' attributes to show, if not just their fields.
    # Whether it shows amounts in force of its days, and so must say where those are incomplete.
    totals: bool = True
    parts: Callable[..., Sequence[Part]] | None = None  # For a long listing: (ledger, day, **filters).
    table: Callable[[Sequence[str], list[Any]], Table] | None = None  # Adapts the rows to a terminal.
    nested: bool = False  # Its rows are JSON objects, which have no other format.
    effort: Effort = Effort.WORK
    empty: str = "No rows."
    example: str = ""

    @property
    def help(self) -> str:
        return inspect.getdoc(self.method) or ""

    @cached_property
    def _parameters(self) -> dict[str, inspect.Parameter]:
        return dict(list(inspect.signature(self.method).parameters.items())[1:])

    @cached_property
    def asked(self) -> list[tuple[inspect.Parameter, Filter]]:
        """Each parameter that the asker may give."""
        known = {**FILTERS, **self.filters, **dict.fromkeys(_SUPPLIED)}
        return [(each, filter) for name, each in self._parameters.items() if (filter := known[name])]

    @cached_property
    def types(self) -> list[Mapping[str, Any]]:
        """For each shape, the type of each column."""
        shapes = (resolve_name(each) if isinstance(each, str) else each for each in self.shapes)
        first, *others = (each if isinstance(each, Mapping) else get_type_hints(each) for each in shapes)
        return [{name: first[name] for name in self.columns or first}, *others]

    def effort_for(self, given: Mapping[str, Any]) -> Effort:
        return max([self.effort, *(filter.effort for each, filter in self.asked if given.get(each.name))])

    def ask(
        self,
        ledger: Any,
        given: Mapping[str, Any],
        format: str = "python",
        viewer: str | None = None,
        client: str | None = None,
    ) -> Answer:
        """`viewer` and `client` are those to which the asker's token is limited."""
        filters = self.allowed(given, viewer, client)
        supplied = {"viewer": viewer, "format": format}
        filters |= {name: value for name, value in supplied.items() if name in self._parameters}
        if self.parts:
            parts, rest = self.parts, {name: value for name, value in filters.items() if name != "days"}
            found = ByDay(ledger.days(filters.get("days")), lambda *at: parts(*at, **rest))
        else:
            found = self.method(ledger, **filters)
        if isinstance(found, ByDay):
            answer = Answer(None if self.nested else found.columns or [*self.types[0]], found)
        else:
            own = {"party": viewer if "party" in filters else None, "client": client}
            answer = self.whole(ledger, found if isinstance(found, Rows) else Rows(found), own, format)
        # How much the whole party lacks is not a client's business.
        if (
            self.totals
            and client is None
            and (span := next(filter(self._parameters.__contains__, ("days", "day", "month")), ""))
        ):
            choice = {"party": viewer} | {name: filters[name] for name in _OF_TOTALS if filters.get(name)}
            answer.incomplete = lambda ledger: ledger.incomplete(filters.get(span), **choice)
        names: dict[str, Any] = {
            filter.role: filters.get(each.name) for each, filter in self.asked if filter.role
        }
        if viewer is None or "party" in names:
            # Whether a name exists, and which is like it, may be another party's business.
            own_names = names if viewer is None else {"party": viewer}
            answer.unknown_names = lambda ledger: ledger.unknown_names(hints=viewer is None, **own_names)
        return answer

    def allowed(
        self, given: Mapping[str, Any], viewer: str | None, client: str | None = None
    ) -> dict[str, Any]:
        """The filters, held to what the token may see."""
        filters = dict(given)
        if client is not None and self.seen_by not in ("client", "anyone"):
            raise Forbidden(f"a client's token does not list {self.name}")
        if viewer is not None and self.seen_by == "market":
            raise Forbidden(f"a party's token does not list {self.name}, which may hold any party's data")
        for each, filter in self.asked:
            if filter.role == "party" and viewer is not None:
                filters[each.name] = party_for(viewer, given.get(each.name))
            elif each.name == "client" and client is not None:
                filters["client"] = party_for(client, given.get("client"), "client")
        return filters

    def whole(self, ledger: Any, found: Rows[Any], own: Mapping[str, str | None], format: str) -> Answer:
        rows: list[Any] = found
        # Should the method forget its filter, another's rows still do not leave.
        for column, name in own.items() if self.seen_by != "anyone" else ():
            if name is not None:
                rows = [row for row in rows if getattr(row, column, name) == name]
        columns = None if self.nested else found.columns or [*self.types[0]]
        if columns and rows and getattr(rows[0], "_fields", tuple(columns)) != tuple(columns):
            rows = [tuple(getattr(row, name) for name in columns) for row in rows]
        lists = [name for name, kind in self.types[0].items() if get_origin(kind) is tuple]
        if columns and lists and format in ("csv", "json", "xlsx"):
            rows = [
                [
                    ", ".join(value) if name in lists else value
                    for name, value in zip(columns, row, strict=True)
                ]
                for row in rows
            ]
        parts = ByDay([_NO_DAY], lambda *_: [lambda: rows], notes=found.notes, mark=ledger.stamp())
        return Answer(columns, parts, found.failed, found.headers)


LISTINGS: dict[str, Listing] = {}


def listing(*shapes: Shape, **declared: Unpack[Declared]) -> Callable[[Method], Method]:
    """Declare a method of `Ledger` a listing, under the method's name unless another is given."""

    def declare(method: Method) -> Method:
        fields: dict[str, Any] = {"name": method.__name__, **declared}
        made = Listing(method, shapes, **fields)
        if made.seen_by in ("party", "client"):
            takes = {*made._parameters, *(filter.role for _, filter in made.asked)}
            assert takes & {"party", "viewer"}, f"{made.name} cannot be held to one party"
            assert made.seen_by == "party" or "client" in takes, f"{made.name} cannot be held to one client"
        LISTINGS[made.name] = made
        return method

    return declare
