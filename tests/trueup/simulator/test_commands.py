"""`procure` and `dispatch` as commands: from a case file to charges, and bad cases."""

import json
from decimal import Decimal

import pytest

from tests.support import event
from tests.trueup.simulator.support import EXAMPLES, example

GONE = object()


def changed(name, field, value):
    case = fields = example(name)
    *path, last = field.split(".")
    for part in path:
        fields = fields.setdefault(part, {})
    if value is GONE:
        del fields[last]
    else:
        fields[last] = value
    return case


@pytest.fixture
def run(trueup, tmp_path):
    def run(command, case, *arguments, code=0):
        path = tmp_path / "case.json"
        path.write_bytes(case if isinstance(case, bytes) else json.dumps(case, indent=1).encode())
        return trueup(command, path, *arguments, code=code)

    return run


@pytest.mark.parametrize(("service", "made_whole"), [("ruc", {"A": Decimal("-125.00")}), (None, {})])
def test_a_is_made_whole_at_125_an_hour_and_only_for_price_taking_mw(run, ledger, service, made_whole):
    lines = run("dispatch", changed("dispatch", "units.B.service", service)).stdout_bytes.splitlines()
    ledger.import_events(lines)
    paid = dict(ledger.totals(by="resource", rulebook="nprr444", charge="SRDIAMT"))
    assert paid == made_whole
    assert ledger.charges(rulebook="nprr444", charge="SRDDAMT") == []


def test_awards_and_prices_settle(run, ledger):
    read = {"day": "2006-08-17", "meter": "M", "qse": "ALAMO", "location": "NORTH", "kind": "load"}
    lines = run("procure", example("procure")).stdout_bytes.splitlines()
    ledger.import_events(
        [*lines, event("meter.read", "r", "2006-08-18T06:00:00-05:00", **read, mwh=[1] * 96)]
    )
    prices = {price.period: price.price for price in ledger.prices(kind="rprs", location="HOUSTON")}
    paid = {line.hour: line.amount for line in ledger.charges(party="CONCHO", charge="PCRP")}
    assert paid == {hour: -90 * prices[hour] for hour in range(15, 19) if prices[hour]} != {}


@pytest.mark.parametrize(
    ("command", "reports"),
    [
        ("procure", ["awards", "prices"]),
        ("dispatch", ["base-points", "prices", "offers", "constraints", "look-ahead"]),
    ],
)
def test_the_printed_example_gives_every_report(trueup, run, command, reports):
    case = trueup(command, "--example").stdout_bytes
    for report in reports:
        assert json.loads(run(command, case, "--report", report, "--format", "json").stdout)
        assert run(command, case, "--report", report).stdout
    assert not trueup.path.exists()


def test_a_shortfall_is_said_beside_the_events(run):
    result = run("procure", changed("procure", "units.DALLAS_TURBINE.available_hours", "1-17"))
    assert "Shortfall in hour 18: DALLAS_IMPORT is over its limit by 20.000 MW." in result.stderr
    assert "rprs.awarded" in result.stdout


def test_a_refused_offer_and_a_violated_limit_are_said_beside_the_events(run):
    case = changed("three-bus", "units.DEAR.offer.points", [[0, 30], [300, 9000]])
    case["units"]["DEAR"].update(output_mw=10, ramp_mw_per_minute=1)
    result = run("dispatch", case)
    assert "Refused the offer of DEAR under §4.4.11(2)" in result.stderr
    assert "VIOLATED" in result.stderr


