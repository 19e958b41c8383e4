"""The sheets of expected and waived inputs, clients, monthly figures, registrations and rulebooks."""

from datetime import date
from decimal import Decimal
from typing import Any, ClassVar

from ledger.calendar import month_end
from ledger.engine.rulebook import Parameter
from ledger.events import standing
from ledger.files.formats.resources import TYPES
from ledger.files.formats.standing.sheet import (
    CLIENT,
    LOCATION,
    METER,
    QSE,
    RESOURCE,
    Data,
    Field,
    StandingSheet,
    number,
    one_of,
)
from ledger.files.tables import cells
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import Cells
from ledger.files.to_events.format import Sure
from ledger.rules import latest_rulebooks
from ledger.rules.monthly.month import Figure
from ledger.rules.monthly.rulebook import FIGURES

_FIRST = date(2025, 8, 1)


def _code(cell: str, grid: Grid) -> str:
    return cells.plain(cells.name(cell)).upper()


_INPUT = (
    Field(
        "input", "`meter`, `awards`, `trades`, `determinant` or `bill`",
        read=one_of(meter="read reads", awards="award", trades="trade", determinant="", bill="bills"),
        needed=True,
    ),
    QSE._replace(needed=False),
    METER,
    LOCATION,
    Field("kind", "of a meter: `load` or `generation`", "type", one_of(load="consumption", generation="gen")),
    Field("name", "of a determinant", "determinant", _code),
    RESOURCE._replace(meaning="a determinant's other keys"),
    *(Field(key, "a determinant's other keys") for key in ("sink", "run", "tdsp")),
    Field("loss_code", "a determinant's other keys", read=_code),
)  # fmt: skip


class Expected(StandingSheet):
    name = "expected"
    title = "expected inputs"
    model = standing.InputExpected
    becomes = "An input that must come on each day of the span"
    fields = _INPUT
    marks = ("input",)
    unless = "reason|why"
    example: ClassVar = (
        ["input", "qse", "first_day", "last_day", "meter", "location", "kind", "name", "resource"],
        [
            ("meter", "ALAMO", _FIRST, None, "ALAMO_N", "LZ_NORTH", "load", None, None),
            ("awards", "ALAMO", _FIRST, None, None, None, None, None, None),
            ("determinant", "ALAMO", _FIRST, date(2025, 12, 31), None, "MESA_RN", None, "MEBL", "MESA_BESS1"),
        ],
    )


class Waived(StandingSheet):
    name = "waived"
    title = "waived inputs"
    model = standing.InputWaived
    becomes = "An expected input that need not come on those days"
    fields = (*_INPUT, Field("reason", "why it need not come", "why", needed=True))
    marks = ("input reason",)
    example: ClassVar = (
        ["input", "qse", "first_day", "last_day", "meter", "reason"],
        [
            ("meter", "ALAMO", date(2025, 8, 9), date(2025, 8, 10), "ALAMO_N", "the site was shut"),
            ("awards", "ALAMO", date(2025, 8, 17), date(2025, 8, 17), None, "no bids that day"),
        ],
    )


class Clients(StandingSheet):
    name = "clients"
    title = "clients' meters, resources and locations"
    model = standing.ClientAssigned
    becomes = "Whose each is, for the span"
    fields = (
        CLIENT._replace(needed=True),
        QSE,
        *(each._replace(meaning="one of these three on each row") for each in (METER, RESOURCE, LOCATION)),
    )
    marks = ("client meter", "client resource", "client location")
    unless = r"\w*type|kind|input|block|counterparty|price|\w*[km]wh?"
    example: ClassVar = (
        ["client", "qse", "first_day", "last_day", "meter", "resource", "location"],
        [
            ("Northside Retail", "ALAMO", _FIRST, None, "ALAMO_N", None, None),
            ("Mesa Wind", "ALAMO", _FIRST, None, None, "MESA_WIND1", None),
            ("Mesa Wind", "ALAMO", _FIRST, date(2025, 12, 31), None, None, "MESA_RN"),
        ],
    )


_FIGURE_EXAMPLES = {
    "CRRZREV": "12000000", "PCRRZREV": "0", "RTAMLZTOT": "7000", "CRRNZREV": "90000000", "PCRRNZREV": "0",
    "CRRBACRTOT": "30000000", "CRRFEETOT": "100000", "CRRSAMTTOT": "8000000", "CRRBAFBBAL": "7000000",
    "SUCDA": "380000", "DERCOTQSELSERTAML": "1000000", "OPTOUTLSERTAML": "0", "PEAKDAY": "18",
    "PEAKINTERVAL": "68", "MLRS": "0.01", "MLRSZ": "0.02",
}  # fmt: skip


