"""Checking a bill, and checking prices."""

from collections.abc import Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Unpack

from ledger.files import ReadOptions
from ledger.files.options import TableKeywords
from trueup.api.base import Base, Path
from trueup.api.billing.bills import optional_day
from trueup.arguments import DayLike, TimeLike, to_instant

if TYPE_CHECKING:
    from ledger.reconcile.prices import PriceCheck
    from ledger.reconcile.reconciliation import Reconciliation


class BillKeywords(TableKeywords, total=False):
    reference: Sequence[Path]


class ReconcileMethods(Base):
    def reconcile(
        self,
        path: Path | Sequence[Path],
        *,
        tolerance: Decimal | int | str = 0,
        party: str | None = None,
        as_of: TimeLike = None,
        kind: str | None = None,
        dated: DayLike | None = None,
        **options: Unpack[BillKeywords],
    ) -> "Reconciliation":
        """A bill against the ledger: a statement, an extract, an invoice or a table of billed lines.

        A line may differ by `tolerance` dollars. `party` says whose the bill is, or picks one of several.
        `as_of` counts only events up to that time. `kind` says which statement it is, and `dated` when it
        was posted. `reference` gives an extract its PRDE, and the other options settle what a table leaves
        ambiguous, as for `import_file`. A folder, or a list of files, is checked bill by bill:
        see the result's `bills`.
        """
        from ledger.reconcile.reconciliation import reconcile

        moment, reading = to_instant(as_of), ReadOptions(**options)
        return reconcile(
            self.books,
            path,
            tolerance=tolerance,
            party=party,
            as_of=moment,
            kind=kind,
            dated=optional_day(dated),
            options=reading,
        )

    def check_prices(
        self,
        *paths: Path,
        encoding: str | None = None,
        dates: str | None = None,
        decimal: str | None = None,
        hours: str | None = None,
    ) -> "PriceCheck":
        """The real-time prices in force against those rebuilt from files of LMPs and adders."""
        from ledger.reconcile.prices import check_prices

        options = ReadOptions(encoding=encoding, dates=dates, decimal=decimal, hours=hours)
        return check_prices(self.books, paths, options)
