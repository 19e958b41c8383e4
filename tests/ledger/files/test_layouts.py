"""Each layout gives the right events."""

import json

import pytest

from ledger.errors import BadFile, Refusal
from tests.ledger.files.samples import (
    DA_HEADER,
    PLACED,
    RT_HEADER,
    SMNE_HEADER,
    TABLES,
    Read,
    api_page,
    statement_xml,
    template_text,
)


def test_a_zone_has_a_plain_and_an_energy_weighted_price(read):
    found = read(TABLES["real-time"] + "07/15/2025,1,1,N,DC_E,LZ_DC,5\n07/15/2025,1,1,N,DC_E,LZ_DCEW,6\n")
    assert found.layouts == ["real-time prices"]
    assert found.values(kind="energy", location="LZ_WEST") == {1: "1234.5"}
    assert found.values(kind="energy_weighted", location="LZ_WEST") == {1: "-2.25"}
    assert found.values(kind="energy", location="DC_E") == {1: "5"}
    assert found.values(kind="energy_weighted", location="DC_E") == {1: "6"}
    assert found.values(location="HB_PAN") == {96: "30"}


def test_rows_become_one_event_a_series_and_a_blank_is_missing(read):
    found = read(
        RT_HEADER + "".join(f"07/15/2025,2,{n},N,P,RN,{p}\n" for n, p in enumerate(["1", "", "0"], 1))
    )
    (event,) = found.events
    assert (event["data"]["first"], event["data"]["prices"]) == (5, ["1", None, "0"])
    assert event["timeassumed"] is True
    assert "missing and not as zero: 1" in found.notes


def test_a_correction_is_approved_and_keeps_its_own_time(read):
    (event,) = read(TABLES["corrections"], time="2030-01-01T00:00:00Z").events
    assert event["time"] == "2025-07-17T16:00:00-05:00"
    assert "timeassumed" not in event
    assert event["data"] == {
        "day": "2025-07-15",
        "kind": "energy",
        "location": "MESA_RN",
        "board_approved": True,
        "first": 38,
        "prices": ["16.25"],
    }


def test_options_state_the_time_and_the_approval(read):
    event = read(TABLES["real-time"], time="2025-07-16T12:00:00Z", board_approved=True).events[0]
    assert (event["time"], event["data"]["board_approved"]) == ("2025-07-16T07:00:00-05:00", True)


def test_gridstatus_names_for_energy_weighted_prices_are_undone(read):
    assert read(TABLES["gridstatus"]).values(kind="energy_weighted", location="LZ_WEST") == {8: "24.5"}


def test_zone_load_is_a_quarter_of_the_hour_estimated_and_total_is_no_zone(read):
    found = read(TABLES["zones"], qse="ALAMO")
    assert [each["data"]["location"][3:] for each in found.events] == ["HOUSTON", "NORTH", "SOUTH", "WEST"]
    assert found.values(meter="ALAMO_NORTH", quality="estimated") == dict.fromkeys([1, 2, 3, 4], "250.125")


def test_smart_meter_surplus_is_a_meter_of_its_own(read):
    found = read(TABLES["smart-meter"], **PLACED)
    assert found.values(meter="10000000000000001", kind="load", quality="actual") == {96: "0.000125"}
    surplus = found.values(meter="10000000000000001_SURPLUS", kind="generation", quality="estimated")
    assert surplus == {49: "0.0015"}
    assert {each["time"] for each in found.events} == {"2025-07-16T08:00:00-05:00"}


def test_a_map_places_its_resources_and_the_others_are_left_out(read, tmp_path):
    (tmp_path / "map.csv").write_text("Meter;QSE;Location\nMESA_WIND1;ALAMO;MESA_RN\n", "utf-16")
    found = read(TABLES["generation"] + "07/15/2025 00:14:59,1,OTHER,1\n", map=tmp_path / "map.csv")
    assert found.values(qse="ALAMO", location="MESA_RN", kind="generation") == {1: "12.25", 96: "-0.5"}
    assert len(found.events) == 1
    assert "not in --map: 1, such as OTHER" in found.notes
    with pytest.raises(BadFile, match=r"line 2: .*'10000000000000001' is not in --map"):
        read(TABLES["smart-meter"], map=tmp_path / "map.csv")


def test_a_map_that_places_a_meter_twice_is_refused(read, tmp_path):
    (tmp_path / "map.csv").write_text("meter,qse,location\nM,A,P\nM,B,P\n")
    with pytest.raises(BadFile, match="line 3: 'M' is placed otherwise on line 2"):
        read(TABLES["generation"], map=tmp_path / "map.csv")


