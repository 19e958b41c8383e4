"""A listing's answer, laid out for the one template `parts/listing.html`."""

from datetime import date
from decimal import Decimal
from types import NoneType
from typing import Any, NamedTuple, get_args

from trueup.api.listing import LISTINGS
from trueup.api.scope import Scope
from trueup.console.display.rendering import link

ROWS_SHOWN = 500

_TITLES = {
    "dated": "Invoice date",
    "gaps": "Inputs missing",
    "mwh": "MWh",
    "per_mwh": "For each MWh",
    "paid_out": "ERCOT pays out",
    "payable": "Payable to ERCOT",
    "previous": "Billed before",
    "qse": "QSE",
    "tdsp": "TDSP",
}
_PROSE = ("detail", "reason", "memo", "account", "what", "charge", "events")


class Column(NamedTuple):
    name: str
    title: str
    kind: str  # "money", "quantity", "count", "date", "prose" or "name".
    may_wait: bool  # Whether a blank is a figure that is not known yet.


class Table(NamedTuple):
    id: str
    columns: list[Column]
    rows: list[dict[str, Any]]
    notes: list[str]
    download: str

    @property
    def shown(self) -> list[dict[str, Any]]:
        return self.rows[:ROWS_SHOWN]

    def gaps_of(self, party: str | None) -> "Table":
        """Of a table of gaps. Another party's missing input stays, since it may hold up a pool."""
        own = (
            row for row in self.rows if party in (None, row["party"] or party) or row["level"] == "missing"
        )
        return self._replace(rows=sorted(own, key=lambda row: party not in (None, row["party"] or party)))


def listed(scope: Scope, name: str, /, **filters: Any) -> Table:
    """A column of names that is empty in every row is left out."""
    given = {key: value for key, value in filters.items() if value is not None}
    answer, types = scope.ask(name, **given), {k: v for each in LISTINGS[name].types for k, v in each.items()}
    names = answer.columns or ()
    rows = [dict(zip(names, row, strict=True)) for row in answer.every_row(scope.ledger)]
    columns = [_column(each, types.get(each, str)) for each in names]
    spelt = {each.name: filter.spelt for each, filter in LISTINGS[name].asked}
    query = {spelt.get(key) or key: "true" if value is True else value for key, value in given.items()}
    return Table(
        name.replace(" ", "-"),
        [each for each in columns if _says_something(each, rows)],
        rows,
        answer.notes(scope.ledger, False)[0],
        link("/api/" + name.replace(" ", "/"), **query, format="csv"),
    )


def _says_something(column: Column, rows: list[dict[str, Any]]) -> bool:
    """A blank last day means that it runs on."""
    is_filled = any(row[column.name] not in ("", None) for row in rows)
    return is_filled or column.may_wait or column.name == "last_day"


def _column(name: str, annotation: Any) -> Column:
    types, title = (
        get_args(annotation) or [annotation],
        _TITLES.get(name, name.replace("_", " ").capitalize()),
    )
    if Decimal in types:
        is_money = "mwh" not in name or "per" in name
        return Column(
            name,
            title + ",\N{NO-BREAK SPACE}$" * is_money,
            "money" if is_money else "quantity",
            NoneType in types,
        )
    is_date = date in types or name.endswith("_day")
    kind = "count" if int in types else "date" if is_date else "prose" if name in _PROSE else "name"
    return Column(name, title, kind, False)
