"""A user's program, written against release 2's documented names. Every later release must run it unchanged.

Run it in an empty folder. Columns, keys and fields may be added, but a row unpacks into as many as it did.
"""

import csv
import dataclasses
import inspect
import io
import json
import re
import subprocess
import sys
import urllib.error
import urllib.request
from datetime import date
from decimal import Decimal
from pathlib import Path

import pyarrow

import trueup
from trueup import Ledger, Premises

DAY = "2025-07-15"
LINE = "day party charge location resource hour interval"
WHAT_IF = "as_of rulebook parameters"
LISTING = f"days * party charge {WHAT_IF}"
STORING = "skip_bad dry_run progress jobs"
READING = "encoding dates decimal hours"

# Each method's positional arguments in order, then its keywords.
METHODS = {
    Ledger: {
        "adopt": "rulebook days parameters * version",
        "amounts": LISTING,
        "bills": "days * party",
        "charges": LISTING,
        "check_prices": f"* {READING}",
        "compare": "days first second * first_parameters second_parameters by_charge",
        "diff": "day start end * viewer",
        "disputes": "days * party",
        "due": "days * as_of",
        "explain": f"day party charge * location resource hour interval kind number {WHAT_IF} viewer",
        "fetch": "report days * location qse map keep refresh calls_a_minute account progress",
        "file_dispute": "bill * charge day party reason kind dated filed late by",
        "frame": f"name days * party charge by quantities kind number location meter {WHAT_IF}",
        "gaps": f"days * {WHAT_IF}",
        "import_events": "events * skip_bad dry_run",
        "import_file": f"path * {STORING}",
        "import_files": f"paths * {STORING}",
        "import_frame": "frame * name skip_bad dry_run",
        "issue": "day kind * as_of allow_missing",
        "issue_due": "days * as_of allow_missing",
        "keep_bill": "result file * kind dated",
        "prices": "days * kind location",
        "quantities": LISTING,
        "ramp": "day qse * minutes",
        "reads": "days * party meter",
        "reconcile": "path * tolerance party as_of",
        "statement": "day kind number * viewer",
        "statement_lines": "statement party *",
        "status": "days * today",
        "totals": f"days by * party charge {WHAT_IF}",
        "update_dispute": "id * status outcome granted reference note by",
        "verify": "* against receipt jobs",
        "withdraw": "which * reason time dry_run",
    },
    Premises: {
        "import_files": f"paths * part broker prefix restate time columns ignore_titles {READING} progress",
        "show": "esiid day *",
        "status": "days *",
    },
}
ROWS = {
    "Change": "day party charge cause amount events",
    "Charge": f"{LINE} amount",
    "Checked": "day party charge billed expected kind dated",
    "CheckedBill": "bill day party kind dated status billed lines difference deadline checked file "
    "why_deadline charges differences moved notes tolerance several_parties position",
    "Comparison": "rows days gaps",
    "Cut": "qse location tdsp loss_code",
    "DayAmounts": "day amounts pending settled",
    "DayStatus": "day rulebook events unused lines pending gaps warnings total owed unbilled statements next "
    "due state",
    "Dispute": "party charge days periods billed expected amount statements rule calculation",
    "Fault": "file line field cause",
    "FiledDispute": "dispute day party charge kind amount filed deadline status outcome granted reference "
    "payment paid later_bill bill reason notice history",
    "Finding": f"{LINE} billed expected difference status quantity price detail calculation step",
    "Gain": "party charge first second change",
    "Gap": "day level input party location periods detail",
    "Import": "number files first_day last_day events lines moved state",
    "Issued": "statements refused",
    "Loss": "reason remedy",
    "Missing": "day report location periods detail",
    "Moved": "party charge amount",
    "NetDue": "date party statements due",
    "PartyTotal": "party amount previous due",
    "Posting": "day posting hour mw resource intervals lsl_mw constraint due",
    "PremiseVersion": "version state basis cut origin reason load export",
    "PremisesDay": "day part premises read proxy_day same_weekday mean missing unregistered mwh "
    "estimated_percent",
    "Price": "day kind location market period price",
    "QuantifiedCharge": f"{LINE} amount quantity unit price",
    "RampInterval": "day qse location interval level_mw mwh",
    "RampMinute": "day qse location interval minute time mw",
    "Read": "day meter qse location kind interval mwh quality",
    "StatementLine": f"{LINE} amount previous due",
}
RECORDS = {
    "Arrivals": "new replacing lost repeats",
    "ErcotAccount": "username password subscription_key api_url token_url",
    "Explanation": f"{LINE} amount title section rulebook version parameters readings working events missing "
    "note withdrawn",
    "FetchReport": "imported missing files folder downloaded",
    "ImportReport": "days new repeats faults held missing lines_changed moved restored layouts notes number "
    "restated values money",
    "PremisesReport": "layouts arrivals days meters batch notes ledger",
    "PriceCheck": "differences checked exact notes",
    "ReadOptions": f"time qse location meter map board_approved {READING} layout columns reference "
    "ignore_titles",
    "Reconciliation": "findings agreed tolerated notes disputes checked tolerance",
    "Statement": "day number kind as_of issued request position head rulebook version parameters total_cents "
    "previous_cents gaps left_out",
    "Step": "name meaning about period value unit formula filled notes inputs events replaced held beneath "
    "withheld",
    "Values": "new replaced unchanged losses examples dropped",
    "Verification": "heads faults notes",
}
REFUSALS = "BadFile Conflict Damaged HasGaps InvalidEvent NotFound OutOfTurn ServiceError StoreError"
# The first columns of what these commands print.
COLUMNS = {
    "status": ROWS["DayStatus"],
    "imports": ROWS["Import"],
    "bills": "bill day party kind dated status billed lines difference deadline checked file",
    "disputes": ROWS["FiledDispute"].removesuffix(" history"),
    "premises status": ROWS["PremisesDay"],
    f"charges {DAY} --quantities": ROWS["QuantifiedCharge"],
    "charges --by month,family": "month family amount",
}