@pytest.mark.parametrize("kind", ["reads", "awards", "trades", "schedules"])
def test_long_and_wide_templates_are_the_same_events(read, kind):
    long, wide = read(template_text(kind)), read(template_text(kind, wide=True))
    assert long.ids == wide.ids
    assert len(long.values()) == (24 if kind == "awards" else 96)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("day,meter,interval,kWh\n2025-07-15,M,5,1500", {5: "1.5"}),
        ("day,meter,interval,MW\n2025-07-15,M,5,10", {5: "2.5"}),
        ("day,meter,hour,MWh\n2025-07-15,M,2,10", dict.fromkeys([5, 6, 7, 8], "2.5")),
        ("day,meter,hour,interval,Usage (MWh)\n2025-07-15,M,2,3,1\n2025-07-15,M,3,9,2", {7: "1", 9: "2"}),
        ("meter,interval_end,mwh\nM,2025-07-15 23:45,1\nM,2025-07-16 00:00,2", {95: "1", 96: "2"}),
        ("day,meter,end,mwh\n2025-07-15,M,11:45 PM,1\n2025-07-15,M,12:00 AM,2", {95: "1", 96: "2"}),
        ("meter,interval_start_utc,mwh\nM,2025-07-15 05:15,1", {2: "1"}),
        ("day,buyer,hour,mw\n2025-07-15,Q,1,10", dict.fromkeys([1, 2, 3, 4], "10")),
        ("day,buyer,interval,mwh\n2025-07-15,Q,1,10", {1: "40"}),
        ("day,kind,HE7,HE8\n2025-07-15,buy,5,6", {7: "5", 8: "6"}),
        ("day,kind,unit,i1,i2\n2025-07-15,load,MW,4,8", {1: "1", 2: "2"}),
        ("day,meter,interval,mwh\n2025-07-15,M,1.2E+01,5", {12: "5"}),
        ("day,hour ending,price\n2025-07-15,1/1/1900 0:00,5", {24: "5"}),
        ("day,interval,load_mw,resource_mw\n2025-07-15,3,,5", {3: "5"}),
        ("day,interval,load_mw\n2025-07-15,3,5", {3: "5"}),
        ("day,meter,unit,00:00,00:15\n2025-07-15,M,kWh,5,6", {1: "0.005", 2: "0.006"}),
        ("day,meter,23:45,24:00\n2025-07-15,M,5,6", {95: "5", 96: "6"}),
        (SMNE_HEADER + "07/16/2025 00:00:00,96,G,1\n7/15/2025 0:14,1,G,2", {1: "2", 96: "1"}),
    ],
)
def test_units_and_periods(read, text, values):
    assert read(text, **PLACED).values(day="2025-07-15") == values


