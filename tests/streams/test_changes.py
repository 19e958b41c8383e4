"""What a user can do on a file, she can do on a follower's file with a broker, and is told the same."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest

from tests.ledger.premises.samples import DAY as PREMISES_DAY
from tests.ledger.premises.samples import files, flat, span
from tests.streams.events import LATER, TIME, price, read
from tests.streams.rig import amounts_in
from tests.streams.test_premises import MARKET
from tests.support import Commands, write_events
from tests.trueup.console.support import console, submit, words
from tests.trueup.ercot_api.stand_in import Clock, StandIn
from trueup import Ledger, Refusal
from trueup.api.listing.declaration import LISTINGS
from trueup.cli import cli
from trueup.ercot_api import client

DAYS = FIRST, SECOND = "2024-06-03", "2024-06-04"
BOTH = f"{FIRST}..{SECOND}"
# By name, for each parameter that a listing cannot do without.
ARGUMENTS = {
    "day": FIRST, "days": BOTH, "month": FIRST[:7], "dated": "2024-06-10", "party": "ALAMO", "qse": "ALAMO",
    "client": "(house)", "charge": "RTEIAMT", "first": "nodal", "second": "nprr444",
}  # fmt: skip
# These list the log itself, whose runs depend on how the events were batched.
OF_THE_LOG = {"journal", "events"}


def table(path, header, *rows):
    path.write_text("\n".join([header, *(row.format(n) for row in rows for n in range(1, 97))]))
    return path


def reads(path, mwh, *days, meter="M1"):
    rows = (f"{day},ALAMO,{meter},LZ_NORTH,load,{{}},{mwh}" for day in days)
    return table(path, "day,qse,meter,location,kind,interval,mwh", *rows)


def story(folder):
    """Each step's arguments and exit code. None stands for the death of a worker."""
    stated = ["--time", "2024-06-05T00:00:00-05:00"]
    prices = write_events(folder / "prices.jsonl", [price(day) for day in DAYS])
    (deals := folder / "deals.csv").write_text(
        "deal,qse,counterparty,side,location,block,mw,price,delivery,first_day,last_day\n"
        "D1,ALAMO,BRAZOS,buy,LZ_NORTH,7x24,2,18,physical,2024-06-03,2024-06-30\n"
    )
    usage = reads(folder / "usage.csv", 1, *DAYS)
    second = reads(folder / "second.csv", 2, *DAYS, meter="M2")
    wrong = reads(folder / "wrong.csv", 1000, FIRST)
    bill = table(folder / "bill.csv", "day,party,charge,interval,amount", FIRST + ",ALAMO,RTEIAMT,{},50.50")
    initial = ["--kind", "initial", "--as-of", "2024-06-10"]
    meter = ["--qse", "ALAMO", "--meter", "M2", "--location", "LZ_NORTH", "--kind", "load"]
    yield ["import", prices, usage, *stated, "--dry-run"], 0
    yield ["import", prices, usage, *stated], 0
    yield ["import", usage, *stated], 0
    yield ["import", deals, *stated], 0
    yield ["expect", "--add", f"{FIRST}..", "--input", "meter", *meter, "--time", "2024-06-01"], 0
    yield ["issue", FIRST, *initial], 1
    yield ["import", second, *stated], 0
    yield ["issue", FIRST, "--kind", "final"], 1
    yield ["issue", FIRST, *initial], 0
    yield None, None
    yield ["adopt", "nprr444", SECOND], 0
    yield ["adopt", "nprr444", SECOND], 0
    yield ["reconcile", bill, "--keep", "--kind", "initial", "--dated", "2024-06-10"], 1
    yield ["dispute", "file", "BILL", "--filed", "2024-06-11", "--reason", "Too much."], 0
    yield ["dispute", "file", "BILL", "--filed", "2024-06-11"], 1
    yield ["dispute", "update", "DISPUTE", "--outcome", "denied"], 0
    yield ["import", wrong, "--time", "2024-06-20T00:00:00-05:00"], 0
    yield ["issue", "--due", "--as-of", "2024-08-15"], 0
    yield ["withdraw", wrong, "--dry-run"], 0
    yield ["withdraw", wrong, "--time", "2024-08-20"], 0
    yield ["withdraw", wrong], 1
    yield ["issue", FIRST, "--kind", "resettlement", "--as-of", "2024-09-01"], 0
    yield ["month", "close", FIRST[:7]], 1
    yield ["month", "close", FIRST[:7], "--allow-missing"], 0
    yield ["month", "reopen"], 0
    yield ["month", "close", FIRST[:7], "--allow-missing", "--by", "party"], 0


