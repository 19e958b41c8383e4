"""Gives each file of one import to the format that recognises it."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing

from ledger.errors import BadFile, Fault, Refusal, quoted
from ledger.events import Draft
from ledger.files.containers.documents import Page, event_text, json_table, load_json, page_of
from ledger.files.containers.folders import sources
from ledger.files.containers.forms import Form, form_of
from ledger.files.containers.source import Source
from ledger.files.containers.tables import tables_of
from ledger.files.faults import NotData, Unreadable
from ledger.files.findings import Findings
from ledger.files.formats import all_formats, find_format
from ledger.files.formats.others import unused_report, what_it_is
from ledger.files.options import ReadOptions
from ledger.files.tables.cells import word
from ledger.files.tables.grid import Grid
from ledger.files.tables.table import Table
from ledger.files.to_events.format import Format, Sure
from ledger.files.to_events.job import Job
from ledger.files.to_events.series import SeriesSet


class Reader:
    series_type = SeriesSet

    def __init__(self, options: ReadOptions, found: Findings, names: Mapping[str, Iterable[str]]) -> None:
        self._job = Job(options, found, names, self.series_type)
        self._titles_met: set[str] = set()
        self._formats: dict[type[Format], Format] = {}
        self._pages: dict[tuple[str, int], set[int]] = defaultdict(set)
        self._candidates = [each for each in all_formats() if each.is_reference]
        for path in options.reference:
            self._refer_to(os.fspath(path))
        self._candidates = self._choose_formats()

    def _choose_formats(self) -> list[type[Format]]:
        layout = self._job.options.layout
        return [find_format(layout)] if layout else list(all_formats())

    def drafts(self, source: Source, form: Form) -> Iterator[Draft | Fault]:
        job = self._job
        job.series.begin_file()
        if format := self._surest(lambda each: each.recognise_file(source, form), source.name):
            job.series.begin_table(source.name)
            yield from format.read_file(source, form)
            job.recognised(format.title)
        elif form == "json":
            yield from self._json(source)
        else:
            yield from self._tables(source, tables_of(source, form, job.options.encoding, job.notes))
        yield from job.series.end_file()

    def end_path(self) -> Iterator[Draft | Fault]:
        return self._job.series.end_path()

    def finish(self) -> Iterator[Draft | Fault]:
        """The events and the notes that come from all the files together."""
        job = self._job
        try:
            for title in job.options.columns or ():
                if word(title.partition(" → ")[0][:60]) not in self._titles_met:
                    raise Refusal(f"--column: no table has a column {quoted(title)}")
            for format in self._formats.values():
                job.series.begin_file()
                yield from format.finish()
                yield from job.series.end_file()
            yield from job.series.end_import()
        finally:
            job.close()
        for (_, pages), numbers in self._pages.items():
            if len(numbers) < pages:
                one = f"one page of many (page {min(numbers):,} of {pages:,})"
                which = one if len(numbers) == 1 else f"only {len(numbers):,} pages of {pages:,}"
                job.note(f"This is {which}: the rows of the other pages are not here.")
        job.sum_up()

    def _refer_to(self, path: str) -> None:
        found = False
        for source in sources(path):
            try:
                drafts = list(self.drafts(source, form_of(source, self._job.options.encoding)))
            except NotData:
                continue
            except Unreadable as refusal:
                raise BadFile(refusal.faults) from None
            if faults := [each for each in drafts if isinstance(each, Fault)]:
                raise BadFile(faults)
            found = True
        if not found:
            raise BadFile([Fault(path, 0, "", "holds no look-up table that --reference can use")])

    def _json(self, source: Source) -> Iterator[Draft | Fault]:
        document = load_json(source, self._job.options.encoding)
        records = document if isinstance(document, list) else [document]
        # CloudEvents allows a batch to be empty.
        if not records or any(isinstance(each, dict) and "specversion" in each for each in records):
            self._job.recognised("events")
            yield from (Draft(source.name, line, event_text(each)) for line, each in enumerate(records, 1))
            return
        yield from self._tables(source, iter([json_table(source.name, document)]))
        self._count_page(page_of(document))

    def _count_page(self, page: Page | None) -> None:
        if page:
            self._pages[page.query, page.pages].add(page.number)

    def _tables(self, source: Source, tables: Iterator[Table]) -> Iterator[Draft | Fault]:
        left_out: list[NotData] = []
        read = False
        for table in tables:
            try:
                with closing(self._grid(table)) as grid:
                    yield from self._table(grid)
                read = True
            except NotData as refusal:
                left_out.append(refusal)
        if not read:
            raise left_out[0] if left_out else NotData(source.name, "is a workbook with no rows")
        self._job.notes += (f"Left out {refusal}" for refusal in left_out)

    def _grid(self, table: Table) -> Grid:
        grid = Grid(table, self._job.options, self._job.notes)
        if not self._job.options.layout and (cause := unused_report(grid.header)):
            self._titles_met.update(grid.title_words())
            raise NotData(grid.name, cause, grid.line)
        return grid

    def _table(self, grid: Grid) -> Iterator[Draft | Fault]:
        options = self._job.options
        self._titles_met.update(grid.title_words())
        format = self._surest(lambda each: each.recognise(grid), grid.name, grid.line)
        if format is None:
            titles = quoted(", ".join(filter(None, grid.header.titles)), 120)
            lacks = f"the layout {options.layout} does not fit" if options.layout else "no known layout has"
            unknown = (
                f'{lacks} the columns {titles}: say what they are, as in --column "Flow Date=day"; '
                "`trueup import --help` lists the layouts"
            )
            raise NotData(grid.name, what_it_is(grid.header) or unknown, grid.line)
        self._job.series.begin_table(grid.name)
        format.account(grid)
        yield from format.read(grid)
        for title in format.titles_read():
            self._job.recognised(title)

    def _surest(self, judge: Callable[[type[Format]], Sure], name: str, line: int = 0) -> Format | None:
        fits = {each: judge(each) for each in self._candidates}
        best = max(fits.values(), default=Sure.NO)
        if not best:
            return None
        first, *others = (each for each, sure in fits.items() if sure == best)
        if others:
            both = (first, *others)
            options = " or ".join(f"--layout {each.name}" for each in both)
            raise Unreadable(name, f"may be {' or '.join(each.title for each in both)}: give {options}", line)
        if first not in self._formats:
            self._formats[first] = first(self._job)
        return self._formats[first]
