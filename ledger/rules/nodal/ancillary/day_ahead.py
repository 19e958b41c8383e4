"""Ancillary services bought day-ahead: the payments (§4.6.4.1), and who bears the cost (§4.6.4.2, §6.7.1)."""

from collections.abc import Iterator

from ledger.rules.language import (
    ZERO,
    Basis,
    Day,
    Line,
    Rule,
    Series,
    greatest,
    least,
    market_total,
    remembered,
    rounded,
    rule,
    total,
    where,
)
from ledger.rules.nodal.shared.load import LOSS_FACTORS, load_points
from ledger.rules.nodal.shared.market import CO_OPTIMISATION, divisor, in_extract
from ledger.rules.nodal.shared.services import SERVICES, Service, service_term
from ledger.rules.nodal.shared.shares import (
    HOURLY_SHARE,
    hourly_share,
    load_weights,
    on_load,
    shared_out,
    whole_market,
)

CHARGE_PRICE = "Without whole_market, where the charge's own price is not posted, we use the clearing price."
TO_THE_CENT = (
    "With whole_market, we share the sum of the rounded day-ahead charges and self-arranged values, "
    "so that the charge nets to 0.00."
)


@service_term("PC{}", "awarded day-ahead, over all its resources", "MW")
def procured_mw(day: Day, service: Service, qse: str) -> Series:
    return total(service.awarded_mw(day, *keys) for keys in service.awarded_mw.stated(day, qse=qse))


def resource_payment(service: Service) -> Rule:
    @rule(
        f"PC{service.code}AMT", f"{service.title} payment", section=f"4.6.4.1.{service.number}", per="hour",
        each=lambda day: {(qse,) for qse, _ in service.awarded_mw.stated(day)}, reads=[service.awarded_mw],
        family="ancillary", statement="day-ahead",
        basis=lambda day, qse: Basis(-procured_mw(day, service, qse), "MW", service.day_ahead_price(day)),
    )  # fmt: skip
    def pay(day: Day, qse: str) -> Iterator[Line]:
        yield Line(qse, rounded(-service.day_ahead_price(day) * procured_mw(day, service, qse)))

    return pay


def virtual_payment(service: Service) -> Rule:
    @rule(
        f"DAPC{service.code}OAMT", f"{service.title} payment, with no resource",
        section=f"4.6.4.1.{service.number}", per="hour", each=service.virtual_mw.stated,
        reads=[service.virtual_mw], family="ancillary", statement="day-ahead",
        basis=lambda day, qse: Basis(-service.virtual_mw(day, qse), "MW", service.day_ahead_price(day)),
    )  # fmt: skip
    def pay(day: Day, qse: str) -> Iterator[Line]:
        yield Line(qse, rounded(-service.day_ahead_price(day) * service.virtual_mw(day, qse)))

    return pay


@remembered
def obliged(day: Day, service: Service) -> list[str]:
    stated = [*service.obligation_mw.stated(day), *service.self_arranged_mw.stated(day)]
    return sorted({qse for (qse,) in stated})


@service_term("DA{}Q", "obligation less what is self-arranged", "MW")
def net_obligation(day: Day, service: Service, qse: str) -> Series:
    return service.obligation_mw(day, qse) - service.self_arranged_mw(day, qse)


def cost(day: Day, service: Service) -> Series:
    paid = day.charged(f"PC{service.code}AMT", f"DAPC{service.code}OAMT")
    return -in_extract(paid, f"DAPC{service.code}AMTTOT", "all paid for the service day-ahead", "$")


UNBORNE = (
    "{} less what is self-arranged is not above 0 over the market in these hours, so none bears the cost"
)


@service_term("DA{}PR", "the price of the charge", "$/MW")
def charge_price(day: Day, service: Service) -> Series:
    if not whole_market(day):
        return service.posted_charge_price.or_else(day, fallback=service.day_ahead_price(day))
    parts = (net_obligation(day, service, qse) for qse in obliged(day, service))
    market_mw = market_total(day, f"DA{service.code}QTOT", "the net obligations of all QSEs", "MW", parts)
    lack = service.obligation_mw.lack(UNBORNE, "")
    return cost(day, service) / divisor(market_mw, lack, day.hours, above_zero=True)


