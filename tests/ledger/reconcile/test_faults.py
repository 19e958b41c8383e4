"""Ordinary bills that release 2 got wrong. Each folder of `faults/` stands for a kind."""

from pathlib import Path

import pytest

from tests.support import ROOT

FAULTS = Path(__file__).with_name("faults")


@pytest.fixture
def case(trueup):
    def case(name):
        folder = FAULTS / name
        for each in ("extract", "prices.csv", "reads.csv"):
            if (folder / each).exists():
                trueup("import", folder / each)
        return folder

    return case


def columns(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]


def test_unchecked_dollars_are_never_said_to_agree(trueup, case):
    trueup("import", ROOT / "docs/tutorial/downloads")
    said = trueup("reconcile", case("unchecked-agrees") / "bill.csv", "--keep", "--kind", "final").stderr
    assert "5,000,000.00" in said
    assert columns(trueup.rows("bills"), "status", "billed", "expected", "difference", "unchecked") == [
        ("partly checked", "5062115.65", "62115.65", "0.00", "5000000.00")
    ]


def test_a_statement_on_two_invoices_of_one_folder(trueup, case):
    rows = trueup.rows("reconcile", case("invoiced-twice") / "bills", code=1)
    assert columns(rows, "charge", "difference") == [("Invoice", "2880.00")]
    assert "STL2 bills S07152025-1, which is on invoice STL1 too" in rows[0]["detail"]


@pytest.mark.parametrize("order", ["statement invoice1 invoice2", "invoice2 invoice1 statement"])
def test_a_statement_on_two_invoices_whenever_each_was_kept(trueup, ledger, case, order):
    folder = case("invoiced-twice") / "bills"
    for name in order.split():
        trueup("reconcile", folder / f"{name}.xml", "--keep", code=None)
    assert sorted(columns(trueup.rows("bills"), "ercot_id", "status", "difference")) == [
        ("S07152025-1", "agrees", "0.00"),
        ("STL1", "agrees", "0.00"),
        ("STL2", "differs", "2880.00"),
    ]
    ids = {each.ercot_id: each.bill for each in ledger.bills()}
    assert ledger.undisputed()[0].amount == 2880
    trueup("bill", "withdraw", ids["STL1"])
    assert [each.status for each in ledger.bills()] == ["agrees"] * 2


@pytest.mark.parametrize("folder", ["bills", "tables"])
def test_a_copy_counts_once(trueup, case, folder):
    rows = trueup.rows("reconcile", case("downloaded-twice") / folder, "--keep", code=1)
    assert columns(rows, "difference") == [("100.00",)]
    assert len(trueup.rows("bills")) == 1


def test_each_statement_of_a_folder_is_checked(trueup, case):
    rows = trueup.rows("reconcile", case("initial-and-final") / "bills", "--keep", code=1)
    assert columns(rows, "interval", "difference", "detail") == [("96", "100.00", "on FINAL S07152025-2")]
    assert sorted(columns(trueup.rows("bills"), "file", "status")) == [
        ("final.xml", "differs"),
        ("initial.xml", "agrees"),
    ]


def test_a_true_up_that_changes_nothing_cannot_be_disputed(trueup, ledger, case):
    path = case("true-up-increment") / "true-up.xml"
    said = trueup("reconcile", path, "--keep", "--dispute", code=1)
    assert said.stderr.count("ERCOT will consider none of it") == 1 and not said.stdout
    assert "dispute file" not in said.stderr
    said = trueup("dispute", "file", ledger.bills()[0].bill, "--late", code=1).stderr
    assert "differs by 1,000.00, but ERCOT will consider none of it" in said
    assert ledger.disputes() == []


def test_a_batch_date_is_not_the_day_of_posting(trueup, case):
    path = case("batch-date") / "true-up.xml"
    for given, dates in (
        ((), ("2023-09-25", "2023-10-09")),
        (("--dated", "2023-09-22"), ("2023-09-22", "2023-10-06")),
        ((), ("2023-09-22", "2023-10-06")),
    ):
        trueup("reconcile", path, "--keep", *given, code=1)
        assert columns(trueup.rows("bills"), "dated", "deadline", "version") == [(*dates, "1")]


@pytest.mark.parametrize("name", ["qsetot", "billamt", "float"])
def test_other_codes_and_the_noise_of_a_double_agree(trueup, case, name):
    assert trueup.rows("reconcile", case("statement-codes") / f"{name}.xml", "--keep") == []
    assert columns(trueup.rows("bills"), "status", "billed") == [("agrees", "29280.00")]
