"""Opens a file as tables, whichever form it has."""

from collections.abc import Iterator

from ledger.files.containers.datasets import partition
from ledger.files.containers.forms import Form
from ledger.files.containers.source import Source
from ledger.files.containers.text import text_table
from ledger.files.faults import Unreadable
from ledger.files.tables.table import Table


def tables_of(source: Source, form: Form, encoding: str | None, notes: list[str]) -> Iterator[Table]:
    if form == "text":
        yield text_table(source, encoding)._replace(path_columns=partition(source.name))
    elif form == "workbook":
        from ledger.files.containers.workbooks import sheets

        yield from sheets(source, notes)
    elif form == "parquet":
        from ledger.files.containers.columnar import parquet_tables

        yield from parquet_tables(source)
    elif form == "events":
        raise Unreadable(source.name, "holds events, where a table is needed")
    else:
        from ledger.files.containers import documents

        if form == "json":
            yield documents.json_table(source.name, documents.load_json(source, encoding))
        else:
            yield documents.xml_table(source.name, documents.load_xml(source, encoding))
