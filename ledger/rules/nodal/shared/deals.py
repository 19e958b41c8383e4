"""A physical deal is a trade for its own QSE, until the day has ERCOT's word for the same energy."""

from collections.abc import Iterator

from ledger.events.nodal import SIDES, TradeReported
from ledger.events.standing import DealAgreed
from ledger.names import folded
from ledger.rules.language import (
    Day,
    Label,
    Lack,
    Series,
    block_mw,
    check,
    is_zero,
    listed_mw,
    periods_where,
    remembered,
    total,
)
from ledger.rules.nodal.shared.extract_totals import PREFIX
from ledger.wording import first_few

_SIDE_IN_A_TRADE = {"buy": "buyer", "sell": "seller"}
_TOTALS = tuple(f"{PREFIX}{name}:" for name in SIDES)
_NOTICE = f"{PREFIX}trade:"


def deal_points(day: Day) -> set[tuple[str, ...]]:
    """Each QSE and point that has a physical deal, under a rulebook that reads deals."""
    if DealAgreed.TYPE not in day.terms.rulebook.inputs:
        return set()
    stated = day.distinct(DealAgreed, "qse", "location", "delivery")
    return {(qse, point) for qse, point, delivery in stated if delivery == "physical"}


@remembered
def physical_deals(day: Day, qse: str, point: str) -> list[DealAgreed]:
    if DealAgreed.TYPE not in day.terms.rulebook.inputs:
        return []
    return day.records(DealAgreed, qse=qse, location=point, delivery="physical")


def dealt_mw(day: Day, qse: str, point: str, side: str) -> list[Series]:
    """The MW of each deal that counts as a trade, in which the QSE is the `buyer` or the `seller`."""
    if not day.has(DealAgreed):
        return []
    return [
        _deal_mw(day, deal)
        for deal in physical_deals(day, qse, point)
        if _SIDE_IN_A_TRADE[deal.side] == side and not replacements(day, deal)
    ]


def replacements(day: Day, deal: DealAgreed) -> list[TradeReported]:
    """The trades that a deal gives way to. They take over its client."""
    if not (named := _trades_by_name(day, deal.qse)):
        return []
    return [
        *named.get(("id", folded(deal.deal)), ()),
        *named.get((deal.location, folded(deal.counterparty)), ()),
        *named.get((deal.location, "ERCOT's total"), ()),
    ]


@remembered
def _trades_by_name(day: Day, qse: str) -> dict[tuple[str, str], list[TradeReported]]:
    """A QSE's trades by id, and by point and counterparty."""
    named: dict[tuple[str, str], list[TradeReported]] = {}
    for trade in dict.fromkeys(
        day.records(TradeReported, buyer=qse) + day.records(TradeReported, seller=qse)
    ):
        named.setdefault(("id", _plain_id(trade)), []).append(trade)
        other = "ERCOT's total" if trade.trade.startswith(_TOTALS) else folded(_counterparty(trade, qse))
        named.setdefault((trade.location, other), []).append(trade)
    return named


def is_named_as(trade: TradeReported, deal: DealAgreed) -> bool:
    return _plain_id(trade) == folded(deal.deal)


def _plain_id(trade: TradeReported) -> str:
    """An import puts the parties after an id that another party has used too."""
    parties = ", ".join(sorted(filter(None, {trade.buyer, trade.seller, trade.counterparty})))
    return folded(trade.trade.removesuffix(f" ({parties})"))


def _counterparty(trade: TradeReported, qse: str) -> str:
    """Empty if it names none. One of ERCOT's notices has both parties in its id, whichever are settled."""
    seller, buyer = trade.seller, trade.buyer
    if trade.trade.startswith(_NOTICE) and trade.trade.count(":") == 4:
        _, _, seller, buyer, _ = trade.trade.split(":")
    return (seller if trade.buyer == qse else buyer) or trade.counterparty or ""


def _deal_mw(day: Day, deal: DealAgreed) -> Series:
    label = Label("deal", f"{deal.block}, with {deal.counterparty}", "MW", deal.deal)
    return block_mw(day, deal, label, day.intervals)


def _bought_mw(day: Day, trade: TradeReported, qse: str) -> Series:
    sign = (trade.buyer == qse) - (trade.seller == qse)
    return sign * listed_mw(day, trade, Label("trade", "traded", "MW", trade.trade))


def _names(kind: str, names: list[str]) -> str:
    return f"{kind}{'s' * (len(names) > 1)} {first_few(names, 3)}"


@check(each=deal_points)
def unconfirmed_deals(day: Day, qse: str, point: str) -> Iterator[Lack]:
    """Deals that gave way to any of the same trades are compared with them together, by net MW."""
    groups: list[tuple[list[DealAgreed], set[TradeReported]]] = []
    for deal in physical_deals(day, qse, point) if _trades_by_name(day, qse) else ():
        deals, trades = [deal], set(replacements(day, deal))
        for group in [each for each in groups if each[1] & trades]:
            groups.remove(group)
            deals, trades = group[0] + deals, group[1] | trades
        groups += [(deals, trades)] if trades else []
    for deals, trades in groups:
        agreed_mw = total(deal.sign * _deal_mw(day, deal) for deal in deals)
        reported_mw = total(_bought_mw(day, trade, qse) for trade in trades if trade.location == point)
        detail = (
            f"ERCOT has not confirmed what was agreed: {_names('trade', sorted(t.trade for t in trades))} "
            f"settled in place of {_names('deal', sorted(deal.deal for deal in deals))}, with other MW"
        )
        for interval in periods_where(abs(agreed_mw - reported_mw), day.intervals):
            yield Lack(DealAgreed.TYPE, qse, point, detail, interval)


@check(each=deal_points)
def deals_beside_trades(day: Day, qse: str, point: str) -> Iterator[Lack]:
    if not (unnamed := _trades_by_name(day, qse).get((point, ""))):
        return
    replaced = {deal: replacements(day, deal) for deal in physical_deals(day, qse, point)}
    standing = [deal for deal in replaced if not replaced[deal] and not is_zero(_deal_mw(day, deal))]
    explained = {trade for trades in replaced.values() for trade in trades}
    for trade in unnamed:
        names = [deal.deal for deal in standing if getattr(trade, _SIDE_IN_A_TRADE[deal.side]) == qse]
        if names and trade not in explained and not is_zero(_bought_mw(day, trade, qse)):
            detail = (
                f"trade {trade.trade} names no counterparty, and counts beside {_names('deal', names)}: "
                "if it is the same energy, give it the deal's id or counterparty"
            )
            yield Lack(DealAgreed.TYPE, qse, point, detail)


CHECKS = (unconfirmed_deals, deals_beside_trades)