def names():
    for owner, methods in METHODS.items():
        for name, arguments in methods.items():
            positional, keywords = (part.split() for part in arguments.split("*"))
            signature = inspect.signature(getattr(owner, name))
            assert list(signature.parameters)[1 : 1 + len(positional)] == positional, name
            signature.bind(None, *positional, **dict.fromkeys(keywords))
    for name, fields in ROWS.items():
        assert getattr(trueup, name)._fields[: len(fields.split())] == tuple(fields.split()), name
    for name, fields in RECORDS.items():
        assert {field.name for field in dataclasses.fields(getattr(trueup, name))} >= set(fields.split()), (
            name
        )
    assert all(issubclass(getattr(trueup, name), trueup.Refusal) for name in REFUSALS.split())


def unpacks(row, name):
    """As a program does with `a, b, c = row`."""
    assert isinstance(row, getattr(trueup, name)), row
    assert [*row] == [getattr(row, field) for field in ROWS[name].split()], f"{name} has grown"
    return row


def refused(kind, call, *arguments, **keywords):
    try:
        call(*arguments, **keywords)
    except kind as refusal:
        return refusal
    raise AssertionError(f"{call.__name__} was not refused")


def write(name, header, rows):
    Path(name).write_text("".join(f"{line}\n" for line in (header, *rows)))
    return name


def reads(name, meter, mwh):
    rows = (f"{DAY},{at},{meter},ALAMO,LZ_NORTH,load,{mwh}" for at in range(1, 97))
    return write(name, "day,interval,meter,qse,location,kind,mwh", rows)


def store(books):
    hedge = (f"{DAY},{hour},T1,ALAMO,,LZ_NORTH,4" for hour in range(1, 25))
    files = [
        reads("reads.csv", "M1", 2),
        write("trades.csv", "day,hour,trade,buyer,seller,location,mw", hedge),
    ]
    assert (
        books.import_files(files, time="2025-07-16T06:00:00Z", dry_run=True).new == 2 and books.days() == []
    )
    report = books.import_files(files, time="2025-07-16T06:00:00Z", jobs=2)
    assert (report.number, report.days, report.missing) == (1, [date(2025, 7, 15)], 1)
    assert unpacks(books.gaps(DAY)[0], "Gap").input == "price.posted"
    refused(trueup.HasGaps, books.issue, DAY, "initial")

    prices = {"day": [DAY] * 96, "interval": range(1, 97), "location": ["LZ_NORTH"] * 96}
    table = pyarrow.table({**prices, "kind": ["energy"] * 96, "price": [30.25] * 96})
    report = books.import_frame(table, name="prices", time="2025-07-16T06:00:00Z")
    assert (report.values.new, report.values.lost, report.lines_changed) == (96, 0, 96)
    assert unpacks(report.money[0], "Moved") == ("ALAMO", "RTEIAMT", Decimal("2904.00"))
    fault = refused(trueup.BadFile, books.import_file, reads("bad.csv", "M2", "much")).faults[0]
    assert unpacks(fault, "Fault").line == 2

    assert books.due(as_of="2025-07-25T06:00:00Z") == {date(2025, 7, 15): ["initial"]}
    [initial], [] = unpacks(books.issue_due(as_of="2025-07-25T06:00:00Z"), "Issued")
    assert unpacks(initial.totals[0], "PartyTotal").due == Decimal("2904.00")
    assert trueup.market_time(initial.as_of).date() == initial.dated
    unpacks(books.statement_lines(initial, "ALAMO")[0], "StatementLine")
    assert books.payment_date(initial.dated) > initial.dated

    assert books.import_file(reads("wrong.csv", "M2", 1), time="2025-08-01T06:00:00Z").moved == Decimal(
        "2904.00"
    )
    assert unpacks(books.diff(DAY)[0], "Change").cause == "meter data"
    assert len(books.stated_by("wrong.csv")) == books.withdraw(3, dry_run=True).new == 1
    report = books.withdraw("wrong.csv", reason="not ours", time="2025-09-01T06:00:00Z")
    assert report.money == [("ALAMO", "RTEIAMT", Decimal("-2904.00"))]
    refused(trueup.NotFound, books.withdraw, 99)
    assert [unpacks(each, "Import").state for each in books.imports(DAY)] == ["in force"] * 2 + ["withdrawn"]


