"""Small made-up files in each layout, and the means to read them."""

import csv
import gzip
import io
import json
import zipfile
from datetime import datetime
from decimal import Decimal

import openpyxl

from ledger.errors import BadFile, Fault
from ledger.events import parse_event
from ledger.files import ReadOptions, read_file
from ledger.files.templates import template
from ledger.files.writers import write_csv
from tests.support import event

RT_HEADER = (
    "Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,"
    "Settlement Point Name,Settlement Point Type,Settlement Point Price\n"
)
DA_HEADER = "Delivery Date,Hour Ending,Repeated Hour Flag,Settlement Point,Settlement Point Price\n"
SMT_HEADER = (
    "ESIID,USAGE_DATE,REVISION_DATE,USAGE_START_TIME,USAGE_END_TIME,USAGE_KWH,ESTIMATED_ACTUAL,"
    "CONSUMPTION_SURPLUSGENERATION\n"
)
SMNE_HEADER = "Interval Time,Interval Number,Resource Code,Interval Value\n"


def template_text(kind, wide=False):
    text = io.StringIO()
    write_csv(text, *template(kind, wide))
    return text.getvalue()


TABLES = {
    "real-time": RT_HEADER + '07/15/2025,1,1,N,LZ_WEST,LZ,"1,234.5"\n07/15/2025,1,1,N,LZ_WEST,LZEW,-2.25\n'
    "07/15/2025,24,4,N,HB_PAN,HU,30\n",
    "day-ahead": DA_HEADER + "11/02/2025,02:00,N,LZ_WEST,21.5\n11/02/2025,02:00,Y,LZ_WEST,22.5\n"
    "03/09/2025,04:00,N,LZ_WEST,19\n07/15/2025,24:00,N,LZ_WEST,-3.75\n",
    "corrections": "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,"
    "SPPOriginal,SPPCorrected,PriceCorrectionTime,DSTFlag\n"
    "07/15/2025,10,2,MESA_RN,RN,15.5,16.25,07/17/2025 16:00:00,N\n",
    "gridstatus": "Time,Interval Start,Interval End,Location,Location Type,Market,SPP\n"
    "2025-11-02 01:45:00-05:00,2025-11-02 01:45:00-05:00,2025-11-02 01:00:00-06:00,"
    "LZ_WEST_EW,Load Zone Energy Weighted,REAL_TIME_15_MIN,24.5\n",
    "zones": "OperDay,HourEnding,NORTH,SOUTH,WEST,HOUSTON,TOTAL,DSTFlag\n"
    "07/15/2025,01:00,1000.5,2000,3000,4000,10000.5,N\n",
    "generation": SMNE_HEADER
    + "07/15/2025 00:14:59,1,MESA_WIND1,12.25\n07/15/2025 23:59:59,96,MESA_WIND1,-0.5\n",
    "smart-meter": SMT_HEADER
    + "'10000000000000001,07/15/2025,07/16/2025 08:00:00,23:45,00:00,.125,A,Consumption\n"
    "'10000000000000001,07/15/2025,07/16/2025 08:00:00,12:00,12:15,1.5,E,Surplus Generation\n",
    "unflagged": "day,meter,hour ending,kwh\n"
    + "".join(f"2025-11-02,M,{h},{n}.5\n" for n, h in enumerate("1223")),
    "ends": "meter,interval_end,mw\nM,2025-03-09 01:45,1\nM,2025-03-09 03:00,2\nM,2025-03-09 03:15,3\n",
    **{
        kind: "".join(template_text(kind).splitlines(True)[:4])
        for kind in ("reads", "awards", "trades", "schedules")
    },
    **{f"wide-{kind}": template_text(kind, wide=True) for kind in ("reads", "awards", "trades", "schedules")},
}
SHEET = "xl/worksheets/sheet1.xml"
PLACED = {"qse": "ALAMO", "location": "LZ_WEST"}

