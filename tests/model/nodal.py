"""The two nodal rulebooks."""

from collections import defaultdict
from datetime import timedelta
from fractions import Fraction
from itertools import pairwise

from tests.model.facts import by_period, in_force, intervals_of, moment, prices_final
from tests.model.numbers import Lines, Unknown, allocate, exact, known, rounded

INTERVAL, MICROSECOND = timedelta(minutes=15), timedelta(microseconds=1)


def settle(day, rulebook, parameters):
    lines = Lines()
    day.final = prices_final(day.date, 1 if rulebook == "nprr444" else 2)
    energy(day, lines)
    pools = {"LARTRNAMT": "RTEIAMT"}
    if rulebook == "nprr444":
        make_whole(day, lines, exact(parameters["band_percent"]), exact(parameters["band_mw"]))
        pools["LASRDAMT"] = "SRDIAMT SRDDAMT"
    posted = day.series("total.posted", "values", "name")
    for hour in day.hours:
        obligations = allocate(lines.total("RTOBLAMT", hour), dict.fromkeys(intervals_of(hour), 1))
        for interval in intervals_of(hour):
            weights = day.load_weights([interval])
            for charge, paid in pools.items():
                if parameters["whole_market"]:
                    part = obligations.get(interval, 0) if charge == "LARTRNAMT" else 0
                    pool = -(lines.total(paid, interval=interval) + part)
                    lines.share(charge, pool, weights, interval=interval)
                elif (charge, interval) in posted:
                    load = posted.get(("load_mwh", interval)) or Unknown(("load_mwh", "", interval))
                    for qse, weight in weights.items():
                        lines.add(
                            qse, charge, rounded(posted[charge, interval] * weight / load), interval=interval
                        )
    return lines


def energy(day, lines):
    awarded, net_mw = defaultdict(Fraction), defaultdict(Fraction)
    for award in day.wholes("dam.awarded", "award").values():
        for hour, mw in by_period(award, "mw").items():
            awarded[award["qse"], award["kind"], award["location"], award.get("sink"), hour] += mw
    for (qse, kind, point, sink, hour), mw in awarded.items():
        price = day.price("day_ahead", point, hour)
        if kind == "ptp":
            path = f"{point}>{sink}"
            spread = sum(
                day.price("energy", sink, i) - day.price("energy", point, i) for i in intervals_of(hour)
            )
            lines.add(
                qse, "DARTOBLAMT", rounded((day.price("day_ahead", sink, hour) - price) * mw), path, hour=hour
            )
            lines.add(qse, "RTOBLAMT", rounded(-spread / 4 * mw), path, hour=hour)
            continue
        charge, bought = ("DAEPAMT", mw) if kind == "purchase" else ("DAESAMT", -mw)
        lines.add(qse, charge, rounded(price * bought), point, hour=hour)
        for interval in intervals_of(hour):
            net_mw[qse, point, interval] += bought
    for trade in day.wholes("trade.reported", "trade").values():
        for interval, mw in by_period(trade, "mw").items():
            for side, bought in (("buyer", mw), ("seller", -mw)):
                if side in trade:
                    net_mw[trade[side], trade["location"], interval] += bought
    metered = {(qse, point, interval) for qse, point, _ in day.metered for interval in day.intervals}
    for qse, point, interval in metered | set(net_mw):
        supply = net_mw[qse, point, interval] / 4 + day.mwh(qse, point, "generation", interval)
        load = day.mwh(qse, point, "load", interval)
        price, weighted = day.price("energy", point, interval), day.price("energy_weighted", point, interval)
        amount = (weighted if known(weighted) else price) * load - price * supply
        lines.add(qse, "RTEIAMT", rounded(amount), point, interval=interval)


def area(points, low, high):
    def price(mw):
        if mw <= points[0][0]:
            return points[0][1]
        for (left, left_price), (right, right_price) in pairwise(points):
            if mw <= right:
                return left_price + (right_price - left_price) * (mw - left) / (right - left)
        return points[-1][1]

    edges = sorted({low, high, *(mw for mw, _ in points if low < mw < high)})
    return sum((right - left) * price((left + right) / 2) for left, right in pairwise(edges))


def make_whole(day, lines, band_percent, band_mw):
    curves, lmps, earned = day.wholes("curve.posted", "resource"), defaultdict(list), defaultdict(Fraction)
    for lmp in day.of("lmp.posted"):
        lmps[lmp["location"], moment(lmp["start"])].append((lmp, exact(lmp["price"])))
    for run in {(run["resource"], moment(run["start"])): run for run in day.of("dispatch.solved")}.values():
        bp2, bp3, output = (exact(run[name]) for name in ("base_point_2", "base_point_3", "output_mw"))
        if bp2 == bp3 or "service" in run or abs(output - bp2) > max(band_percent / 100 * bp2, band_mw):
            continue
        unit, node, start, end = run["resource"], run["location"], moment(run["start"]), moment(run["end"])
        lmp = in_force(lmps[node, start], day.final) if lmps[node, start] else Unknown(("lmp", node, None))
        cost = Unknown(("curve", unit, None))
        if unit in curves:
            points = [(exact(mw), exact(price)) for mw, price in curves[unit]["points"]]
            cost = area(points, min(bp2, bp3), max(bp2, bp3))
        charge, rate = (
            ("SRDIAMT", lmp * (bp3 - bp2) - cost) if bp3 > bp2 else ("SRDDAMT", cost - lmp * (bp2 - bp3))
        )
        for interval in day.intervals:
            opens = day.start + (interval - 1) * INTERVAL
            inside = (min(end, opens + INTERVAL) - max(start, opens)) // MICROSECOND
            if inside > 0:
                key = (run["qse"], charge, node, run.get("train", unit), interval)
                earned[key] += rate * Fraction(inside, 3600 * 10**6)
    for (qse, charge, node, unit, interval), amount in earned.items():
        lines.add(qse, charge, rounded(-amount), node, unit, interval=interval)
