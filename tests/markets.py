"""Small, awkward, made-up markets from a seed: `market(rulebook, day, seed)`.

No market has a missing input. Values come from short lists as often as not, and times from a handful of
instants around the cut-offs, so that ties, zeros and half cents are common rather than freak events.
"""

import random
from datetime import UTC, date, timedelta
from decimal import Decimal

from tests.model.facts import CHICAGO, at_clock, intervals_in, prices_final

ZONAL = ("prr405", "net-capacity", "cost-capped", "prr676")
NODAL = ("nodal", "nprr444")
RULEBOOKS = ZONAL + NODAL

# Days of 92, 96 and 100 intervals. The second zonal day follows a short one.
ZONAL_DAYS = ("2006-04-02", "2006-04-03", "2006-10-29")
NODAL_DAYS = ("2012-03-11", "2012-11-21", "2012-11-04")

# By code point "Q10" sorts before "Q9", and both before "alamo".
QSES = ("Q9", "Q10", "alamo", "Ébano")
SECOND, MINUTE, HOUR, DAY = (timedelta(seconds=n) for n in (1, 60, 3600, 86400))


def days_of(rulebook):
    return ZONAL_DAYS if rulebook in ZONAL else NODAL_DAYS


def market(rulebook, day, seed):
    """The events of one day under a rulebook, with the end of the day before where a start-up needs it."""
    maker = (Zonal if rulebook in ZONAL else Nodal)(date.fromisoformat(str(day)), seed)
    maker.fill()
    parameters = maker.parameters(rulebook)
    maker.post("rulebook.adopted", maker.start - 3 * DAY, rulebook=rulebook, parameters=parameters or None)
    return maker.events


