"""Opens a file as tables, whichever form it has."""

from collections.abc import Iterator

from ledger.files.faults import Unreadable
from ledger.files.forms import Form
from ledger.files.sources import Source
from ledger.files.tables import Table, text_table


def tables_of(source: Source, form: Form, encoding: str | None, notes: list[str]) -> Iterator[Table]:
    if form == "text":
        yield text_table(source, encoding)
    elif form == "workbook":
        from ledger.files.workbooks import sheets

        yield from sheets(source, notes)
    elif form == "events":
        raise Unreadable(source.name, "holds events, where a table is needed")
    else:
        from ledger.files import documents

        if form == "json":
            yield documents.json_table(source.name, documents.load_json(source, encoding))
        else:
            yield documents.xml_table(source.name, documents.load_xml(source, encoding))
