"""The money side of a made-up nodal day: day-ahead awards, trades, reads, prices and the market's totals."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np

from ledger.money import allocate_cents, dollars, round_all
from trueup.simulator.feed import CloudEvent, mw_texts, price_texts
from trueup.simulator.markets.world import (
    ESTIMATED_READS,
    HUB,
    LOAD_ZONE,
    PRICE_CORRECTION,
    REAL_READS,
    World,
    by_hour,
)
from trueup.simulator.sced.results import Dispatch
from trueup.simulator.solver import Floats

PATH = (LOAD_ZONE + "NORTH", LOAD_ZONE + "HOUSTON")
PATH_MW, TRADE_MW = 20, 25
SOLD_AHEAD = 0.8


class Positions:
    def __init__(self, world: World, solved: Dispatch, load_mw: dict[str, Floats]) -> None:
        self.world, self.solved = world, solved
        self.load_mw = {zone: mw.reshape(-1, 3).mean(axis=1) for zone, mw in load_mw.items()}
        self.generation_mwh = (solved.output_mw().reshape(len(world.plants), -1, 3).mean(axis=2) / 4).round(3)
        # By QSE and location: MW bought less MW sold, in each hour.
        self.bought_mw: dict[tuple[str, str], Any] = defaultdict(lambda: np.zeros(world.day.hours, int))

    def events(self) -> Iterator[CloudEvent]:
        world = self.world
        yield from self._day_ahead()
        yield from self._trades()
        yield from world.load_reads(self.load_mw, LOAD_ZONE)
        for plant, mwh in zip(world.plants, self.generation_mwh, strict=True):
            yield world.generation_read(plant, plant.node, mwh)

        postings = list(self.solved.price_events())
        first = 4 * int(by_hour(self.load_mw["HOUSTON"]).sum(axis=1).argmax()) + 1
        wrong = next(p for p in postings if (p["data"]["location"], p["data"]["first"]) == (PATH[1], first))
        correction = world.corrected_later(wrong, range(first, first + 4))
        yield from (*postings, correction)
        yield from self._totals(ESTIMATED_READS, postings)
        yield from self._totals(REAL_READS, postings)
        yield from self._totals(PRICE_CORRECTION, [*postings, correction])

    def _day_ahead(self) -> Iterator[CloudEvent]:
        """It clears whole MW at one price, with no congestion, so that its charges net to zero."""
        world, feed, cleared = self.world, self.world.feed("day-ahead"), self.world.at(-1, 13, 30)
        hub = np.array([float(price) for price in self.solved.interval_prices["energy", HUB].values()])
        prices = price_texts(
            np.median(by_hour(hub), axis=1) * world.random.normal(1.02, 0.03, world.day.hours)
        )
        for kind, location in self.solved.interval_prices:
            if kind == "energy":
                yield feed.event(
                    "price.posted", location, cleared, kind="day_ahead", location=location, prices=prices
                )

        sold_mw = np.array([SOLD_AHEAD * by_hour(mwh).sum(axis=1) for mwh in self.generation_mwh]).astype(int)
        wanted_kw = np.array(
            [
                by_hour(m.share * self.load_mw[m.zone]).sum(axis=1) * (200 if m.short else 250)
                for m in world.meters
            ]
        ).astype(int)
        shares = zip(sold_mw.sum(axis=0).tolist(), wanted_kw.T.tolist(), strict=True)
        purchased_mw = np.array([allocate_cents(total, weights) for total, weights in shares]).T
        awards = [("sale", p.qse, p.node, mw) for p, mw in zip(world.plants, sold_mw, strict=True)]
        awards += [
            ("purchase", m.qse, LOAD_ZONE + m.zone, mw)
            for m, mw in zip(world.meters, purchased_mw, strict=True)
        ]
        for kind, qse, location, mw in awards:
            self.bought_mw[qse, location] += mw if kind == "purchase" else -mw
            name = f"{qse}-{location}"
            yield feed.event(
                "dam.awarded",
                name,
                cleared,
                award=name,
                qse=qse,
                kind=kind,
                location=location,
                mw=mw.tolist(),
            )
        path = {"qse": world.qses[0], "kind": "ptp", "location": PATH[0], "sink": PATH[1]}
        yield feed.event("dam.awarded", "path", cleared, award="PATH", **path, mw=[PATH_MW] * world.day.hours)

    def _trades(self) -> Iterator[CloudEvent]:
        world = self.world
        for buyer, seller in zip(world.qses[::3], world.qses[1::3], strict=False):
            self.bought_mw[buyer, HUB] += TRADE_MW
            self.bought_mw[seller, HUB] -= TRADE_MW
            name, mw = f"{seller}-{buyer}", [TRADE_MW] * world.day.intervals
            fields = {"trade": name, "buyer": buyer, "seller": seller, "location": HUB, "mw": mw}
            yield world.feed("trades").event("trade.reported", name, world.at(-1, 14, 30), **fields)

    def _totals(self, days_after: int, postings: list[CloudEvent]) -> Iterator[CloudEvent]:
        """What ERCOT posts for a QSE that sees only its own data: the load, and the pool of §6.6.10."""
        world = self.world
        cents: dict[str, Any] = defaultdict(lambda: np.zeros(world.day.intervals, int))
        for data in (posting["data"] for posting in postings):
            values = [int(Decimal(price) * 100) for price in data["prices"]]
            cents[data["location"]][data["first"] - 1 :][: len(values)] = values
        net_kwh = {position: 250 * mw.repeat(4) for position, mw in self.bought_mw.items()}
        for plant, mwh in zip(world.plants, self.generation_mwh, strict=True):
            net_kwh[plant.qse, plant.node] += _kwh(mwh)
        load_kwh = np.zeros(world.day.intervals, int)
        for meter in world.meters:
            kwh = _kwh(world.load_mwh(meter, self.load_mw[meter.zone], days_after == ESTIMATED_READS))
            net_kwh[meter.qse, LOAD_ZONE + meter.zone] -= kwh
            load_kwh += kwh

        paid = [
            round_all((cents[location] * kwh).tolist(), 100_000) for (_, location), kwh in net_kwh.items()
        ]
        hourly = round_all((PATH_MW * by_hour(cents[PATH[1]] - cents[PATH[0]]).sum(axis=1)).tolist(), 400)
        paid.append([part for amount in hourly for part in allocate_cents(amount, [1] * 4)])
        pool = [str(dollars(sum(amounts))) for amounts in zip(*paid, strict=True)]
        for name, totals in (("load_mwh", mw_texts(load_kwh / 1000)), ("LARTRNAMT", pool)):
            time = world.at(days_after, 16)
            yield world.feed("totals").event(
                "total.posted", f"{name}/{days_after}", time, name=name, values=totals
            )


def _kwh(mwh: Floats) -> Any:
    return (mwh * 1000).round().astype(int)
