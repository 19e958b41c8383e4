"""The base of the spreadsheets of awards and trades, whose rows are deals with ids and a status."""

import re
from collections.abc import Mapping
from decimal import Decimal

from ledger.errors import quoted
from ledger.files.findings import Naming
from ledger.files.tables import cells
from ledger.files.tables.columns import Column
from ledger.files.tables.periods import Cells
from ledger.files.tables.traps import DEAD, LIVE, spaced
from ledger.files.tables.vocabulary import TRADED, is_added
from ledger.files.to_events.deals import NAMED_BY, made_up_name
from ledger.files.to_events.spreadsheet import Spreadsheet
from ledger.files.to_events.subjects import Subject, filled

SIDES = {
    **dict.fromkeys(("purchase", "buy", "bought", "bid", "b"), "purchase"),
    **dict.fromkeys(("sale", "sell", "sold", "offer", "s"), "sale"),
}
STATUS = "a cancelled deal counts as 0 MW"
CLIENT = "whose it is, among the QSE's clients"


class DealSheet(Spreadsheet):
    def deal(self, type: str, row: Cells, column: Column, **fields: str | None) -> Subject | None:
        fields["client"] = self.optional(row, "client")
        field, otherwise = NAMED_BY[type], made_up_name(fields)
        role = field if field in row.header else "id"
        id = self.optional(row, role)
        if self._is_cancelled(row):
            if not id:
                self.job.leave_out("cancelled deals that have no id", otherwise)
                return None
            self.job.leave_out("MW of cancelled deals", id)
        naming: Naming = "no id"
        if id:
            told = row.header[role].place in row.header.told
            naming = "new id" if told or is_added(row.header[role].word) else "id"
        name = id or otherwise
        return Subject(
            type,
            f"{field} {name}",
            filled(**{field: name}, **fields),
            "mw",
            self.stated_at(row),
            hourly=self.only_hours,
            unit=self.unit(row, column, "mw"),
            unnamed=not id,
            deal=naming,
        )

    def side(self, row: Cells, column: Column, kinds: Mapping[str, str]) -> str:
        """From the row's `kind`, or else from a title such as `Sold MW`."""
        titled = TRADED.fullmatch(column.word)
        if "kind" not in row.header and not titled:
            remedy = f'add a column `kind`, or give --column "{column.title}=purchase_mw" or =sale_mw'
            raise self.grid.refusal(f"nothing says whether these are purchases or sales: {remedy}")
        if titled and not row.filled("kind"):
            return kinds[titled[1]]
        kind = row.read(
            "kind", lambda cell: cells.keyword(cell, kinds, " or ".join(dict.fromkeys(kinds.values())))
        )
        if titled and kinds[titled[1]] != kind:
            raise row.fault("kind", f"is not that of the column {quoted(column.title)}")
        return kind

    def factor(self, row: Cells) -> Decimal | None:
        """Stated as 0, a cancelled deal replaces what an earlier file said of it."""
        return Decimal(0) if self._is_cancelled(row) else super().factor(row)

    def _is_cancelled(self, row: Cells) -> bool:
        status = spaced(row.cells.get("status", ""))
        if status and not re.fullmatch(f"{LIVE}|{DEAD}", status):
            remedy = f'write confirmed or cancelled, or give --column "{row.header["status"].title}=ignore"'
            raise row.fault("status", f"a deal that is {quoted(status)} may count or not: {remedy}", True)
        return bool(re.fullmatch(DEAD, status))
