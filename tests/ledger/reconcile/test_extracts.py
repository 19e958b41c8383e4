"""An extract against the ledger: the lines that differ, and the step at which the workings part."""

import pytest

from tests.ledger.files.ercot.made_up import DAY, MadeUp, small
from tests.ledger.files.samples import zipped
from tests.support import event

PLACE = {"qse": "QALAMO", "location": "LZ_NORTH"}


@pytest.fixture
def against(trueup, tmp_path):
    """Imports one extract, and reconciles another or the same."""

    def against(ours, theirs=None, *arguments, code=1, rows=True):
        for name, extract in (("ours.zip", ours), ("theirs.zip", theirs or ours)):
            (tmp_path / name).write_bytes(zipped(extract.files()))
        trueup("import", tmp_path / "ours.zip")
        return (trueup.rows if rows else trueup)("reconcile", tmp_path / "theirs.zip", *arguments, code=code)

    return against


def test_an_extract_agrees_with_itself(against):
    assert "Amounts that agree: 120." in against(small(), code=0, rows=False).stderr


def test_one_planted_error_is_exactly_that_line(against):
    (row,) = against(small(billed={37: "150.01"}))
    assert list(row.values())[:11] == [
        *(str(DAY), "QALAMO", "RTEIAMT", "LZ_NORTH", "", "10", "37"),
        *("150.01", "150.00", "0.01", "differs"),
    ]
    assert (
        row["step"]
        == "only the amount of RTEIAMT differs, and ERCOT's figures match ours for RTSPP, DAEP, RTAML"
    )


def test_a_price_that_was_corrected_since_is_the_step(against, ledger):
    data = {"kind": "energy", "location": "LZ_NORTH", "board_approved": True, "first": 5, "prices": ["31.5"]}
    ledger.import_events([event("price.posted", "fix", "2026-04-01T00:00:00Z", day=str(DAY), **data)])
    (row,) = against(small())
    assert row["step"] == "RTSPP (LZ_NORTH) is 31.50 in our working and 30 in ERCOT's"
    assert f"RTEIAMT LZ_NORTH on {DAY}, interval 5: RTSPP" in against(small(), rows=False).stdout
    assert row["status"] == "changed since"
    assert against(small(), None, "--dispute", rows=False).stdout == ""
    assert row["step"] in against(small(), None, "--dispute", "--dated", "2026-04-02", rows=False).stdout


def test_our_own_reads_are_set_beside_ercots_load(against, ledger):
    data = {"day": str(DAY), "meter": "M1", "kind": "load", "mwh": [10] * 95 + ["10.25"], **PLACE}
    ledger.import_events([event("meter.read", "own", "2026-03-11T00:00:00Z", **data)])
    (row,) = against(small())
    assert row["step"] == "RTAML (QALAMO, LZ_NORTH) is 10.25 in our working and 10 in ERCOT's"


def test_an_input_that_only_ercot_has_is_the_step(against):
    (row,) = against(small(), small(billed={2: 120}).add("RTQQEP", [0, 4] + [0] * 94, **PLACE))
    assert row["step"] == "RTQQEP (QALAMO, LZ_NORTH) is not stated in our working and 4 in ERCOT's"


def battery(revenue, amount):
    keys, rest = {"qse": "QALAMO", "resource": "MESA_1"}, [None] * 95
    extract = MadeUp().add("RTMCPCRU", ["3.33"] * 96).add("RTRUAWD", [1] + [0] * 95, **keys)
    extract.add("RTRUREV", [revenue, *rest], family="RTMOUTPUT", **keys)
    return extract.add("RTRUIMBAMT", [amount, *rest], family="RTMOUTPUT", qse="QALAMO")


def test_an_intermediate_determinant_is_the_step_unless_it_is_only_rounded(against):
    (row,) = against(battery("0.93", "-0.93"))
    assert row["step"] == "RTRUREV (QALAMO, MESA_1) is 0.8325 in our working and 0.93 in ERCOT's"
    (row,) = against(battery("0.83", "-0.93"))
    assert row["step"].startswith(
        "only the amount of RTRUIMBAMT differs, and ERCOT's figures match ours for RTRUAWD"
    )


def test_a_path_and_its_reverse_are_two_lines(against):
    extract = MadeUp().add("DASPP", [20] * 24, location="A").add("DASPP", [25] * 24, location="B")
    for source, sink, mw, amount in (("A", "B", 2, -10), ("B", "A", 3, 16)):
        keys = {"qse": "XALAMO", "location": source, "sink": sink}
        extract.add("DAOBL", [mw] + [0] * 23, **keys)
        extract.add("DAOBLAMT", [amount] + [0] * 23, family="CRROUTPUT", of="DAM_INITIAL", **keys)
    (row,) = against(extract)
    assert (row["location"], row["difference"]) == ("B>A", "1.00")
    assert row["step"].startswith("only the amount of DAOBLAMT differs")


def test_a_total_that_is_not_its_values_and_amounts_that_we_do_not_compute(against):
    extract = small().add("BPDAMT", [1] * 96, family="RTMOUTPUT", qse="QALAMO")
    next(rows for (table, _), rows in extract.tables.items() if table == "DAMOUTPUTINTERVAL")[0]["TOTAL"] = (
        12001
    )
    row, unchecked = against(extract)
    assert (unchecked["charge"], unchecked["status"], unchecked["billed"]) == ("BPDAMT", "unchecked", "96.00")
    assert (row["charge"], row["hour"], row["difference"]) == ("DAEPAMT", "", "1.00")
    assert "does not compute them: BPDAMT." in against(extract, rows=False).stderr


def test_an_extract_with_no_charges_is_no_bill(against):
    assert "none of a party's charges" in against(MadeUp().add("TLF", [0] * 96), rows=False).stderr
