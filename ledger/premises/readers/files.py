"""Tells what each file holds, and hands it to its reader."""

from collections.abc import Iterator
from functools import partial

from ledger.errors import BadFile, Fault, Refusal, quoted
from ledger.files.containers.folders import sources
from ledger.files.containers.forms import form_of
from ledger.files.containers.source import Source
from ledger.files.containers.tables import tables_of
from ledger.files.faults import NotData, Unreadable
from ledger.premises.readers import header
from ledger.premises.readers.blocks import Columns, parquet_columns, sheet_columns, text_columns
from ledger.premises.readers.fields import Fields
from ledger.premises.readers.lse import is_lse, lse_reads
from ledger.premises.readers.reads import numbered_reads, timed_reads, wide_reads
from ledger.premises.readers.registry import proxy_day_rows, registry_rows
from ledger.premises.readers.shapes import Job, Piece

_READERS = {
    header.REGISTRY: registry_rows,
    header.PROXY_DAYS: proxy_day_rows,
    header.NUMBERED: numbered_reads,
    header.BY_HOUR: timed_reads,
    header.TIMED: timed_reads,
    header.WIDE: wide_reads,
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
    if unmet := sorted(job.columns.keys() - job.columns_met):
        raise Refusal(f"--column: no file has a column {quoted(unmet[0])}")


def _file(source: Source, job: Job) -> Iterator[Piece]:
    encoding, fit = job.options.encoding, partial(header.fit, job=job)
    if (form := form_of(source, encoding)) == "parquet":
        yield from _table(parquet_columns(source), job)
    elif form != "text":
        left_out = []
        sheets = list(tables_of(source, form, encoding, job.notes))
        for sheet in sheets:
            try:
                yield from _table(sheet_columns(sheet, fit), job)
            except NotData as refusal:
                left_out.append(refusal)
                job.note(f"Left out {refusal}")
        if len(left_out) == len(sheets):
            raise left_out[0] if left_out else NotData(source.name, "is a workbook with no rows")
    elif is_lse(source, encoding):
        job.layouts[source.name] = "LSE reads"
        yield from lse_reads(source, job)
    else:
        yield from _table(text_columns(source, encoding, fit), job)


def _table(table: Columns, job: Job) -> Iterator[Piece]:
    fields, empty = Fields(table, job), True
    for piece in _READERS[fields.layout](fields):
        empty = False
        yield piece
    if empty and not job.faults:
        raise NotData(table.name, f"has the header of {fields.layout.name}, but no values")
    job.layouts[table.name] = "Smart Meter Texas reads" if fields.smart_meter else fields.layout.name