def look(books):
    assert books.totals("2025-07", "party") == [("ALAMO", Decimal("2904.00"))]
    assert books.totals(DAY, ["month", "family"], as_of="2025-08-15T06:00:00Z") == [
        ("2025-07", "energy", 5808)
    ]
    status = unpacks(books.status(today="2025-07-26")[0], "DayStatus")
    assert (status.lines, status.total, status.unbilled, status.next) == (96, 2904, 0, "final")
    assert unpacks(books.charges(DAY, party="ALAMO")[0], "Charge").amount == Decimal("30.25")
    assert unpacks(books.quantities(DAY)[0], "QuantifiedCharge")[-3:] == (1, "MWh", Decimal("30.25"))
    assert (
        unpacks(next(books.amounts(DAY)), "DayAmounts").amounts["ALAMO", "RTEIAMT", "LZ_NORTH", ""][0] == 3025
    )
    assert unpacks(books.prices(DAY, kind="energy")[0], "Price").price == Decimal("30.25")
    assert unpacks(books.reads(DAY, meter="M1")[0], "Read").mwh == 2
    assert unpacks(unpacks(books.compare(DAY, "nodal", "nprr444"), "Comparison").rows[0], "Gain").change == 0
    [line] = books.explain(DAY, "ALAMO", "RTEIAMT", interval=1, kind="initial")
    assert line.amount == Decimal("30.25") and isinstance(line.working, trueup.Step)
    for name in ("charges", "totals", "prices", "reads", "status", "imports"):
        assert books.frame(name, DAY).num_rows, name
    assert books.frame("gaps").column_names[:7] == ROWS["Gap"].split()
    assert books.frame("statement", DAY, kind="initial")["due"][0].as_py() == Decimal("30.25")
    assert books.frame("charges", DAY, by="party").to_pylist()[0]["amount"] == 2904
    assert books.frame("charges", DAY, quantities=True)["unit"][0].as_py() == "MWh"


def bill(name, first):
    rows = (f"{DAY},ALAMO,RTEIAMT,LZ_NORTH,{at},{first if at == 1 else '30.25'}" for at in range(1, 97))
    return write(name, "day,party,charge,location,interval,amount", rows)


def dispute(books):
    result = books.reconcile(bill("initial.csv", "40.25"), party="ALAMO")
    assert (result.agreed, unpacks(result.findings[0], "Finding").difference) == (95, 10)
    assert unpacks(result.disputes[0], "Dispute").amount == 10
    unpacks(result.checked[0], "Checked")
    books.keep_bill(result, "initial.csv", kind="initial", dated="2025-07-21")
    kept = unpacks(books.bills(DAY, party="ALAMO")[0], "CheckedBill")
    assert (kept.status, kept.difference, kept.deadline) == ("differs", 10, date(2025, 12, 9))
    filed = unpacks(books.file_dispute(kept.bill, reason="Too much.", filed="2025-07-25"), "FiledDispute")
    assert "Too much." in filed.notice
    assert books.update_dispute(filed.dispute, outcome="granted", reference="1-2").status == "closed"
    books.keep_bill(books.reconcile(bill("final.csv", "30.25")), "final.csv", kind="final")
    assert books.dispute(filed.dispute).payment == books.disputes(DAY)[0].payment == "paid"


