"""A spreadsheet of bill determinants under ERCOT's names, market totals among them."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, ClassVar, NamedTuple, get_args, get_type_hints

from ledger.errors import Refusal, quoted
from ledger.events.nodal import DETERMINANT_KEYS, TotalPosted
from ledger.files.tables import cells
from ledger.files.tables.columns import Column, Header
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import Cells
from ledger.files.tables.unused_columns import note_clients
from ledger.files.to_events.format import Sheet, Sure
from ledger.files.to_events.spreadsheet import Spreadsheet, has_quantities
from ledger.files.to_events.subjects import Subject, filled
from ledger.rules.determinants import all_determinants, determinants_for, find_determinant

# A day of today's market, on which every determinant is in use.
_DAY = date(2026, 3, 10)
_EXAMPLES = dict(
    zip(DETERMINANT_KEYS, ("ALAMO", "MESA_GT1", "MESA_RN", "LZ_NORTH", "DRUC", "ONCOR", "A"), strict=True)
)
_TOTALS = get_args(get_type_hints(TotalPosted)["name"])


class _Input(NamedTuple):
    type: str
    name: str
    keys: tuple[str, ...]
    hourly: bool
    unit: str


@cache
def _inputs() -> dict[str, _Input]:
    """By the `cells.word` of each name."""
    inputs = [
        _Input("determinant.posted", each.name, each.keys, each.per == "hour", each.unit)
        for each in all_determinants().values()
    ]
    inputs += (
        _Input(TotalPosted.TYPE, name, (), False, "MWh" if name.islower() else "$") for name in _TOTALS
    )
    found = {cells.word(each.name): each for each in inputs}
    return found | {"rtamltot": found["loadmwh"]}


def _input(cell: str) -> _Input:
    try:
        return _inputs().get(cells.word(cell)) or _inputs()[find_determinant(cells.clean(cell).upper()).name]
    except Refusal as refusal:
        raise ValueError(str(refusal)) from None


def _named_columns(header: Header) -> list[Column]:
    """Those with a determinant's name for a title."""
    columns = (Column(place, title[:60]) for place, title in enumerate(header.titles))
    return [
        each
        for each in columns
        if each.word in _inputs() and each.place not in header.claims and each.place not in header.told
    ]


class Determinants(Spreadsheet):
    name = "determinants"
    title = "determinants"
    columns: ClassVar = {
        "determinant": "ERCOT's name for it, or a market total such as `load_mwh`",
        **dict.fromkeys(DETERMINANT_KEYS, "a key: filled in if the determinant has it, and else blank"),
        "quantity": "headed `value`, in the determinant's own unit",
    }
    becomes = "Determinants and market totals"
    met_real_file = False
    lengths = (15, 60)

    @classmethod
    def template(cls, wide: bool = False) -> Sheet | None:
        return _sheet([_inputs()[name] for name in ("daruo", "pcrur", "ssq", "loadmwh")], wide)

    @classmethod
    def template_for(cls, charge: str, wide: bool = False) -> Sheet:
        """With each determinant that the charge reads, and the total that shares it out if one does."""
        names = [each.name for each in determinants_for(charge.upper())]
        if not names:
            raise Refusal(
                f"{charge.upper()} reads no determinant; `trueup template --help` has the other sheets"
            )
        names += ["load_mwh"] * charge.upper().startswith("LA")
        return _sheet([_inputs()[cells.word(name)] for name in names], wide)

    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        header = grid.header
        if column := header.roles.get("determinant") or header.column("name"):
            named = "determinant" in header or cells.word(next(grid.distinct([column]), "")) in _inputs()
            if named and has_quantities(header):
                return Sure.CERTAIN
        alone = not header.has_any("quantity", "price", "amount", "meter") and not header.periods
        return Sure.POSSIBLE if alone and _named_columns(header) else Sure.NO

    def account(self, grid: Grid) -> None:
        if has_quantities(grid.header) and (column := grid.header.column("name")):
            grid.header.roles.setdefault("determinant", column)
        super().account(grid)
        note_clients(grid)

    def values(self) -> list[Column]:
        header = self.grid.header
        return super().values() if "determinant" in header else _named_columns(header)

    def subject(self, row: Cells, column: Column, hourly: bool) -> Subject:
        by_row = "determinant" in row.header
        stated = row.read("determinant", _input) if by_row else _inputs()[column.word]
        options = {"qse": self.job.options.qse, "location": self.job.options.location}
        keys = {key: self._key(row, stated, key, options.get(key)) for key in stated.keys}
        for key in DETERMINANT_KEYS if by_row else ():
            if key not in keys and key in row.header and row.filled(key):
                raise row.fault(key, f"{stated.name} has no {key}: leave it blank. {_keys_text(stated)}")
        for unit in filter(None, (cells.plain(row.cells.get("unit", "")), column.unit if by_row else "")):
            if unit.replace(" ", "").lower().replace("usd", "$") != stated.unit.lower():
                raise row.fault("unit", f"{stated.name} is in {stated.unit or 'no unit'}, not {quoted(unit)}")
        fact = " ".join((stated.name, *keys.values()))
        data = filled(name=stated.name, **keys)
        return Subject(stated.type, fact, data, "values", self.stated_at(row), hourly=stated.hourly)

    def _key(self, row: Cells, stated: _Input, key: str, otherwise: str | None) -> str:
        if name := self.optional(row, key) if key in row.cells else otherwise:
            return name.upper() if key == "loss_code" else name
        if (declared := all_determinants().get(stated.name)) and key == declared.optional_key:
            return ""
        raise row.fault(key, f"{stated.name} needs its {key}. {_keys_text(stated)}")


def _keys_text(stated: _Input) -> str:
    return f"Its keys are {', '.join(stated.keys)}" if stated.keys else "It has no keys"


def _sheet(inputs: list[_Input], wide: bool) -> Sheet:
    """Every value is 0. A sheet with both kinds of period has columns for both."""
    keys = [key for key in DETERMINANT_KEYS if any(key in each.keys for each in inputs)]
    counts = {"hour": 24, "interval": 96}
    kinds = [kind for kind in counts if any(each.hourly == (kind == "hour") for each in inputs)]
    periods = [(kind, number) for kind in kinds for number in range(1, counts[kind] + 1)]
    rows: list[Sequence[Any]] = []
    for each in inputs:
        own = "hour" if each.hourly else "interval"
        names = (_DAY, each.name, *(_EXAMPLES[key] if key in each.keys else None for key in keys), each.unit)
        if wide:
            rows.append((*names, *(Decimal(0) if kind == own else None for kind, _ in periods)))
        else:
            numbers = range(1, counts[own] + 1)
            rows += ((*names, *(n if kind == own else None for kind in kinds), Decimal(0)) for n in numbers)
    last = [f"{kind}_{number}" for kind, number in periods] if wide else [*kinds, "value"]
    return ["day", "determinant", *keys, "unit", *last], rows
