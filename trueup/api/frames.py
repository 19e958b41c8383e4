"""Listings as Arrow tables, for pandas, polars and DuckDB."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypedDict, Unpack

from ledger.errors import Refusal, quoted
from ledger.reports.rows import StatementLine
from trueup.api.base import Parameters
from trueup.api.billing.statements import StatementMethods
from trueup.api.inputs.withdrawals import WithdrawalMethods
from trueup.api.listing import LISTINGS
from trueup.api.status import StatusMethods
from trueup.arguments import Days, TimeLike

if TYPE_CHECKING:
    import pyarrow


class OtherFilters(TypedDict, total=False):
    """A listing takes whichever filters its command takes. These are some."""

    client: str | None
    billed: bool
    counterparty: str | None
    auction: str | None


class Frames(StatusMethods, StatementMethods, WithdrawalMethods):
    def frame(
        self,
        name: str,
        days: Days = None,
        *,
        party: str | None = None,
        charge: str | None = None,
        by: str | Sequence[str] | None = None,
        quantities: bool = False,
        kind: str | None = None,
        number: int | None = None,
        location: str | None = None,
        meter: str | None = None,
        as_of: TimeLike = None,
        rulebook: str | None = None,
        parameters: Parameters = None,
        **more: Unpack[OtherFilters],
    ) -> "pyarrow.Table":
        """A listing as an Arrow table, with the command's columns and filters. Amounts are exact decimals.

        Use `polars.from_arrow(table)` or `table.to_pandas()`. `days` is the command's first argument.
        "totals" is "charges" by party. "statement" gives the lines of each day's latest statement that fits,
        and nothing for a day that has none. The command's notes are in the schema's metadata, as `notes`.
        """
        named = {key: value for key, value in locals().items() if key not in ("self", "name", "days", "more")}
        given = {
            key: value for key, value in {**named, **more}.items() if value is not None and value is not False
        }
        from ledger.reports.frames import arrow_table

        if name == "totals":
            name, given = "charges", {"by": "party"} | given
        names = [each.name for each in LISTINGS.values() if not each.nested]
        if name not in names:
            raise Refusal(f"there is no listing {quoted(name)}; there are {', '.join(names)}")
        listing = LISTINGS[name]
        takes = [parameter.name for parameter, _ in listing.asked]
        if others := [key for key in given if key not in takes]:
            raise Refusal(f"{name} takes no {others[0]}; it takes {', '.join(takes[1:]) or 'no filter'}")
        if name == "statement":
            return arrow_table(StatementLine._fields, self._billed(days, **given), listing.types)
        given = dict.fromkeys(takes[:1], days) | given
        for parameter, _ in listing.asked:
            if parameter.default is parameter.empty and given.get(parameter.name) is None:
                raise Refusal(f"{name} needs its {parameter.name}")
        answer = listing.ask(self, given)
        table = arrow_table(answer.columns or (), answer.every_row(self), listing.types)
        notes, _ = answer.notes(self, empty=not table.num_rows)
        return table.replace_schema_metadata({"notes": json.dumps(notes)}) if notes else table