def told(commands, *arguments, code=None):
    """All that a command prints, less progress, hashes and clock times."""
    result = commands(*arguments, code=code)
    text = f"{result.exit_code}\n{result.stdout}\n{result.stderr}"
    text = re.sub(r".*: (reading|settled \d+ of \d+ days), \d+ s\n", "", text)
    return re.sub(r"\b[0-9a-f]{16,}\b|\b20(2[6-9]|[3-9]\d)-[-\dT:.+]+", "…", text)


def command_of(name, known):
    words, command = {"expectations": "expect"}.get(name, name).split(), cli
    for word in words:
        command = command.get_command(None, word)
    for each in command.params:
        if each.required:
            words += [each.opts[0]] * (each.param_type_name == "option") + [known[each.name]]
    return words + {"diff": ["--from", "initial"]}.get(name, [])


def test_one_story_on_a_file_and_on_two_workers_with_a_follower(market, trueup, tmp_path):
    market.create_topics()
    workers = [market.worker(name) for name in "ab"]
    follower = Commands(market.start("follow", "follower").ready().path)
    market.wait_until_shared(workers)
    for arguments, code in story(tmp_path):
        if arguments is None:
            workers[0].kill()
            continue
        if arguments[0] == "dispute":
            name = {"file": "bill", "update": "dispute"}[arguments[1]]
            arguments[2] = trueup.rows(f"{name}s")[0][name]
        assert told(follower, *arguments, *market.options, code=code) == told(trueup, *arguments, code=code)
        assert amounts_in(follower.path) == amounts_in(trueup.path)

    assert follower.rows("charges", FIRST, "--by", "party") == [{"party": "ALAMO", "amount": "4800.00"}]
    known = ARGUMENTS | {"bill": trueup.rows("bills")[0]["bill"]}
    with Ledger(follower.path) as followed, Ledger(trueup.path) as filed:  # This listing has no command.
        assert list(followed.coverage(BOTH)) == list(filed.coverage(BOTH)) != []
    for name in sorted(LISTINGS.keys() - OF_THE_LOG - {"coverage"}):
        asked = [*command_of(name, known), "--format", "json"]
        assert told(follower, *asked) == (on_file := told(trueup, *asked))
        assert not on_file.startswith("2"), on_file
    assert market.told_amounts() == amounts_in(trueup.path)
    assert market.rejections() == []

    before = follower("verify").stdout, follower("status").stdout
    follower("rebuild")
    assert (follower("verify").stdout, follower("status").stdout) == before


def test_the_python_api_on_a_file_that_no_follower_is_running_on(settling, tmp_path):
    day, path = "2021-01-04", tmp_path / "new.db"
    with settling.ledger(path) as ledger:
        report = ledger.import_events([price(day), read(day)])
        assert (report.new, report.moved, report.number) == (2, Decimal(40), ledger.imports(day)[0].number)
        assert ledger.issue(day, "initial") == ledger.statement(day)
        with pytest.raises(Refusal, match="other content"):
            ledger.import_events([read(day, id="fine", meter="M2"), read(day, ["3"])])
        with pytest.raises(Refusal, match="`trueup publish` refills"):
            ledger.import_events(list(ledger.export()))
        settling.publish([read(day, ["5"], "upstream", LATER)])
        ledger.refresh()
        assert ledger.totals(day) == [("ALAMO", Decimal(100))]

    with Ledger(path) as ledger:
        assert ledger.import_events([read(day, id="tried", meter="M3")], dry_run=True).moved == 40
        with pytest.raises(Refusal, match="Give --broker"):
            ledger.import_events([read(day, id="tried", meter="M3")])
        assert ledger.verify().ok


def test_changes_from_two_threads_are_made_one_after_the_other(settling, tmp_path):
    day, path = "2021-01-08", tmp_path / "shared.db"
    settling.ledger(path).close()

    def change(_):
        with settling.ledger(path) as ledger:
            return ledger.import_events([price(day), read(day)]).new

    with ThreadPoolExecutor() as pool:
        assert sorted(pool.map(change, range(2))) == [0, 2]


def test_a_broker_is_used_only_with_a_followers_file(settling, trueup, tmp_path, monkeypatch):
    day = "2021-01-12"
    file = write_events(tmp_path / "a.jsonl", [price(day), read(day, time=TIME)])
    monkeypatch.setenv("TRUEUP_BROKER", settling.settings.broker)
    prefix = settling.options[2:]
    assert "Using the ordinary ledger" in trueup("import", file, *prefix).stderr
    assert "is an ordinary ledger" in trueup("import", file, *settling.options, code=1).stderr
    assert "a worker's state" in Commands(settling.running.path)("import", file, *prefix, code=1).stderr

    follower = Commands(tmp_path / "follower.db")
    follower("follow", "--once", *prefix)
    assert follower.rows("charges", day) == []
    follower("import", file, *prefix)
    assert follower.rows("charges", day) == trueup.rows("charges", day) != []


