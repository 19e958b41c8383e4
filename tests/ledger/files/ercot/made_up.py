"""Writes made-up settlement extracts, in CSV and XML, from series or from a ledger's own day."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from decimal import Decimal

from ledger.calendar import operating_day
from ledger.events.nodal import STATED_BY
from ledger.files.formats.ercot.extracts.schema import COLUMNS, VALUES
from ledger.rules.determinants import all_determinants
from tests.ledger.files.samples import text_of

DAY = date(2026, 3, 10)
STATED = datetime.fromisoformat("2026-03-16T09:00:00")
LONG_AGO = datetime.fromisoformat("2010-12-01T00:00:00")
# The look-up table of each key, its header's column, and what else the schema requires of that table's row.
KEYS = {
    "name": (
        "BILLDETERMINANT",
        "UIDBILLDETERMINANT",
        {"IDENTIFIER": "-", "BILLDETERMNAME": "-", "UOMCODE": "00"},
    ),
    "qse": ("QSE", "QSECODE", {"STARTTIME": LONG_AGO, "DUNSNUMBER": "123456789"}),
    "resource": ("RESOURCENODAL", "UIDRESOURCE", {"RESOURCETYPE": "GEN"}),
    "location": ("SETTLEMENTPOINT", "UIDSETLPOINT", {}),
    "sink": ("SETTLEMENTPOINT", "UIDSINKSETLPOINT", {}),
}


class MadeUp:
    """Several extracts and their PRDE."""

    def __init__(self):
        self.tables = defaultdict(list)
        self._ids = defaultdict(dict)
        self._count = 0

    def id_of(self, key, name, **cells):
        table, _, required = KEYS[key]
        if name not in self._ids[table]:
            id = self._ids[table][name] = len(self._ids[table]) + 1
            row = dict(zip(COLUMNS[table], (id, name), strict=False)) | required | cells
            self.tables[table, "PRDE"].append(row)
        return self._ids[table][name]

    def add(self, name, values, day=DAY, family="MKTINPUT", of="RTM_INITIAL", at=STATED, cells=(), **keys):
        """Keys in capitals are the header's other columns. `cells` overrule those of the row of values."""
        self._count += 1
        header = {"SAVERECORDER": "_".join(map(str, (name, *keys.values())))[:64], "SAVECHANNEL": 1}
        header |= {"UIDMARKET": 1} if "UIDMARKET" in COLUMNS[f"{family}HEADER"] else {}
        for key, value in {"name": name, **keys}.items():
            if key in KEYS:
                column = "UIDSOURCESETLPOINT" if key == "location" and "sink" in keys else KEYS[key][1]
                header[column] = self.id_of(key, value)
            else:
                header[{"run": "RUCID", "tdsp": "TDSPCODE", "loss_code": "LOSSCODE"}.get(key, key)] = value
        numbers = [Decimal(each) for each in values if each is not None]
        start = datetime.fromisoformat(str(day))
        ids = dict.fromkeys(COLUMNS[f"{family}INTERVAL"][:2], self._count)
        row = ids | {
            "STARTTIME": start,
            "STOPTIME": start + timedelta(seconds=86399),
            "SPI": 3600 if len(values) <= 25 else 900,
            "UOMCODE": "00",
            "DSTPARTICIPANT": "Y",
            "TOTAL": sum(numbers),
            "MAXIMUM": max(numbers, default=0),
            "MINIMUM": min(numbers, default=0),
            "INTERVALCOUNT": len(values),
            "UIDSTATEMENTSCHED": 1,
            "CALCGROUP": 1,
            "LSTIME": at,
            **dict(zip(VALUES, values, strict=False)),
        }
        extract = f"{'CODE' if 'qse' in keys else 'MODE'}_{of[:3]}({day:%Y%m%d}_{of})"
        self.tables[f"{family}HEADER", extract].append(header | ids | {"LSTIME": at})
        self.tables[f"{family}INTERVAL", extract].append(row | dict(cells))
        return self

    def files(self, form="csv", titled=False, only=""):
        write = _xml if form == "xml" else lambda table, rows: _csv(table, rows, titled)
        return {
            f"123456789-{table}_{extract}.{form}": write(table, rows)
            for (table, extract), rows in self.tables.items()
            if extract.startswith(only)
        }


def _text(value, time_format):
    if isinstance(value, datetime):
        return value.strftime(time_format)
    return "" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)


def _csv(table, rows, titled):
    cells = [[_text(row.get(column), "%m/%d/%Y %H:%M:%S") for column in COLUMNS[table]] for row in rows]
    return text_of([COLUMNS[table]] * titled + cells)