@pytest.mark.parametrize(
    ("name", "field", "value", "cause"),
    [
        ("procure", "day", "2006-02-30", "is not a day"),
        ("procure", "version", 2, "should be 1"),
        ("procure", "units", {}, "may not be empty"),
        ("procure", "units.NORTH_TURBINE.hsl", 1, "is not a field"),
        ("procure", "units.NORTH_TURBINE.lsl_mw", GONE, "is missing"),
        ("procure", "units.NORTH_TURBINE.lsl_mw", 500, "is above hsl_mw"),
        ("procure", "units.NORTH_TURBINE.lsl_mw", True, "is not a number"),
        ("procure", "units.NORTH_TURBINE.hsl_mw", float("nan"), "is not a number"),
        ("procure", "units.NORTH_TURBINE.hsl_mw", 1e12, "is beyond"),
        ("procure", "units.NORTH_TURBINE.category", "fusion", "is not in costs"),
        ("procure", "units.NORTH_TURBINE.category", GONE, "is missing"),
        ("procure", "units.NORTH_TURBINE.bid.mw", 0.5, "§6.5.6(3)"),
        ("procure", "units.NORTH_TURBINE.bid", [{"mw": 50, "price": 1}] * 2, "must be a JSON object"),
        ("procure", "units.NORTH_TURBINE.available_hours", "20-25", "has hours 1 to 24"),
        ("procure", "units.NORTH_TURBINE.available_hours", "9-3", "runs of them"),
        ("procure", "units.HOUSTON_STEAM.planned_hours", "3-4", "breaks min_up_hours"),
        ("procure", "units.HOUSTON_STEAM.planned_hours", "1-4 6-12", "breaks min_down_hours"),
        ("procure", "loads.NORTH.forecast_mw", [1] * 23, "each of the 24 hours"),
        ("procure", "loads.NORTH.forecast_mw", [1] * 23 + [None], "is not a number"),
        ("procure", "loads.NORTH.forecast_mw", -1, "may not be negative"),
        ("procure", "constraints.HOUSTON_IMPORT.shift_factors.DALLAS", 1, "§7.1"),
        ("procure", "constraints.DALLAS_IMPORT.shift_factors.DALAS", 1, "is not a zone, load or unit"),
        ("procure", "announced", "2006-08-16T18:01:00-05:00", "§4.1.1"),
        ("three-bus", "constraints.WEST_CITY.shift_factors.WEST", 66, "between -1 and 1"),
        ("three-bus", "constraints.WEST_CITY.shift_factors.NOWHERE", 1, "is not the location"),
        ("three-bus", "demand_mw.CITY", [1, 2], "each of the 3 runs"),
        ("three-bus", "forecast_mw.CITY", [1, 2], "each of the 6 five-minute steps"),
        ("three-bus", "units.DEAR.offer.points", [[1, 2, 3]], "must be a pair"),
        ("three-bus", "units.DEAR.mitigated_cap", [[0, 9], [5, 8]], "must not fall"),
        ("three-bus", "units.DEAR.online", [1, 0, 1], "true, false"),
        ("three-bus", "start", "2012-08-02T00:00:00-05:00", "second of 2012-08-01"),
        (
            "three-bus",
            "cap.days.2012-07-29",
            {"fuel_index_price": 3, "hub_prices": 30},
            "2012-07-30 is missing",
        ),
        ("dispatch", "runs", 97, "ends after"),
        ("dispatch", "run_seconds", 0, "1 or more"),
    ],
)
def test_a_bad_case_is_refused_by_field(run, name, field, value, cause):
    result = run("procure" if name == "procure" else "dispatch", changed(name, field, value), code=1)
    assert f": {field}: " in result.stderr
    assert cause in result.stderr
    assert result.stdout == ""


@pytest.mark.parametrize("announced", [None, "2006-08-17T09:30:00-05:00", "2006-08-17T22:00:00-05:00"])
def test_a_later_market_is_announced_on_the_hour_and_in_time(run, announced):
    case = {**example("procure"), "market": "AP", "announced": announced}
    assert "§4.5.6" in run("procure", case, code=1).stderr


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            b'"lsl_mw": 50',
            b'"lsl_mw": "fifty"',
            "case.json, line 14: units.B.lsl_mw: 'fifty' is not a number",
        ),
        (b'"runs": 12,', b'"runs": 12', "case.json, line 6: not JSON"),
        (b'"B": {', b'"A": {', "the field 'A' is given twice"),
        (b"BRAZOS", b"BRAZ\xd3S", "not UTF-8"),
        (b"150", b"[" * 100_000, "nested too deeply"),
    ],
    ids=["field", "syntax", "twice", "encoding", "depth"],
)
def test_a_bad_file_is_refused_with_its_line(run, old, new, message):
    assert (
        message in run("dispatch", (EXAMPLES / "dispatch.json").read_bytes().replace(old, new), code=1).stderr
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_case_saved_on_windows_reads_the_same(run, encoding):
    text = (EXAMPLES / "dispatch.json").read_text()
    assert (
        run("dispatch", text.replace("\n", "\r\n").encode(encoding)).stdout
        == run("dispatch", text.encode()).stdout
    )


@pytest.mark.parametrize("command", ["procure", "dispatch"])
def test_a_solver_out_of_time_prints_no_events(run, command):
    result = run(command, example(command), "--time-limit", "1e-9", code=1)
    assert (result.stdout, "ran out of time" in result.stderr) == ("", True)