def test_premises_on_a_follower(settling, trueup, tmp_path):
    follower, given = Commands(tmp_path / "follower.db"), files(tmp_path, [span(1), span(2), flat(1, 1000)])
    prices = write_events(tmp_path / "market.jsonl", MARKET)
    for arguments in (["import", prices], ["premises", "import", *given]):
        said = [told(follower, *arguments, *settling.options, code=0), told(trueup, *arguments, code=0)]
    assert said[0] == said[1]
    assert follower.rows("charges", PREMISES_DAY) == trueup.rows("charges") != []
    assert "Worked 2 reads of cuts out again" in follower("verify").stderr

    copy = Commands(tmp_path / "copy.db")
    assert follower("backup", copy.path).stdout == follower("verify").stdout
    assert copy.rows("charges", PREMISES_DAY) == trueup.rows("charges")
    assert "Issued" in copy("issue", PREMISES_DAY, "--kind", "initial", "--allow-missing").stderr


def test_the_consoles_forms_and_routes_on_a_follower(settling, tmp_path):
    day, follower = "2024-05-06", settling.start("follow", "console").ready()
    sent = [("files", ("usage.csv", reads(tmp_path / "usage.csv", 1, day).read_bytes()))]
    kafka = {"broker": settling.settings.broker, "prefix": settling.settings.prefix}
    with console(follower.path, allow_changes=True, **kafka) as desk:
        prices = [("files", ("prices.jsonl", json.dumps(price(day)).encode()))]
        for _ in range(2):
            assert desk.post("/api/import", files=prices, headers={"Idempotency-Key": "k"}).json()["new"] == 1
        preview = submit(desk, desk.get("/imports"), "/uploads", sent)
        assert "+1,920.00" in words(preview)
        assert desk.get(f"/api/charges?days={day}").json() == []

        settling.publish([price(day, "30", "corrected", LATER)])
        again = submit(desk, preview, "/uploads", action="confirm")
        assert "nothing was imported" in words(again)
        assert "+2,880.00" in words(again)
        done = submit(desk, again, "/uploads", action="confirm")
        number = re.search(r"This is import (\d+)", words(done))[1]
        assert "2,880.00" in words(submit(desk, desk.get(f"/issue?days={day}&kind=initial"), "/issue"))

        bill = table(tmp_path / "bill.csv", "day,party,charge,interval,amount", day + ",ALAMO,RTEIAMT,{},31")
        billed = [("files", ("bill.csv", bill.read_bytes()))]
        [kept] = desk.post("/api/bills?kind=initial&dated=2024-05-13", files=billed).json()
        [filed] = desk.post(f"/api/disputes?bill={kept['bill']}&filed=2024-05-14").json()
        assert filed["amount"] == "96.00"

        asked = submit(desk, desk.get("/imports"), f"/imports/{number}/withdraw")
        assert f"Import {number} is withdrawn" in words(submit(desk, asked, f"/imports/{number}/withdraw"))
        assert desk.get(f"/api/charges?days={day}").json() == []

        asked = desk.get(f"/change/expect?input=bill&qse=ALAMO&first_day={day}&last_day={day}&preview=true")
        fields = {"input": "bill", "qse": "ALAMO", "first_day": day, "last_day": day}
        assert desk.get(f"/api/expectations?days={day}").json() == []
        assert "Done." in words(submit(desk, asked, "/change/expect", **fields))
        assert desk.post(f"/api/expect/waive?days={day}&qse=ALAMO&reason=Lost").json()["new"] == 1
        assert [row["state"] for row in desk.get(f"/api/coverage?days={day}").json()] == ["waived"]
    follower.stop()
    assert [
        each["data"]["totals"] for each in settling.events("statements") if each["data"]["day"] == day
    ] == [{"ALAMO": "2880.00"}]


def test_fetch_on_a_follower(settling, trueup, tmp_path, monkeypatch):
    day, follower = "2026-03-10", Commands(tmp_path / "follower.db")
    with StandIn(Clock()) as ercot:
        monkeypatch.setattr(client, "time", ercot.clock)
        for name, value in ercot.environment.items():
            monkeypatch.setenv(name, value)
        ercot.publish_prices(day)
        follower("fetch", "prices", day, *settling.options)
        trueup("fetch", "prices", day)
    shown = ("kind", "location", "period", "price")
    ours, theirs = (
        [[row[name] for name in shown] for row in each.rows("prices", day)] for each in (follower, trueup)
    )
    assert ours == theirs != []
    [fetched] = follower.rows("imports", day)
    assert (fetched["state"], fetched["imported_by"]) == (
        "in force",
        trueup.rows("imports")[0]["imported_by"],
    )
    follower("verify")
