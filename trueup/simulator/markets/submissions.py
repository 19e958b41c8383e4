"""What the QSEs of a made-up zonal day submit and are awarded, on the timeline of §4.1."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ledger.calendar import HOUR, MINUTE, Instant
from trueup.simulator.feed import CloudEvent, mw_texts, price_texts
from trueup.simulator.markets.world import REAL_READS, World, by_hour
from trueup.simulator.reserve.procurement import Procurement
from trueup.simulator.solver import Floats

ANCILLARY_SHARE = 0.02
SERVICE_PRICES = {"reg_up": 14, "reg_down": 8, "responsive": 16, "non_spin": 6}

Portfolio = tuple[str, str]  # a QSE and a zone


def schedules(world: World, load_mw: dict[str, Floats], later_notice: Instant) -> Iterator[CloudEvent]:
    """Short QSEs schedule too little a day ahead, and make up some of it as the day goes on."""
    feed, hours = world.feed("scheduling"), world.clock_hours(15)
    scheduled_mw = _scheduled_output_mw(world, load_mw)
    for index, meter in enumerate(world.meters):
        true_mw = meter.share * load_mw[meter.zone]
        bias = world.random.uniform(0.88, 0.93) if meter.short else world.random.uniform(1.02, 1.05)
        resource_mw = scheduled_mw.get((meter.qse, meter.zone))

        # A trade that the other side scheduled differently. Every other one is put right in time.
        mismatch_mw = np.where((hours > 14) & (hours < 19), 0.03 * true_mw, 0) if index % 7 == 1 else None
        day_ahead = {"load_mw": true_mw * bias, "resource_mw": resource_mw, "mismatch_mw": mismatch_mw}
        updates = [
            ("1100", world.at(-1, 10, 45), {"load_mw": true_mw * bias * 0.99, "resource_mw": resource_mw})
        ]
        updates.append(("1300", world.at(-1, 12, 50), day_ahead))
        if mismatch_mw is not None and index % 2 == 0:
            updates.append(("1315", world.at(-1, 13, 10), {"mismatch_mw": 0 * true_mw}))
        if meter.short:
            updates.append(("notice", later_notice + 25 * MINUTE, {"load_mw": true_mw * (bias + 0.03)}))
            updates.append(("adjusted", world.at(0, 14, 55), {"load_mw": true_mw * (bias + 0.06)}))
        for key, time, series in updates:
            # An hour's schedule closes 60 minutes before it starts.
            closed = 4 * max(0, -((world.day.start - time - HOUR) // HOUR))
            fields = {name: mw_texts(mw[closed:]) for name, mw in series.items() if mw is not None}
            place = {"qse": meter.qse, "location": meter.zone, "first": closed + 1}
            yield feed.event("schedule.submitted", f"{meter.qse}/{meter.zone}/{key}", time, **place, **fields)


def resource_plans(
    world: World, load_mw: dict[str, Floats], markets: list[Procurement]
) -> Iterator[CloudEvent]:
    """Plans at 16:00, again with each market's awards, and then what the units really had."""
    feed, scheduled_mw, planned_mw = (
        world.feed("scheduling"),
        _scheduled_output_mw(world, load_mw),
        _planned_mw(world),
    )
    for (qse, zone), base_mw in planned_mw.items():
        hsl_mw = np.full(world.day.hours, float(base_mw))
        ancillary_mw = ANCILLARY_SHARE * hsl_mw
        used_mw = by_hour(scheduled_mw[qse, zone]).max(axis=1) + ancillary_mw
        plans = [("1600", world.at(-1, 15, 45), hsl_mw)]
        for market in markets:
            awards = [award for award in market.awards if (award.qse, award.location) == (qse, zone)]
            if awards:
                hsl_mw = hsl_mw.copy()
                for award in awards:
                    hsl_mw[award.first_hour - 1 : award.last_hour] += [float(mw) for mw in award.mw]
                plans.append((market.case.market, market.case.clears(), hsl_mw))
        place = {"qse": qse, "location": zone}
        for key, time, mw in plans:
            fields = {"hsl_mw": mw, "ancillary_mw": ancillary_mw, "bid_up_mw": mw - used_mw}
            texts = {name: mw_texts(values) for name, values in fields.items()}
            yield feed.event("plan.submitted", f"{qse}/{zone}/{key}", time, **place, **texts)
        yield feed.event(
            "telemetry.reported", f"{qse}/{zone}", world.day.end, **place, hsl_mw=mw_texts(hsl_mw)
        )


