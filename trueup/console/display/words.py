"""The market's words for what the ledger calls by its own names."""

import re
from collections.abc import Iterable

from trueup.api.vocabulary import (
    INPUT_TYPES,
    OWN_TYPES,
    Data,
    Event,
    Listed,
    carried_facts,
    is_hourly,
    original,
)

EVENT_KINDS = {type: model.TITLE for type, model in (INPUT_TYPES | OWN_TYPES).items()}
_FAMILIES = {
    "ancillary": "Ancillary services",
    "deviation": "Base point deviation",
    "neutrality": "Revenue neutrality",
    "reserve": "Replacement reserve",
    "rights": "Congestion rights",
    "ruc": "Reliability unit commitment",
}
_TERMS = {
    "energy": "real-time",
    "energy_weighted": "load-weighted",
    "day_ahead": "day-ahead",
    "capacity": "ancillary",
    "capacity_real_time": "real-time ancillary",
    "rprs": "reserve",
    "rprs_shadow": "reserve shadow",
    "name": "Similar names",
}
# All that a row of the log may say in words that are not its entry's own.
SHOWN_WORDS = " ".join(
    [*EVENT_KINDS.values(), *_TERMS.values(), "board approved hours intervals facts withdrawn"]
).casefold()
_WHOSE = ("qse", "party", "holder", "buyer", "seller")
_DESCRIBING = ("quality", "kind", "purpose", "rulebook", "location", "file", "charge", "status")


def family_title(family: str) -> str:
    return _FAMILIES.get(family, family.capitalize())


def in_words(term: object) -> str:
    """A kind of price, or a gap's input. In a longer text, only the types of event are put in words."""
    text = str(term)
    return _TERMS.get(text) or re.sub(
        r"\b[a-z]+\.[a-z]+\b", lambda type: EVENT_KINDS.get(type[0], type[0]), text
    )


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + "." * (not text.endswith((".", "?")))


def kind(event: Event) -> str:
    return in_words(event.type)


def _words(data: Data, fields: Iterable[str]) -> list[str]:
    named = (("input", "meter", "name") if name == "subject" else (name,) for name in fields)
    values = ((name, getattr(data, name, None)) for names in named for name in names)
    priced = data.TYPE == "price.posted"
    words = (
        in_words(value) if priced and name == "kind" else value
        for name, value in values
        if value and isinstance(value, str)
    )
    return list(dict.fromkeys(words))


def named(event: Event) -> str:
    """The fact that an event states. Its id is often long, and means little to a reader."""
    stated = original(event)
    return " ".join([kind(stated).lower(), *_words(stated.data, (*stated.data.FACT, "quality"))])


def subject(event: Event) -> str:
    """What an event is about, in a few of its own words."""
    data = original(event).data
    if data.TYPE == "facts.carried":
        return f"{len(carried_facts(event)):,} facts"
    words = _words(data, (*_WHOSE, *data.FACT, *_DESCRIBING))
    if getattr(data, "board_approved", False):
        words.append("board approved")
    if isinstance(data, Listed):
        count = max(len(getattr(data, name) or ()) for name in data.LISTS)
        span = f"s {data.first}–{data.first + count - 1}" if count > 1 else f" {data.first}"
        words.append(("hour" if is_hourly(data) else "interval") + span)
    return " · ".join(words) or event.id
