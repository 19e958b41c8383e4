"""A month of downloads, with all that goes wrong with them, against one clean import."""

import os
import signal
from collections import defaultdict
from contextlib import contextmanager
from datetime import date, timedelta

import pytest

from ledger.storage.store import Store
from tests.trueup.inbox.support import Folder, prices, reads, statement
from trueup import Ledger

DAYS = [date(2025, 7, 1) + timedelta(n) for n in range(30)]
LATE, DOUBLED, CORRECTED, RENAMED, BROKEN, ABSENT = {3, 17}, {4, 19}, {6, 20}, {8}, {10, 22}, {13}
WRONG_BILL, NO_BILL = {5, 15}, {7}
BILLED_AFTER = 2  # Mornings. So the bill of a late file's day comes before that file.
LAST_BILLED = 27
# By morning: at which of its transactions a run is killed, and whether just before or after the commit.
KILLS = {n: (1 + n % 4, n % 3 == 0) for n in (0, 3, 5, 6, 7, 9, 10, 12, 20, 21, 24, 27)}


def mwh(n):
    return 20 + n if n in CORRECTED | RENAMED else 10 + n


def month():
    """Each morning's files, and the day and kind of each trouble that must be on its list."""
    files, troubles = defaultdict(list), defaultdict(set)

    def trouble(first, last, what, n):
        for morning in range(first, last):
            names = {"file refused": f"reads-{n}.csv", "file in doubt": f"reads-{n} (1).csv"}
            troubles[morning].add((what, names.get(what, DAYS[n])))

    for n, day in enumerate(DAYS):
        name, right = f"reads-{n}.csv", reads(day, mwh(n))
        files[n].append((f"prices-{n}.csv", prices(day, 30 + n)))
        comes = 30 if n in ABSENT else n + 4 if n in LATE else n + 1 if n in BROKEN else n
        trouble(n, comes, "input missing", n)
        trouble(n + BILLED_AFTER, comes, "bill pending", n)
        if n in BROKEN:
            files[n].append((name, right.replace(f",50,{mwh(n)}", ",50,#REF!")))
            trouble(n, comes, "file refused", n)
        if n in CORRECTED | RENAMED:
            files[n].append((name, reads(day, 1)))
            files[n + 1].append((name if n in CORRECTED else f"corrected-{n}.csv", right))
            files[n + 2].append((f"reads-{n} (1).csv", reads(day, 1)))
            trouble(n + 2, 30, "file in doubt", n)
        else:
            files[comes].append((name, right))
        bill = statement(day, mwh(n) * (30 + n), 1 if n in WRONG_BILL else None)
        if n in DOUBLED:
            files[n + 3] += [(f"reads-{n} (1).csv", right), (f"bill-{n} (1).xml", bill)]
        if n not in NO_BILL and n <= LAST_BILLED:
            files[n + BILLED_AFTER].append((f"bill-{n}.xml", bill))
        if n in WRONG_BILL:
            trouble(n + BILLED_AFTER, 30, "bill differs", n)
    # The initial statement of 8 July is due on the 14th, since the 13th is a Sunday.
    trouble(13, 30, "bill not come", *NO_BILL)
    return files, troubles


def killed_run(path, folder, transaction, committed):
    """In a copy of this process, which is quicker than a new one."""
    if child := os.fork():
        return os.waitpid(child, 0)[1] == signal.SIGKILL
    writing, begun = Store.writing, []

    def die(now):
        if now and len(begun) == transaction:
            os.kill(os.getpid(), signal.SIGKILL)

    @contextmanager
    def fatal_writing(store):
        with writing(store):
            yield
            begun.append(store)
            die(not committed)
        die(committed)

    try:
        with Ledger(path) as ledger:
            Store.writing = fatal_writing
            ledger.inbox(folder)
    finally:
        os._exit(1)


def begin(path):
    with Ledger(path) as ledger:
        ledger.expect("2025-07-01..2025-07-30", meter="M1", qse="ALAMO", location="LZ_NORTH", kind="load")
        ledger.expect("2025-07-01..2025-07-28", input="bill", qse="ALAMO")


def outcome(ledger):
    bills = [(*each[:9], each.version, each.unchecked) for each in ledger.bills()]
    return ledger.charges(), sorted(bills)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_thirty_mornings(folder, tmp_path, on):
    (files, troubles), path, kills = month(), tmp_path / "mornings.db", 0
    begin(path)
    for n, day in enumerate(DAYS):
        on(day + timedelta(1))
        for name, text in files[n]:
            folder.drop(name, text)
        kills += n in KILLS and killed_run(path, folder.path, *KILLS[n])
        with Ledger(path) as ledger:
            rows = ledger.inbox(folder.path).attention
        assert {(row.what, row.day or row.target) for row in rows} == troubles[n], day
    assert kills >= 10

    inputs, bills = Folder(tmp_path / "inputs"), Folder(tmp_path / "bills")
    for n, day in enumerate(DAYS):
        inputs.drop(f"prices-{n}.csv", prices(day, 30 + n))
        if n not in ABSENT:
            inputs.drop(f"reads-{n}.csv", reads(day, mwh(n)))
    for name, text in (each for morning in files.values() for each in morning if each[0].startswith("bill")):
        bills.drop(name, text)
    begin(tmp_path / "clean.db")
    with Ledger(tmp_path / "clean.db") as clean, Ledger(path) as ledger:
        clean.import_file(inputs.path)
        clean.keep_bill(clean.reconcile(bills.path), bills.path)
        assert outcome(ledger) == outcome(clean)
        assert (len(ledger.charges()), len(ledger.bills()), ledger.verify().ok) == (29 * 96, 27, True)
