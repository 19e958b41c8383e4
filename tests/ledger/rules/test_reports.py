"""`ramp`, `postings`, and when `gaps` warns."""

from fractions import Fraction

import pytest

from tests.markets import ZONAL_DAYS, market
from tests.support import event

DAY, POSTED = "2006-10-29", "2006-10-28T18:00:00-05:00"


def deployment(id, mw, first=1, day=DAY, qse="ALAMO", location="NORTH", time=POSTED):
    return event("deployment.instructed", id, time, day=day, qse=qse, location=location, first=first, mw=mw)


def award(name, purpose, mw, first=1, day=DAY, **more):
    unit = {"market": "DA", "qse": "CONCHO", "resource": f"UNIT_{name}", "location": "NORTH"}
    return event(
        "rprs.awarded", name, POSTED, day=day, award=name, purpose=purpose, first=first, mw=mw, **unit, **more
    )


def energy(trueup):
    rows = trueup.rows("ramp", DAY, "ALAMO")
    return {(row["location"], int(row["interval"])): row["mwh"] for row in rows if Fraction(row["mwh"])}


def test_a_ramp_spills_five_minutes_into_each_neighbour(ledger, trueup):
    ledger.import_events([deployment("1", [0, 120, 0], first=9), deployment("2", [999], qse="BRAZOS")])
    assert energy(trueup) == {("NORTH", 9): "2.5", ("NORTH", 10): "25", ("NORTH", 11): "2.5"}
    power = {int(row["minute"]): int(row["mw"]) for row in trueup.rows("ramp", DAY, "ALAMO", "--minutes")}
    assert len(power) == 25 * 60
    rise = list(range(0, 120, 12))
    assert [power[minute] for minute in range(130, 156)] == [*rise, *[120] * 6, *reversed(rise)]


def test_a_ramp_reads_the_levels_of_the_days_on_either_side(ledger, trueup):
    ledger.import_events(
        [
            deployment("1", [48], first=96, day="2006-10-28"),
            deployment("2", [-96], day="2006-10-30", location="SOUTH"),
            deployment("3", [7], first=100),
            deployment("4", [24], first=100, time="2006-10-29T23:00:00-06:00"),
        ]
    )
    assert energy(trueup) == {
        ("NORTH", 1): "1",
        ("NORTH", 99): "0.5",
        ("NORTH", 100): "5",
        ("SOUTH", 100): "-2",
    }


@pytest.mark.parametrize("day", ZONAL_DAYS)
def test_an_intervals_energy_is_the_integral_of_its_minutes(ledger, day):
    ledger.import_events(e for e in market("prr405", day, 1) if e["type"] == "deployment.instructed")
    power = [Fraction(row.mw) for row in ledger.ramp(day, "Q9", minutes=True)]
    assert any(power)
    for row in ledger.ramp(day, "Q9")[:-1]:
        minutes = power[15 * (row.interval - 1) : 15 * row.interval + 1]
        integral = (sum(minutes) - (minutes[0] + minutes[-1]) / 2) / 60
        assert abs(integral - Fraction(row.mwh)) <= Fraction(1, 2 * 10**6)


def test_a_ramp_for_a_qse_with_no_deployment_is_refused(ledger, trueup):
    ledger.import_events([deployment("1", [120])])
    assert "ALAMMO" in trueup("ramp", DAY, "ALAMMO", code=1).stderr


def test_postings_list_the_reserve_bought_and_the_congestion_awards(ledger, trueup):
    ledger.import_events(
        [
            award("A", "insufficiency", [100, 50]),
            award("B", "zonal", ["10.5", 0, 20], first=2, lsl_mw=8, constraint="S_N"),
            award("C", "local", [30], first=25, lsl_mw="12.5", constraint="LINE_7"),
            award("D", "oomc", [500]),
            award("E", "zonal", [0], constraint="W_N"),
        ]
    )
    rows = trueup.rows("postings", DAY)
    assert {row["hour"]: row["mw"] for row in rows if row["hour"]} == {
        "1": "100",
        "2": "60.5",
        "4": "20",
        "25": "30",
    }
    assert [(r["resource"], r["intervals"], r["lsl_mw"], r["constraint"]) for r in rows if r["resource"]] == [
        ("UNIT_B", "5-8 13-16", "8", "S_N"),
        ("UNIT_C", "97-100", "12.5", "LINE_7"),
    ]


@pytest.mark.parametrize(
    ("day", "due"),
    [("2006-08-17", "2006-08-21"), ("2006-08-19", "2006-08-22"), ("2006-11-22", "2006-11-28")],
    ids=["over a weekend", "from a Saturday", "over Thanksgiving"],
)
def test_postings_are_due_on_the_second_business_day(ledger, trueup, day, due):
    ledger.import_events([award("A", "insufficiency", [100], day=day)])
    assert [row["due"] for row in trueup.rows("postings", day)] == [due]


@pytest.mark.parametrize(
    ("rulebook", "clocks", "has_load", "warns"),
    [
        ("prr405", ["13:00:00"], True, False),
        ("prr405", ["13:00:01"], True, True),
        ("prr405", ["13:00:01"], False, False),
        ("prr405", ["11:00:00", "17:00:00"], True, False),
        ("prr676", ["16:00:00"], True, False),
        ("prr676", ["16:00:01", "17:00:00"], True, True),
    ],
)
def test_a_qse_with_load_and_only_late_schedules_is_warned_of(
    ledger, trueup, rulebook, clocks, has_load, warns
):
    place = {"day": DAY, "qse": "ALAMO", "location": "NORTH"}
    events = [event("schedule.submitted", t, f"2006-10-28T{t}-05:00", load_mw=[4], **place) for t in clocks]
    if has_load:
        events.append(event("meter.read", "read", POSTED, meter="M", kind="load", mwh=[1], **place))
    ledger.import_events(events)
    ledger.adopt(rulebook, DAY)
    assert [(gap["level"], gap["party"]) for gap in trueup.rows("gaps")] == [("warning", "ALAMO")] * warns


@pytest.mark.parametrize(
    ("kind", "location", "mw", "warns"),
    [
        ("purchase", "LZ_WEST", 4, True),
        ("purchase", "LZ_WEST", 0, False),
        ("purchase", "HB_WEST", 4, False),
        ("sale", "LZ_WEST", 4, False),
    ],
)
def test_only_a_purchase_at_a_load_zone_is_expected_to_have_reads(ledger, kind, location, mw, warns):
    bought = {"award": "D1", "qse": "ALAMO", "kind": kind, "location": location, "mw": [mw]}
    ledger.import_events([event("dam.awarded", "1", "2024-05-31T13:30:00-05:00", day="2024-06-01", **bought)])
    assert [gap.location for gap in ledger.gaps() if gap.level == "warning"] == [location] * warns
