"""Where to look for each report, and where to look next when the answer is not whole."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime
from itertools import pairwise

from ledger.calendar import MARKET_ZONE, ONE_DAY, each_day
from trueup.ercot_api.client import NotServed
from trueup.ercot_api.coverage import NO_MAP, Coverage, Wanted, member_names
from trueup.ercot_api.products import ARCHIVE_BEGINS, LOAD_RESOURCES, REPORTS, ROWS_BEGIN, Product
from trueup.ercot_api.service import Service, Span

Source = Callable[[Coverage], None]


class SearchPlan:
    def __init__(self, service: Service, wanted: Wanted, refresh: bool, tell: Callable[[str], None]) -> None:
        self._service = service
        self._wanted = wanted
        self._refresh = refresh
        self._tell = tell

    def gather(self, report: str, span: Span) -> Iterator[Coverage]:
        if report == "corrections":
            yield from self._corrections(span)
            return
        days = each_day(*span)
        for number, day in enumerate(days, 1):
            for product in REPORTS[report]:
                if not product.tables_on(day):
                    continue
                self._tell(f"{day}, {product.title} (day {number:,} of {len(days):,})")
                look = self._awards if report == "awards" else self._prices
                yield self._out_of_reach(product, (day, day)) or look(product, (day, day))

    def _out_of_reach(self, product: Product, span: Span) -> Coverage | None:
        first_posting = span[0] + product.posted[0]
        if span[1] < ARCHIVE_BEGINS:
            why = f"ERCOT's archive begins on {ARCHIVE_BEGINS}"
        elif first_posting > _today():
            why = f"ERCOT does not post these before {first_posting}"
        else:
            return None
        return Coverage(product, span, self._wanted, troubles=[why])

    def _prices(self, product: Product, day: Span) -> Coverage:
        if day[0] < ROWS_BEGIN:
            return self._from(self._archive, product, day)
        rows = self._from(self._rows, product, day)
        if not rows.missing():
            return rows
        # ERCOT's rows have lost whole weeks that its archive may still have.
        archive = self._from(self._archive, product, day)
        if archive.missing():
            archive.add(rows)
        return archive

    def _awards(self, product: Product, day: Span) -> Coverage:
        """The archive comes first, since it alone has every table."""
        archive = self._from(self._disclosure, product, day)
        if archive.opened or archive.troubles or day[0] < ROWS_BEGIN:
            return archive
        return self._from(self._disclosed_rows, product, day)

    def _corrections(self, span: Span) -> Iterator[Coverage]:
        """Few days have any, so many are asked for at once."""
        after_tomorrow = _today() + 2 * ONE_DAY
        for begins, ends in pairwise((date.min, ARCHIVE_BEGINS, ROWS_BEGIN, after_tomorrow, date.max)):
            part = max(span[0], begins), min(span[1], ends - ONE_DAY)
            for product in REPORTS["corrections"] if part[0] <= part[1] else ():
                days = "..".join(map(str, dict.fromkeys(part)))
                self._tell(f"{days}, {product.title}")
                source = self._archive if begins < ROWS_BEGIN else self._rows
                # A correction can come at any time, so no kept page can stand for today's.
                coverage = self._out_of_reach(product, part) or self._from(
                    source, product, part, reuse_pages=False
                )
                if not coverage.drafts and not coverage.troubles:
                    coverage.found.notes.append(f"ERCOT lists no {product.title} for {days}.")
                yield coverage

    def _from(self, source: Source, product: Product, span: Span, reuse_pages: bool = True) -> Coverage:
        """What is kept is used if it is whole. A kept or a short reply earns one more try."""
        service, reused = self._service, self._service.reused
        service.reuse_documents = not self._refresh
        service.reuse_pages = reuse_pages and not self._refresh
        coverage = self._tried(source, product, span)
        if coverage.missing() and (coverage.troubles or service.reused > reused):
            # A document never changes, but its download may have been bad.
            service.reuse_documents, service.reuse_pages = not coverage.troubles, False
            coverage = self._tried(source, product, span)
        return coverage

    def _tried(self, source: Source, product: Product, span: Span) -> Coverage:
        coverage = Coverage(product, span, self._wanted)
        with _noting_absence(coverage):
            source(coverage)
        return coverage

    def _rows(self, coverage: Coverage) -> None:
        product, locations = coverage.product, self._wanted.locations
        for table in product.tables_on(coverage.span[1]):
            for filters in [{table.point: each} for each in locations if table.point] if locations else [{}]:
                with _noting_absence(coverage):
                    download = self._service.rows(product, table, coverage.span, filters)
                    # A price that a repeated row pushed out shows as a hole.
                    if download.short and not (download.by_repeats and product.prices):
                        coverage.troubles.append(download.short)
                    coverage.read(download.files)

    def _archive(self, coverage: Coverage) -> None:
        for download in self._service.archive(coverage.product, coverage.span):
            coverage.troubles += filter(None, [download.short])
            coverage.read(download.files)

    def _disclosure(self, coverage: Coverage) -> None:
        with suppress(NotServed):
            self._archive(coverage)
        if coverage.opened:
            names = " ".join(name for file in coverage.opened for name in member_names(file))
            tables = coverage.product.tables_on(coverage.span[0])
            if absent := [table.member for table in tables if table.member not in names]:
                coverage.troubles.append(f"ERCOT's zip has no {', '.join(absent)}")

    def _disclosed_rows(self, coverage: Coverage) -> None:
        product, options = coverage.product, self._wanted.options
        filters = {"qseName": options.qse} if options.qse else {}
        absent = []
        for table in product.tables_on(coverage.span[0]):
            if table == LOAD_RESOURCES and not options.map:
                coverage.found.notes.append(NO_MAP)
                continue
            if not table.path:
                absent.append(table.member)
                continue
            download = self._service.rows(product, table, coverage.span, filters)
            if download.short:
                # An award is the sum of its bids, so some of them would make a wrong one.
                coverage.troubles.append(f"{table.member} was left out: {download.short}")
            elif download.files:
                coverage.read(download.files)
            elif not (filters and self._service.has_rows(product, table, coverage.span)):
                absent.append(table.member)
        if absent:
            coverage.troubles.append(f"neither ERCOT's archive nor its rows have {', '.join(absent)}")


def _today() -> date:
    return datetime.now(MARKET_ZONE).date()


@contextmanager
def _noting_absence(coverage: Coverage) -> Iterator[None]:
    try:
        yield
    except NotServed as absent:
        coverage.troubles.append(str(absent))
