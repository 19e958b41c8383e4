"""trueup: an event-sourced settlement ledger for ERCOT. Start with `Ledger`."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ledger.errors import Refusal
    from trueup.api import Ledger

__all__ = ["Ledger", "Refusal"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `trueup --help` does not pay for the engine.
    if name not in __all__:
        raise AttributeError(f"module 'trueup' has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module("trueup.api" if name == "Ledger" else "ledger.errors"), name)
