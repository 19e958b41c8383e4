"""Importing an upload, or checking it as a bill: the same for a form and for the API."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from starlette.datastructures import FormData

from trueup.api import Ledger
from trueup.api.vocabulary import (
    BILL_KINDS,
    CHOICES,
    CheckedBill,
    ImportReport,
    Refusal,
    all_formats,
    parse_columns,
    quoted,
)
from trueup.console.serving.uploads import Upload, files_in


class Option(NamedTuple):
    """A flag of `import` or `reconcile`. A file is sent, never named: the server's own are out of reach."""

    name: str
    label: str
    form: str = "text"  # Or "tick", "lines", "date" or "file".
    choices: tuple[str, ...] = ()
    example: str = ""

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


# As a refusal spells it for the command line.
_QUOTED = re.compile(r'^\s*(?:--column\s+)?"(.*)"\s*$')
_READING = (
    Option("reference", "Look-up tables", "file"),
    Option("column", "What columns mean, one a line", "lines", example="Flow Date=day"),
    Option("dates", "Order in dates", choices=CHOICES["dates"]),
    Option("decimal", "Decimal mark", choices=CHOICES["decimal"]),
    Option("hours", "Hours when clocks change", choices=CHOICES["hours"]),
    Option("encoding", "Encoding", example="cp1252"),
    Option("ignore_titles", "The words around the table change nothing", "tick"),
)
OPTIONS = {
    "import": (
        Option("qse", "QSE"),
        Option("location", "Settlement point"),
        Option("meter", "Meter"),
        Option("time", "When it was stated", example="2021-03-01, or 2021-03-01T09:00:00-06:00"),
        Option("layout", "Layout", choices=tuple(each.name for each in all_formats())),
        Option("map", "A table that places the meters", "file"),
        *_READING,
        Option("board_approved", "The Board approved these prices", "tick"),
        Option("skip_bad", "Skip the bad lines", "tick"),
    ),
    "bill": (
        Option("party", "Whose bill"),
        Option("kind", "Statement", choices=BILL_KINDS),
        Option("dated", "When it was posted", "date"),
        Option("tolerance", "Let a line differ by, $", example="0.01"),
        Option("as_of", "Count inputs up to", example="2021-03-01"),
        *_READING,
    ),
}


def give_options(upload: Upload, purpose: str, texts: Mapping[str, str], form: FormData) -> None:
    """A table that was sent before stays, unless another is sent."""
    upload.purpose, upload.options = purpose, {}
    for option in OPTIONS[purpose]:
        if option.form != "file":
            upload.options[option.name] = texts.get(option.name, "").strip()
        elif sent := files_in(form, option.name):
            upload.tables[option.name] = [upload.save(*each, within="tables") for each in sent]


def _keywords(upload: Upload) -> dict[str, Any]:
    keywords: dict[str, Any] = {}
    for option in OPTIONS[upload.purpose]:
        text, tables = upload.options.get(option.name), upload.tables.get(option.name)
        if tables and option.name == "map" and len(tables) > 1:
            raise Refusal("--map is one table")
        if tables:
            keywords[option.name] = tables[0] if option.name == "map" else tables
        elif text and option.name == "column":
            keywords["columns"] = parse_columns(
                _QUOTED.sub(r"\1", each) for each in text.splitlines() if each.strip()
            )
        elif text and option.form == "tick":
            if text not in ("true", "false"):
                raise Refusal(f"{option.name} is true or false, not {quoted(text)}")
            keywords[option.name] = text == "true"
        elif text:
            keywords[option.name] = text
    return keywords


def import_upload(ledger: Ledger, upload: Upload, dry_run: bool) -> ImportReport:
    try:
        report = ledger.import_files(upload.paths, dry_run=dry_run, **_keywords(upload))
    except Refusal as refusal:
        raise _as_sent(upload, refusal) from None
    report.notes = list(map(upload.as_sent, report.notes))
    report.faults = [fault._replace(file=upload.as_sent(fault.file)) for fault in report.faults]
    return report


def check_upload(ledger: Ledger, upload: Upload) -> list[CheckedBill]:
    keywords = _keywords(upload)
    try:
        result = ledger.reconcile(upload.whole, **keywords)
        result.notes[:] = map(upload.as_sent, result.notes)
        return ledger.keep_bill(result, ", ".join(upload.names))
    except Refusal as refusal:
        raise _as_sent(upload, refusal) from None


def _as_sent(upload: Upload, refusal: Refusal) -> Refusal:
    refusal.args = (upload.as_sent(refusal),)
    return refusal
