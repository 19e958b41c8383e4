"""Tells what each file holds, and hands it to its reader."""

from collections.abc import Iterator
from contextlib import closing

from ledger.errors import BadFile, Fault, Refusal, quoted
from ledger.files.containers.folders import sources
from ledger.files.containers.forms import form_of
from ledger.files.containers.source import Source
from ledger.files.containers.tables import tables_of
from ledger.files.faults import NotData, Unreadable
from ledger.files.tables.columns import meanings_told
from ledger.files.tables.grid import Grid
from ledger.premises.readers import layouts
from ledger.premises.readers.fields import Fields
from ledger.premises.readers.lse import is_lse, lse_reads
from ledger.premises.readers.reads import numbered_reads, timed_reads, wide_reads
from ledger.premises.readers.registry import proxy_day_rows, registry_rows
from ledger.premises.readers.shapes import Job, Piece

_READERS = {
    layouts.REGISTRY: registry_rows,
    layouts.PROXY_DAYS: proxy_day_rows,
    layouts.NUMBERED: numbered_reads,
    layouts.TIMED: timed_reads,
    layouts.WIDE: wide_reads,
}
_DATA_SUFFIXES = (".csv", ".tsv", ".lse", ".parquet", ".xlsx", ".json")


def pieces(paths: list[str], job: Job) -> Iterator[Piece]:
    """All that the files hold. After a fault it reads on only to find others, and then refuses."""
    for path in paths:
        read = False
        for source in sources(path):
            try:
                yield from (piece for piece in _file(source, job) if not job.faults)
                read = True
            except Unreadable as refusal:
                named_as_data = source.name.lower().endswith(_DATA_SUFFIXES)
                if not isinstance(refusal, NotData) or not source.member or named_as_data:
                    raise BadFile(job.faults + refusal.faults) from None
                job.note(f"Left out {refusal}")
        if not read:
            job.faults.append(Fault(path, 0, "", "holds nothing that can be imported"))
    job.refuse_faults()
    if job.spelt and (note := job.spelling.note()):
        job.note(note)
    if unmet := sorted(meanings_told(job.options.columns).keys() - job.columns_met):
        raise Refusal(f"--column: no file has a column {quoted(unmet[0])}")


def _file(source: Source, job: Job) -> Iterator[Piece]:
    encoding = job.options.encoding
    if (form := form_of(source, encoding)) == "text" and is_lse(source, encoding):
        job.layouts[source.name] = "LSE reads"
        yield from lse_reads(source, job)
        return
    left_out, read = [], False
    for table in tables_of(source, form, encoding, job.notes):
        try:
            with closing(Grid(table, job.options, job.notes, private=True)) as grid:
                yield from _table(grid, job)
            read = True
        except NotData as refusal:
            left_out.append(refusal)
    if not read:
        raise left_out[0] if left_out else NotData(source.name, "is a workbook with no rows")
    for each in left_out:
        job.note(f"Left out {each}")


def _table(grid: Grid, job: Job) -> Iterator[Piece]:
    job.columns_met |= grid.title_words()
    fields, empty = Fields(grid, job), True
    for piece in _READERS[fields.layout](fields):
        empty = False
        yield piece
    if empty and not job.faults:
        raise NotData(grid.name, f"has the header of {fields.layout.name}, but no values")
    smart_meter = layouts.is_smart_meter(grid.header)
    job.layouts[grid.name] = "Smart Meter Texas reads" if smart_meter else fields.layout.name
