"""An extract that ERCOT fills in otherwise than we guessed. `extracts/` has made-up ones, in ERCOT's zips."""

import json
from pathlib import Path

import pytest

from tests.ledger.files.ercot.made_up import DAY, STATED, MadeUp, small
from tests.ledger.files.ercot.test_extracts import LATER, PLACE, SMALL
from tests.ledger.files.samples import Read
from tests.ledger.reconcile.made_up import real_time, statement_xml
from tests.support import ROOT, read
from trueup import HasGaps, inspect_file

EXTRACTS = Path(__file__).parent / "extracts"
WRONG = {"TOTAL": "1.5"}
UNIT = {"qse": "QALAMO", "resource": "GAS_1", "location": "GAS_RN"}


def waiting(ledger, level="missing"):
    return [gap.detail for gap in ledger.gaps() if gap.level == level]


@pytest.mark.parametrize(
    ("case", "amount", "agree"),
    [
        ("meter-price", "48960.00", 192),
        ("start-types", "29280.00", 96),
        ("dropped-term", "20496.00", 96),
        ("identifier", "29280.00", 96),
        ("prde-1900", "29280.00", 96),
    ],
)
def test_it_imports_and_agrees(trueup, ledger, totals, case, amount, agree):
    trueup("import", EXTRACTS / case)
    assert totals() == {"RTEIAMT": amount}
    found = ledger.reconcile(EXTRACTS / case)
    assert (found.agreed, list(found.findings)) == (agree, [])
    assert ["SUPR" in each for each in waiting(ledger, "warning")] == [True] * (case == "start-types")


def committed(extract, qse="QALAMO"):
    unit = UNIT | {"qse": qse}
    extract.add("RUCHSL", [50] + [0] * 23, run=1, **unit).add("LSL", [20] * 24, **unit)
    return extract.add("RTMG", [0] * 96, **unit)


def test_what_needs_a_start_price_waits_and_says_why(trueup, ledger, save, totals):
    trueup("import", EXTRACTS / "start-types")
    trueup("import", save(committed(MadeUp(), "ALAMO POWER LLC (QSE)").files()))
    (why,) = waiting(ledger)
    assert why.startswith("SUPR (resource GAS_1) was set aside: it has a series for each start type")


@pytest.mark.parametrize(("started", "paid"), [(2, "-2000.00"), (0, None), (None, None)])
def test_the_start_type_picks_its_price(trueup, ledger, save, totals, started, paid):
    extract = committed(MadeUp())
    for type in (1, 2, 3):
        extract.add("SUPR", [1000 * type] * 24, STARTTYPE=type, **UNIT)
    if started is not None:
        extract.add("STARTTYPE", [started] + [0] * 23, **UNIT)
    trueup("import", save(extract.files()))
    assert totals().get("RUCMWAMT") == paid
    assert ["start type" in each for each in waiting(ledger)] == [True] * (started is None)
    if started is None:
        assert "set aside" in trueup("explain", DAY, "QALAMO", "RUCMWAMT").output


@pytest.mark.parametrize(
    ("name", "periods", "keys", "settled"),
    [
        ("DAEP", 24, PLACE, []),
        ("DAES", 24, PLACE, ["DAEPAMT"]),
        ("DAES", 24, {"qse": "QALAMO"}, ["DAEPAMT"]),
        ("RTQQEP", 96, PLACE, ["DAEPAMT"]),
        ("RTAML", 96, PLACE, ["DAEPAMT"]),
        ("RTMG", 96, PLACE | {"resource": "R"}, ["DAEPAMT"]),
        ("MEBL", 96, {"qse": "QALAMO", "resource": "R"}, ["DAEPAMT"]),
        ("RTMGSOGZ", 96, PLACE, ["DAEPAMT"]),
        ("SSQ", 96, {"qse": "QALAMO", "location": "HB_WEST", "sink": "LZ_NORTH"}, ["DAEPAMT"]),
        ("RTSPP", 96, {"location": "LZ_NORTH"}, ["DAEPAMT"]),
        ("RTSPPEW", 96, {"location": "LZ_NORTH"}, ["DAEPAMT"]),
        ("DASPP", 24, {"location": "LZ_NORTH"}, ["RTEIAMT"]),
        ("PCRUR", 24, {"qse": "QALAMO"}, ["DAEPAMT", "RTEIAMT"]),
        ("RUCHSL", 24, UNIT | {"run": 1}, ["DAEPAMT", "RTEIAMT"]),
        ("SPDAMTTOT", 96, {}, ["DAEPAMT", "RTEIAMT"]),
    ],
)
def test_what_needs_a_series_set_aside_is_neither_zero_nor_stale(ledger, save, name, periods, keys, settled):
    ledger.import_file(save(small().files()))
    final = MadeUp().add("DASPP", [1] * 24, location="HB_SOUTH")
    final.add(name, [1] * periods, of="RTM_FINAL2", at=LATER, cells=WRONG, **keys)
    ledger.import_file(save(final.files(), "final.zip"))
    assert sorted({row.charge for row in ledger.charges()}) == settled
    assert any(each.startswith(name) and "was set aside: it" in each for each in waiting(ledger))
    with pytest.raises(HasGaps):
        ledger.issue(DAY, "initial")
    assert ledger.verify().ok
    ledger.withdraw(2)
    assert not ledger.gaps()