class Maker:
    def __init__(self, day, seed):
        self.random = random.Random(f"{day} {seed}")
        self.pick = self.random.choice
        self.day, self.start = day, at_clock(day, 0)
        self.intervals = intervals_in(day)
        self.hours = self.intervals // 4
        self.events = []
        self.ids = self.random.sample(range(1, 2000), 1000)

    def chance(self, share):
        return self.random.random() < share

    def post(self, type, time, day=None, **data):
        stated = {name: value for name, value in data.items() if value is not None}
        self.events.append(
            {
                "specversion": "1.0",
                "id": f"e{self.ids.pop()}",
                "source": self.pick(("ercot", "mdm", "Portal")),
                "type": type,
                "time": self.text(time),
                "data": {"day": str(day or self.day), **stated},
            }
        )

    def text(self, time):
        return time.astimezone(self.pick((UTC, CHICAGO))).isoformat()

    def number(self, low, high):
        if self.chance(0.5):
            return self.pick((max(low, 0), max(low, high // 2), max(low, high // 2), high))
        places = self.pick((0, 1, 2, 2, 3, 17))
        return f"{Decimal(self.random.randint(low * 10**places, high * 10**places)).scaleb(-places):f}"

    def whole(self, length, low, high):
        return [self.number(low, high) for _ in range(length)]

    def part(self, field, length, low, high, most=None):
        """`first` and a list that covers some of the day, with nulls in it."""
        first = self.random.randint(1, length)
        values = self.whole(self.random.randint(1, min(most or length, length - first + 1)), low, high)
        return {"first": first, field: values[:1] + [None if self.chance(0.15) else v for v in values[1:]]}

    def after(self):
        """One of a few times after the day, so that corrections often tie."""
        return self.start + self.pick((2, 3, 3, 40)) * DAY

    def meter(self, meter, kind, locations, mwh, low, high, qse=None, moves=True):
        """A whole day of reads, then corrections; some move the meter to another QSE or place."""
        owner = {"qse": qse or self.pick(QSES), "location": self.pick(locations)}
        quality = ("estimated", "actual", None)
        self.post(
            "meter.read", self.after(), meter=meter, kind=kind, quality=self.pick(quality), mwh=mwh, **owner
        )
        for _ in range(self.pick((0, 1, 2))):
            if moves and self.chance(0.4):
                owner = {"qse": self.pick(QSES), "location": self.pick(locations)}
            values = self.part("mwh", self.intervals, low, high)
            self.post(
                "meter.read",
                self.after(),
                meter=meter,
                kind=kind,
                quality=self.pick(quality),
                **owner,
                **values,
            )

    def price(self, kind, location, length, low, high, market=None):
        key = {"kind": kind, "location": location, "market": market}
        self.post("price.posted", self.price_time(), prices=self.whole(length, low, high), **key)
        for _ in range(self.pick((0, 0, 1, 2))):
            approved = self.pick((None, False, True))
            values = self.part("prices", length, low, high)
            self.post("price.posted", self.price_time(), board_approved=approved, **key, **values)

    def price_time(self):
        return self.after()


class Zonal(Maker):
    ZONES = ("NORTH", "SOUTH")
    CONSTRAINTS = ("S_N", "W_N")
    MARKETS = ("DA", "AP1", "AP2")
    CATEGORIES = ("gas_steam_reheat", "simple_cycle_small", "renewable", "coal")

    def parameters(self, rulebook):
        if rulebook == "net-capacity":
            return self.pick(({}, {"pip132": False}))
        return self.pick(({}, {"netting": "zone"})) if rulebook == "prr676" else {}

    def fill(self):
        eve = self.day - DAY
        notices = {"AP1": at_clock(eve, self.pick((14, 20))), "AP2": self.start + 2 * HOUR}
        for name, time in notices.items():
            self.post("rprs.announced", time, market=name)
        self.cutoffs = [at_clock(eve, 13), at_clock(eve, 16), *(t + 30 * MINUTE for t in notices.values())]
        self.busy = [1, self.pick((2, 3, 4)), self.random.randint(5, 19), self.hours - self.pick((1, 4))]
        self.cutoffs += [self.start + (hour - 2) * HOUR for hour in self.busy]
        self.loads()
        self.reserve()
        self.ancillary()
        self.congestion()
        if self.day.year > 2009:  # The day before would otherwise settle as a nodal day, and lack reads.
            self.post("rulebook.adopted", self.start - 3 * DAY, day=eve, rulebook="prr405")

    def near_a_cutoff(self):
        return self.pick(self.cutoffs) + self.pick((-1, 0, 0, 1)) * SECOND

    def loads(self):
        early = self.start - 20 * HOUR
        # This one is never negative, so that each pool has load to carry it.
        self.meter("BASE", "load", ["NORTH"], self.whole(self.intervals, 10, 20), 10, 20, "BASE", False)
        self.post("schedule.submitted", early, qse="BASE", location="NORTH", load_mw=[80] * self.intervals)
        self.meter("ROAMER", "load", self.ZONES, self.whole(self.intervals, -9, 8), -9, 8)
        for qse, zone in ((qse, zone) for qse in QSES for zone in self.ZONES):
            key = {"qse": qse, "location": zone}
            has_load = self.chance(0.6)
            if has_load:
                mwh = self.whole(self.intervals, -5, 30)
                self.meter(f"{qse}_{zone}", "load", [zone], mwh, -5, 30, qse, moves=False)
                self.post("schedule.submitted", early, load_mw=self.whole(self.intervals, 60, 140), **key)
            if self.chance(0.6):
                self.post("schedule.submitted", early, resource_mw=self.whole(self.intervals, 0, 40), **key)
                plan = {"hsl_mw": 160, "ancillary_mw": 20, "bid_up_mw": 120}
                self.post(
                    "plan.submitted", early, **key, **{f: self.whole(self.hours, 0, plan[f]) for f in plan}
                )
                self.post("telemetry.reported", self.after(), hsl_mw=self.whole(self.hours, 40, 200), **key)
                for field in self.random.choices(list(plan), k=2):
                    values = self.part(field, self.hours, 0, plan[field])
                    self.post("plan.submitted", self.near_a_cutoff(), **key, **values)
            ranges = {"mismatch_mw": (-10, 10), "resource_mw": (0, 20)}
            if has_load:
                ranges["load_mw"] = (0, 140)
            for field in self.random.choices(list(ranges), k=self.pick((0, 2, 3))):
                values = self.part(field, self.intervals, *ranges[field])
                self.post("schedule.submitted", self.near_a_cutoff(), **key, **values)

    def reserve(self):
        eve = self.day - DAY
        tail = {"day": eve, "first": intervals_in(eve) - 11}
        for zone in self.ZONES:
            self.price("energy", zone, self.intervals, -20, 90)
            for _ in range(self.pick((1, 2))):
                prices = self.whole(12, -20, 90)
                self.post("price.posted", self.after(), kind="energy", location=zone, prices=prices, **tail)
            for name in self.MARKETS:
                self.price("rprs", zone, self.hours, -2, 30, name)
        for category in self.CATEGORIES:
            for _ in range(self.pick((1, 1, 2))):
                costs = {"startup": 9000, "min_energy": 90, "fuel": 40}
                costs = {name: self.number(0, most) for name, most in costs.items()}
                self.post("costs.posted", self.after(), category=category, **costs)
        for unit in ("G1", "G2", "G3", "G4"):
            owner = {"qse": self.pick(QSES), "location": self.pick(self.ZONES)}
            running = self.whole(self.intervals, 1, 12)
            for _ in range(self.pick((0, 1, 3))):
                running[self.random.randrange(self.intervals)] = self.pick((0, "-0.25"))
            self.meter(unit, "generation", [owner["location"]], running, 1, 12, owner["qse"], moves=False)
            for quality in self.pick((["actual"], ["actual", "estimated"])):
                read = {"meter": unit, "kind": "generation", "quality": quality, "mwh": self.whole(12, -1, 4)}
                self.post("meter.read", self.after(), **read, **owner, **tail)
            if self.chance(0.6):  # The unit joins its QSE's plan once it is awarded.
                hsl, bid_up = self.whole(self.hours, 100, 300), self.whole(self.hours, 50, 250)
                self.post("plan.submitted", self.start - 2 * HOUR, hsl_mw=hsl, bid_up_mw=bid_up, **owner)
                self.post("telemetry.reported", self.after(), hsl_mw=self.whole(self.hours, 90, 300), **owner)
            category = self.pick(self.CATEGORIES)
            for number in range(self.pick((1, 2, 2, 3))):
                self.award(f"{unit}-{number}", resource=unit, category=category, **owner)

    def award(self, name, **unit):
        first = self.pick(self.busy)
        length = min(self.pick((1, 2, 3, 4)), self.hours - first + 1)
        mw = [
            self.number(1, 120),
            *(self.pick((0, None, 50, self.number(1, 300))) for _ in range(length - 1)),
        ]
        purpose = self.pick(("insufficiency", "insufficiency", "zonal", "local", "oomc"))
        award = {
            "award": name,
            "market": self.pick(self.MARKETS),
            "purpose": purpose,
            "online": self.pick((None, None, False, True)),
            "lsl_mw": self.number(0, 40),
            "bid_price": self.pick((None, None, self.number(0, 40))),
            "constraint": self.pick(self.CONSTRAINTS) if purpose in ("zonal", "local") else None,
            **unit,
        }
        self.post("rprs.awarded", self.start - 6 * HOUR, first=first, mw=mw, **award)
        if self.chance(0.15):
            self.post("rprs.awarded", self.start - 5 * HOUR, first=first, mw=[0], **award)
            return
        if self.chance(0.2):
            self.post("rprs.awarded", self.start - 5 * HOUR, first=self.pick(self.busy), mw=[75], **award)
        for _ in range(self.pick((0, 0, 1, 2))):
            items = ("startup_fuel", "operating_fuel", "maintenance", "shutdown", "outage_delay")
            claim = {item: self.number(0, 4000) for item in self.random.sample(items, 2)}
            non_fuel = self.pick((None, self.number(0, 900), "generic" if unit["category"] != "coal" else 0))
            self.post("claim.approved", self.after(), award=name, startup_non_fuel=non_fuel, **claim)

    def ancillary(self):
        for service in self.random.sample(("reg_up", "reg_down", "responsive", "non_spin"), 2):
            first = self.pick(self.busy)
            for name in self.random.sample(self.MARKETS, self.pick((1, 2))):
                self.price("capacity", service, self.hours, 0, 30, name)
                for number in range(self.pick((2, 5))):
                    self.post(
                        "ancillary.awarded",
                        self.start - 9 * HOUR,
                        award=f"{service}-{name}-{number}",
                        market=name,
                        service=service,
                        qse=self.pick(QSES),
                        first=first,
                        mw=self.whole(2, 0, 20) if number else [40, 10],
                        bid_price=self.number(0, 30),
                        called=self.pick((None, False, True)) if number else None,
                    )

    def congestion(self):
        for constraint in self.CONSTRAINTS:
            self.price("shadow", constraint, self.intervals, -10, 20)
            self.price("rprs_shadow", constraint, self.hours, -2, 10)
            for field in ("tcr_mw", "tcr_mw", "pcr_mw"):
                values = self.part(field, self.hours, 0, 30)
                holder = self.pick(("BANK", "Q9"))
                self.post("rights.held", self.after(), holder=holder, location=constraint, **values)
        for charge in ("CSCRP", "CSCRP", "LCP", "LCP"):
            values = self.part("amounts", self.hours, -300, 200, most=5)
            self.post("amount.posted", self.after(), party=self.pick(QSES), charge=charge, **values)
        for _ in range(self.pick((0, 1, 2))):
            self.post(
                "auction.settled",
                self.after(),
                interval=self.random.randint(1, self.intervals),
                monthly_revenue=self.number(0, 10**6),
                annual_revenue=self.number(0, 10**7),
                month_mwh=self.number(1, 3 * 10**7),
                year_mwh=305_000_007,
            )
        values = self.part("mw", self.intervals, -60, 120)
        self.post("deployment.instructed", self.after(), qse="Q9", location="NORTH", **values)


class Nodal(Maker):
    ZONES = ("LZ_NORTH", "LZ_WEST")
    NODES = ("NODE_A", "NODE_B")
    POINTS = (*ZONES, *NODES, "HB_NORTH")

    def parameters(self, rulebook):
        chosen = self.pick(({}, {}, {"whole_market": rulebook == "nodal"}))
        if rulebook == "nprr444" and self.chance(0.4):
            return chosen | {"band_percent": "2.5", "band_mw": 3}
        return chosen

    def price_time(self):
        """Early, or on or just after the time that prices become final under either rulebook."""
        final = prices_final(self.day, self.pick((1, 2)))
        return self.pick((self.start + 25 * HOUR, final, final + SECOND, final + 30 * DAY))

    def fill(self):
        for point in self.POINTS:
            self.price("energy", point, self.intervals, -30, 200)
            self.price("day_ahead", point, self.hours, -10, 100)
        for _ in range(2):
            values = self.part("prices", self.intervals, -30, 200)
            self.post(
                "price.posted", self.price_time(), kind="energy_weighted", location="LZ_NORTH", **values
            )
        self.meter("BASE", "load", self.ZONES, self.whole(self.intervals, 10, 40), 10, 40, "BASE", False)
        for name in ("L1", "L2"):
            self.meter(name, "load", self.ZONES, self.whole(self.intervals, -5, 20), -5, 20)
        self.meter("G1", "generation", self.POINTS[1:3], self.whole(self.intervals, -1, 60), -1, 60)
        self.positions()
        self.dispatches()
        self.post("total.posted", self.after(), name="load_mwh", values=self.whole(self.intervals, 500, 1000))
        for name in ("LARTRNAMT", "LARTRNAMT", "LASRDAMT"):
            self.post(
                "total.posted", self.after(), name=name, **self.part("values", self.intervals, -900, 900)
            )

    def positions(self):
        for name in self.random.choices(("D1", "D2", "D3", "D4", "D5", "D6"), k=7):
            kind = self.pick(("purchase", "sale", "ptp"))
            source, sink = self.random.sample(self.POINTS[::2], 2)
            award = {"award": name, "qse": self.pick(QSES[:2]), "kind": kind, "location": source}
            values = {"mw": [0]} if self.chance(0.1) else self.part("mw", self.hours, 0, 90, most=6)
            self.post("dam.awarded", self.after(), sink=sink if kind == "ptp" else None, **award, **values)
        for name in self.random.choices(("T1", "T2", "T3"), k=4):
            buyer, seller = self.random.sample((*QSES, None), 2)
            trade = {"trade": name, "buyer": buyer, "seller": seller, "location": self.pick(self.POINTS)}
            self.post(
                "trade.reported", self.after(), **trade, **self.part("mw", self.intervals, 0, 50, most=9)
            )

    def dispatches(self):
        units = {"G1": None, "CT1": "TRAIN", "CT2": "TRAIN"}
        for unit in (*units, "G1"):
            mw = sorted(self.random.sample(range(20, 200, 10), self.pick((2, 3, 5))))
            prices = sorted(self.whole(len(mw), -20, 90), key=Decimal)
            self.post(
                "curve.posted", self.after(), resource=unit, points=[*map(list, zip(mw, prices, strict=True))]
            )
        end_of_day = self.start + self.hours * HOUR
        for start in (self.start - 100 * SECOND, self.start + 111 * MINUTE, end_of_day - 7 * MINUTE):
            for _ in range(3):
                end = start + self.pick((157, 300, 300, 1000)) * SECOND
                if start < end_of_day:
                    self.dispatch(units, start, end)
                start = end

    def dispatch(self, units, start, end):
        def span():
            return {"start": self.text(start), "end": self.text(end)}

        for node in self.NODES:
            for approved in self.pick(([None], [None], [None, None], [None, True])):
                lmp = {"location": node, "price": self.number(-30, 120), "board_approved": approved}
                self.post("lmp.posted", self.price_time(), **lmp, **span())
        for unit in self.random.choices(list(units), k=3):
            base = self.pick((0, 40, 100, 120, 200))
            self.post(
                "dispatch.solved",
                self.after(),
                resource=unit,
                train=units[unit],
                qse="Q9" if units[unit] else self.pick(QSES),
                location=self.NODES[bool(units[unit])],
                base_point_2=base,
                base_point_3=self.number(0, 240),
                output_mw=str(base + Decimal(self.pick(("0", "0", "0", "-3", "5", "5.001", "-6", "10")))),
                service=self.pick((None,) * 9 + ("ruc", "rmr", "non_spin")),
                **span(),
            )
