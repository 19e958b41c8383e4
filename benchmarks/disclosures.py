"""A made-up day of the 60-day disclosures against pandas, and a large extract against a small one.

Linux only; about two minutes. Exits 1 if a ratio misses its "must".
"""

import random
import sys
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path

from benchmarks.ledger_timing import Cost, Result, in_turn, report, run
from ledger.files.formats.ercot.extracts.schema import COLUMNS, VALUES

TRUEUP = Path(sys.executable).with_name("trueup")
DAY = "03/13/2026"
HOURS = range(1, 25)
QSES = [f"Q{number:03}" for number in range(300)]
POINTS = [f"NODE_{number:04}" for number in range(1000)]
# Each has a row for every hour: 400,800 rows in all.
BIDS, OFFERS, PATHS, RESOURCES = 2000, 4000, 9000, 1700
CLEARS = 0.55
SERVICES = ("RegUp", "RegDown", "RRS", "ECRS", "NonSpin")
EXTRACT_SERIES = 200_000

# It reads the files, and adds up each QSE's MW by place and hour. It checks nothing and settles nothing.
PANDAS = """
import sys, zipfile
import pandas as pd

with zipfile.ZipFile(sys.argv[1]) as archive:
    for name in archive.namelist():
        frame = pd.read_csv(archive.open(name))
        places = [each for each in frame if each.startswith("Settlement Point") and "Price" not in each]
        keys = ["QSE" if "QSE" in frame else "QSE Name", *places, "Hour Ending"]
        print(frame.groupby(keys)[[each for each in frame if "Award" in each]].sum().sum())
"""


