"""The `premises` commands, and what their cuts do in the rest of the ledger."""

import re
import shlex
import shutil
import stat
from datetime import UTC, date, datetime, timedelta

import pytest

from tests.ledger.premises.samples import CUSTOMER, CUT, DAY, esiid, files, flat, lse, span
from tests.model.premises import Proxy
from tests.support import ROOT, event, price
from trueup.cli import progress

QSE, ZONE, TDSP, CODE = CUT
OTHER_CUT = ("BRAZOS", *CUT[1:])
NEXT_DAY, NEXT_WEEK = DAY + timedelta(1), DAY + timedelta(7)


@pytest.fixture
def imported(trueup, tmp_path):
    return lambda *facts, options=(), code=0: (
        trueup("premises", "import", *files(tmp_path, facts), *options, code=code).stderr
    )


def priced(ledger, *days):
    """A kWh costs a dollar, and nothing is lost."""
    for day in map(str, days):
        factors = ({"name": "TLF"}, {"name": "DLF", "tdsp": TDSP, "loss_code": CODE})
        losses = [
            event("determinant.posted", keys["name"], f"{day}T00:00:00Z", day=day, values=[0] * 96, **keys)
            for keys in factors
        ]
        ledger.import_events([price("prices", ["1000"] * 96, day=day, location=ZONE), *losses])


def dollars(trueup, day=DAY):
    return {(row["party"], row["amount"]) for row in trueup.rows("charges", day)}


def test_the_guide(trueup, tmp_path, monkeypatch):
    """A line of … stands for any lines, and … within a line for any text."""
    guide = (ROOT / "docs/guides/premises.md").read_text("utf-8")
    shutil.copytree(ROOT / "docs/premises", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 3600)
    steps = re.findall(r"^\$ trueup (.*)\n((?:(?!\$ |```).*\n)*)", guide, re.MULTILINE)
    assert len(steps) == guide.count("\n$ ") > 8
    for command, printed in steps:
        lines = (
            "(?:.*\n)*" if line == "…\n" else re.escape(line).replace("…", ".*")
            for line in printed.splitlines(True)
        )
        output = trueup(*shlex.split(command)).output
        assert re.fullmatch("".join(lines), output), output


def test_status_counts_each_kind_of_estimate(trueup, imported):
    imported(*(span(number, zone="WEST") for number in range(1, 5)), flat(2, 2000), flat(3, 3000, NEXT_DAY))
    said = imported(
        flat(1, 1000, NEXT_WEEK),
        flat(1, 500, NEXT_WEEK, channel="export"),
        flat(9, 7, NEXT_WEEK),
        Proxy(NEXT_WEEK, "WEST", NEXT_DAY, 1),
        Proxy(NEXT_WEEK, "FAR_WEST", NEXT_DAY, 1),
    )
    assert f"not registered that day, and so counted nowhere: 1 on {NEXT_WEEK}" in said
    assert "No premise is in the proxy days' weather zone 'FAR_WEST'" in said
    [row] = trueup.rows("premises", "status", NEXT_WEEK)
    # 1 kWh read, 2 from the week before, 3 from the proxy day and 1 as the mean, less 0.5 exported twice.
    assert ",".join(row.values()) == f"{NEXT_WEEK},all,4,1,1,1,1,0,1,0.576000,85.71"


def test_show_tells_what_replaced_what(trueup, imported):
    early, late = (datetime(2026, 7, day, tzinfo=UTC) for day in (1, 2))
    imported(span(1), span(2), flat(1, 1000), flat(2, 5, NEXT_WEEK))
    imported(flat(1, 3000, NEXT_WEEK, stated_at=late))
    assert "1 not used" in imported(flat(1, 2000, NEXT_WEEK, stated_at=early))
    rows = [row for row in trueup.rows("premises", "show", esiid(1), NEXT_WEEK) if row["interval"] == "96"]
    assert [(row["load_kwh"], row["basis"], row["state"], row["reason"]) for row in rows] == [
        ("1.000", "same_weekday", "replaced", "by version 2, in batch 2 of premises"),
        ("3.000", "read", "in force", ""),
        ("2.000", "read", "not counted", "another read is the later"),
    ]
    assert re.fullmatch(f"its read of {DAY}: .*given-0-Read, line 2", rows[0]["origin"])
    assert "neither registered nor read" in trueup("premises", "show", "1", DAY, code=1).stderr


