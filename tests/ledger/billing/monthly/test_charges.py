"""The worked examples, and what is pending or warned of."""

from datetime import date

import pytest

from ledger.billing.monthly.dates import auction_dates, month_dates, paid_after, uplift_dates
from ledger.errors import Refusal
from ledger.rules import find_rulebook
from tests.ledger.billing.monthly.support import (
    JULY,
    LATE,
    PEAK_DAY,
    PEAK_INTERVAL,
    adopted,
    amounts,
    balancing,
    days_of,
    figure,
    gaps,
    intervals,
    load,
    market,
    revenue,
    right,
    shadowed,
    shortfall,
)
from tests.support import reference

EXAMPLE = {"LACMRNZAMT": "-900000.00", "LACMRZAMT HOUSTON": "-96000.00", "LACMRZAMT NORTH": "-240000.00"}
POSTED_PEAK = [figure("PEAKDAY", 20), figure("PEAKINTERVAL", PEAK_INTERVAL)]
ONE_DAY = [each for each in shadowed() if each["data"]["day"] == PEAK_DAY]


def has(found, *words):
    return any(all(word in each for word in words) for each in found)


def test_auction_revenue(trueup, ledger):
    ledger.import_events([*shadowed(), *revenue()])
    assert amounts(ledger) == EXAMPLE
    listed = trueup("month", "charges", JULY, "--format", "csv").stdout.splitlines()
    assert listed[:2] == [
        "month,day,party,charge,location,right,amount",
        "2026-07,,ALAMO,LACMRNZAMT,,,-900000.00",
    ]
    assert not set(EXAMPLE) & {row.charge for row in ledger.charges(JULY)}
    assert [row["detail"].split(",")[0] for row in trueup.rows("month", "gaps", JULY)] == [
        "there is no LACRRAMT",
        "there is no LASUCAMT",
    ]
    told = trueup("month", "explain", JULY, "ALAMO", "LACMRZAMT", "--location", "NORTH").stdout
    for words in (
        "MLRSZ = 0.02",
        "max(0, 140) / 7000",
        "interval 68 of 2026-07-20 (16:45–17:00)",
        "ALAMO_LZ_NORTH/",
    ):
        assert words in told


@pytest.mark.parametrize(
    ("month", "peak"),
    [("2026-03", ("2026-03-08", 92)), ("2026-11", ("2026-11-01", 100))],
    ids=["short", "long"],
)
def test_a_month_with_a_clock_change(ledger, month, peak):
    day, count = peak
    uplift = [figure("SUCDA", 1000, day=day), figure("DERCOTQSELSERTAML", 1000, day=day)]
    span = {"first_day": days_of(month)[0], "last_day": days_of(month)[-1]}
    ledger.import_events([*shadowed(month, peak), *revenue(month), *uplift, right(block="7x8", **span)])
    assert amounts(ledger, month) == EXAMPLE | {
        "OBLPAMT R1": f"{25 * (247 if count == 92 else 241)}.00",
        f"LASUCAMT {int(day[-2:])}": f"{125 * (count - 1) + 200}.00",
    }


@pytest.mark.parametrize(
    ("figures", "expected"),
    [
        ((30_100_000, 8_000_000, 7_000_000), {"CRRRAMT": "-40000.00", "LACRRAMT": "-191000.00"}),
        ((2_000_000, 8_000_000, 1_000_000), {"CRRRAMT": "-15000.00"}),
        ((30_100_000, 0, 7_000_000), {"LACRRAMT": "-271000.00"}),
    ],
)
def test_the_balancing_account(ledger, figures, expected):
    charged = [*shortfall("2026-07-03", 15_000), *shortfall("2026-07-04", 25_000)]
    ledger.import_events([*charged, *balancing(*figures), figure("MLRS", "0.01", qse="ALAMO")])
    assert amounts(ledger) == expected
    assert gaps(ledger) == []
    assert has(gaps(ledger, "warning"), "counts no DACRRSAMT for days 1-2 5-31")
    for charge, amount in expected.items():
        assert [str(each.amount) for each in ledger.month_explain(JULY, "ALAMO", charge)] == [amount]


def test_the_cap_and_the_zones_are_parameters(ledger):
    austin = load(PEAK_DAY, [70] * 96, point="LZ_AEN")
    south = [figure("CRRZREV", 1000, location="SOUTH"), figure("RTAMLZTOT", 700, location="SOUTH")]
    ledger.import_events([*ONE_DAY, austin, *POSTED_PEAK, *revenue(), *south, *balancing(10_100_000, 0, 0)])
    assert amounts(ledger).items() >= {"LACMRZAMT SOUTH": "-100.00", "LACRRAMT": "-1350.00"}.items()
    ledger.import_events([adopted(balancing_cap="9100000", revenue_zones="LZ_AEN:north")])
    assert amounts(ledger).items() >= {"LACMRZAMT NORTH": "-360000.00", "LACRRAMT": "-13500.00"}.items()
    assert "LACMRZAMT SOUTH" not in amounts(ledger)
    with pytest.raises(Refusal, match="POINT:ZONE"):
        ledger.adopt("nodal", JULY, {"revenue_zones": "LZ_AEN"})


