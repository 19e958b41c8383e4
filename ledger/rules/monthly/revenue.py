"""The revenue of the auctions of congestion rights, which is paid to load (§7.5.7)."""

from collections.abc import Iterator

from ledger.rules.language import Series
from ledger.rules.monthly.month import Figure, Line, Month, rule
from ledger.rules.monthly.shares import MARKET_EXTRACT, ROUNDED_ONCE, ZONAL_SHARE, by_share, zone_load
from ledger.rules.nodal.shared.month_parameters import ZONES

INVOICE = "auction revenue"


def _revenue(name: str, meaning: str, *keys: str) -> Figure:
    return Figure(name, meaning, "$", MARKET_EXTRACT, keys, by_auction=True, if_absent="0")


zonal = _revenue("CRRZREV", "auction revenue within the zone", "location")
zonal_preassigned = _revenue("PCRRZREV", "revenue of pre-assigned rights within the zone", "location")
across = _revenue("CRRNZREV", "auction revenue across zones")
across_preassigned = _revenue("PCRRNZREV", "revenue of pre-assigned rights across zones")


def zonal_revenue(month: Month, zone: str) -> Series:
    return zonal(month, zone) + zonal_preassigned(month, zone)


@rule(
    "LACMRZAMT", "Auction revenue within a zone", section="7.5.7", invoice=INVOICE,
    figures=[zonal, zonal_preassigned, zone_load], readings=[ZONAL_SHARE, ROUNDED_ONCE],
)  # fmt: skip
def zonal_payment(month: Month) -> Iterator[Line]:
    for zone in ZONES:
        yield from by_share(month, -zonal_revenue(month, zone), zone)


@rule(
    "LACMRNZAMT", "Auction revenue across zones", section="7.5.7", invoice=INVOICE,
    figures=[across, across_preassigned], readings=[ROUNDED_ONCE],
)  # fmt: skip
def non_zonal_payment(month: Month) -> Iterator[Line]:
    yield from by_share(month, -(across(month) + across_preassigned(month)))


RULES = (zonal_payment, non_zonal_payment)