def test_a_premise_with_no_estimate_leaves_its_lines_pending(trueup, ledger, imported):
    priced(ledger, DAY)
    imported(span(1), span(2), span(3), flat(1, 1000), flat(3, 1000))
    assert dollars(trueup) == {(QSE, "3.00")}
    assert "lines are pending: 1" in imported(span(2, DAY, cut=(*CUT[:3], "T")))
    assert dollars(trueup) == set()
    assert "no read and no estimate" in trueup("gaps", code=1).stdout
    trueup("issue", DAY, "--kind", "initial", code=1)
    imported(flat(2, 5000))
    assert dollars(trueup) == {(QSE, "7.00")}


def test_a_switch_of_a_past_day_moves_its_load_and_can_be_cancelled(trueup, ledger, imported):
    priced(ledger, DAY)
    imported(span(1), span(2), flat(1, 1000), flat(2, 4000))
    imported(span(2, DAY, cut=OTHER_CUT))
    assert dollars(trueup) == {(QSE, "1.00"), ("BRAZOS", "4.00")}
    imported(span(2, DAY, "cancelled", OTHER_CUT))
    assert dollars(trueup) == {(QSE, "5.00")}
    trueup("verify")


def test_a_day_without_reads_is_a_gap_but_a_cut_without_premises_is_none(trueup, ledger, imported):
    last_day = NEXT_DAY + timedelta(1)
    priced(ledger, DAY, NEXT_DAY, last_day)
    said = imported(span(1), span(2), span(3, stop=DAY, cut=OTHER_CUT), flat(1, 5), flat(3, 5))
    assert "expects load that has not come. Lines now pending: 192" in said
    imported(flat(1, 5, NEXT_DAY), flat(2, 5, NEXT_DAY))
    gaps = trueup.rows("gaps", code=1)
    unread = [(row["day"], row["party"]) for row in gaps if row["input"] == "meter.read"]
    assert unread == [(str(last_day), QSE)]


def test_a_cut_is_timed_after_the_one_that_it_replaces(trueup, ledger, imported):
    priced(ledger, DAY)
    imported(span(1), flat(1, 1000), options=("--time", "2026-08-01"))
    assert "timed as late as 2026-08-02" in imported(flat(1, 2000), options=("--time", "2026-07-01"))
    assert dollars(trueup) == {(QSE, "2.00")}


def test_parts_add_up_and_none_is_assumed(trueup, ledger, imported):
    priced(ledger, DAY)
    imported(span(1), flat(1, 1000), options=("--part", "north"))
    imported(span(2), flat(2, 2000), options=("--part", "south"))
    assert dollars(trueup) == {(QSE, "3.00")}
    for options in ((), ("--part", "North")):
        assert "holds the parts north, south" in imported(flat(1, 5), options=options, code=1)
    assert "is not a name" in imported(flat(1, 5), options=("--part", "../x"), code=1)


def test_households_stay_out_of_the_ledger_and_their_files_are_private(trueup, tmp_path):
    named_after_it = lse(tmp_path / f"{esiid(1)}.lse", [flat(1, 1000), flat(2, 1000)])
    said = trueup("premises", "import", *files(tmp_path, [span(1)]), named_after_it).output
    trueup("verify")
    assert "premises/all" in (exported := trueup("export").stdout)
    ledger_files = [path.read_bytes() for path in tmp_path.glob("trueup.db*") if path.is_file()]
    assert not any(esiid(1)[1:-1].encode() in each for each in (exported.encode(), *ledger_files))
    folder = tmp_path / "trueup.db.premises"
    kept = [folder, *folder.rglob("*")]
    assert {stat.S_IMODE(path.stat().st_mode) for path in kept} == {0o600, 0o700}
    stored = b"".join(path.read_bytes() for path in kept if path.is_file())
    assert esiid(1).encode() in stored
    assert CUSTOMER.encode() not in stored + said.encode()


def test_a_refused_file_is_named_and_nothing_is_stored(trueup, imported):
    said = imported(span(1), flat(1, 5, date(2026, 3, 8))._replace(day=DAY), code=1)
    assert "given-0-Read, line 2: this read has 92 of the 96 intervals" in said
    assert "Nothing was stored" in said
    assert trueup.rows("premises", "status") == trueup.rows("imports") == []
