"""Congestion revenue rights (§7.9.1), and the shortfall that their holders bear (§7.9.3.3)."""

from collections.abc import Iterator
from typing import NamedTuple

from ledger.rules.language import (
    ZERO,
    Basis,
    Day,
    Determinant,
    Lack,
    Line,
    Rule,
    Series,
    check,
    greatest,
    least,
    market_total,
    remembered,
    rounded,
    rule,
    term,
    total,
    where,
)
from ledger.rules.nodal.shared.holdings import differences, held_mw, holdings
from ledger.rules.nodal.shared.market import (
    MARKET,
    QSE_PATH,
    day_ahead_spread,
    divisor,
    ends,
    in_extract,
    path,
)
from ledger.rules.nodal.shared.shares import shared_out, whole_market

DERATED = "ERCOT derates only paths that sink at a resource node: we derate whichever has a price posted."
NO_REFUNDS = "We leave out rights with refund."

_PATH = ("location", "sink")


class Right(NamedTuple):
    """A kind of right: what is held, and the two prices that derate it."""

    held_mw: Determinant
    deration_price: Determinant
    hedge_price: Determinant


def right(kind: str, held: str, deration: str, hedge: str) -> Right:
    return Right(
        Determinant(held, f"{kind}s held; qse is the account holder", "MW", QSE_PATH, "hour", position=True),
        Determinant(
            deration, f"deration price of an {kind}", "$/MW", _PATH, "hour", position=True, cause="prices"
        ),
        Determinant(
            hedge, f"hedge value price of an {kind}", "$/MW", _PATH, "hour",
            if_absent="missing where the path is derated", cause="prices",
        ),
    )  # fmt: skip


OBLIGATION = right("obligation", "DAOBL", "OBLDRPR", "DAOBLHVPR")
OPTION = right("option", "OPT", "OPTDRPR", "DAOPTHVPR")


class RightWithRefund(NamedTuple):
    """A kind of right that is paid only as far as its holder's plant used it. It is never derated."""

    held_mw: Determinant
    used_mw: Determinant


def right_with_refund(kind: str, held: str, used: str) -> RightWithRefund:
    return RightWithRefund(
        Determinant(held, f"{kind}s with refund held", "MW", QSE_PATH, "hour", position=True),
        Determinant(
            used, f"what the plant used of its {kind}s with refund", "MW", QSE_PATH, "hour",
            if_absent=f"missing where {held} is not 0", cause="meter data",
        ),
    )  # fmt: skip


OBLIGATION_WITH_REFUND = right_with_refund("obligation", "DAOBLR", "OBLRACT")
OPTION_WITH_REFUND = right_with_refund("option", "OPTR", "OPTRACT")
Kind = Right | RightWithRefund
KINDS: tuple[Kind, ...] = (OBLIGATION, OPTION, OBLIGATION_WITH_REFUND, OPTION_WITH_REFUND)
_KIND_HELD_AS = {kind.held_mw.name: kind for kind in KINDS}

market_shortfall = Determinant(
    "DACRRSAMTTOT", "the shortfall of congestion rent", "$", MARKET, "hour",
    if_absent="with none all day, no line; else missing", shadow_only=True,
)  # fmt: skip
market_paid = Determinant(
    "DACRRCRTOT", "all paid to holders, negative", "$", MARKET, "hour", shadow_only=True
)


@term("value", "what one MW of the right is paid", "$/MW")
def value(day: Day, kind: Kind, source: str, sink: str) -> Series:
    target = day_ahead_spread(day, source, sink)
    if kind is OPTION or kind is OPTION_WITH_REFUND:
        target = in_extract(greatest(0, target), "DAOPTPR", "the option's price", "$/MW", source, sink)
    if isinstance(kind, RightWithRefund) or (deration := kind.deration_price(day, source, sink)) is ZERO:
        return target
    derated = greatest(target - deration, least(target, kind.hedge_price(day, source, sink)))
    return where((target > 0) & (abs(deration) > 0), derated, target)


def settled_mw(day: Day, kind: Kind, *keys: str) -> Series:
    held = held_mw(day, kind.held_mw, *keys)
    if isinstance(kind, RightWithRefund):
        return where(abs(held) > 0, least(held, kind.used_mw(day, *keys)), 0)
    return held