def test_the_auctions_invoice(ledger):
    ledger.import_events(
        [
            right("bought", first_day="2026-06-01", last_day="2026-09-30"),
            right("sold", side="sell"),
            right("cheap", kind="option", price="0.004"),
            right("option", kind="option", side="sell", price="0.004"),
            right("assigned", factor="0.1"),
            right("negative", factor="0.1", price=-2),
            right("assigned option", kind="option", factor="0.15"),
            right("refund", refund=True),
            right("waiting", preassigned=True),
        ]
    )
    assert amounts(ledger) == {
        "OBLPAMT bought": "9200.00",
        "OBLSAMT sold": "-9200.00",
        "OPTPAMT cheap": "14.72",
        "OPTAFAMT cheap": "22.08",
        "OPTSAMT option": "-14.72",
        "PCRROBLAMT assigned": "920.00",
        "PCRROBLAMT negative": "-7360.00",
        "PCRROPTAMT assigned option": "1380.00",
    }
    assert gaps(ledger) == ["right.awarded ALAMO HB_WEST>HB_NORTH: right waiting has no factor"]
    [line] = ledger.month_explain(JULY, "ALAMO", "OBLPAMT")
    assert (line.location, line.working.filled) == ("HB_WEST>HB_NORTH", "round(2.50 × 10 × 368)")


def test_the_rights_of_a_real_auction(ledger):
    ledger.import_file(reference("data/rights/2026-10_MarketResults.rows.csv"))
    costs = {id: str(amount) for id, amount in ledger.month_charges("2026-10", by="right")}
    assert costs.items() >= {"225471082": "7509.45", "225591586": "-9.25", "225506479": "5567.58"}.items()


def test_securitization_uplift(ledger):
    day = "2026-07-09"
    daily = figure("SUCDA", 380_000, day=day)
    ledger.import_events([load(day, [125] * 96), daily, figure("OPTOUTLSERTAML", 500, day=day, qse="ALAMO")])
    assert amounts(ledger) == {}
    assert has(gaps(ledger), day, "no DERCOTQSELSERTAML")
    ledger.import_events([figure("DERCOTQSELSERTAML", 1_000_000, day=day)])
    assert (amounts(ledger), gaps(ledger)) == ({"LASUCAMT 9": "4370.00"}, [])
    [line] = ledger.month_explain(JULY, "ALAMO", "LASUCAMT")
    assert line.working.filled == "round(380000.00 × max(0, 12000 − 500) / 1000000)"
    assert (line.working.period, len(line.events)) == ("day 9", 4)

    ledger.import_events(
        [figure("SUCDA", 1, day="2026-07-10"), figure("DERCOTQSELSERTAML", 1, day="2026-07-10")]
    )
    assert gaps(ledger) == ["2026-07-10 meter.read ALAMO: no load on this day"]


def test_a_missing_day_leaves_the_share_pending_unless_the_peak_is_posted(trueup, ledger):
    ledger.import_events([*(each for each in shadowed() if each["data"]["day"] != "2026-07-05"), *revenue()])
    listed = trueup("month", "charges", JULY)
    assert "Left out: 3 pending lines" in listed.stderr and "LACM" not in listed.stdout
    [gap] = [row for row in trueup.rows("month", "gaps", JULY, code=1) if row["level"] == "missing"]
    assert (gap["day"], gap["input"]) == ("2026-07-05", "total.posted")
    [line] = ledger.month_explain(JULY, "ALAMO", "LACMRNZAMT")
    assert line.amount is None and has(line.missing, "2026-07-05")
    ledger.import_events(POSTED_PEAK[:1])
    assert has(gaps(ledger), "no PEAKINTERVAL")
    ledger.import_events(POSTED_PEAK[1:])
    assert amounts(ledger) == EXAMPLE


def test_the_load_at_the_peak_must_be_known_and_an_estimate_is_warned_of(ledger):
    total, _, houston = ONE_DAY
    ledger.import_events([total, load("2026-07-01", [1] * 96), *POSTED_PEAK, *revenue()])
    assert amounts(ledger) == {} and has(gaps(ledger), PEAK_DAY, "no load on this day")
    ledger.import_events([houston, load(PEAK_DAY, [1] * 67)])
    assert amounts(ledger) == {"LACMRZAMT HOUSTON": "-96000.00"}
    assert has(gaps(ledger), "ALAMO LZ_NORTH", "the peak is interval 68")
    ledger.import_events([load(PEAK_DAY, [140], time=LATE, first=68, quality="estimated")])
    assert amounts(ledger) == EXAMPLE
    assert has(gaps(ledger, "warning"), "ALAMO_LZ_NORTH at the peak, interval 68, is estimated")


