"""`--known-at` gives what the ledger printed at that moment, and each import says when it came and whose."""

import getpass
import gzip
from datetime import UTC, datetime

import pytest

from tests.support import ROOT, Commands, event, price, read, write_events
from trueup import Ledger, Refusal

DAY = "2024-06-03"


def test_each_earlier_moment_is_answered_as_it_was_then(ledger, trueup, tmp_path):
    deal = {"deal": "D", "qse": "ALAMO", "side": "buy", "location": "LZ_WEST", "mw": 4, "block": "7x24"}
    deal |= {"first_day": "2024-06-01", "last_day": "2024-06-30", "price": 20}
    deal |= {"counterparty": "BANK", "delivery": "physical"}
    steps = [
        lambda: None,
        lambda: ledger.import_events([read("r", ["2"] * 96), read("r", ["3"] * 96, day="2024-06-04")]),
        lambda: ledger.import_events([price("p", ["30"] * 96), price("p", ["9"] * 96, day="2024-06-04")]),
        # Stated long before it is imported, so that no --as-of can leave it out.
        lambda: ledger.import_events([read("s", ["1"] * 96, "2020-01-01T00:00:00Z", meter="M2")]),
        lambda: ledger.adopt("nodal", DAY, {"whole_market": True}),
        lambda: ledger.import_events([event("deal.agreed", "d", "2024-05-01T00:00:00Z", **deal)]),
        lambda: ledger.withdraw(3, time="2020-01-01T00:00:00Z"),
        lambda: ledger.withdraw(4),
    ]

    def figures(of, **asked):
        missing = [gap for gap in of.gaps(**asked) if gap.level == "missing"]
        return of.quantities(**asked), missing, of.incomplete(**asked)

    seen = {}
    for step in steps:
        step()
        seen[datetime.now(UTC)] = figures(ledger), trueup("charges", "--by", "day", "--format", "csv").stdout
    assert len({repr(each) for each in seen.values()}) == len(steps)

    (tmp_path / "log.jsonl").write_bytes(b"\n".join(ledger.export()))
    with Ledger(tmp_path / "restored.db") as restored:
        restored.import_file(tmp_path / "log.jsonl")
        for moment, (then, printed) in seen.items():
            assert figures(ledger, known_at=moment) == figures(restored, known_at=moment) == then
            asked = ("--known-at", moment.isoformat(), "--by", "day", "--format", "csv")
            assert trueup("charges", *asked).stdout == printed
    without_prices = list(seen)[1].isoformat()
    assert trueup.rows("gaps", DAY, "--known-at", without_prices, code=1)[0]["input"] == "price.posted"
    trueup("gaps", "--known-at", "last Tuesday", code=2)


def test_a_day_that_had_not_come_has_the_gaps_of_what_was_expected_then(ledger, trueup):
    ledger.import_events([price("p", ["30"] * 96), read("r", ["2"] * 96)])
    unexpected = datetime.now(UTC)
    trueup("expect", "--learn", DAY, "--accept")
    expected, then = datetime.now(UTC), ledger.gaps("2024-06-04")
    ledger.import_events([price("p", ["30"] * 96, day="2024-06-04"), read("r", ["2"] * 96, day="2024-06-04")])
    assert [gap.level for gap in then] == ["missing"] and ledger.gaps("2024-06-04") == []
    assert ledger.gaps("2024-06-04", known_at=expected) == then
    assert ledger.incomplete("2024-06-04", known_at=expected).missing == 1
    assert ledger.gaps("2024-06-04", known_at=unexpected) == []


def test_an_import_says_when_it_was_made_and_by_whom(trueup, tmp_path):
    before = datetime.now(UTC)
    trueup("import", write_events(tmp_path / "a.jsonl", [price("p", ["30"] * 96), read("r", ["2"] * 96)]))
    with Ledger(trueup.path, user="night shift") as ledger:
        ledger.import_events([read("s", ["3"])])
        ledger.rebuild()
        first, second = trueup.rows("imports")
        assert list(first)[-3:] == ["state", "imported_at", "imported_by"]
        assert (first["imported_by"], second["imported_by"]) == (getpass.getuser(), "night shift")
        assert before <= datetime.fromisoformat(first["imported_at"]) <= datetime.now(UTC)
        assert ledger.totals(known_at=first["imported_at"]) == [("ALAMO", 5760)]
        assert ledger.totals(known_at=second["imported_at"]) == [("ALAMO", 5790)]


def test_what_an_earlier_release_stored_is_known_only_where_a_time_bounds_it(trueup, tmp_path):
    trueup.path.write_bytes(gzip.decompress((ROOT / "tests/released/ledger-2/ledger.db.gz").read_bytes()))
    assert {(row["imported_at"], row["imported_by"]) for row in trueup.rows("imports")} == {("", "")}
    upgraded, held = datetime.now(UTC).isoformat(), trueup.rows("charges", "--by", "day")
    trueup("withdraw", 2)
    assert trueup.rows("charges", "--by", "day", "--known-at", upgraded) == held
    said = trueup("charges", "--known-at", "2025-01-01", code=1).stderr
    assert "cannot tell what it held of 2006-08-17" in said

    # An export does not say when its ledger was upgraded. A later run of the same day still bounds it.
    restored = Commands(tmp_path / "restored.db")
    (tmp_path / "log.jsonl").write_bytes(trueup("export").stdout_bytes)
    restored("import", tmp_path / "log.jsonl")
    with Ledger(restored.path) as ledger:
        assert ledger.totals("2025-07-15", known_at=datetime.now(UTC)) == ledger.totals("2025-07-15")
        with pytest.raises(Refusal, match="cannot tell"):
            ledger.charges("2026-03-10", known_at=upgraded)
