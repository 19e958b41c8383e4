"""The types, constants and pure functions that a front end needs beside `Ledger`. None reads a ledger.

The commands and the console import nothing from `ledger` or `streams` but through the API. Each name here is
loaded when it is first asked for, so that a command pays only for what it uses.
"""

import re
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ledger.engine.rulebook import Rule, Rulebook
    from ledger.errors import Refusal
    from ledger.events.schema import event_schema
    from ledger.files.writers import replacing, write_csv, write_json, write_workbook
    from ledger.reports.frames import arrow_table
    from ledger.reports.rulebooks import kind_rows
    from ledger.rules import find_rulebook, latest_rulebooks
else:

    def __getattr__(name: str) -> Any:
        if name not in homes():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(homes()[name]), name)


@cache
def homes() -> dict[str, str]:
    """The module of each name, read from the imports above, so that there is one list to keep."""
    source = Path(__file__).read_text(encoding="utf-8")
    found = re.findall(r"^    from ([\w.]+) import (\([^)]*\)|.*)", source, re.MULTILINE)
    return {name: module for module, names in found for name in re.findall(r"\w+", names)}
