"""Extracts written from ERCOT's schemas alone, with optional columns filled or blank at random.

The schemas are not ours to ship. Without $TRUEUP_ERCOT_SPECS (see test_schemas.py), the columns are those of
our own tables, which that test holds equal to the schemas', and any is optional that is not in REQUIRED.
"""

import csv
import io
import os
import random
from datetime import date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ledger.calendar import operating_day
from ledger.files.formats.ercot.extracts.schema import COLUMNS, VALUES

XS = "{http://www.w3.org/2001/XMLSchema}"
REQUIRED = {"SAVECHANNEL"}
# A value here would make it another series. The other columns may hold anything.
KEYS = {"QSECODE", "CRRACCTHLDRCODE", "UIDRESOURCE", "UIDSETLPOINT", "UIDSOURCESETLPOINT", "UIDSINKSETLPOINT"}
OUR_TYPES = {
    "dateTime": ("TIME", "TIMESTAMP", "DATE"),
    "decimal": ("UID", "RUCID", "STARTTYPE", "SAVECHANNEL"),
}


def our_schema():
    def type_of(column):
        if column.endswith(OUR_TYPES["dateTime"]):
            return "dateTime"
        return "decimal" if column.startswith(OUR_TYPES["decimal"]) else "string"

    return {
        table: [(each, type_of(each), each in REQUIRED) for each in names] for table, names in COLUMNS.items()
    }


def ercots_schema(folder):
    def column(element):
        type = element.get("type") or element.find(f".//{XS}restriction").get("base")
        return element.get("name"), type.partition(":")[2], element.get("minOccurs") != "0"

    roots = (
        ElementTree.parse(folder / f"snb/{name}.xsd").getroot() for name in ("Settlements", "PRDE_Extract")
    )
    tables = (
        each for root in roots for each in root.findall(f"{XS}element") if "_DATA" not in each.get("name")
    )
    return {
        each.get("name"): [column(child) for child in [*each.iter(f"{XS}element")][1:]] for each in tables
    }


@pytest.fixture(scope="module")
def schema():
    folder = os.environ.get("TRUEUP_ERCOT_SPECS")
    return ercots_schema(Path(folder)) if folder else our_schema()


class Generated:
    def __init__(self, schema, seed):
        self.schema, self.random, self.tables, self.ids = schema, random.Random(seed), {}, {}
        self.day = self.random.choice([date(2026, 3, 10), date(2026, 3, 8), date(2026, 11, 1)])
        self.name_column = self.random.choice(["BILLDETERMCODE", "IDENTIFIER"])

    def anything(self, type):
        if type == "dateTime":
            return datetime.fromisoformat(
                self.random.choice(["1900-01-01", "2011-05-06T07:08:09", "9999-12-31"])
            )
        return (
            str(self.random.randrange(1, 99)) if type == "decimal" else self.random.choice(["X", "7", "a, b"])
        )

    def row(self, table, extract, cells):
        made = {
            column: self.anything(type)
            for column, type, required in self.schema[table]
            if required or self.random.random() < 0.5
        }
        self.tables.setdefault((table, extract), []).append(made | cells)

    def id_of(self, table, name):
        if (table, name) not in self.ids:
            id_column, name_column = (each[0] for each in self.schema[table][:2])
            name_column = self.name_column if table == "BILLDETERMINANT" else name_column
            id = self.ids[table, name] = str(100 + 2 * len(self.ids))
            self.row(table, "PRDE", {id_column: id, name_column: name})
            self.row(table, "PRDE", {id_column: str(int(id) + 1)})
        return self.ids[table, name]

    def series(self, name, family, values, qse=None, point=None, resource=None, meter=None):
        header, interval = f"{family}HEADER", f"{family}INTERVAL"
        id, extract = (
            str(self.random.randrange(10**9)),
            f"{'CODE' if qse else 'MODE'}_RTM({self.day:%Y%m%d}_RTM_INITIAL)",
        )
        named = {
            "QSECODE": ("QSE", qse),
            "UIDSETLPOINT": ("SETTLEMENTPOINT", point),
            "UIDRESOURCE": ("RESOURCENODAL", resource),
        }
        keys = {column: self.id_of(*each) for column, each in named.items() if each[1]}
        # An input is free to have a key that it has no use for, but a line of the bill would be another line.
        meant = (
            KEYS
            if name.endswith("AMT")
            else {*named, "CRRACCTHLDRCODE"}
            if qse or meter
            else {"UIDSETLPOINT"}
        )
        cells = dict.fromkeys({*meant, *["RUCID"] * name.endswith("AMT")}) | keys | {"RESOURCEID": meter}
        id_column = self.schema[header][0][0]
        self.row(
            header,
            extract,
            cells | {id_column: id, "UIDBILLDETERMINANT": self.id_of("BILLDETERMINANT", name)},
        )
        start = datetime.fromisoformat(str(self.day))
        written = [self.random.choice([str(each), repr(float(each) * (1 + 2**-52))]) for each in values]
        cut = {
            id_column: id,
            "STARTTIME": start,
            "SPI": "3600" if len(values) < 26 else "900",
            "TOTAL": str(sum(values)),
            "INTERVALCOUNT": str(len(values)),
            "LSTIME": self.random.choice([None, start + timedelta(4)]),
        }
        self.row(interval, extract, dict.fromkeys(VALUES) | dict(zip(VALUES, written, strict=False)) | cut)

    def numbers(self, count, low, high, places=2):
        return [
            Decimal(self.random.randrange(low * 10**places, high * 10**places)).scaleb(-places)
            for _ in range(count)
        ]

    def files(self):
        form = self.random.choice(["bare", "titled", "xml"])
        suffix = "xml" if form == "xml" else "csv"
        return {
            f"123456789-{table}_{extract}.{suffix}": self.text(table, rows, form)
            for (table, extract), rows in self.tables.items()
        }

    def text(self, table, rows, form):
        columns, times = (
            [each[0] for each in self.schema[table]],
            "%Y-%m-%dT%H:%M:%S" if form == "xml" else "%m/%d/%Y %H:%M:%S",
        )
        cells = [
            [
                cell.strftime(times) if isinstance(cell := row.get(each), datetime) else cell or ""
                for each in columns
            ]
            for row in rows
        ]
        self.random.shuffle(cells)
        if form != "xml":
            csv.writer(text := io.StringIO()).writerows([columns] * (form == "titled") + cells)
            return text.getvalue()
        elements = (
            "".join(f"<{tag}>{cell}</{tag}>" for tag, cell in zip(columns, row, strict=True) if cell)
            for row in cells
        )
        return f"<{table}_DATA>{''.join(f'<{table}>{each}</{table}>' for each in elements)}</{table}_DATA>"


