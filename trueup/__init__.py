"""trueup: an event-sourced settlement ledger for ERCOT. Start with `Ledger`."""

import os
import sys
from importlib import import_module
from importlib.machinery import PathFinder
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from trueup.api.inputs.inspection import inspect_file as inspect_file
    from trueup.api.kafka import KafkaMarket as KafkaMarket
    from trueup.api.public import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        # Loaded on first use, so that `trueup --help` does not pay for the engine.
        if name == "Ledger":
            return import_module("trueup.api").Ledger
        if name == "inspect_file":
            return import_module("trueup.api.inputs.inspection").inspect_file
        if name == "KafkaMarket":
            return import_module("trueup.api.kafka").KafkaMarket
        if name == "Refusal":
            return import_module("ledger.errors").Refusal
        if name == "__all__" or name[0].isupper() or name == "market_time":
            public = import_module("trueup.api.public")
            if name == "__all__" or name in public.__all__:
                return getattr(public, name)
        raise AttributeError(f"module 'trueup' has no attribute {name!r}")


def _check_ledger_is_ours() -> None:
    """Python looks first in a script's own folder, where an analyst may well have a `ledger.py`."""
    found = getattr(sys.modules.get("ledger"), "__spec__", None) or PathFinder.find_spec("ledger")
    folders = found and found.submodule_search_locations
    if found and found.origin and not (folders and os.path.isdir(os.path.join(folders[0], "engine"))):
        raise ImportError(f"{os.path.abspath(found.origin)} hides trueup's own package `ledger`: rename it")


_check_ledger_is_ours()