def test_what_nothing_needs_is_a_warning(trueup, ledger, save, totals):
    extract = small().add("TLF", [1] * 96, cells=WRONG).add("RTSPP", [9] * 96, UIDSETLPOINT=77)
    trueup("import", save(extract.files()))
    assert (totals(), waiting(ledger), len(waiting(ledger, "warning"))) == (SMALL, [], 2)


def test_one_part_of_a_position_is_not_settled_as_the_whole(trueup, save, totals):
    trueup("import", save(small().add("DAEP", [1] * 24, CRRID="7", cells=WRONG, **PLACE).files()))
    assert totals() == {}


@pytest.mark.parametrize("together", [True, False])
def test_a_later_run_ends_the_wait(trueup, ledger, save, totals, together):
    initial = save(small().add("DAEP", [1] * 24, CRRID="7", cells=WRONG, **PLACE).files())
    final = save(small(of="RTM_FINAL2", at=LATER).files(), "final.zip")
    for paths in [(initial, final)] if together else [(final,), (initial,)]:
        trueup("import", *paths)
    assert (totals(), ledger.gaps()) == (SMALL, [])


def test_a_newer_prde_ends_the_wait_until_it_is_withdrawn(trueup, ledger, save, totals):
    files = small().add("DASPP", [10] * 24, location="NEW_RN").add("RTSPP", [10] * 96, location="NEW_RN")
    files = files.add("DAES", [1] * 24, qse="QALAMO", location="NEW_RN").files()
    older = {name: text.replace("2,NEW_RN", "9,OLD_RN") for name, text in files.items()}
    assert "give a newer PRDE" in " ".join(trueup("import", save(older)).output.split())
    assert waiting(ledger) == ["DAES was set aside: PRDE does not name its UIDSETLPOINT"]
    assert ledger.import_file(save(older)).new == 0
    trueup("import", save(files, "again.zip"))
    assert (totals()["DAESAMT"], ledger.gaps()) == ("-240.00", [])
    assert ledger.import_file(save(files)).new == 0
    trueup("withdraw", "2")
    assert len(waiting(ledger)) == 1


def test_a_charge_that_does_not_fit_is_not_checked_and_the_others_are(trueup, ledger, save):
    trueup("import", save(small().files()))
    path = save(small().add("RTEIAMT", [1] * 96, family="RTMOUTPUT", qse="QALAMO", UIDSETLPOINT=77).files())
    found = ledger.reconcile(path)
    assert (found.agreed, [(each.charge, each.difference) for each in found.findings]) == (
        24,
        [("RTEIAMT", None)],
    )
    assert "Set aside RTEIAMT" in " ".join(found.notes)


def test_a_look_up_row_that_nothing_uses_is_never_judged(trueup, save, totals):
    files = small().files()
    files["123456789-SETTLEMENTPOINT_PRDE.csv"] += (
        ",NO_ID,\r\n7,,never\r\n8,A,\r\n8,B,\r\n9,#N/A,,extra\r\n10\r\n"
    )
    assert "Set aside" not in trueup("import", save(files)).output
    assert totals() == SMALL


@pytest.mark.parametrize(
    "keys", [{"resource": "CAVE"}, {"RESOURCEID": "M1"}, {"qse": "QALAMO", "RESOURCEID": "M2"}]
)
def test_a_meter_price_is_by_meter_or_by_resource(trueup, save, totals, keys):
    extract = MadeUp().add("RTRMPRESR", [2] * 96, **keys)
    for meter in ("M1", "M2"):
        extract.add("MEBL", [-1] * 96, qse="QALAMO", resource="CAVE", location="CAVE_RN", RESOURCEID=meter)
    trueup("import", save(extract.files()))
    assert totals() == {"RTEIAMT": "384.00"}


def test_the_noise_of_a_double_is_dropped_and_true_digits_are_not(save):
    values = ["30.499999999999996", "5.551115123125783E-17", "0.3333333333333333", "305.00000000000006"]
    read = Read(save(MadeUp().add("RTSPP", values + [0] * 92, location="P").files())).values()
    assert [read[n] for n in (1, 2, 3, 4)] == ["30.5", "0", "0.3333333333333333", "305"]