def test_figures_that_are_missing_doubled_or_out_of_date(ledger):
    north, _, across, north_load, _ = revenue()
    ledger.import_events([*shadowed(), north, across, figure("CRRFEETOT", 5)])
    assert has(gaps(ledger), "NORTH", "no RTAMLZTOT") and has(gaps(ledger), "no CRRBAFBBAL")
    assert has(gaps(ledger, "warning"), "ALAMO HOUSTON", "no revenue")
    ledger.import_events([north_load, figure("CRRNZREV", 5, auction="A")])
    assert amounts(ledger) == {"LACMRZAMT NORTH": "-240000.00"}
    assert has(gaps(ledger), "CRRNZREV is posted both with and without")
    assert not has(gaps(ledger, "warning"), "since RTAMLZTOT")
    ledger.import_events([market(PEAK_DAY, [20_001], LATE, first=PEAK_INTERVAL)])
    assert has(gaps(ledger, "warning"), "load at the peak has changed since RTAMLZTOT")
    ledger.import_events([market("2026-07-02", [30_000], LATE)])
    assert has(gaps(ledger, "warning"), "to interval 1 of 2026-07-02", "since RTAMLZTOT")


def test_a_whole_market_shares_each_pool_to_the_cent(ledger):
    loads = [load(day, [1] * intervals(day), qse) for day in days_of(JULY) for qse in "ABC"]
    pools = [
        figure("CRRNZREV", 100),
        figure("CRRZREV", 50, location="WEST"),
        figure("SUCDA", "0.02", day=PEAK_DAY),
    ]
    ledger.import_events([adopted(whole_market=True), *loads, *pools])
    assert [(row.party, str(row.amount)) for row in ledger.month_charges(JULY)] == [
        *(("A", "-33.34"), ("B", "-33.33"), ("C", "-33.33")),
        *(("A", "0.01"), ("B", "0.01")),
    ]
    assert gaps(ledger) == ["meter.read WEST: no load at the peak to carry a pool"]
    [line] = ledger.month_explain(JULY, "B", "LACMRNZAMT", viewer="B")
    assert {getattr(each.data, "qse", None) for each in line.events} == {"B", None}
    ledger.adopt("nodal", "2026-07-02")
    assert amounts(ledger) == {} and has(gaps(ledger), "whole_market is true on some days")


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        (figure("CRRZREVS", 1), "did you mean CRRZREV"),
        (figure("CRRZREV", 1), "CRRZREV needs its location"),
        (figure("CRRZREV", 1, location="LZ_NORTH"), "not one of HOUSTON"),
        (figure("CRRFEETOT", 1, auction="A"), "has no auction"),
        (figure("CRRNZREV", 1, day="2026-07-01"), "spans exactly its month"),
        (figure("MLRS", 2, qse="ALAMO"), "from 0 to 1"),
        (figure("PEAKDAY", 31, "2026-06"), "from 1 to 30"),
        (figure("PEAKINTERVAL", "1.5"), "whole number"),
    ],
)
def test_a_figure_that_no_rule_would_read_as_meant_is_refused(ledger, stated, cause):
    with pytest.raises(Refusal, match=cause):
        ledger.import_events([stated])


def test_when_money_moves(trueup, ledger):
    terms, day = find_rulebook("nodal").configured(), date.fromisoformat

    def told(dates):
        return " ".join(str(each) for each in dates)

    assert told(paid_after(day("2021-02-23"), 2)) == "2021-02-23 2021-02-25 2021-02-26"
    assert told(paid_after(day("2021-02-25"), 5)) == "2021-02-25 2021-03-04 2021-03-05"
    assert told(paid_after(day("2026-11-24"), 2)) == "2026-11-24 2026-11-30 2026-12-01"
    assert told(paid_after(day("2026-12-22"), 2)) == "2026-12-22 2026-12-28 2026-12-29"
    assert month_dates("balancing account", day("2024-01-01"), "final", terms).dated == day("2024-03-27")
    assert told(uplift_dates(day("2021-02-18"), "initial", terms)) == "2021-02-23 2021-02-25 2021-02-26"
    assert told(auction_dates(day("2026-06-18"))) == "2026-06-19 2026-06-24 2026-06-25"

    ledger.import_events([right(auction_ended="2026-06-18"), right("R2", auction="ANNUAL")])
    assert [" ".join(list(row.values())[1:]).split() for row in trueup.rows("month", "dates", JULY)] == [
        each.split()
        for each in (
            "auction ANNUAL",
            "auction JUL 2026-06-19 2026-06-24 2026-06-25",
            "auction revenue initial 2026-08-06 2026-08-13 2026-08-14",
            "balancing account initial 2026-08-06 2026-08-10",
            "auction revenue final 2026-09-25 2026-10-02 2026-10-05",
            "balancing account final 2026-09-25 2026-10-02 2026-10-05",
        )
    ]


@pytest.mark.parametrize(
    ("name", "keys"), [("MLRS", {}), ("MLRSZ", {"location": "NORTH"}), ("OPTOUTLSERTAML", {"day": PEAK_DAY})]
)
def test_a_figure_under_a_mistyped_qse_is_warned_of(ledger, name, keys):
    ledger.import_events([*ONE_DAY, *POSTED_PEAK, *revenue(), figure(name, "0.01", qse="ALAMO", **keys)])
    assert not has(gaps(ledger, "warning"), "check its name")
    ledger.import_events([figure(name, "0.01", qse="ALMO", **keys)])
    assert has(gaps(ledger, "warning"), "ALMO", name, "check its name")
