"""Importing ERCOT's settlement extracts."""

import json
import tracemalloc
from datetime import date, timedelta
from decimal import Decimal

import pytest

from ledger.files import read_file
from tests.ledger.files.ercot.made_up import DAY, STATED, MadeUp, from_ledger, small
from tests.ledger.files.samples import Read, rows_of, text_of
from tests.support import ROOT
from trueup import Ledger

LATER = STATED + timedelta(50)
PLACE = {"qse": "QALAMO", "location": "LZ_NORTH"}
SMALL = {"DAEPAMT": "12000.00", "RTEIAMT": "14400.00"}


def semicolons(files):
    return {name: text_of(rows_of(text), delimiter=";") for name, text in files.items()}


@pytest.mark.parametrize(
    "files",
    [
        small().files(),
        small().files(titled=True),
        small().files("xml"),
        semicolons(small().files()),
        {f"{name}.txt".lower(): text.encode("utf-16") for name, text in small().files().items()},
        small().files() | {"123456789-MKTINPUTSCALAR_CODE_RTM.csv": "1,2,3\n"},
        small().files() | {"123456789-RUCOUTPUTHEADER_CODE_RTM.csv": ""},
        {name: "A title\r\n" + text for name, text in small().files().items()},
    ],
    ids=["bare", "titled", "xml", "semicolons", "utf-16", "an unread table", "an empty table", "titles"],
)
def test_every_form_settles_alike_and_is_one_import(trueup, save, totals, files):
    trueup("import", save(files))
    assert (totals(), trueup.rows("gaps")) == (SMALL, [])
    with Ledger(trueup.path) as ledger:
        assert ledger.import_file(save(small().files(), "again.zip")).new == 0


@pytest.mark.parametrize("form", ["csv", pytest.param("xml", marks=pytest.mark.by_hand)])
def test_a_whole_bill_comes_through_an_extract_to_the_cent(trueup, save, tmp_path, form):
    lines = (ROOT / "tests/cases/shadowed-bill/events.jsonl").read_text().splitlines()
    # An extract has load after its losses.
    events = [
        each for each in map(json.loads, lines) if each["type"] != "meter.read" or "tdsp" not in each["data"]
    ]
    day = date.fromisoformat(events[0]["data"]["day"])
    with Ledger(tmp_path / "ercot.db") as ercot:
        ercot.import_events(events)
        path, billed = save(from_ledger(ercot, events, day).files(form)), list(ercot.charges(day))
    assert len({row.charge for row in billed}) > 45
    trueup("import", path)
    trueup("adopt", "nodal", day, "--set", "admin_fee=0.63")
    with Ledger(trueup.path) as ours:
        assert list(ours.charges(day)) == billed
    for row in trueup.rows("reconcile", path):
        assert (row["status"], row["detail"][:24]) == ("unchecked", "it is given, not checked")


def test_what_each_determinant_becomes(save):
    extract = small().add("RTQQES", [1] * 96, **PLACE).add("RTAMLTOT", [900] * 96).add("MCPCRU", [2] * 24)
    extract.add("RTMG", [3] * 96, resource="MESA_1", **PLACE).add(
        "PCRUR", [4] * 24, resource="MESA_1", **PLACE
    )
    extract.add("NETVSSA", [0] * 96, qse="QALAMO").add("NETVSSA", [0] * 96, qse="QBRAZOS")
    read = Read(save(extract.files()))
    assert {each["time"] for each in read.events} == {"2026-03-16T09:00:00-05:00"}
    assert read.values(kind="energy", board_approved=True)[96] == "30"
    assert read.values(kind="capacity", location="reg_up", market="DA")[24] == "2"
    assert read.values(seller="QALAMO", buyer=None)[1] == "1"
    assert read.values(name="load_mwh")[1] == "900"
    assert read.values(meter="MESA_1", kind="generation", quality="actual")[1] == "3"
    assert read.values(name="PCRUR", resource="MESA_1", location=None)[1] == "4"
    assert len(read.events) == 9
    assert "no rule reads: NETVSSA 2." in read.notes
    assert "amounts of 2 charges are not stored" in read.notes


