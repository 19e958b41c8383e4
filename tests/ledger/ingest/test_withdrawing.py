"""`event.withdrawn`, `imports` and `withdraw` on a ledger file."""

import json
import random
from decimal import Decimal

import pytest

from tests.support import ROOT, Commands, event, price, read, withdrawal, write_events
from trueup import Ledger, Refusal

DAY = "2024-06-03"
LATE = "2024-08-01T00:00:00-05:00"


def owed(trueup, *more):
    return {row["party"]: row["amount"] for row in trueup.rows("charges", "--by", "party", *more)}


@pytest.fixture
def files(tmp_path):
    """A price ten times too high, a day of reads, and the right price after prices were final."""
    return {
        "wrong": write_events(tmp_path / "wrong.jsonl", [price("wrong", [400] * 96)]),
        "reads": write_events(tmp_path / "reads.jsonl", [read("r", [1] * 96)]),
        "right": write_events(tmp_path / "right.jsonl", [price("right", [40] * 96, LATE)]),
    }


def test_a_statement_stands_and_the_next_bills_the_difference(trueup, files):
    for file in files.values():
        trueup("import", file)
    trueup("issue", DAY, "--kind", "initial")
    initial = trueup("statement", DAY, "--format", "csv").stdout

    assert "-34,560.00" in trueup("withdraw", 1, "--dry-run").stderr
    assert owed(trueup) == {"ALAMO": "38400.00"}
    trueup("withdraw", files["wrong"], "--reason", "a slipped digit")
    assert owed(trueup) == {"ALAMO": "3840.00"}
    assert [row["due"] for row in trueup.rows("issue", DAY, "--kind", "final")] == ["-34560.00"]
    assert trueup("statement", DAY, "--kind", "initial", "--format", "csv").stdout == initial

    [change] = trueup.rows("diff", DAY, "--from", "initial", "--to", "final", "--events")
    assert (change["cause"], change["amount"]) == ("withdrawals", "-34560.00")
    assert "wrong withdrawn: a slipped digit" in change["events"]
    explain = ("explain", DAY, "ALAMO", "RTEIAMT", "--interval", 1)
    assert "a slipped digit" in trueup(*explain).stdout
    assert "a slipped digit" not in trueup(*explain, "--kind", "initial").stdout
    trueup("verify")


def test_imports_are_listed_from_the_log_alone(trueup, files, tmp_path):
    for file in (*files.values(), files["reads"]):
        trueup("import", file)
    trueup("withdraw", 3)
    listed = trueup.rows("imports")
    assert [[row[name] for name in ("number", "files", "lines", "moved", "state")] for row in listed] == [
        ["1", "wrong.jsonl", "0", "0.00", "in force"],
        ["2", "reads.jsonl", "96", "38400.00", "in force"],
        ["3", "right.jsonl", "0", "0.00", "withdrawn"],
    ]
    trueup("rebuild")
    (tmp_path / "export.jsonl").write_text(trueup("export").stdout)
    restored = Commands(tmp_path / "restored.db")
    restored("import", tmp_path / "export.jsonl")
    assert trueup.rows("imports") == restored.rows("imports") == listed


def test_one_file_of_an_import_is_withdrawn_alone(trueup, files):
    trueup("import", files["wrong"], files["reads"])
    trueup("import", files["right"])
    trueup("withdraw", files["wrong"])
    assert owed(trueup) == {"ALAMO": "3840.00"}


def test_a_withdrawn_file_can_be_imported_again_as_often_as_wanted(trueup, files):
    trueup("import", files["right"])
    for _ in range(3):
        trueup("import", files["reads"])
        assert " new" not in trueup("import", files["reads"]).stderr
        assert owed(trueup) == {"ALAMO": "3840.00"}
        trueup("withdraw", files["reads"])
        assert owed(trueup) == {}
    assert "withdrawn events" in trueup("explain", DAY, "ALAMO", "RTEIAMT", code=1).stderr
    trueup("import", write_events(files["reads"], [read("r", [2] * 96)]))
    assert owed(trueup) == {"ALAMO": "7680.00"}
    trueup("verify")


