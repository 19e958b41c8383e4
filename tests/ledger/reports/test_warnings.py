"""Warnings that look past one day, and the nearest name."""

import pytest

from tests.support import price, read, withdrawal, write_events

DAY, NEXT = "2024-06-03", "2024-06-04"


def test_a_meter_read_yesterday_and_not_today_is_a_warning_everywhere(trueup, ledger):
    ledger.import_events([price("p", [30] * 96), read("r", [1] * 96), price("p", [30] * 96, day=NEXT)])
    [gap] = trueup.rows("gaps")
    assert [gap[name] for name in ("day", "level", "input", "party")] == [
        NEXT,
        "warning",
        "meter.read",
        "ALAMO",
    ]
    assert [row["warnings"] for row in trueup.rows("status")] == ["0", "1"]
    assert "meter M1 was read the day before" in trueup("issue", NEXT, "--kind", "initial").stderr
    assert len(ledger.gaps()) == 1
    ledger.import_events([read("r", [1] * 96, day=NEXT)])
    assert ledger.gaps() == []


@pytest.mark.parametrize(
    ("field", "first", "second", "twins"),
    [
        ("qse", "ALAMO", "alamo", True),
        ("location", "LZ_WEST", "LZ WEST", True),
        ("meter", "007", "7", True),
        ("meter", "UNIT1_1", "UNIT11", False),
        ("meter", "M10", "M1", False),
    ],
)
def test_twins_are_settled_apart_and_warned_of_across_days(ledger, field, first, second, twins):
    ledger.import_events([read("a", [1] * 96, **{field: first})])
    ledger.import_events([read("b", [1] * 96, day="2024-07-01", **{field: second})])
    found = [gap.detail for gap in ledger.gaps() if gap.input == "name"]
    assert [repr(first) in each and repr(second) in each for each in found] == [True, True] * twins
    ledger.import_events([withdrawal("test", "b", day="2024-07-01")])
    assert [gap for gap in ledger.gaps() if gap.input == "name"] == []


def test_gaps_and_filters_suggest_the_nearest_name(trueup, tmp_path):
    events = [
        price("p", [30] * 96),
        read("r", [1] * 96),
        read("typo", [1] * 96, meter="M2", location="LZ_WETS"),
    ]
    trueup("import", write_events(tmp_path / "a.jsonl", events))
    [gap] = trueup.rows("gaps", code=1)
    assert gap["detail"].endswith("the nearest name with prices is LZ_WEST")
    assert "Did you mean 'ALAMO'?" in trueup("charges", "--party", "alamo").stderr
    assert "Did you mean 'ALAMO'?" in trueup("reads", "--party", "ALAMMO").stderr
    assert "Did you mean 'LZ_WEST'?" in trueup("prices", "--location", "WEST").stderr
    assert "did you mean RTEIAMT?" in trueup("charges", "--charge", "rteiamt", code=1).stderr
