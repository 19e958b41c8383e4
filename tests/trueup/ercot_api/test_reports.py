"""Each report is fetched whole from the rows or the archive, and what ERCOT lacks is said."""

import json
from datetime import date, datetime
from decimal import Decimal
from hashlib import sha256

import pytest

from tests.model.facts import intervals_in
from tests.support import read, reference
from tests.trueup.ercot_api import market
from tests.trueup.ercot_api.market import BIDS, CORRECTIONS, DAY_AHEAD, POINTS, REAL_TIME, price
from tests.trueup.ercot_api.stand_in import Reply, error
from trueup.ercot_api.coverage import NO_MAP

DAY, OLD_DAY = "2026-03-10", "2021-02-15"
KINDS = {"LZEW": "energy_weighted"}


def published(day, points=POINTS):
    intervals = intervals_in(date.fromisoformat(day))
    series = [
        (KINDS.get(type, "energy"), point, type, intervals) for point in points for type in POINTS[point]
    ]
    series += [("day_ahead", point, "", intervals // 4) for point in points]
    return {
        (day, kind, point, period): Decimal(price(point, type, period))
        for kind, point, type, periods in series
        for period in range(1, periods + 1)
    }


def stored(ledger):
    return {(str(row.day), row.kind, row.location, row.period): row.price for row in ledger.prices()}


def holes(result):
    return [(str(each.day), each.report, each.location, each.periods) for each in result.missing]


def with_data(change):
    return lambda reply: Reply(200, reply.body | {"data": change(reply.body["data"])})


@pytest.mark.parametrize("day", [DAY, "2026-03-08", "2025-11-02", "2023-12-10", "2022-03-13", "2022-11-06"])
@pytest.mark.parametrize("largest_page", [1_000_000, 23])
def test_a_day_of_prices_and_none_of_its_neighbours(ercot, ledger, day, largest_page):
    ercot.largest_page = largest_page
    ordinal = date.fromisoformat(day).toordinal()
    ercot.publish_prices(*(str(date.fromordinal(ordinal + by)) for by in (-1, 0, 1)))
    assert ledger.fetch("prices", day).missing == []
    assert stored(ledger) == published(day)
    assert bool(ercot.calls("/archive/")) == (day < "2023-12-11") != bool(ercot.calls(REAL_TIME))


def test_chosen_points_on_both_sides_of_the_first_day_of_rows(ercot, ledger):
    days, points = ("2023-12-10", "2023-12-11"), ["LZ_NORTH", "HB_WEST"]
    ercot.publish_prices(*days)
    assert ledger.fetch("prices", "..".join(days), location=points).missing == []
    assert stored(ledger) == published(days[0], points) | published(days[1], points)
    assert [call.query["settlementPoint"] for call in ercot.calls(REAL_TIME)] == points


def test_a_fetch_is_one_import_of_kept_files_that_can_be_withdrawn(ercot, trueup, ledger, tmp_path):
    ercot.publish_prices(DAY, OLD_DAY)
    said = trueup("fetch", "prices", DAY).stderr
    assert f"{DAY}, real-time prices (day 1 of 1)" in said
    assert "This is import 1" in said
    folder = tmp_path / "trueup.db.downloads"
    calls = [json.loads(line) for line in (folder / "calls.jsonl").read_text().splitlines()]
    assert [call["call"]["deliveryDateFrom"] for call in calls] == [DAY, DAY]
    log, listed = trueup("export").stdout, trueup("imports", "--format", "json").stdout
    for call in calls:
        assert sha256((folder / call["file"]).read_bytes()).hexdigest() == call["sha256"]
        assert call["sha256"] in log
        assert call["file"].split("/")[1] in listed
        assert ledger.import_file(folder / call["file"]).new == 0
    trueup("fetch", "prices", OLD_DAY)
    trueup("withdraw", 2)
    assert stored(ledger) == published(DAY)
    trueup("withdraw", folder / calls[1]["file"])
    assert {row.kind for row in ledger.prices()} == {"day_ahead"}
    trueup("fetch", "prices", DAY)
    assert stored(ledger) == published(DAY)
    trueup("verify")


def test_a_day_that_ercot_lacks_is_missing_and_the_others_are_stored(ercot, trueup, ledger):
    ercot.publish_prices("2026-03-09", "2026-03-11")
    rows = trueup.rows("fetch", "prices", "2026-03-09..2026-03-11", code=1)
    assert [list(row.values())[:4] for row in rows] == [
        [DAY, "day-ahead prices", "", "1-24"],
        [DAY, "real-time prices", "", "1-96"],
    ]
    assert stored(ledger) == published("2026-03-09") | published("2026-03-11")


@pytest.mark.parametrize("day", [DAY, OLD_DAY])
@pytest.mark.parametrize(
    ("lost", "location", "periods"),
    [
        (lambda row: row[1] == 16 or row[1:3] == [24, 4], "", "61-64 96"),
        (lambda row: row[1:5] == [1, 2, "LZ_NORTH", "LZEW"], "LZ_NORTH", "2"),
    ],
)
def test_lost_intervals_are_named(ercot, ledger, day, lost, location, periods):
    ercot.publish_prices(day, unless=lambda table, row: table == REAL_TIME and lost(row))
    assert holes(ledger.fetch("prices", day)) == [(day, "real-time prices", location, periods)]
    assert stored(ledger).items() < published(day).items()


def test_a_mistyped_point_is_missing(ercot, ledger):
    ercot.publish_prices(DAY)
    assert holes(ledger.fetch("prices", DAY, location=["LZ_NROTH", "HB_WEST"])) == [
        (DAY, "day-ahead prices", "LZ_NROTH", "1-24"),
        (DAY, "real-time prices", "LZ_NROTH", "1-96"),
    ]


def test_a_point_keeps_the_spelling_that_the_ledger_has(ercot, ledger):
    ercot.publish_prices(DAY)
    ledger.import_events([read("r", [1] * 96, day=DAY, location="LZ_North")])
    assert ledger.fetch("prices", DAY, location="LZ_NORTH").missing == []
    assert {row.location for row in ledger.prices()} == {"LZ_North"}


def test_the_archive_fills_what_the_rows_have_lost(ercot, ledger):
    ercot.publish_prices(DAY, archive=False, unless=lambda table, row: table == DAY_AHEAD or row[1] == 3)
    ercot.publish_prices(DAY, rows=False, unless=lambda table, row: row[1] == 9)
    assert ledger.fetch("prices", DAY).missing == []
    assert stored(ledger) == published(DAY)


@pytest.mark.parametrize(
    ("day", "why"), [("2012-11-21", "begins on 2014-05-01"), ("2099-01-01", "does not post")]
)
@pytest.mark.parametrize("report", ["prices", "corrections", "awards"])
def test_a_day_out_of_reach_costs_no_call(ercot, ledger, report, day, why):
    missing = ledger.fetch(report, day).missing
    assert missing
    assert all(why in each.detail for each in missing)
    assert ercot.requests == []


def test_a_page_that_repeats_a_row_in_place_of_another_or_besides(ercot, ledger):
    ercot.largest_page = 200
    ercot.publish_prices(DAY, archive=False)
    first = [DAY, *ercot.tables[REAL_TIME][0][1:]]
    ercot.fault(REAL_TIME, with_data(lambda rows: [first, *rows[1:]]))
    assert holes(ledger.fetch("prices", DAY)) == [(DAY, "real-time prices", "HB_WEST", "51")]
    ercot.mend()
    ercot.fault(REAL_TIME, with_data(lambda rows: [first, *rows]))
    assert ledger.fetch("prices", DAY).missing == []
    assert stored(ledger) == published(DAY)


def test_a_reply_short_of_a_whole_point_is_no_success(ercot, ledger):
    ercot.publish_prices(DAY, archive=False)
    ercot.fault(DAY_AHEAD, with_data(lambda rows: [row for row in rows if row[2] != "MESA_RN"]))
    [missing] = ledger.fetch("prices", DAY).missing
    assert "48 of the 72 rows" in missing.detail


def test_a_download_short_of_documents(ercot, ledger):
    ercot.publish_prices(OLD_DAY)
    first = next(iter(ercot.documents["np6-905-cd"].values()))[2]
    ercot.fault("np6-905-cd/download", Reply(200, market.zipped({"1.zip": first})))
    [missing] = ledger.fetch("prices", OLD_DAY).missing
    assert (missing.periods, missing.detail) == ("2-96", "the archive sent 1 of 96 documents")


def test_a_bad_row_is_named_in_its_kept_file_and_nothing_of_that_reply_is_stored(ercot, ledger):
    ercot.publish_prices(DAY, archive=False)
    ercot.tables[DAY_AHEAD][4][3] = "n/a?"
    result = ledger.fetch("prices", DAY)
    [missing] = result.missing
    assert missing.detail.startswith(f"{result.folder}/np4-190-cd/")
    assert ".json, line 6" in missing.detail
    assert "day_ahead" not in {row.kind for row in ledger.prices()}


def test_the_archive_cannot_bring_events_or_another_report(ercot, ledger):
    ercot.publish_prices(OLD_DAY)
    reads = f"day,interval,meter,qse,location,mwh\n{OLD_DAY},1,M1,ALAMO,LZ_NORTH,5\n"
    ercot.post("np4-190-cd", datetime.fromisoformat("2021-02-14T15:00"), {"reads.csv": reads})
    [missing] = ledger.fetch("prices", OLD_DAY).missing
    assert "is not ERCOT's day-ahead prices" in missing.detail
    assert ledger.reads() == []


@pytest.mark.parametrize(
    ("day", "day_ahead", "real_time"),
    [("2026-11-01", 5 * 25, 5 * 100), ("2025-12-04", 5 * 24, 0), (OLD_DAY, 4 * 24, 0)],
)
def test_ancillary_prices_of_the_services_and_markets_that_the_day_had(
    ercot, ledger, day, day_ahead, real_time
):
    ercot.publish_prices(day)
    assert ledger.fetch("ancillary-prices", day).missing == []
    assert [len(ledger.prices(kind=kind)) for kind in ("capacity", "capacity_real_time")] == [
        day_ahead,
        real_time,
    ]
    assert stored(ledger)[day, "capacity", "responsive", 3] == Decimal(price("RRS", "", 3))


def test_a_service_with_no_price_is_missing(ercot, ledger):
    ercot.publish_prices(DAY, unless=lambda table, row: table == market.CAPACITY and "ECRS" in row)
    assert holes(ledger.fetch("ancillary-prices", DAY)) == [
        (DAY, "day-ahead ancillary prices", "contingency", "1-24")
    ]


def correction(day, point, corrected, hour=10):
    return [date.fromisoformat(day), hour, 1, point, "RN", 1, corrected, "2026-04-20T16:00:00", False]


def test_corrections_are_asked_for_afresh_and_overrule_the_prices(ercot, trueup, ledger):
    ercot.publish_prices(DAY)
    trueup("fetch", "prices", DAY)
    assert (
        "ERCOT lists no real-time corrections for 2026-03-01..2026-03-31"
        in trueup("fetch", "corrections", "2026-03").stderr
    )
    ercot.tables[CORRECTIONS] += [correction(DAY, "MESA_RN", 15.68), correction(DAY, "HB_WEST", 9)]
    ercot.tables[market.CAPACITY_CORRECTIONS].append(
        [date.fromisoformat(DAY), 2, "RRS", 1, 7.5, "2026-04-20T16:00:00", False]
    )
    trueup("fetch", "corrections", "2026-03", "--location", "MESA_RN")
    assert stored(ledger) == published(DAY) | {(DAY, "energy", "MESA_RN", 37): Decimal("15.68")}
    trueup("fetch", "corrections", "2026-03")
    assert (
        stored(ledger)[DAY, "energy", "HB_WEST", 37],
        stored(ledger)[DAY, "capacity", "responsive", 2],
    ) == (9, 7.5)


def test_old_corrections_come_from_what_was_posted_months_later(ercot, ledger):
    titles = "DeliveryDate," + ",".join(
        name[0].upper() + name[1:] for name in market.FIELDS[CORRECTIONS].split()
    )
    rows = [correction(OLD_DAY, "MESA_RN", 15.68), correction("2021-02-16", "MESA_RN", 3)]
    posted = datetime.fromisoformat("2021-06-08T16:00")
    ercot.post(
        "np4-197-m", posted, {"a.csv": market.as_csv(titles, rows)}, "pricecorrection_RTM_SPP_NP4197_csv"
    )
    for other in ("RTM_SPP_NP4197_xml", "RTM_EBLMP_NP4197_csv"):
        ercot.post("np4-197-m", posted, {"b": "not wanted"}, f"pricecorrection_{other}")
    assert ledger.fetch("corrections", OLD_DAY).missing == []
    assert stored(ledger) == {(OLD_DAY, "energy", "MESA_RN", 37): Decimal("15.68")}
    assert [len(json.loads(call.body)["docIds"]) for call in ercot.calls("/download")] == [1]
    assert ledger.fetch("corrections", OLD_DAY).imported.new == 0
    assert len(ercot.calls("/download")) == 1


def test_corrections_that_a_repeated_row_may_have_pushed_out_are_no_success(ercot, ledger):
    ercot.largest_page = 2
    ercot.tables[CORRECTIONS] += [correction(DAY, "MESA_RN", 5, hour) for hour in (1, 2, 2, 4)]
    [missing] = ledger.fetch("corrections", DAY).missing
    assert "3 of the 4 rows" in missing.detail


def test_a_table_that_is_not_served_is_missing(ercot, ledger):
    ercot.tables[CORRECTIONS].append(correction(DAY, "MESA_RN", 5))
    ercot.fault("mcpc_spp", error(404, "Resource not found"))
    [missing] = ledger.fetch("corrections", DAY).missing
    assert "404" in missing.detail
    assert len(stored(ledger)) == 1


def billed(ledger, party="QALAMO"):
    return {(row.charge, row.location or ""): str(row.amount) for row in ledger.charges(party=party)}


ALAMO = {("DAEPAMT", "LZ_NORTH"): "689.00", ("DAESAMT", "MESA_RN"): "-740.00", ("PCRUAMT", ""): "-7.50"}
WITH_BATTERY = ALAMO | {("DAEPAMT", "MESA_RN"): "185.00", ("PCRUAMT", ""): "-10.00"}


@pytest.mark.parametrize(("day", "bill"), [(DAY, WITH_BATTERY), (OLD_DAY, ALAMO)])
def test_the_awards_of_one_qse_settle_its_day_ahead_market(ercot, ledger, day, bill):
    ercot.publish_awards(day)
    result = ledger.fetch("awards", day, qse="QALAMO")
    assert result.missing == []
    assert [note for note in result.imported.notes if "load resources" in note or ".zip" in note] == [NO_MAP]
    assert (billed(ledger), billed(ledger, "QFRIO")) == (bill, {})


def test_real_files_in_the_archive(ercot, ledger):
    name = "60d_DAM_ESR_Data-04-FEB-26.QSU100.csv"
    posted = datetime.fromisoformat("2026-02-04T05:27")
    ercot.post("np3-966-er", posted, {name: reference(f"data/disclosures/{name}").read_bytes()})
    [missing] = ledger.fetch("awards", "2025-12-06", qse="QSU100").missing
    assert missing.detail.startswith("ERCOT's zip has no 60d_DAM_EnergyBidAwards")
    totals = dict(ledger.totals(by="charge"))
    assert [str(totals[each]) for each in ("DAESAMT", "DAEPAMT", "PCRRAMT")] == [
        "-21593.05",
        "14823.22",
        "-12686.84",
    ]


def test_all_awards_with_the_load_resources_of_a_map(ercot, trueup, ledger, tmp_path):
    ercot.publish_awards(DAY)
    (tmp_path / "map.csv").write_text("meter,qse,location\nMILL_LD1,QALAMO,LZ_NORTH\n")
    trueup("fetch", "awards", DAY, "--map", tmp_path / "map.csv")
    assert billed(ledger) == WITH_BATTERY | {("PCRRAMT", ""): "-4.00"}
    assert billed(ledger, "QFRIO")["DAEPAMT", "HB_WEST"] == "147.00"


def test_a_bad_map_is_refused_before_any_call(ercot, trueup, tmp_path):
    (tmp_path / "map.csv").write_text("nothing,useful\n")
    assert "map.csv" in trueup("fetch", "awards", DAY, "--map", tmp_path / "map.csv", code=1).stderr
    assert ercot.requests == []


def test_the_awards_at_one_point(ercot, ledger):
    ercot.publish_awards(DAY)
    assert ledger.fetch("awards", DAY, qse="QALAMO", location="LZ_NORTH").missing == []
    assert billed(ledger) == {("DAEPAMT", "LZ_NORTH"): "689.00"}
    assert holes(ledger.fetch("awards", DAY, location=["LZ_NORTH", "LZ_NROTH"])) == [
        (DAY, "day-ahead awards", "LZ_NROTH", "")
    ]


@pytest.mark.parametrize("archive", [True, False])
def test_a_qse_with_no_awards_is_no_success(ercot, ledger, archive):
    ercot.publish_awards("2025-07-15", archive=archive)
    [missing] = ledger.fetch("awards", "2025-07-15", qse="QALMO").missing
    assert missing.detail == "ERCOT has no awards of QALMO"
    assert ledger.days() == []


def test_a_table_whose_columns_have_changed_is_missing(ercot, ledger, monkeypatch):
    _, titles, rows = market.DISCLOSED["ESR_Data"]
    monkeypatch.setitem(
        market.DISCLOSED, "ESR_Data", (None, titles.replace("Awarded Quantity", "Cleared"), rows)
    )
    ercot.publish_awards(DAY)
    [missing] = ledger.fetch("awards", DAY, qse="QALAMO").missing
    assert "60d_DAM_ESR_Data" in missing.detail


def test_a_zip_that_lacks_a_table(ercot, ledger):
    ercot.publish_awards(DAY, without=["ESR_Data"])
    [missing] = ledger.fetch("awards", DAY, qse="QALAMO").missing
    assert missing.detail == "ERCOT's zip has no 60d_DAM_ESR_Data"
    assert billed(ledger) == ALAMO


@pytest.mark.parametrize(("day", "lacks"), [("2025-07-15", None), (DAY, "60d_DAM_ESR_Data")])
def test_awards_come_from_the_rows_where_the_archive_has_none(ercot, ledger, day, lacks):
    ercot.largest_page = 2
    ercot.publish_awards(day, archive=False)
    missing = ledger.fetch("awards", day, qse="QALAMO").missing
    assert [lacks in each.detail for each in missing] == [True] * bool(lacks)
    assert billed(ledger) == ALAMO


def test_part_of_an_award_is_never_stored(ercot, ledger):
    ercot.publish_awards("2025-07-15", archive=False)
    ercot.fault(BIDS, with_data(lambda rows: rows[1:]))
    [missing] = ledger.fetch("awards", "2025-07-15", qse="QALAMO").missing
    assert "EnergyBidAwards was left out: ERCOT sent 2 of the 3 rows" in missing.detail
    assert ("DAEPAMT", "LZ_NORTH") not in billed(ledger)


@pytest.mark.parametrize(
    "arguments",
    [
        ["prices", DAY, "--qse", "QALAMO"],
        ["ancillary-prices", DAY, "--location", "LZ_NORTH"],
        ["prices", DAY, "--location", "LZ_NORTH,HB_WEST"],
        ["awards", DAY, "--qse", ""],
        ["prices", DAY, "--calls-a-minute", "0"],
        ["prices", "10/03/2026"],
        ["load", DAY],
    ],
)
def test_wrong_usage_makes_no_call_and_no_ledger(ercot, trueup, arguments):
    trueup("fetch", *arguments, code=2)
    assert ercot.requests == []
    assert not trueup.path.exists()
