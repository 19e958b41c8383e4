"""The 60-day disclosures."""

import json
from decimal import Decimal

import pytest

from tests.ledger.files.samples import Read, rows_of
from tests.support import reference

BIDS = (
    "Delivery Date,Hour Ending,Settlement Point,QSE Name,Energy Only Bid Award in MW,"
    "Settlement Point Price,Bid ID\n"
)
SCED = (
    "SCED Time Stamp,Repeated Hour Flag,QSE,Resource Name,Resource Type,AS Awards RRSPFR,AS Awards RRSFFR\n"
)


def real(name):
    return reference(f"data/disclosures/60d_{name}.csv")


def bids(*rows, day="03/13/2026"):
    """Each row is an hour, a QSE, MW and a bid's id."""
    return BIDS + "".join(f"{day},{hour},LZ_NORTH,{qse},{mw},20,{id}\n" for hour, qse, mw, id in rows)


def awarded(read, **where):
    return {period: mw for period, mw in read.values(**where).items() if mw != "0"}


def test_the_two_batteries_day(trueup, totals):
    trueup("import", real("DAM_ESR_Data-04-FEB-26.QSU100"))
    assert totals("2025-12-06") == {
        "DAESAMT": "-21593.05",
        "DAEPAMT": "14823.22",
        "PCRUAMT": "-3161.46",
        "PCRDAMT": "-2127.85",
        "PCRRAMT": "-12686.84",
        "PCECRAMT": "-845.18",
        "PCNSAMT": "-527.01",
    }


@pytest.mark.parametrize(
    ("name", "where", "value"),
    [
        (
            "DAM_EnergyBidAwards-01-MAY-14",
            {"qse": "QEAGL3", "kind": "purchase", "location": "BYU_BYU_34"},
            "24",
        ),
        ("DAM_EnergyBidAwards-07-SEP-26", {"kind": "day_ahead", "location": "LZ_HOUSTON"}, "26.02"),
        ("DAM_EnergyOnlyOfferAwards-01-MAY-14", {"kind": "day_ahead", "location": "BASTEN_CCU"}, "14.98"),
        (
            "DAM_EnergyOnlyOfferAwards-07-SEP-26",
            {"qse": "QCOMI1", "kind": "sale", "location": "7RNCHSLR_ALL"},
            "0.2",
        ),
        ("DAM_PTPObligationBidAwards-07-SEP-26", {"location": "EXGNWTL_1", "sink": "LZ_AEN"}, "2"),
        ("DAM_ESR_Data-07-SEP-26", {"name": "PCNSR", "resource": "ABINDUST_ESR1"}, "2.9"),
        ("DAM_Gen_Resource_Data-07-SEP-26", {"kind": "day_ahead", "location": "7RNCHSLR_ALL"}, "26.57"),
        ("DAM_AS_Only_Awards-07-SEP-26", {"kind": "capacity", "location": "non_spin"}, "2"),
        ("DAM_QSE_Self_Arranged_AS-07-SEP-26", {"name": "DASARRQ", "qse": "QAEN"}, "74.8"),
    ],
)
def test_the_first_row_of_each_real_file(name, where, value):
    assert Read(real(f"{name}.head")).values(**where)[1] == value


def test_a_whole_download_is_one_import(trueup, ledger, save):
    folder = reference("data/disclosures")
    files = {path.name: path.read_text() for path in folder.glob("60d_DAM_*SEP-26*")}
    assert "Load_Resource_Data-07-SEP-26.head.csv, line 1: holds disclosed awards of load resources" in (
        trueup("import", save(files)).output
    )
    assert {"DAEPAMT", "DAESAMT", "PCNSAMT"} <= {row.charge for row in ledger.charges()}


def test_files_that_name_no_qse_need_a_map(trueup, save):
    places = save("meter,qse\nAAPIPLNC_LD3,QMINE\nAMISTAD_AMISTAG1,QMINE\n")
    load = Read(real("DAM_Load_Resource_Data-07-SEP-26.head"), map=places)
    assert awarded(load, name="PCRRR", qse="QMINE") == {1: "2.6"}
    assert "not in --map: 2" in load.notes
    old = real("DAM_Gen_Resource_Data-01-MAY-14.head")
    assert "give a --map" in trueup("import", old, "--qse", "QMINE", code=1).stderr
    assert Read(old, map=places).values(kind="day_ahead", location="AMISTAD_ALL") == {1: "15.55"}


def test_resources_are_registered_and_a_paths_price_is_not_stored():
    for name, resource, type in (
        ("ESR_Data_in_SCED-06-SEP-26", "ABINDUST_ESR1", "storage"),
        ("SCED_Gen_Resource_Data-06-SEP-26", "7RNCHSLR_UNIT1", "intermittent"),
        ("DAM_Gen_Resource_Data-07-SEP-26", "7RNCHSLR_UNIT1", "intermittent"),
    ):
        data = [each["data"] for each in Read(real(f"{name}.head")).events]
        assert [each["type"] for each in data if each.get("resource") == resource and "type" in each] == [
            type
        ]
    for name, type in (
        ("PTPObligationBidAwards-01-MAY-14", "dam.awarded"),
        ("PTP_Obligation_OptionAwards-07-SEP-26", "determinant.posted"),
    ):
        assert {each["type"] for each in Read(real(f"DAM_{name}.head")).events} == {type}


