"""Which events one party may see: the public ones, and its own."""

from collections.abc import Callable

from ledger.daybook import DayBook
from ledger.engine.facts import precedence
from ledger.events import Event
from ledger.events.midnight import carried_event


def visibility(book: DayBook, party: str) -> Callable[[Event], bool]:
    # A claim and a curve name no party: they belong to whoever holds the award or the resource now.
    owners: dict[tuple[str, str], str] = {}
    for event in sorted(
        (each for each in book.events if each.type in ("rprs.awarded", "dispatch.solved")), key=precedence
    ):
        data = event.data
        owners[
            ("claim.approved", data.award)
            if event.type == "rprs.awarded"
            else ("curve.posted", data.resource)
        ] = data.qse

    def may_see(event: Event) -> bool:
        data = carried_event(event).data if event.type == "facts.carried" else event.data
        if data.TYPE in ("claim.approved", "curve.posted"):
            return owners.get((data.TYPE, getattr(data, data.FACT[0]))) == party
        return data.PUBLIC or any(getattr(data, name) == party for name in data.PARTIES)

    return may_see
