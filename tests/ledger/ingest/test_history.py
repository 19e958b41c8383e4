"""What `imports` says of a follower's imports, and that its work does not grow with the others."""

from contextlib import closing
from datetime import date
from itertools import zip_longest

from ledger.day.books import Books
from ledger.engine.settlement import Settlement
from ledger.events import parse_event
from ledger.ingest.history import list_imports
from streams.manifest import Manifest
from tests.support import price, read


def published(name, *stated):
    events, manifest = list(map(parse_event, stated)), Manifest(str, lambda file: {"file": file}, "clerk")
    for event in events:
        manifest.add(name, event)
    return [*manifest.records(), *events]


def test_imports_whose_events_came_mixed_each_moved_their_own_in_one_pass(tmp_path, monkeypatch):
    prices = published("prices", price("p", ["30"] * 96))
    mixed = [
        published(name, *(read(f"{name}{n}", [mwh] * 96, meter=f"{name}{n}") for n in range(3)))
        for name, mwh in (("a", "1"), ("b", "2"))
    ]
    with closing(Books(tmp_path / "f.db", role="follower", create=True)) as books:
        with books.transaction():
            for event in [*prices, *(each for pair in zip_longest(*mixed) for each in pair)]:
                books.accept(event)
            books.settle(date(2024, 6, 3))
        begun, begin = [], Settlement.__init__
        monkeypatch.setattr(Settlement, "__init__", lambda *given: begun.append(1) or begin(*given))
        listed = [(each.files[0], each.events, each.lines, each.moved) for each in list_imports(books)]
    assert listed == [("prices", 1, 0, 0), ("a", 3, 96, 8640), ("b", 3, 96, 17280)]
    assert len(begun) == 1


def test_the_imports_of_one_day_are_listed_whole_and_under_their_own_numbers(ledger):
    ledger.import_events([price("p", ["30"] * 96, day="2024-06-01")])
    ledger.import_events([price("p", ["30"] * 96, day=day) for day in ("2024-06-02", "2024-06-03")])
    ledger.import_events([read("r", ["1"] * 96, day="2024-06-02")])
    ledger.import_events([read("r", ["1"] * 96)])
    everything = ledger.imports()
    assert ledger.imports("2024-06-03") == [everything[1], everything[3]]
    assert everything[1].events == 2