def test_withdraw_never_guesses_which_import_is_meant(trueup, files):
    trueup("import", files["reads"])
    write_events(files["reads"], [read("other", [2] * 96)])
    assert "other content" in trueup("withdraw", files["reads"], code=1).stderr
    trueup("import", files["reads"])
    files["reads"].unlink()
    assert "imports 1, 2 each had" in trueup("withdraw", files["reads"], code=1).stderr
    assert "no import 7" in trueup("withdraw", 7, code=1).stderr
    trueup("withdraw", 1)
    assert "nothing of import 1 is left" in trueup("withdraw", 1, code=1).stderr


def test_a_withdrawal_counts_from_its_time_whichever_arrives_first():
    events = [price("p", [30] * 96), read("a", [1] * 96), read("b", [5] * 96, LATE)]
    events.append(withdrawal("test", "b", "2024-09-01T00:00:00-05:00"))
    for seed in range(8):
        arriving = random.Random(seed).sample(events * 2, 8)
        with Ledger(":memory:") as ledger:
            for each in arriving:
                ledger.import_events([each])
            assert ledger.totals() == [("ALAMO", Decimal("2880.00"))]
            assert ledger.totals(as_of="2024-08-31") == [("ALAMO", Decimal("14400.00"))]
            assert [(day.unused, day.warnings) for day in ledger.status()] == [(0, 0)]
            assert ledger.issue(DAY, "initial", as_of="2024-08-31").left_out == 1
            assert ledger.issue(DAY, "final").totals[0].due == Decimal("-11520.00")
            assert ledger.verify().ok


@pytest.mark.parametrize("first", [True, False])
def test_the_copy_in_the_next_day_is_withdrawn_too(ledger, first):
    events = list(
        map(json.loads, (ROOT / "tests/cases/start-before-midnight/events.jsonl").read_text().splitlines())
    )
    before = next(e for e in events if e["type"] == "meter.read" and e["data"]["day"] == "2006-08-16")
    stronger = before | {"id": "stronger", "time": "2007-01-01T00:00:00Z"}
    stronger["data"] = before["data"] | {"mwh": ["9"] * len(before["data"]["mwh"])}
    taken = withdrawal(before["source"], "stronger", day="2006-08-16")
    ledger.import_events(events)
    expected = ledger.charges("2006-08-17")
    ledger.import_events([taken if first else stronger])
    assert (ledger.charges("2006-08-17") == expected) == first
    ledger.import_events([stronger if first else taken])
    assert ledger.charges("2006-08-17") == expected
    assert ledger.verify().ok


def test_withdrawing_an_adoption_restores_the_rulebook_before(ledger):
    adopted = event("rulebook.adopted", "a", LATE, day=DAY, rulebook="nprr444")
    ledger.import_events([price("p", [30] * 96), read("r", [1] * 96), adopted])
    assert ledger.status()[0].rulebook == "nprr444"
    ledger.import_events([withdrawal("test", "a", "2030-01-01T00:00:00Z")])
    assert ledger.issue(DAY, "initial").rulebook == "nodal"
    assert ledger.verify().ok


@pytest.mark.parametrize(
    ("source", "id", "cause"),
    [("test", "not-r", "cannot be withdrawn"), ("trueup:ledger", "run/3", "only an input")],
)
def test_only_an_input_can_be_withdrawn(ledger, source, id, cause):
    ledger.import_events([read("r", [1]), withdrawal("test", "r")])
    with pytest.raises(Refusal, match=cause):
        ledger.import_events([withdrawal(source, id)])


def test_a_withdrawal_of_nothing_is_a_warning_and_a_day_withdrawn_whole_is_not_due(ledger):
    ledger.import_events([read("r", [1] * 96), withdrawal("test", "typo")])
    assert [gap.detail for gap in ledger.gaps() if gap.level == "warning"] == [
        "this day has no event 'typo' of source 'test' to withdraw"
    ]
    ledger.withdraw(1)
    assert (ledger.status()[0].state, ledger.due()) == ("withdrawn", {})