@pytest.mark.parametrize(
    "text",
    [
        "deliveryDate,hourEnding,settlementPoint,settlementPointPrice,DSTFlag\n2025-07-15,02:00,P,5,False",
        "SPP ($/MWh),HOUR_ENDING,OPERATING_DAY,Settlement Point Name\n5,2,07/15/2025,P",
        "Day,2025-07-15,QSE,Q,Hub,P\nday,hour,price,source\n2025-07-15,2,5,ERCOT",
        "Delivery Date,Hour Ending,Settlement Point Price\n07/15/2025,HE02,5",
        "Interval Start,Interval End,Location,SPP\n2025-07-15T06:00Z,2025-07-15T07:00Z,P,5",
        "Time,Location,Market,SPP\n2025-07-15 01:00:00-05:00,P,DAY_AHEAD_HOURLY,5",
        api_page([["2025-07-15", "02:00", "P", 5.0, False]]),
        json.dumps([{"deliveryDate": "2025-07-15", "hourEnding": 2, "settlementPointPrice": 5}]),
        '<n:R xmlns:n="x"><n:P><n:DeliveryDate>07/15/2025</n:DeliveryDate><n:HourEnding>02:00</n:HourEnding>'
        "<n:SettlementPointPrice>5</n:SettlementPointPrice></n:P></n:R>",
    ],
)
def test_columns_are_found_by_meaning(read, text):
    assert read(text, location="P").values(kind="day_ahead", location="P", day="2025-07-15") == {2: "5"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLES["zones"], "no column gives the QSE: give --qse"),
        (TABLES["generation"], "give --qse and --location, or a --map"),
        ("OperDay,HourEnding,COAST,NORTH,WEST\n07/15/2025,01:00,1,2,3", "by weather zone"),
        ("DeliveryDate,HourEnding,North,West,SystemTotal\n07/15/2025,1:00,1,2,3", "is a forecast"),
        (
            "DeliveryDate,DeliveryHour,SettlementPointType,SPP\n07/15/2025,1,RN,2",
            "no column gives the interval",
        ),
        ("Hour Ending,Settlement Point,SPP\n1,P,2", "no column gives the day"),
        ("day,hour,location,price,spp\n2025-07-15,1,P,2,3", "'price' and 'spp' mean the same"),
        ("meter,time,mwh\nM,2025-07-15 00:15,1", "may be a period's start or its end"),
        ("day,meter,1,2,3\n2025-07-15,M,1,2,3", "may be hours or intervals"),
        ("start,end,location,spp\n2025-07-15 00:00,2025-07-15 00:05,P,1", "not on a quarter hour"),
        ("day,hour,location,market,spp\n2025-07-15,1,P,REAL_TIME_HOURLY,1", "are by quarter hour"),
        ("day,qse,kind,location,hour,mw\n2025-07-15,Q,sale,P,1,-5", "line 2: mw: -5 is negative"),
        ("day,meter,qse,location,interval,mwh\n2025-07-15,1.04437E+16,Q,P,1,5", "has rounded this name"),
        (RT_HEADER + "07/15/2025,1,5,N,P,RN,1", "line 2: Delivery Interval: '5' is not a whole number"),
        (RT_HEADER + "07/15/2025,1,1,N,P,RN,1,234.5", "line 2: has 8 cells.*needs quotes"),
        (RT_HEADER + "07/15/2025,1,1,N,P,RN,1\n07/15/2025,1,2,N,P", "line 3: has 5 cells"),
        (RT_HEADER + '07/15/2025,1,1,N,"P,RN,1\n07/15/2025,1,2,N,P,RN,1', "line 2: a quote is never closed"),
        (RT_HEADER + "07/15/2025,1,1,N,,RN,1", "no column gives the location: give --location"),
        (RT_HEADER + "02/30/2025,1,1,N,P,RN,1", "line 2: Delivery Date: '02/30/2025' is not a date"),
        ("day,meter,qse,location,hour,mwh\n2025-07-15,M,Q,P,1,5\n2025-07-15,M,q,P,2,5", "'q' is spelt 'Q'"),
        (TABLES["day-ahead"] + TABLES["real-time"], "line 6: has 7 cells"),
        ("day,kind,HE1,HE2,2 again,HE3\n2025-11-02,sale,1,2,,4", "'2 again' is among the periods"),
        (RT_HEADER, "has the header of prices, but no rows"),
        (api_page([]), "is a reply with no rows"),
        ('{"statusCode": 429, "message": "Rate limit is exceeded."}', "is an error reply .*Rate limit"),
        ("<!DOCTYPE html><html><title>403 Forbidden</title></html>", "web page .*403 Forbidden.*error page"),
        ("<Error><Message>Access Denied</Message></Error>", "is an error reply .*Access Denied"),
        ("404 Not Found", "is an error page"),
        ("", "is empty"),
        ("a,b\n1,2", "no known layout has the columns 'a, b'"),
        (template_text("bill"), "trueup reconcile"),
        (statement_xml({}), "trueup reconcile"),
        (template_text("map"), "give it as --map"),
    ],
)
def test_what_cannot_be_read_is_called_what_it_is(read, text, message):
    with pytest.raises(BadFile, match=message):
        read(text)


def test_one_page_of_many_says_so_unless_all_are_there(tmp_path):
    for page in (1, 2):
        (tmp_path / f"{page}.json").write_text(api_page([["2025-07-15", page, "P", 5, False]], page, 2))
    assert "one page of many (page 2 of 2)" in Read(tmp_path / "2.json").notes
    assert Read(tmp_path).notes == ""


def test_a_repeated_row_changes_nothing_and_another_value_is_a_conflict(read):
    once = DA_HEADER + "07/15/2025,01:00,N,P,5\n07/15/2025,02:00,N,P,6\n"
    assert read(once + "07/15/2025,1,N,P,5.00\n" + once).ids == read(once).ids
    with pytest.raises(BadFile, match=r"line 4: conflict: .* hour 1, is 7 here but is 5 on line 2"):
        read(once + "07/15/2025,01:00,N,P,7\n")


@pytest.mark.parametrize(
    "text",
    [
        "day,meter,qse,location,interval,mwh\n2025-07-15,M,Q,P,1,5\n2025-07-15,M,OTHER,P,1,5",
        "day,award,qse,kind,location,hour,mw\n2025-07-15,A,Q,sale,P,1,5\n2025-07-15,A,Q,sale,Z,2,5",
    ],
)
def test_one_fact_under_two_descriptions_is_a_conflict(read, text):
    with pytest.raises(BadFile, match=r"line 3: conflict: .* stated otherwise on line 2"):
        read(text)


def test_an_id_rests_on_the_whole_file_and_is_stable_between_releases(read):
    first = DA_HEADER + "07/15/2025,01:00,N,P,5\n"
    assert read(first).ids == ["3e3973eb1936c8ae70d459bf"]
    assert not set(read(first + "07/15/2025,01:00,N,Z,5\n").ids) & set(read(first).ids)
    assert read(first, time="2025-07-16T00:00:00Z").ids == read(first).ids


@pytest.mark.parametrize("option", ["time", "dates", "decimal", "hours", "encoding"])
def test_a_bad_option_is_refused_by_name(read, option):
    with pytest.raises(Refusal, match=f"--{option}"):
        read(TABLES["real-time"], **{option: "soon"})