_DATA = {
    "price.posted": {"kind": "energy", "location": "P", "prices": [1.5, "2", None]},
    "meter.read": {"meter": "M", "qse": "Q", "location": "P", "kind": "load", "first": 2, "mwh": ["1e1"]},
    "curve.posted": {"resource": "R", "points": [[0, 20], [100, 30]]},
    "rulebook.adopted": {"rulebook": "nprr444", "parameters": {"band_mw": 5}},
}
EVENTS = "".join(
    json.dumps(event(kind, kind, "2025-07-16T00:00:00-05:00", day="2025-07-15", **data)) + "\n"
    for kind, data in _DATA.items()
)


def api_page(rows, page=1, pages=1):
    names = ["deliveryDate", "hourEnding", "settlementPoint", "settlementPointPrice", "DSTFlag"]
    meta = {"totalRecords": pages, "totalPages": pages, "currentPage": page}
    return json.dumps({"_meta": meta, "fields": [{"name": name} for name in names], "data": rows})


def statement_xml(charges, day="07/15/2025", party="ALAMO", market="RTM", totals=None):
    """`charges` maps each code to its minutes a period and its amounts by NUM."""
    parts = []
    for code, (minutes, amounts) in charges.items():
        total = (totals or {}).get(code, sum(map(Decimal, amounts.values())))
        intervals = "".join(
            f'<Interval NUM="{n}"><IntervalEnding>{min(n * minutes // 60, 24):02}:{n * minutes % 60:02}'
            f"</IntervalEnding><IntervalValue>{value}</IntervalValue></Interval>\n"
            for n, value in amounts.items()
        )
        parts.append(
            f"<ChargeType><AmountDescription>A charge</AmountDescription><AmountCode>{code}</AmountCode>"
            "<SortGroup>A</SortGroup><SortOrder>1</SortOrder>\n<BillingDetails><Activity>Current</Activity>"
            f"<SaveChannel>2</SaveChannel><Amount>{total}</Amount><BillAmount>0</BillAmount></BillingDetails>\n"
            "<BillingDetails><Activity>Previous</Activity><SaveChannel>1</SaveChannel><Amount>7</Amount>"
            f"</BillingDetails>\n{intervals}</ChargeType>\n"
        )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f"<Statement><AccountSection><MarketType>{market}</MarketType>"
        f"<OperatingDay>{day}</OperatingDay><BatchDate>07/21/2025</BatchDate>"
        "<StatementType>FINAL</StatementType>"
        f"<Channel>2</Channel><ParticipantName>{party}</ParticipantName><AccountID>123</AccountID>"
        f"<StatementID>S-1</StatementID></AccountSection>\n<DataSection>{''.join(parts)}</DataSection></Statement>\n"
    )


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


def text_of(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def typed(cell):
    """As a spreadsheet stores what is typed into it."""
    for parse in (int, lambda text: float(text.replace(",", ""))):
        try:
            return parse(cell)
        except ValueError:
            pass
    for pattern in ("%m/%d/%Y", "%Y-%m-%d", "%m/%d/%Y %H:%M:%S", "%H:%M"):
        try:
            moment = datetime.strptime(cell, pattern)  # noqa: DTZ007
            return moment.time() if pattern == "%H:%M" else moment
        except ValueError:
            pass
    return cell or None


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([typed(cell) if isinstance(cell, str) else cell for cell in row])
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return saved.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def gzipped(content):
    return gzip.compress(content, mtime=0)


class Read:
    """A file's events, each of them valid. Any fault is raised, as an import would."""

    def __init__(self, path, **options):
        reading = read_file(path, ReadOptions(**options))
        drafts = list(reading.drafts)
        if faults := [each for each in drafts if isinstance(each, Fault)]:
            raise BadFile(faults)
        for each in drafts:
            parse_event(each.event)
        self.events = [each.event for each in drafts]
        self.layouts = reading.layouts
        self.notes = "\n".join(reading.notes)

    @property
    def ids(self):
        return sorted(each["id"] for each in self.events)

    def values(self, **where):
        """The values by period, of the events whose data is as given."""
        return {
            period: value
            for data in (each["data"] for each in self.events)
            if all(data.get(field) == wanted for field, wanted in where.items())
            for values in data.values()
            if isinstance(values, list)
            for period, value in enumerate(values, data["first"])
            if value is not None
        }
