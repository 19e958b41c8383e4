"""`compare` sets like beside like."""

from tests.support import event, price, read

DAY = "2024-06-03"


def test_a_shadowing_ledger_is_not_taken_for_a_whole_market(trueup, ledger):
    curve = event("curve.posted", "c", "2024-06-03T00:00:00Z", day=DAY, resource="U", points=[[0, 20]])
    ledger.import_events([price("p", [30] * 96), read("r", [1] * 96), curve])
    compared = trueup("compare", DAY, "nodal", "nprr444", "--format", "csv")
    assert compared.stdout.splitlines()[1] == "ALAMO,2880.00,2880.00,0.00"
    assert "whole_market=false" in compared.stderr
    assert "1 event by the first, and 0 events by the second" in compared.stderr
    [row] = trueup.rows("compare", DAY, "nodal", "nprr444", "--set", "whole_market=true")
    assert (row["first"], row["second"]) == ("2880.00", "0.00")


def test_the_days_own_parameters_are_carried_to_both(ledger):
    ledger.import_events([price("p", [30] * 96), read("r", [1] * 96)])
    ledger.adopt("nodal", DAY, {"whole_market": True})
    rows, _, _ = comparison = ledger.compare(DAY, "nodal", "nprr444")
    assert [(row.first, row.second) for row in rows] == [(0, 0)]
    assert comparison.carried == ("whole_market=true",)
