"""Reading the cases, and putting the product's lines and the model's in one shape."""

import csv
import json
import os
from fractions import Fraction

from tests.support import ROOT

CASES = ROOT / "tests" / "cases"
SEEDS = range(int(os.environ.get("TRUEUP_TEST_SEEDS", "1")))


def read_events(path):
    return [json.loads(line, parse_float=str) for line in path.read_text().splitlines()]


def read_rows(path):
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def what_ifs(case):
    """(file, rulebook, parameters) for each `expected.RULEBOOK+KEY=VALUE.csv`."""
    for path in sorted(case.glob("expected.*.csv")):
        rulebook, *settings = path.stem.removeprefix("expected.").split("+")
        if rulebook != "late":
            yield path, rulebook, dict(setting.split("=") for setting in settings)


def key_of(row):
    return (row.party, row.charge, row.location or "", row.resource or "", row.hour, row.interval or None)


def amounts(rows):
    return {key_of(row): Fraction(row.amount) for row in rows}


def periods_in(gap):
    """The numbers that `1-4 9` stands for."""
    runs = [[int(end) for end in run.split("-")] for run in gap.periods.split()]
    return {period for run in runs for period in range(run[0], run[-1] + 1)}


def missing(ledger):
    return [gap for gap in ledger.gaps() if gap.level == "missing"]