def _figure_row(figure: Figure) -> tuple[Any, ...]:
    last = {"month": month_end(_FIRST), "day": _FIRST, "until changed": None}[figure.lasts]
    qse, zone = (
        name if key in figure.keys else None for key, name in (("qse", "ALAMO"), ("location", "NORTH"))
    )
    meaning = ", in ".join(filter(None, (figure.meaning, figure.unit)))
    optional = "; optional, so delete the row if you lack it" * (figure.if_absent != "missing")
    value = Decimal(_FIGURE_EXAMPLES[figure.name])
    return figure.name, _FIRST, last, qse, zone, None, value, meaning + optional, figure.published


class Figures(StandingSheet):
    name = "figures"
    title = "ERCOT's monthly figures"
    model = standing.FigurePosted
    becomes = "A figure behind a charge that is billed apart"
    fields = (
        Field("name", "ERCOT's name for it", "figure|determinant", _code, needed=True),
        Field("value", "the figure", "amount", number(*cells.MONEY_UNITS), needed=True),
        *(
            each._replace(meaning="the keys that the name has", needed=False, option="")
            for each in (QSE, LOCATION, Field("auction", ""))
        ),
    )
    marks = ("name value first_day", "name value month", "name value day")
    ignores = "source|publishedin|meaning"
    example: ClassVar = (
        ["name", "first_day", "last_day", "qse", "location", "auction", "value", "meaning", "published_in"],
        list(map(_figure_row, FIGURES.values())),
    )

    def subject(self, data: Data) -> str:
        return f"{data['name']} from {data['first_day']}"


class Registrations(StandingSheet):
    name = "registrations"
    title = "standing resource registrations"
    model = standing.StandingRegistration
    becomes = "A registration for the span. A day's own beats it"
    fields = (
        RESOURCE._replace(needed=True),
        QSE,
        Field(
            "type", "`generator`, `intermittent` (wind and solar) or `storage`", "resourcetype|kind",
            lambda cell, grid: cells.keyword(cell, TYPES, "generator, intermittent or storage"), needed=True,
        ),
        Field("group", "the group of wind or solar units that it deviates with"),
    )  # fmt: skip
    marks = ("resource type",)
    unless = "input"
    example: ClassVar = (
        ["resource", "qse", "type", "first_day", "last_day"],
        [
            ("MESA_WIND1", "ALAMO", "intermittent", _FIRST, None),
            ("MESA_BESS1", "ALAMO", "storage", _FIRST, None),
        ],
    )

    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        """Under any other title than `first_day`, a sheet of resources registers them day by day."""
        return super().recognise(grid) if grid.header.has_titles("first_day") else Sure.NO


def _setting(parameter: Parameter) -> Field:
    def read(cell: str, grid: Grid) -> Any:
        try:
            return parameter.parse(cells.plain(cell))
        except ValueError:
            if isinstance(parameter.default, bool):
                return one_of(true="yes y 1", false="no n 0")(cell, grid) == "true"
            return parameter.parse(number(*cells.MONEY_UNITS)(cell, grid))

    return Field(parameter.name, "a parameter; where it is empty, the default", read=read)


def _version(cell: str, grid: Grid) -> int:
    if not (text := grid.plain_number(cell) or "").isdigit():
        raise ValueError(f"{text} is not a whole number")
    return int(text)


_PARAMETERS = {each.name: each for rulebook in latest_rulebooks() for each in rulebook.parameters}


class Rulebooks(StandingSheet):
    name = "rulebooks"
    title = "rulebooks adopted"
    model = standing.StandingAdoption
    becomes = "The rulebook for the span. A day's own beats it"
    fields = (
        Field("rulebook", "its name", read=lambda cell, grid: cells.name(cell).lower(), needed=True),
        Field("version", "with none, the latest", read=_version),
        *map(_setting, _PARAMETERS.values()),
    )
    marks = ("rulebook",)
    example: ClassVar = (
        ["rulebook", "first_day", "last_day", "admin_fee", "day_ahead_statement"],
        [("nodal", _FIRST, None, Decimal("0.63"), "true")],
    )

    def check_columns(self) -> None:
        """A misspelt parameter would be left at its default."""
        super().check_columns()
        for column in self.grid.unread:
            raise self.grid.refusal(
                f"{column.title!r} is no parameter of a rulebook: `trueup rules` lists them. "
                f'Give --column "{column.title}=ignore" if it changes nothing'
            )

    def data(self, row: Cells) -> Data | None:
        data = super().data(row) or {}
        parameters = {name: data.pop(name) for name in _PARAMETERS if name in data}
        return data | {"parameters": parameters}
