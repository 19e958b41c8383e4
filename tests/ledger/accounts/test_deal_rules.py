"""A physical deal settles as a trade, and the same energy never counts twice."""

import pytest

from ledger.calendar import market_time, operating_day
from tests.ledger.accounts.support import AGREED, DAY, deal, each_day, gaps, prices, total, trade
from tests.support import Commands, event, write_events

ONE_MW = -16 * 40


@pytest.mark.parametrize("days", ["2026-03-07..2026-03-09", "2026-10-31..2026-11-02"])
def test_a_block_deal_gives_the_lines_of_its_hours_typed_out(trueup, tmp_path, days):
    first, *_, last = each_day(days)
    hours = {
        "5x16": lambda day, ending: day.weekday() < 5 and 7 <= ending <= 22,
        "2x16": lambda day, ending: day.weekday() >= 5 and 7 <= ending <= 22,
        "7x8": lambda day, ending: not 7 <= ending <= 22,
        "7x24": lambda day, ending: True,
    }
    sizes = {"5x16": "10.003", "2x16": "0.7", "7x8": "3.33", "7x24": "1.001"}
    deals, trades = [], []
    for block, mw in sizes.items():
        side = "sell" if block == "7x8" else "buy"
        deals.append(deal(block, block=block, mw=mw, side=side, first_day=str(first), last_day=str(last)))
        for day in each_day(days):
            starts = map(operating_day(day).interval_start, range(1, operating_day(day).intervals + 1))
            listed = [mw if hours[block](day, market_time(start).hour + 1) else "0" for start in starts]
            sides = {"buyer": None, "seller": "ALAMO"} if side == "sell" else {}
            typed = trade(block, mw, str(day), first=1, **sides)
            trades.append(typed | {"data": typed["data"] | {"mw": listed}})
    typed_out = Commands(tmp_path / "typed.db")
    typed_out("import", write_events(tmp_path / "typed.jsonl", [*prices(days), *trades]))
    trueup("import", write_events(tmp_path / "deals.jsonl", [*prices(days), *deals]))
    assert trueup.rows("charges", days) == typed_out.rows("charges", days) != []


def test_only_its_own_qse_is_settled_and_a_financial_deal_moves_nothing(trueup, ledger):
    ledger.import_events([*prices(), deal(), deal("SWAP", delivery="financial", mw="99", location="HB_PAN")])
    assert {row["party"] for row in trueup.rows("charges", DAY)} == {"ALAMO"}
    assert (total(trueup), gaps(trueup)) == (10 * ONE_MW, [])
    explained = trueup("explain", DAY, "ALAMO", "RTEIAMT", "--interval", 30).stdout
    assert "D1" in explained
    assert "5x16, with CONCHO" in explained


@pytest.mark.parametrize(
    ("id", "fields"),
    [
        ("D1", {}),
        ("T9", {"seller": "CONCHO"}),
        ("T9", {"counterparty": "Concho"}),
        ("ERCOT:trade:CONCHO:ALAMO:LZ_NORTH", {}),
        ("ERCOT:RTQQEP:ALAMO:LZ_NORTH", {}),
    ],
)
@pytest.mark.parametrize("mw", [10, 8])
def test_a_deal_gives_way_to_the_same_energy(trueup, ledger, id, fields, mw):
    ledger.import_events([*prices(f"{DAY}..2026-07-16"), deal()])
    ledger.import_events([trade(id, mw, **fields)])
    assert total(trueup, DAY, "--party", "ALAMO") == mw * ONE_MW
    assert total(trueup, "2026-07-16") == 10 * ONE_MW
    warnings = [gap for gap in gaps(trueup) if gap[1] == "deal.agreed"]
    assert [gap[::2] for gap in warnings] == [("warning", "25-88")] * (mw != 10)
    assert all("ERCOT has not confirmed what was agreed" in gap[3] for gap in warnings)


def test_deals_with_one_counterparty_are_confirmed_together(trueup, ledger):
    others = [deal("D2", mw="5"), deal("D3", mw="2", side="sell"), deal("D4", mw="1", counterparty="PECOS")]
    ledger.import_events([*prices(), deal(), *others, trade("T1", 13, counterparty="CONCHO")])
    assert (total(trueup), gaps(trueup)) == (14 * ONE_MW, [])


def test_another_partys_trade_with_the_same_id_replaces_nothing(trueup, ledger):
    ledger.import_events([*prices(), deal(), trade("D1", 3, buyer="PECOS")])
    assert total(trueup, DAY, "--party", "ALAMO") == 10 * ONE_MW


@pytest.mark.parametrize(("sides", "mw", "warned"), [({}, 13, 1), ({"buyer": None, "seller": "ALAMO"}, 7, 0)])
def test_a_trade_with_no_counterparty_counts_beside_the_deal(trueup, ledger, sides, mw, warned):
    ledger.import_events([*prices(), deal(), trade("T1", 3, **sides)])
    assert total(trueup) == mw * ONE_MW
    assert ["T1 names no counterparty, and counts beside deal D1" in gap[3] for gap in gaps(trueup)] == [
        True
    ] * warned


def test_the_deal_returns_when_its_trade_is_withdrawn_and_goes_when_it_is_corrected(trueup, ledger):
    ledger.import_events([*prices(), deal(), trade("D1", 8)])
    withdrawn = event("event.withdrawn", "w", AGREED) | {
        "data": {"day": DAY, "source": "test", "id": f"D1/{DAY}"}
    }
    ledger.import_events([withdrawn])
    assert (total(trueup), gaps(trueup)) == (10 * ONE_MW, [])
    ledger.import_events([deal(time="2021-02-01T00:00:00Z", delivery="financial")])
    assert total(trueup) == 0
    assert total(trueup, DAY, "--as-of", "2021-01-20") == 10 * ONE_MW
