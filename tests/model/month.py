"""The charges that are billed apart, from plain tables of loads and figures."""

from fractions import Fraction

from tests.model.numbers import allocate, rounded

ZONE_OF = {f"LZ_{zone}": zone for zone in ("NORTH", "SOUTH", "WEST", "HOUSTON")}
ZONE_OF |= {"LZ_AEN": "SOUTH", "LZ_CPS": "SOUTH", "LZ_LCRA": "SOUTH", "LZ_RAYBN": "NORTH"}
CAP = 10_000_000


def settle(loads, market, shortfall, figures):
    """`loads` is by QSE, point and day, `market` by day or None for a whole market, `shortfall` by holder.

    `figures` is by name and keys. Gives the dollars by day, party, charge and zone.
    """
    qses, lines = sorted({qse for qse, _, _ in loads}), {}
    days = {day: len(mwh) for (_, _, day), mwh in sorted(loads.items(), key=lambda each: each[0][2])}
    whole = market is None

    def load(qse, day, index, zone=None):
        points = [point for point in ZONE_OF if zone in (None, ZONE_OF[point]) and (qse, point, day) in loads]
        return sum((loads[qse, point, day][index] for point in points), Fraction())

    def all_load(day, index, zone=None):
        if whole:
            return sum(max(0, load(qse, day, index, zone)) for qse in qses)
        return figures["RTAMLZTOT", zone] if zone else market[day][index]

    def bill(charge, pool, weights, day=None, zone=""):
        shares = (
            allocate(rounded(pool), weights) if whole else {q: rounded(pool * w) for q, w in weights.items()}
        )
        lines.update({(day, qse, charge, zone): amount for qse, amount in shares.items() if amount})

    if ("PEAKDAY",) in figures:
        peak = figures["PEAKDAY",], figures["PEAKINTERVAL",] - 1
    else:
        peak = max(((day, index) for day in days for index in range(days[day])), key=lambda at: all_load(*at))

    def shares(zone=None):
        name = ("MLRSZ",) if zone else ("MLRS",)
        worked = {qse: Fraction(max(0, load(qse, *peak, zone))) / all_load(*peak, zone) for qse in qses}
        return {qse: figures.get((*name, qse, *filter(None, [zone])), worked[qse]) for qse in qses}

    def revenue(*names, zone=None):
        return sum(value for key, value in figures.items() if key[0] in names and zone in (None, *key[1:2]))

    for zone in set(ZONE_OF.values()):
        if pool := revenue("CRRZREV", "PCRRZREV", zone=zone):
            bill("LACMRZAMT", -pool, shares(zone), zone=zone)
    bill("LACMRNZAMT", -revenue("CRRNZREV", "PCRRNZREV"), shares())

    paid_in, fund, charged = (
        figures["CRRBACRTOT",] + figures["CRRFEETOT",],
        figures["CRRBAFBBAL",],
        figures["CRRSAMTTOT",],
    )
    refunds = min(paid_in + fund, charged)
    if charged:
        bill("CRRRAMT", -refunds, {holder: own / charged for holder, own in shortfall.items()})
    bill("LACRRAMT", -max(0, paid_in - refunds - (CAP - fund)), shares())

    for day in days:
        day_load = {qse: sum(load(qse, day, index) for index in range(days[day])) for qse in qses}
        bearing = {qse: max(0, day_load[qse] - figures.get(("OPTOUTLSERTAML", qse, day), 0)) for qse in qses}
        amount = figures["SUCDA", max(key[1] for key in figures if key[0] == "SUCDA" and key[1] <= day)]
        bill(
            "LASUCAMT",
            amount,
            {q: Fraction(mwh) / figures["DERCOTQSELSERTAML", day] for q, mwh in bearing.items()},
            day,
        )
    return lines
