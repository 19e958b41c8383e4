"""Every folder of tests/cases, through the commands and through the model."""

from fractions import Fraction

import pytest

from tests import model
from tests.ledger.rules.support import CASES, read_events, read_rows, what_ifs


def every_case(that=lambda case: True):
    cases = sorted(path for path in CASES.iterdir() if path.is_dir() and that(path))
    return pytest.mark.parametrize("case", cases, ids=lambda path: path.name)


def is_modelled(case):
    """The model is of version 2. A new charge need not be in it."""
    if case.name.startswith("bill-3-"):
        return False
    return {row["charge"] for path in case.glob("expected*.csv") for row in read_rows(path)} <= model.CHARGES


def suits_version_1(case):
    """The cases of the whole bill are all from 2025 on."""
    events = read_events(case / "events.jsonl")
    return is_modelled(case) and all("2010-12" < each["data"]["day"] < "2025" for each in events)


def stages(case):
    yield case / "events.jsonl", case / "expected.csv", case / "gaps.csv"
    if (case / "late.jsonl").exists():
        yield case / "late.jsonl", case / "expected.late.csv", case / "gaps.late.csv"


def in_order(rows):
    return sorted([value for column, value in row.items() if column != "detail"] for row in rows)


@every_case()
def test_the_commands_give_the_expected_rows(trueup, case):
    for events, expected, gaps in stages(case):
        trueup("import", events)
        assert in_order(trueup.rows("charges")) == in_order(read_rows(expected))
        lacks_an_input = any(gap["level"] == "missing" for gap in read_rows(gaps))
        assert in_order(trueup.rows("gaps", code=int(lacks_an_input))) == in_order(read_rows(gaps))
        if events.name == "events.jsonl":
            for path, rulebook, parameters in what_ifs(case):
                settings = [f"--set={name}={value}" for name, value in parameters.items()]
                rows = trueup.rows("charges", "--rulebook", rulebook, *settings)
                assert in_order(rows) == in_order(read_rows(path)), path.name
    trueup("verify")


@every_case(suits_version_1)
def test_version_1_gives_them_too_and_its_statement_outlives_the_change(trueup, ledger, case):
    events = read_events(case / "events.jsonl")
    adopted = {each["data"]["day"]: each["data"] for each in events if each["type"] == "rulebook.adopted"}
    ledger.import_events(events)
    for version in (1, 2):
        for day in map(str, ledger.days()):
            terms = adopted.get(day, {})
            ledger.adopt(terms.get("rulebook", "nodal"), day, terms.get("parameters"), version=version)
            assert ledger.issue(day, ("initial", "final")[version - 1], allow_missing=True).version == version
        assert in_order(trueup.rows("charges")) == in_order(read_rows(case / "expected.csv"))
    assert ledger.verify().ok


def check_the_model(events, expected, rulebook=None, parameters=None):
    days = {event["data"]["day"] for event in events}
    settled = {day: model.settle(events, day, rulebook, parameters) for day in days}
    assert {
        (day, *(str(part or "") for part in key)): amount
        for day in days
        for key, amount in settled[day].amounts.items()
    } == {tuple(row.values())[:-1]: Fraction(row["amount"]) for row in read_rows(expected)}, expected.name
    return any(settlement.missing for settlement in settled.values())


@every_case(is_modelled)
def test_the_model_gives_them_too(case):
    so_far = []
    for events, expected, gaps in stages(case):
        so_far += read_events(events)
        assert check_the_model(so_far, expected) == any(gap["level"] == "missing" for gap in read_rows(gaps))
    for path, rulebook, settings in what_ifs(case):
        parameters = {name: {"true": True, "false": False}.get(text, text) for name, text in settings.items()}
        check_the_model(read_events(case / "events.jsonl"), path, rulebook, parameters)
