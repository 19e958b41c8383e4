"""Events: what the ledger accepts, and what it writes into its own log."""

from ledger.events.envelope import INPUT_TYPES, OWN_TYPES, Event, own_fields, parse_event
from ledger.events.midnight import carry

__all__ = ["INPUT_TYPES", "OWN_TYPES", "Event", "carry", "own_fields", "parse_event"]
