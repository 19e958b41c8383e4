"""Listings as tables and files, by month and by family."""

import inspect
import re
import subprocess
import sys
from decimal import Decimal
from typing import Unpack, get_origin

import openpyxl
import polars
import pyarrow
import pyarrow.parquet
import pytest

import trueup as package
from tests.support import ROOT, price, read
from trueup import Ledger, Refusal

DAYS = ("2024-05-31", "2024-06-03", "2024-06-30")
LONG = "1.23456789012345678"


@pytest.fixture
def month(ledger):
    for day in DAYS:
        ledger.import_events([price("p", [30] * 96, day=day), read("r", ["1"] * 95 + [LONG], day=day)])
    return ledger


def test_a_month_is_its_days_and_totals_go_by_month_and_family(month, trueup):
    assert [str(day) for day in month.days("2024-06")] == list(DAYS[1:])
    assert len(month.days("2024-05..2024-06-03")) == 2
    assert trueup("charges", "--by", "month,family", "--format", "csv").stdout.splitlines() == [
        "month,family,amount",
        "2024-05,energy,2887.04",
        "2024-06,energy,5774.08",
    ]
    assert "is not a day" in trueup("charges", "2024-13", code=2).stderr


def test_a_frame_keeps_every_digit_in_pandas_and_polars(month):
    charges = month.frame("charges", "2024-06", party="ALAMO")
    assert charges.schema.field("amount").type == pyarrow.decimal128(38, 2)
    assert (
        polars.from_arrow(charges)["amount"].sum()
        == charges.to_pandas()["amount"].sum()
        == Decimal("5774.08")
    )
    assert polars.DataFrame(month.charges("2024-06")).equals(polars.from_arrow(charges))
    assert polars.from_arrow(month.frame("reads"))["mwh"][-1] == Decimal(LONG)
    assert month.frame("charges", by="month").to_pylist()[0] == {
        "month": "2024-05",
        "amount": Decimal("2887.04"),
    }
    line = month.frame("charges", DAYS[0], quantities=True).to_pylist()[0]
    assert (abs(line["quantity"]), line["unit"], line["price"]) == (1, "MWh", 30)


@pytest.mark.parametrize(
    "name", ["charges", "totals", "prices", "reads", "gaps", "status", "statement", "imports"]
)
def test_a_listing_has_the_same_columns_when_it_is_empty(month, name):
    month.import_events([read("unpriced", [1], meter="M2", location="X")])
    month.issue(DAYS[0], "initial")
    full, empty = month.frame(name), month.frame(name, "2020-01")
    assert full.num_rows and not empty.num_rows
    assert [(f.name, f.type.id) for f in full.schema] == [(f.name, f.type.id) for f in empty.schema]


def test_a_filter_that_a_listing_does_not_have_is_refused(month):
    with pytest.raises(Refusal, match="prices takes no party"):
        month.frame("prices", party="ALAMO")


def test_charges_are_written_as_parquet_and_as_a_workbook(month, trueup, tmp_path):
    trueup("charges", "2024-06", "--output", tmp_path / "a.parquet")
    assert pyarrow.parquet.read_table(tmp_path / "a.parquet") == month.frame("charges", "2024-06")
    trueup("charges", "--by", "month", "--format", "xlsx", "--output", tmp_path / "a.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "a.xlsx").active.values)
    assert rows == [("month", "amount"), ("2024-05", 2887.04), ("2024-06", 5774.08)]
    trueup("charges", "--output", trueup.path, "--format", "csv", code=2)


def test_every_public_method_has_a_docstring_and_names_its_keywords():
    methods = [each for name, each in inspect.getmembers(Ledger, inspect.isfunction) if name[0] != "_"]
    assert len(methods) > 30
    assert [each.__name__ for each in methods if not each.__doc__] == []
    for each in methods:
        if rest := inspect.getfullargspec(each).varkw:
            assert get_origin(each.__annotations__[rest]) is Unpack, each.__name__


def test_every_name_that_the_package_offers_can_be_imported():
    assert [getattr(package, name).__name__ for name in package.__all__] == package.__all__


def test_every_type_that_a_method_gives_is_offered():
    methods = [each for name, each in inspect.getmembers(Ledger, inspect.isfunction) if name[0] != "_"]
    given = " ".join(str(inspect.signature(each).return_annotation) for each in methods)
    not_ours = {"AbstractContextManager", "Any", "Decimal", "Iterator", "None", "Table"}
    assert set(re.findall(r"\b[A-Z]\w+", given)) - not_ours <= set(package.__all__)


def test_a_users_own_ledger_module_gets_a_clear_message(tmp_path):
    (tmp_path / "ledger.py").write_text("from trueup import Ledger\n")
    for arguments in (["ledger.py"], ["-c", "from trueup import Ledger"], ["-m", "trueup", "status"]):
        run = subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env={"PYTHONPATH": str(ROOT)},
            capture_output=True,
            text=True,
        )
        assert run.returncode == 1
        assert f"{tmp_path / 'ledger.py'} hides" in run.stderr.splitlines()[-1]
