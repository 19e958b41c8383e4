"""The demo: a day of 2006 and a recent month, both made up, played into a ledger."""

from datetime import date
from pathlib import Path

from ledger.calendar import STANDING, parse_time
from ledger.day.records import read_records
from ledger.errors import Refusal
from ledger.events import parse_event
from ledger.events.own import FactsCarried
from trueup.api import Ledger
from trueup.demo import bill, reserve_day
from trueup.demo.month import Month, month_in, recent_month
from trueup.demo.reserve_day import play

__all__ = ["play", "play_all"]


def play_all(ledger: Ledger, today: date) -> tuple[Month, Path]:
    """Play whatever an earlier run has not, and keep the bill. Gives the month and the bill's path."""
    month = Month(month_in(ledger) or recent_month(today))
    path = bill.path_beside(Path(ledger.books.store.path))
    # A finished demo is only told again, so what the reader has added since does not matter.
    if not month.is_played(ledger):
        if not _holds_only_the_demo(ledger, month):
            raise Refusal(
                f"{ledger.books.store.path} holds other data, and the demo's made-up data would mix with it. "
                "Name a new file, as in: trueup --ledger another.db demo"
            )
        play(ledger)
        month.play(ledger)
    bill.write(path, ledger, month)
    if not read_records(ledger.books.store, ["bill.checked"], bill.day_of(month), bill.day_of(month)):
        ledger.keep_bill(ledger.reconcile(path), path)
    return month, path


def _holds_only_the_demo(ledger: Ledger, month: Month) -> bool:
    days = ledger.days()
    if not {reserve_day.DAY, *month.days}.issuperset(days):
        return False
    stages = reserve_day.stages()
    issued = [(each.kind, each.as_of) for each in ledger.statements(reserve_day.DAY)]
    turns = [(stage.kind, parse_time(stage.as_of)) for stage in stages]
    events = [*(event for stage in stages for event in stage.events), *month.events, *month.late_reads]
    stored = (event for day in (*days, STANDING) for event in ledger.books.day(day).events)
    own = {parse_event(event).text for event in events}
    return issued == turns[: len(issued)] and all(
        e.text in own or e.type == FactsCarried.TYPE for e in stored
    )
