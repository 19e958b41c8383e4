"""What can be stated, and its one encoding.

`envelope` validates a CloudEvent and gives its canonical text. `common`, `zonal`, `nodal`, `standing` and
`own` declare the types, out of the kinds of value in `fields`.
"""

from ledger.events.envelope import INPUT_TYPES, OWN_TYPES, Draft, Event, own_fields, parse_event

__all__ = ["INPUT_TYPES", "OWN_TYPES", "Draft", "Event", "own_fields", "parse_event"]