def test_the_node_map_places_the_users_own_generators(save):
    nodes = reference("data/disclosures/Resource_Node_to_Unit_07172021_144918.csv")
    trains = reference("data/disclosures/CCP_Resource_Names_07172021_144918.csv")
    reads = "Interval Time,Interval Number,Resource Code,Interval Value\n" + "".join(
        f"03/13/2026 00:14:59,1,{code},2\n" for code in ("AMISTAD_AMISTAG1", "AMISTAD_AMISTAG2", "BASTEN_CC1")
    )
    own = save("meter,qse\nAMISTAD_AMISTAG1,QMINE\nBASTEN_CC1,QMINE\n", "own.csv")
    read = Read(save(reads), map=own, reference=[nodes, trains])
    assert sorted(each["data"]["location"] for each in read.events) == ["AMISTAD_ALL", "BASTEN_CC1"]


def test_bids_add_up_and_qse_picks(save):
    path = save(
        bids(
            (1, "QA", -2, "X"),
            (1, "QA", "-.5", "Y"),
            (2, "QA", 0, "X"),
            (3, "QA", "", "X"),
            (1, "QB", -7, "X"),
        )
    )
    assert awarded(Read(path), qse="QA") == {1: "2.5"}
    assert {each["data"].get("qse") for each in Read(path, qse="qb").events} == {"QB", None}


def test_a_file_in_other_letters_replaces_and_the_users_own_awards_are_noted(trueup, save, totals):
    trueup("import", save(bids((1, "QA", -2, "X"))))
    trueup("import", save(bids((1, "qa", -3, "X"))))
    assert totals()["DAEPAMT"] == "60.00"
    own = save("day,award,qse,kind,location,hour,mw\n2026-03-13,X,QA,purchase,LZ_NORTH,1,3\n")
    assert "added up at the same point: 1, such as DAEP of QA at LZ_NORTH" in trueup("import", own).output


def test_the_order_of_the_rows_does_not_make_a_new_file(save):
    rows = [(1, "QA", -2, "X"), (2, "QA", -3, "X"), (1, "QB", -7, "X")]
    assert Read(save(bids(*rows))).ids == Read(save(bids(*reversed(rows)))).ids


def test_pages_add_up_and_a_row_on_two_of_them_counts_once(save):
    names = "deliveryDate hourEnding settlementPointName qseName energyOnlyBidAwardInMW"
    names += " settlementPointPrice bidId"

    def page(number, *rows):
        data = rows_of(bids(*rows, day="2026-03-13"))[1:]
        meta = {"totalRecords": 3, "totalPages": 2, "currentPage": number}
        return json.dumps({"_meta": meta, "fields": [{"name": name} for name in names.split()], "data": data})

    first, second, third = (1, "QA", -2, "X"), (1, "QA", -3, "Y"), (2, "QA", -4, "X")
    read = Read(save({"1.json": page(1, first, second), "2.json": page(2, second, third)}))
    assert awarded(read, qse="QA") == {1: "5", 2: "4"}


@pytest.mark.parametrize(
    ("day", "endings", "hours"),
    [
        ("11/01/2026", (2, 3, 25), (2, 3, 25)),
        ("03/08/2026", (2, 4, 24), (2, 3, 23)),
        ("03/08/2026", (2, 3, 23), (2, 3, 23)),
    ],
)
def test_the_days_on_which_clocks_change(save, day, endings, hours):
    path = save(bids(*((hour, "QA", -hour, "X") for hour in endings), day=day))
    assert awarded(Read(path, dates="mdy"), qse="QA") == dict(zip(hours, map(str, endings), strict=True))


def test_real_time_awards_are_weighted_by_their_seconds(save):
    rows = (
        ("00:00:00", 3, 0),
        ("00:05:20", 6, 3),
        ("00:10:00", 0, ""),
        ("00:15:10", 9, 0),
        ("00:20:00", 9, 0),
    )
    read = Read(
        save(SCED + "".join(f"03/13/2026 {at},N,QA,MESA_1,ESR,{pfr},{ffr}\n" for at, pfr, ffr in rows))
    )
    (mean,) = read.values(name="RTRRAWD").values()
    assert Decimal(mean) == round(Decimal(3 * 320 + 9 * 280) / 900, 10)
    assert "interval 2-96" in read.notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (bids((1, "QA", -1, "X"), (1, "QA", 2, "Y")), "line 3: Energy Only Bid Award in MW: 2 is positive"),
        (bids((1, "QA", -1, "X"), (25, "QA", -2, "Y")), "line 3: Hour Ending"),
        (bids((1, "QA", -1, "X"), (1, "", -2, "Y")), "line 3: QSE Name: is empty"),
        (bids((1, "QA", -1, "X"), (1, "qa", -2, "Y")), "line 3: QSE Name: 'qa' is spelt 'QA' above"),
        (bids((1, "QA", "some", "X")), "line 2: Energy Only Bid Award in MW: 'some' is not a number"),
        (bids((1, "QA", -1, "X")) + "03/13/2026,1,LZ_NORTH,QB,-1,21,Y\n", "line 3: conflict"),
        (bids((1, "QA", -1, "X")) + "03/13/2026,1,LZ_NO", "line 3: has 3 cells"),
        (
            BIDS.replace("\n", ",Multiplier\n") + "03/13/2026,1,LZ_NORTH,QB,-1,21,Y,10\n",
            "'Multiplier' may be",
        ),
        (SCED + "03/13/2026 00:00:00,Y,QA,MESA_1,ESR,1,1\n", "line 2: Repeated Hour Flag"),
        (
            SCED + "03/13/2026 00:00:00,N,QA,MESA_1,ESR,1,1\n03/13/2026 00:00:00,N,QA,MESA_1,ESR,2,1\n",
            "line 3: conflict",
        ),
    ],
    ids=lambda value: value[-24:],
)
def test_a_bad_row_refuses_the_file(trueup, ledger, save, text, message):
    assert message in trueup("import", save(text), code=1).stderr
    assert not list(ledger.prices())
