"""The reports and spreadsheets that can be read, a module each. `drafting.format` gives their shape."""

import pkgutil
from functools import cache
from importlib import import_module

from ledger.errors import Refusal, quoted
from ledger.files.to_events.format import Format


@cache
def all_formats() -> tuple[type[Format], ...]:
    """Every format of every module here, in the order of their names."""
    found = {
        each
        for module in pkgutil.walk_packages(__path__, f"{__name__}.")
        for each in vars(import_module(module.name)).values()
        if isinstance(each, type) and issubclass(each, Format) and "name" in vars(each)
    }
    return tuple(sorted(found, key=lambda each: each.name))


def find_format(name: str) -> type[Format]:
    for each in all_formats():
        if each.name == name:
            return each
    raise Refusal(f"--layout: {quoted(name)} is not one of {', '.join(each.name for each in all_formats())}")