def disclosures(path: Path) -> Decimal:
    """Gives what the energy bids cost, for a check of the import."""
    draw = random.Random(16)
    price = {(point, hour): draw.randrange(500, 9000) for point in POINTS for hour in HOURS}
    bought: dict[tuple[str, str, int], int] = {}

    def tenths() -> int:
        return draw.randrange(1, 500) if draw.random() < CLEARS else 0

    def energy(count: int, sign: int) -> Iterator[str]:
        bids = [(draw.choice(QSES), draw.choice(POINTS)) for _ in range(count)]
        for hour in HOURS:
            for number, (qse, point) in enumerate(bids):
                mw = tenths()
                if sign < 0:
                    bought[qse, point, hour] = bought.get((qse, point, hour), 0) + mw
                yield f"{DAY},{hour},{point},{qse},{sign * mw / 10:g},{price[point, hour] / 100:g},B{number}"

    def paths() -> Iterator[str]:
        bids = [(draw.choice(QSES), *draw.sample(POINTS, 2)) for _ in range(PATHS)]
        for hour in HOURS:
            for number, (qse, source, sink) in enumerate(bids):
                spread = (price[sink, hour] - price[source, hour]) / 100
                yield f"{DAY},{hour},{qse},{source},{sink},{tenths() / 10:g},{spread:g},P{number}"

    def resources() -> Iterator[str]:
        for hour in HOURS:
            for number in range(RESOURCES):
                qse, point = QSES[number % len(QSES)], POINTS[number % len(POINTS)]
                curve = ",".join(f"{draw.randrange(3000) / 10:g}" for _ in range(20))
                sells = number % 5 == 0
                services = ",".join(f"{tenths() * sells / 10:g},{hour / 4:g}" for _ in SERVICES)
                sale = f"{tenths() / 10:g},{point},{price[point, hour] / 100:g}"
                yield f"{DAY},{hour},{qse},UNIT_{number},SCGT90,{curve},300,0,ON,{sale},{services}"

    when = "Delivery Date,Hour Ending"
    curve = ",".join(f"QSE submitted Curve-{part}{n}" for n in range(1, 11) for part in ("MW", "Price"))
    award = f"{when},Settlement Point,QSE Name,Energy Only {{0}} Award in MW,Settlement Point Price,{{0}} ID"
    files: dict[str, tuple[str, Iterable[str]]] = {
        "EnergyBidAwards": (award.format("Bid"), energy(BIDS, -1)),
        "EnergyOnlyOfferAwards": (award.format("Offer"), energy(OFFERS, 1)),
        "PTPObligationBidAwards": (
            f"{when},QSE Name,Settlement Point Source,Settlement Point Sink,PtP Bid Award - MW,"
            "PtP Bid - Price,Bid ID",
            paths(),
        ),
        "Gen_Resource_Data": (
            f"{when},QSE,Resource Name,Resource Type,{curve},HSL,LSL,Resource Status,Awarded Quantity,"
            "Settlement Point Name,Energy Settlement Point Price,"
            + ",".join(f"{each} Awarded,{each} MCPC" for each in SERVICES),
            resources(),
        ),
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, (header, rows) in files.items():
            archive.writestr(f"60d_DAM_{name}-12-MAY-26.csv", "\n".join([header, *rows, ""]))
    cents = sum((mw * price[point, hour] + 5) // 10 for (_, point, hour), mw in bought.items())
    return Decimal(cents).scaleb(-2)


def extract(folder: Path, count: int) -> Path:
    """Every point's real-time prices, among series that no rule reads."""
    draw = random.Random(count)
    days = [[f"{draw.randrange(9999) / 100:g}" for _ in range(96)] for _ in range(50)]
    cut = {"STARTTIME": f"{DAY} 00:00:00", "SPI": 900, "INTERVALCOUNT": 96, "LSTIME": "03/18/2026 09:00:00"}
    cuts = [cut | dict(zip(VALUES, each, strict=False), TOTAL=sum(map(Decimal, each))) for each in days]
    tables: dict[str, Iterable[dict[str, object]]] = {
        "BILLDETERMINANT": (
            {"UIDBILLDETERMINANT": n, "BILLDETERMCODE": f"OTHER{n}" if n else "RTSPP"} for n in range(1000)
        ),
        "SETTLEMENTPOINT": ({"UIDSETLPOINT": n, "SETLPOINTCODE": name} for n, name in enumerate(POINTS)),
        "MKTINPUTHEADER": (
            {"UIDMKTINPUTHEADER": n, "UIDBILLDETERMINANT": n // 1000, "UIDSETLPOINT": n % 1000}
            for n in range(count)
        ),
        "MKTINPUTINTERVAL": (
            cuts[n % len(cuts)] | {"UIDMKTINPUTINTERVAL": n, "UIDMKTINPUTHEADER": n} for n in range(count)
        ),
    }
    folder.mkdir()
    for table, rows in tables.items():
        with open(folder / f"123456789-{table}.csv", "w") as file:
            file.writelines(
                ",".join(str(row.get(each, "")) for each in COLUMNS[table]) + "\n" for row in rows
            )
    return folder


def measure(folder: Path) -> Iterator[Result]:
    ledger = (TRUEUP, "--ledger", folder / "scratch.db")

    def imported(*arguments: object) -> Cost:
        for stale in folder.glob("scratch.db*"):
            stale.unlink()
        return run(*ledger, "import", *arguments)

    # First, while this process is small: a child's peak memory starts from its parent's.
    a, b = (imported(extract(folder / str(n), n)) for n in (EXTRACT_SERIES, EXTRACT_SERIES // 10))
    yield Result("Memory of an extract of 200,000 series / of 20,000", a.megabytes, b.megabytes, "MB", 1.5, 1)

    cost = disclosures(day := folder / "disclosures.zip")
    one, whole, peer = in_turn(
        lambda: imported(day, "--qse", QSES[0]),
        lambda: imported(day),
        lambda: run(sys.executable, "-c", PANDAS, day),
        times=3,
    )
    totals = run(*ledger, "charges", "--by", "charge", "--format", "csv").output.decode()
    assert f"DAEPAMT,{cost}" in totals.split()
    yield Result(
        "400,000 award rows / pandas reading and grouping them", whole.seconds, peer.seconds, "s", 5, 2
    )
    yield Result("Its memory / 1 GB", whole.megabytes, 1024, "MB", 1, 1)
    yield Result("One QSE's rows of them / pandas", one.seconds, peer.seconds, "s", 5, 2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        report(measure(Path(scratch)))