def premises(books):
    esiid, header = "10443720000000001", "esiid,start,qse,location,tdsp,loss_code"
    registry = write("registry.csv", header, [f"{esiid},2025-01-01,BRAZOS,LZ_NORTH,ONCOR,A"])
    usage = write("usage.csv", "esiid,day,interval,kwh", (f"{esiid},{DAY},{at},250" for at in range(1, 97)))
    report = books.premises.import_files([registry, usage], time="2025-07-17T06:00:00Z")
    assert (report.batch, report.arrivals["reads"].new, report.days) == (1, 1, [date(2025, 7, 15)])
    assert report.ledger.new == report.meters > 0
    assert unpacks(books.premises.status(DAY)[0], "PremisesDay").mwh == 24
    [version] = books.premises.show(esiid, DAY)
    assert unpacks(unpacks(version, "PremiseVersion").cut, "Cut") == ("BRAZOS", "LZ_NORTH", "ONCOR", "A")
    assert books.premises.warnings() == []


def audit(books):
    assert books.adopt("nodal", DAY, {"whole_market": False}, version=2) == [date(2025, 7, 15)]
    before = books.verify(receipt="receipt.json", jobs=None)
    assert before.ok and books.rebuild()[0] == date(2025, 7, 15)
    assert books.verify(against="receipt.json").fingerprint == before.fingerprint
    Path("log.jsonl").write_bytes(b"\n".join(books.export()))
    with Ledger("copy.db", memory_mb=10) as copy:
        assert copy.import_file("log.jsonl").restored
        assert list(copy.journal()) == list(books.journal()) and copy.imports() == books.imports()


def command(line):
    arguments = [sys.executable, "-m", "trueup", "--ledger", "market.db", *line.split()]
    done = subprocess.run(arguments, capture_output=True, encoding="utf-8", timeout=120)
    assert done.returncode == 0, (line, done.stderr)
    return done.stdout


def commands():
    for line, columns in COLUMNS.items():
        header = next(csv.reader(io.StringIO(command(f"{line} --format csv"))))
        assert header[: len(columns.split())] == columns.split(), (line, header)
    command("import wrong.csv --jobs 2 --dry-run")
    command("withdraw 1 --reason test --dry-run")


def console(address, token):
    def ask(route, status=200, file=None):
        request = urllib.request.Request(f"{address}/{route}", headers={"Authorization": f"Bearer {token}"})
        if file is not None:
            part = f'--x\r\nContent-Disposition: form-data; name="files"; filename="{file}"\r\n\r\n'
            request.data = f"{part}{Path(file).read_text()}\r\n--x--\r\n".encode() if file else b""
            request.method = "POST"
            if file:
                request.add_header("Content-Type", "multipart/form-data; boundary=x")
        try:
            answer = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=120)
        except urllib.error.HTTPError as error:
            answer = error
        with answer:
            body = answer.read().decode()
            assert answer.status == status, (route, body)
            return json.loads(body) if "json" in answer.headers["Content-Type"] else body

    for route in ("status", "imports", "bills", "disputes"):
        assert ask(f"api/{route}?days={DAY}")[0].keys() >= set(COLUMNS[route].split()), route
    [differs] = [each["bill"] for each in ask("api/bills") if each["status"] == "differs"]
    assert ask(f"api/differences?bill={differs}")[0]["difference"] == "10.00"
    assert ask(f"api/charges?days={DAY}&party=ALAMO&by=party&as_of=2025-08-15")[0]["amount"] == "5808.00"
    for page in ("imports", "bills", f"bills/{differs}", "disputes", "invoices", f"issue?days={DAY}"):
        ask(page)
    assert ask("api/import?dry_run=true", file="wrong.csv")["new"] == 1
    number = ask("api/import", file="wrong.csv")["number"]
    ask(f"api/withdraw?number={number}", file="")
    assert ask("api/imports")[-1]["state"] == "withdrawn"


def main():
    names()
    with Ledger("market.db") as books:
        for part in (store, look, dispute, premises, audit):
            part(books)
    commands()
    token = command("token create operations --market --allow-changes").strip()
    serve = [
        sys.executable,
        "-m",
        "trueup",
        "--ledger",
        "market.db",
        "serve",
        "--allow-changes",
        "--port",
        "0",
    ]
    with subprocess.Popen(serve, stderr=subprocess.PIPE, text=True) as server:
        try:
            found = (re.search(r"http://127\.0\.0\.1:\d+", line) for line in server.stderr)
            console(next(filter(None, found))[0], token)
        finally:
            server.terminate()
    print("ok")


if __name__ == "__main__":
    main()