def cents(dollars):
    return dollars.quantize(Decimal("0.01"), ROUND_HALF_UP)


def retailer_with_a_battery(made):
    """Adds its inputs and its bill, worked out here from the protocols. Gives the number of amounts."""
    hours, intervals = operating_day(made.day).hours, operating_day(made.day).intervals
    day_ahead, bought = made.numbers(hours, 1, 90), made.numbers(hours, 1, 50, 1)
    price, weighted, meter_price = (made.numbers(intervals, -20, 200) for _ in range(3))
    load, small_output, charging = (made.numbers(intervals, *each, 6) for each in ((5, 20), (0, 2), (-5, -1)))
    zone, battery = (
        {"qse": "ALAMO (QSE)", "point": "LZ_NORTH"},
        {"qse": "ALAMO (QSE)", "resource": "CAVE_ESR1"},
    )
    for name, values in (("DASPP", day_ahead), ("RTSPP", price), ("RTSPPEW", weighted)):
        made.series(name, "MKTINPUT", values, point="LZ_NORTH")
    made.series("DAEP", "MKTINPUT", bought, **zone)
    made.series("RTAML", "AGGOUTPUT", load, **zone)
    made.series("RTMGSOGZ", "AGGOUTPUT", small_output, **zone)
    made.series("MEBL", "AGGOUTPUT", charging, point="CAVE_RN", meter="M2", **battery)
    made.series("RTRMPRESR", "MKTINPUT", meter_price, **made.random.choice([battery, {"meter": "M2"}]))
    at_zone = [
        weighted[i] * (load[i] - small_output[i]) - price[i] * bought[i // 4] / 4 for i in range(intervals)
    ]
    at_node = [-meter_price[i] * charging[i] for i in range(intervals)]
    for_purchases = [day_ahead[hour] * bought[hour] for hour in range(hours)]
    made.series("DAEPAMT", "DAMOUTPUT", [*map(cents, for_purchases)], **zone)
    made.series("RTEIAMT", "RTMOUTPUT", [*map(cents, at_zone)], **zone)
    made.series("RTEIAMT", "RTMOUTPUT", [*map(cents, at_node)], qse=zone["qse"], point="CAVE_RN")
    return hours + 2 * intervals


@pytest.mark.parametrize("seed", range(12 * int(os.environ.get("TRUEUP_TEST_SEEDS", "1"))))
def test_it_imports_and_agrees(ledger, save, schema, seed):
    made = Generated(schema, seed)
    amounts = retailer_with_a_battery(made)
    path = save(made.files())
    ledger.import_file(path)
    found = ledger.reconcile(path)
    assert (ledger.gaps(), list(found.findings), found.agreed) == ([], [], amounts)