def _xml(table, rows):
    def element(number, row):
        texts = ((column, _text(row.get(column), "%Y-%m-%dT%H:%M:%S")) for column in COLUMNS[table])
        cells = "".join(f"<{tag}>{text}</{tag}>" for tag, text in texts if text)
        return f'<{table} num="{number}">{cells}</{table}>\n'

    elements = "".join(element(*each) for each in enumerate(rows, 1))
    return f'<?xml version="1.0"?>\n<{table}_DATA>\n{elements}</{table}_DATA>\n'


def small(price=30, load=10, billed=None, of="RTM_INITIAL", at=STATED, into=None):
    """A retailer that bought 20 MW day-ahead. `billed` changes ERCOT's amounts, by interval."""
    place, when = {"qse": "QALAMO", "location": "LZ_NORTH"}, {"of": of, "at": at}
    amounts = [(billed or {}).get(interval, price * (load - 5)) for interval in range(1, 97)]
    return (
        (into or MadeUp())
        .add("RTSPP", [price] * 96, location="LZ_NORTH", **when)
        .add("DASPP", [25] * 24, location="LZ_NORTH", of="DAM_INITIAL")
        .add("DAEP", [20] * 24, **place, **when)
        .add("RTAML", [load] * 96, family="AGGOUTPUT", **place, **when)
        .add("DAEPAMT", [500] * 24, family="DAMOUTPUT", of="DAM_INITIAL", **place)
        .add("RTEIAMT", amounts, family="RTMOUTPUT", **place, **when)
    )


def from_ledger(ledger, events, day):
    """What ERCOT would send, had it settled this day as the ledger did. `events` are those of the ledger."""
    series, calendar = {}, operating_day(day)

    def put(name, keys, hourly, period, value, adds=True):
        length = calendar.hours if hourly else calendar.intervals
        values = series.setdefault((name, *keys.items()), [None] * length)
        if value is not None:
            values[period - 1] = Decimal(value) + ((values[period - 1] or 0) if adds else 0)

    def named(type, **fields):
        return next(
            name
            for name, each in STATED_BY.items()
            if each.type == type and each.fields.items() <= fields.items()
        )

    for row in ledger.prices(day):
        name = named("price.posted", kind=row.kind, location=row.location, market=row.market)
        keys = {} if "MCPC" in name else {"location": row.location}
        put(name, keys, row.kind in ("day_ahead", "capacity"), row.period, row.price)
    for row in ledger.reads(day):
        keys = {"qse": row.qse, "location": row.location} | (
            {} if row.kind == "load" else {"resource": row.meter}
        )
        put(named("meter.read", kind=row.kind), keys, False, row.interval, row.mwh)
    extract = MadeUp()
    in_order = sorted(
        events, key=lambda each: (datetime.fromisoformat(each["time"]), each["source"], each["id"])
    )
    latest = {
        each["data"].get("award") or each["data"].get("trade") or each["id"]: each
        for each in in_order
        if each["data"]["day"] == str(day)
    }
    for event in latest.values():
        type, data = event["type"], event["data"]
        keys = {
            key: data[key]
            for key in ("qse", "resource", "location", "sink", "tdsp", "loss_code")
            if key in data
        }
        keys |= {"run": int(data["run"][1:])} if "run" in data else {}
        if type == "resource.registered":
            kind = {"generator": "SCGT90", "storage": "ESR", "intermittent": "WIND"}[data["type"]]
            extract.id_of("resource", data["resource"], RESOURCETYPE=kind)
        for period, value in enumerate(data.get("mw") or data.get("values") or (), data.get("first", 1)):
            if type == "dam.awarded":
                put(named(type, kind=data["kind"]), keys | {"CRRID": data["award"]}, True, period, value)
            elif type == "trade.reported":
                for name, side in (("RTQQEP", "buyer"), ("RTQQES", "seller")):
                    if side in data:
                        put(name, {"qse": data[side], **keys}, False, period, value)
            elif type == "total.posted":
                put(named(type, name=data["name"]), {}, False, period, value, adds=False)
            else:
                put(
                    data["name"],
                    keys,
                    all_determinants()[data["name"]].per == "hour",
                    period,
                    value,
                    adds=False,
                )
    inputs = set(series)
    for row in ledger.charges(day):
        ends = dict(zip(("location", "sink"), filter(None, (row.location or "").split(">")), strict=False))
        keys = {"qse": row.party, **({"resource": row.resource} if row.resource else {}), **ends}
        if row.charge not in all_determinants():
            put(row.charge, keys, row.interval is None, row.interval or row.hour, row.amount)
    for (name, *keys), values in series.items():
        family = "MKTINPUT" if (name, *keys) in inputs else "RTMOUTPUT"
        extract.add(name, values, day, family, **dict(keys))
    return extract