def deployments(world: World, load_mw: dict[str, Floats], output_mw: Floats) -> Iterator[CloudEvent]:
    """Balancing Energy: what a QSE's plants were dispatched to, beyond its schedule."""
    deployed_mw = {portfolio: -mw for portfolio, mw in _scheduled_output_mw(world, load_mw).items()}
    for plant, mw in zip(world.plants, output_mw, strict=True):
        deployed_mw[plant.qse, plant.zone] += mw
    for (qse, zone), mw in deployed_mw.items():
        fields = {"qse": qse, "location": zone, "mw": mw_texts(mw)}
        yield world.feed("dispatch").event("deployment.instructed", f"{qse}/{zone}", world.day.end, **fields)


def extras(
    world: World, load_mw: dict[str, Floats], day_ahead: Procurement, constraint: str, limit_mw: int
) -> Iterator[CloudEvent]:
    """Ancillary capacity, congestion rights, a premium and a claim. No pool recovers the first two."""
    feed, cleared = world.feed("ancillary"), world.at(-1, 13, 30)
    system_mw = np.sum(list(load_mw.values()), axis=0)
    shape = by_hour(system_mw).mean(axis=1) / system_mw.max()
    for service, price in SERVICE_PRICES.items():
        prices = price_texts(price * shape**2)
        yield feed.event(
            "price.posted", service, cleared, kind="capacity", location=service, market="DA", prices=prices
        )
    services = list(SERVICE_PRICES)
    for index, ((qse, zone), mw) in enumerate(_planned_mw(world).items()):
        name, series = f"{qse}-{zone}", mw_texts([ANCILLARY_SHARE * mw] * world.day.hours)
        fields = {"award": name, "market": "DA", "service": services[index % len(services)], "qse": qse}
        yield feed.event("ancillary.awarded", name, cleared, **fields, mw=series)
    for holder in world.qses[:2]:
        tcr_mw = [limit_mw // 2] * world.day.hours
        yield feed.event(
            "rights.held", holder, world.at(-1, 6), holder=holder, location=constraint, tcr_mw=tcr_mw
        )
    revenues = {"monthly_revenue": 300 * limit_mw, "annual_revenue": 4000 * limit_mw}
    energy = {"month_mwh": round(system_mw.sum() / 4 * 31), "year_mwh": round(system_mw.sum() / 4 * 300)}
    peak = int(system_mw.argmax()) + 1
    yield feed.event("auction.settled", "month", world.at(REAL_READS, 9), interval=peak, **revenues, **energy)
    for award in [award for award in day_ahead.awards if award.purpose == "local"][:1]:
        premium = {"party": award.qse, "charge": "LCP", "first": award.first_hour, "amounts": ["-250.00"]}
        yield feed.event("amount.posted", award.qse, world.day.end, **premium)
        name = day_ahead.award_name(award)
        costs = {"startup_non_fuel": "generic", "operating_fuel": award.cost}
        yield feed.event("claim.approved", name, world.at(REAL_READS, 9), award=name, **costs)


def _planned_mw(world: World) -> dict[Portfolio, int]:
    planned_mw: dict[Portfolio, int] = defaultdict(int)
    for plant in world.plants:
        planned_mw[plant.qse, plant.zone] += 0 if plant.reserve else plant.hsl_mw
    return planned_mw


def _scheduled_output_mw(world: World, load_mw: dict[str, Floats]) -> dict[Portfolio, Floats]:
    """The plants that are planned to run share the load, as far as they can."""
    loading = np.minimum(
        np.sum(list(load_mw.values()), axis=0) / world.capacity_mw(False), 1 - 2 * ANCILLARY_SHARE
    )
    return {portfolio: mw * loading for portfolio, mw in _planned_mw(world).items()}
