"""Ancillary services in real time (§6.7.2): what was sold earlier is bought back at the real-time price."""

from collections.abc import Iterator

from ledger.rules.language import Basis, Day, Determinant, Line, Rule, Series, rounded, rule, total
from ledger.rules.nodal.ancillary.day_ahead import procured_mw
from ledger.rules.nodal.shared.market import CO_OPTIMISATION
from ledger.rules.nodal.shared.services import (
    RESOURCE_PRICE,
    SERVICES,
    Service,
    real_time_award,
    real_time_revenue,
)


def section(service: Service) -> str:
    return f"6.7.2.{service.number + 1}"


def resources(day: Day, service: Service, qse: str) -> list[str]:
    stated = [*service.awarded_mw.stated(day, qse=qse), *service.real_time_mw.stated(day, qse=qse)]
    return sorted({resource for _, resource in stated})


def held_mw(day: Day, service: Service, qse: str) -> Series:
    """What it bought, less what it had promised before real time."""
    traded_mw = service.bought_mw(day, qse) - service.sold_mw(day, qse)
    return traded_mw - service.self_arranged_mw(day, qse) - procured_mw(day, service, qse)


def value(day: Day, service: Service, qse: str) -> Series:
    revenue = total(real_time_revenue(day, service, qse, each) for each in resources(day, service, qse))
    return revenue + held_mw(day, service, qse) * service.real_time_price(day) / 4


def surplus(day: Day, service: Service, qse: str) -> Basis:
    """Where a resource has a price of its own, the price is the mean."""
    awarded_mw = total(real_time_award(day, service, qse, each) for each in resources(day, service, qse))
    surplus_mwh = (awarded_mw + held_mw(day, service, qse)) / 4
    return Basis(-surplus_mwh, "MWh", value(day, service, qse) / surplus_mwh)


def imbalance(service: Service) -> Rule:
    quantities = (
        service.awarded_mw, service.real_time_mw, service.bought_mw, service.sold_mw, service.self_arranged_mw
    )  # fmt: skip

    @rule(
        f"RT{service.code}IMBAMT", f"{service.title} imbalance", section=section(service), per="interval",
        each=lambda day: {keys[:1] for each in quantities for keys in each.stated(day)},
        reads=[*quantities, service.resource_price], readings=[RESOURCE_PRICE],
        family="ancillary", first_day=CO_OPTIMISATION, basis=lambda day, qse: surplus(day, service, qse),
    )  # fmt: skip
    def settle(day: Day, qse: str) -> Iterator[Line]:
        yield Line(qse, rounded(-value(day, service, qse)))

    return settle


def buy_back(service: Service, charge: str, title: str, mw: Determinant) -> Rule:
    @rule(
        charge, f"{service.title} {title}", section=section(service), per="interval", each=mw.stated,
        reads=[mw], family="ancillary", first_day=CO_OPTIMISATION,
        basis=lambda day, qse: Basis(mw(day, qse) / 4, "MWh", service.real_time_price(day)),
    )  # fmt: skip
    def charge_for(day: Day, qse: str) -> Iterator[Line]:
        yield Line(qse, rounded(mw(day, qse) * service.real_time_price(day) / 4))

    return charge_for


RULES_OF = {
    service: (
        imbalance(service),
        buy_back(service, f"RT{service.code}OAMT", "with no resource, bought back", service.virtual_mw),
        buy_back(service, f"RT{service.code}TOAMT", "trade overage", service.overage_mw),
    )
    for service in SERVICES
}
RULES = tuple(each for rules in RULES_OF.values() for each in rules)