@remembered
def day_ahead_charges(day: Day, service: Service) -> dict[str, Series]:
    net_mw = {qse: net_obligation(day, service, qse) for qse in obliged(day, service)}
    if not whole_market(day):
        return {qse: rounded(charge_price(day, service) * mw) for qse, mw in net_mw.items()}
    # One that arranged more than it owed is paid the price. The others share the rest, to the cent.
    credits = {qse: rounded(charge_price(day, service) * least(0, mw)) for qse, mw in net_mw.items()}
    credited = market_total(day, "Σ credits", "paid for net obligations below 0", "$", credits.values())
    shares = shared_out(
        day,
        cost(day, service) - credited,
        lambda: {qse: greatest(0, mw) for qse, mw in net_mw.items()},
        "hour",
        service.obligation_mw.lack(UNBORNE, ""),
    )
    return shares | {qse: where(mw < 0, credits[qse], shares.get(qse, ZERO)) for qse, mw in net_mw.items()}


def obligation_charge(service: Service) -> Rule:
    def obligation(day: Day, qse: str) -> Basis:
        known_price = None if whole_market(day) else charge_price(day, service)
        return Basis(net_obligation(day, service, qse), "MW", known_price)

    @rule(
        f"DA{service.code}AMT", f"{service.title} charge", section=f"4.6.4.2.{service.number}", per="hour",
        reads=[service.obligation_mw, service.self_arranged_mw, service.posted_charge_price],
        readings=[CHARGE_PRICE], family="ancillary", statement="day-ahead", basis=obligation,
    )  # fmt: skip
    def charge(day: Day) -> Iterator[Line]:
        yield from (Line(qse, amount) for qse, amount in day_ahead_charges(day, service).items())

    return charge


def charged_day_ahead(day: Day, service: Service, qse: str) -> Series:
    amount = day_ahead_charges(day, service).get(qse, ZERO)
    return in_extract(amount, f"DA{service.code}AMT", "as charged day-ahead", "$", qse)


@remembered
def costs_borne(day: Day, service: Service) -> tuple[dict[str, Series], Series]:
    """Each QSE's day-ahead charge with the value of what it arranged itself, and their sum."""
    borne = {
        qse: charged_day_ahead(day, service, qse)
        + rounded(charge_price(day, service) * service.self_arranged_mw(day, qse))
        for qse in day_ahead_charges(day, service)
    }
    meaning = "day-ahead charges, and the value self-arranged"
    return borne, market_total(day, "Σ borne", meaning, "$", borne.values())


def market_adjustments(day: Day, service: Service) -> Iterator[Line]:
    borne, pool = costs_borne(day, service)
    shares = shared_out(day, pool, lambda: load_weights(day, "hour"), "hour")
    yield from (Line(qse, shares.get(qse, ZERO) - borne.get(qse, ZERO)) for qse in shares | borne)


@service_term("DA{}NOBL", "the obligation by the load that was metered", "MW")
def new_obligation(day: Day, service: Service, qse: str) -> Series:
    return service.market_mw(day) * hourly_share(day, qse)


def shadowed_adjustments(day: Day, service: Service) -> Iterator[Line]:
    for qse in {*load_points(day), *obliged(day, service)}:
        net_mw = new_obligation(day, service, qse) - service.self_arranged_mw(day, qse)
        yield Line(qse, rounded(net_mw * charge_price(day, service)) - charged_day_ahead(day, service, qse))


def load_adjustment(service: Service) -> Rule:
    @rule(
        f"DARTPC{service.code}AMT", f"{service.title} charge, shared again by metered load", section="6.7.1",
        per="hour", totals=[service.market_mw],
        reads=[service.obligation_mw, service.self_arranged_mw, service.posted_charge_price, *LOSS_FACTORS],
        readings=[CHARGE_PRICE, TO_THE_CENT, HOURLY_SHARE], family="ancillary", first_day=CO_OPTIMISATION,
        basis=on_load("hour"),
    )  # fmt: skip
    def adjust(day: Day) -> Iterator[Line]:
        if whole_market(day):
            yield from market_adjustments(day, service)
        elif service.market_mw.is_stated(day):
            yield from shadowed_adjustments(day, service)

    return adjust


RULES = tuple(
    formula(service)
    for formula in (resource_payment, virtual_payment, obligation_charge, load_adjustment)
    for service in SERVICES
)
BALANCED = tuple(
    pool
    for x in (service.code for service in SERVICES)
    for pool in ((f"PC{x}AMT", f"DAPC{x}OAMT", f"DA{x}AMT"), (f"DARTPC{x}AMT",))
)