def value_per_mw(day: Day, held_as: str, holder: str, source: str, sink: str) -> Series:
    """What each MW that is held is paid. Rights with refund share what their plant used."""
    kind, keys = _KIND_HELD_AS[held_as], (holder, source, sink)
    if isinstance(kind, Right):
        return value(day, kind, source, sink)
    held = held_mw(day, kind.held_mw, *keys)
    return value(day, kind, source, sink) * where(held > 0, settled_mw(day, kind, *keys) / held, 1)


@remembered
def amount(day: Day, kind: Kind, holder: str, source: str, sink: str) -> Series:
    return rounded(-settled_mw(day, kind, holder, source, sink) * value(day, kind, source, sink))


def rights_payment(charge: str, title: str, section: str, kind: Kind) -> Rule:
    def held(day: Day, holder: str, along: str) -> Basis:
        return Basis(-settled_mw(day, kind, holder, *ends(along)), "MW", value(day, kind, *ends(along)))

    @rule(
        charge, title, section=section, per="hour", each=lambda day: holdings(day, kind.held_mw), reads=kind,
        readings=[DERATED] * isinstance(kind, Right), family="rights", statement="day-ahead", basis=held,
    )  # fmt: skip
    def pay(day: Day, holder: str, source: str, sink: str) -> Iterator[Line]:
        yield Line(holder, amount(day, kind, holder, source, sink), path(source, sink))

    return pay


obligation_payment = rights_payment("DAOBLAMT", "Congestion revenue right: obligation", "7.9.1.1", OBLIGATION)
option_payment = rights_payment("DAOPTAMT", "Congestion revenue right: option", "7.9.1.2", OPTION)
# From version 3.
obligation_with_refund = rights_payment(
    "DAOBLRAMT", "Obligation with refund", "7.9.1.5", OBLIGATION_WITH_REFUND
)
option_with_refund = rights_payment("DAOPTRAMT", "Option with refund", "7.9.1.6", OPTION_WITH_REFUND)


@term("paid", "what the holder's rights were paid, without those that were charged", "$")
def paid(day: Day, holder: str) -> Series:
    lines = (amount(day, kind, *keys) for kind in KINDS for keys in holdings(day, kind.held_mw, holder))
    return -total(least(0, line) for line in lines)


@remembered
def holders(day: Day) -> list[str]:
    return sorted({holder for kind in KINDS for holder, _, _ in holdings(day, kind.held_mw)})


@term(market_shortfall.name, market_shortfall.meaning, "$")
def shortfall(day: Day) -> Series:
    rent = day.charged("DAESAMT", "DAEPAMT", "DARTOBLAMT", "DARTOBLLOAMT")
    rent = in_extract(rent, "DACONGRENT", "the day-ahead congestion rent", "$")
    with_refund = [each.charge for each in (obligation_with_refund, option_with_refund) if each.each(day)]
    return greatest(0, -(rent + day.charged("DAOBLAMT", "DAOPTAMT", *with_refund)))


@rule(
    "DACRRSAMT", "Shortfall charge to holders of rights", section="7.9.3.3", per="hour",
    totals=[market_shortfall], reads=[market_paid, *OBLIGATION, *OPTION], readings=[NO_REFUNDS],
    family="rights", statement="day-ahead",
)  # fmt: skip
def shortfall_charge(day: Day) -> Iterator[Line]:
    if whole_market(day) and holders(day):
        weights = {holder: paid(day, holder) for holder in holders(day)}
        all_paid = market_total(day, "Σ paid", "all paid to holders", "$", weights.values())
        shares = shared_out(day, where(all_paid > 0, shortfall(day), 0), lambda: weights, "hour")
        yield from (Line(holder, share) for holder, share in shares.items())
    elif not whole_market(day) and market_shortfall.is_stated(day):
        all_paid = divisor(-market_paid(day), market_paid.lack("{} is 0 in these hours"), day.hours)
        for holder in holders(day):
            yield Line(holder, rounded(market_shortfall(day) * paid(day, holder) / all_paid))


def posted_holdings(day: Day) -> list[tuple[str, ...]]:
    return [(name, *keys) for name, kind in _KIND_HELD_AS.items() for keys in kind.held_mw.stated(day)]


@check(each=posted_holdings)
def posted_beside_awarded(day: Day, held_as: str, *keys: str) -> Iterator[Lack]:
    yield from differences(day, _KIND_HELD_AS[held_as].held_mw, *keys)


RULES = (obligation_payment, option_payment, shortfall_charge)