@pytest.mark.parametrize(
    ("files", "why"),
    [
        (MadeUp().add("NETVSSA", [0] * 96).add("RTEIAMT", [1] * 96, **PLACE).files(), "NETVSSA 1, RTEIAMT 1"),
        (MadeUp().add("RTAML", [1] * 96, cells=WRONG, **PLACE).files(), "TOTAL: is 1.5"),
        ({"123456789-MKTINPUTSCALAR_CODE_RTM.csv": "1,2,3\n"}, "it holds no series"),
    ],
)
def test_an_extract_from_which_nothing_was_read_is_refused(trueup, ledger, save, files, why):
    said = trueup("import", save(files), code=1).stderr
    assert ("nothing was read" in said, why in said, ledger.days()) == (True, True, [])


def test_a_lone_code_file_says_what_else_it_needs(trueup, save):
    for command in ("import", "reconcile"):
        trueup("import", save(MadeUp().add("DASPP", [1] * 24, location="P", at=STATED).files()))
        said = trueup(command, save(small().files(only="CODE")), code=1).stderr
        assert "needs the same run's MODE, for the market's prices and totals, and PRDE" in said
    said = trueup("import", save(small().files(only=("CODE", "PRDE")))).output
    assert "needs the same run's MODE" in said


def test_inspect_gives_an_extracts_shape_and_none_of_its_content(trueup):
    rows = {(each.table, each.item, each.name): each.count for each in inspect_file(EXTRACTS / "start-types")}
    assert rows["RUCOUTPUTHEADER CODE RTM INITIAL", "column", "STARTTYPE"] == 3
    assert (rows["", "determinant", "SUPR"], rows["", "charge", "RTEIAMT"]) == (3, 1)
    assert [name[:5] for _, item, name in rows if item == "set aside"] == ["SUPR:"]
    said = trueup("inspect", EXTRACTS / "start-types").output
    assert [
        each
        for each in ("ALAMO", "GAS_", "NORTH", "123", "1005", "305", "2026", "start-types")
        if each in said
    ] == []
    assert "PRDE, to name" in trueup("inspect", next((EXTRACTS / "identifier").glob("CODE*"))).stdout


@pytest.mark.parametrize(
    ("name", "text", "shown"),
    [
        ("ALAMO.csv", "day,interval,ALAMO_1,ALAMO_2\n2026-03-10,1,7531,x7531\n", "interval"),
        ("ALAMO.csv", "ALAMO,7531\nALAMO,7531\n", "import refuses"),
        (
            "ALAMO.csv",
            "day,party,charge,amount\n2026-03-10,ALAMO,RTEIAMT,7531\n2026-03-10,A,ALAMO,1\n",
            "RTEIAMT",
        ),
        (
            "ALAMO.csv",
            "day,meter,qse,location,interval,mwh\n2026-03-10,ALAMO,ALAMO,ALAMO,1,7531\n",
            "meter.read",
        ),
        ("ALAMO.xml", statement_xml(real_time()), "RTEIAMT"),
        ("ALAMO.xml", "<Statement>ALAMO 7531", "unreadable"),
        (
            "ALAMO.jsonl",
            (ROOT / "tests/cases/bill-fee/events.jsonl").read_text() + '{"ALAMO":7531}',
            "line 4",
        ),
    ],
    ids=lambda value: value[:12],
)
def test_inspect_takes_any_file_and_withholds_its_names_and_values(trueup, save, name, text, shown):
    said = trueup("inspect", save(text, name)).output
    assert (shown in said, "ALAMO" in said.upper(), "7531" in said, "2026" in said) == (
        True,
        False,
        False,
        False,
    )


def test_a_later_read_of_the_users_own_ends_the_wait_in_a_reopened_day(trueup, save, totals):
    trueup("import", save(small().files()))
    final = MadeUp().add("DASPP", [1] * 24, location="HB_SOUTH")
    trueup(
        "import", save(final.add("RTAML", [1] * 96, of="RTM_FINAL2", at=LATER, cells=WRONG, **PLACE).files())
    )
    assert "RTEIAMT" not in totals()
    late = read(
        "own", [11] * 96, "2026-06-01T00:00:00Z", str(DAY), meter="ERCOT:RTAML:QALAMO:LZ_NORTH", **PLACE
    )
    trueup("import", save(json.dumps(late), "late.jsonl"))
    assert (totals()["RTEIAMT"], trueup.rows("gaps")) == ("17280.00", [])
    trueup("verify")


def test_an_award_at_an_unknown_point_holds_back_the_day_ahead_statement(ledger, save):
    ledger.import_file(save(small().add("DAES", [1] * 24, qse="QALAMO", UIDSETLPOINT=77).files()))
    ledger.adopt("nodal", DAY, {"day_ahead_statement": True})
    with pytest.raises(HasGaps, match="DAES was set aside"):
        ledger.issue(DAY, "day-ahead")