@pytest.mark.parametrize(("day", "intervals"), [(date(2026, 3, 8), 92), (date(2026, 11, 1), 100)])
def test_values_count_by_elapsed_time(save, day, intervals):
    extract = MadeUp().add("RTSPP", range(1, intervals + 1), day, location="P")
    assert Read(save(extract.files())).values() == {n: str(n) for n in range(1, intervals + 1)}


def test_positions_add_up_over_other_keys_but_not_over_extracts(trueup, save, totals):
    extract = small().add("DAEP", [1] * 24, CRRID="7", **PLACE)
    files = extract.add("DAEP", [21] * 24, of="DAM_INITIAL", UIDMARKET=2, **PLACE).files()
    sid = {name.replace("CODE_RTM", "SID"): text for name, text in files.items() if "MKTINPUT" in name}
    trueup("import", save(files | sid))
    assert totals()["DAEPAMT"] == "12600.00"


@pytest.mark.parametrize("order", [(0, 1), (1, 0), ()])
def test_the_later_run_wins_in_any_order(trueup, save, totals, order):
    final = {"load": 11, "of": "RTM_FINAL2", "at": LATER}
    runs = [save(small().files(), "initial.zip"), save(small(**final).files(), "final.zip")]
    for paths in [[runs[each]] for each in order] or [runs]:
        trueup("import", *paths)
    assert totals()["RTEIAMT"] == "17280.00"
    assert totals("--as-of", "2026-04-01") == SMALL
    trueup("reconcile", runs[1])
    trueup("reconcile", runs[0], "--as-of", "2026-04-01")


def test_in_one_import_the_later_run_wins_whatever_its_time(trueup, save, totals):
    path = save(small(load=11, of="RTM_TRUEUP3", into=small()).files())
    trueup("import", path)
    assert totals()["RTEIAMT"] == "17280.00"
    said = trueup("reconcile", path, code=1).stderr
    assert "TRUEUP3: agrees." in said and "INITIAL: differs." in said


def test_a_blank_in_a_later_run_ends_a_position(trueup, save, totals):
    keys = {"qse": "QALAMO", "resource": "MESA_1"}
    trueup("import", save(MadeUp().add("MCPCRU", [2] * 24).add("PCRUR", [5] * 24, **keys).files()))
    trueup(
        "import", save(MadeUp().add("PCRUR", [5] + [None] * 23, of="RTM_FINAL2", at=LATER, **keys).files())
    )
    assert totals()["PCRUAMT"] == "-10.00"


def test_prde_may_come_by_reference(trueup, save, totals):
    extract = small()
    data, prde = save(extract.files(only=("CODE", "MODE"))), save(extract.files(only="PRDE"), "prde.zip")
    assert "give the PRDE extract too" in trueup("import", data, code=1).stderr
    assert "nothing was read" in trueup("import", prde, code=1).stderr
    trueup("import", data, "--reference", prde)
    assert totals() == SMALL
    assert "give the PRDE extract too" in trueup("reconcile", data, code=1).stderr
    trueup("reconcile", data, "--reference", prde)


def test_qse_picks_a_party(trueup, save):
    path = save(small().add("DAEP", [1] * 24, qse="QBRAZOS", location="LZ_NORTH").files())
    assert (
        "'ALAMO' is none; it has 'QALAMO', 'QBRAZOS'"
        in trueup("import", path, "--qse", "ALAMO", code=1).stderr
    )
    trueup("import", path, "--qse", "QBRAZOS")
    assert {row["party"] for row in trueup.rows("charges")} == {"QBRAZOS"}


OWN_AWARD = f"day,award,qse,kind,location,hour,mw\n{DAY},D1,QALAMO,purchase,LZ_NORTH,1,20\n"


def test_a_total_is_not_added_to_the_users_own_awards(trueup, save, totals):
    trueup("import", save(OWN_AWARD))
    assert "such as DAEP of QALAMO at LZ_NORTH" in trueup("import", save(small().files())).output
    assert totals()["DAEPAMT"] == "500.00"


def test_nor_are_they_added_to_a_total(trueup, save, totals):
    trueup("import", save(small().files()))
    assert "line 2: 'D1' would count twice" in trueup("import", save(OWN_AWARD), code=1).stderr
    assert totals() == SMALL
    trueup("withdraw", "1")
    trueup("import", save(OWN_AWARD))


@pytest.mark.parametrize("name", ["QSE.csv", "market.csv", "QSE awards.csv", "2026-QSE.csv"])
def test_a_users_file_named_like_a_table_is_her_own(save, name):
    assert Read(save(OWN_AWARD, name)).values() == {1: "20"}


def price(values=(30,) * 96, **cells):
    return small().add("RTSPP", values, location="HB_WEST", cells=cells).files()


def edited(files, old, new):
    return {
        name: text.replace(old, new) if "MKTINPUTINTERVAL_MODE_RTM" in name else text
        for name, text in files.items()
    }


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (edited(price(), ",03/16/2026 09:00:00\r\n", "\r\n"), "line 2: has 114 cells"),
        (edited(small().files("xml"), "</MKTINPUTINTERVAL_DATA>", ""), "is not valid XML, or is cut short"),
        (edited(small().files("xml"), "?>", '?><!DOCTYPE a [<!ENTITY x "y">]>'), "never expanded"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_file_is_refused_whole(trueup, ledger, save, files, message):
    said = trueup("import", save(files), code=1).stderr
    assert message in said
    assert "extract.zip/123456789-MKTINPUT" in said
    assert not list(ledger.prices())


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (price(TOTAL="2880.01"), "line 2: TOTAL: is 2880.01, but the row's values add up to 2880"),
        (price(INT005="lots"), "line 2: INT005: 'lots' is not a number"),
        (price(SPI=300), "line 2: SPI: is 300"),
        (price(UOMCODE="kWh"), "line 2: UOMCODE"),
        (price([30] * 100), "line 2: INTERVALCOUNT: is 100, but 2026-03-10 has 96 intervals"),
        (price(INTERVALCOUNT=95), "line 2: INTERVALCOUNT: is 95, but the row has values after that"),
        (price(STARTTIME="02/30/2026 00:00:00"), "line 2: STARTTIME"),
        (price(UIDMKTINPUTHEADER=99), "line 2: no row of MKTINPUTHEADER has the id '99'"),
        (small().add("RTSPP", [31] * 96, location="LZ_NORTH").files(), "line 2: conflict: line 1 gives"),
        (small().add("RTSPP", [31] * 96).files(), "RTSPP needs a settlement point"),
        (small().add("RTSPP", [31] * 96, UIDSETLPOINT=8).files(), "'8' is not in the table SETTLEMENTPOINT"),
        (small().add("DAES", [-1] * 24, **PLACE).files(), "may not be negative"),
        (small().add("RTAMLTOT", [1] * 24).files(), "SPI: is 3600, but RTAMLTOT is by the interval"),
        (edited(small().files("xml"), "<SPI>", "<SCALE>9</SCALE><SPI>"), "line 3: 'SCALE' is no column"),
        (edited(price(), ",2880,30,30,96,", ",2880,30,30,96,1,2,"), "line 1: has 117 cells"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_series_that_does_not_fit_is_named_and_the_rest_is_stored(trueup, ledger, save, files, message):
    said = " ".join(trueup("import", save(files)).output.split())
    assert message in said
    assert "extract.zip/123456789-MKTINPUT" in said
    assert len(list(ledger.reads())) == 96
    assert any("was set aside: " in gap.detail for gap in ledger.gaps())


@pytest.mark.by_hand
@pytest.mark.parametrize("form", ["csv", "xml"])
def test_memory_does_not_grow_with_an_extract(tmp_path, form):
    def peak_bytes(rows):
        extract, folder = small(), tmp_path / str(rows)
        for number in range(rows):
            extract.add("AVGHSL", [Decimal(number) / 8] * 96, CRRID=number, qse="QALAMO")
        folder.mkdir()
        for name, text in extract.files(form).items():
            (folder / name).write_text(text)
        tracemalloc.start()
        try:
            assert len(list(read_file(folder).drafts)) == 4
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(2000) < peak_bytes(1000) + 1_000_000
