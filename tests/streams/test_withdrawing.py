"""What `publish` records, and taking it back. Each test keeps to days and file names of its own."""

import getpass

import pytest

from streams import control
from tests.streams.events import LATER, TIME, price, read
from tests.streams.rig import amounts, amounts_in
from tests.support import Commands, event, write_events


@pytest.fixture
def market(settling):
    return settling


def imports_of(market, trueup, day):
    market.settle()
    trueup("follow", "--once", *market.options)
    return trueup.rows("imports", day)


def test_a_published_file_is_listed_withdrawn_and_published_again(market, trueup, tmp_path):
    day = "2021-01-04"
    good = write_events(tmp_path / "good.jsonl", [price(day), read(day)])
    wrong = write_events(tmp_path / "wrong.jsonl", [read(day, ["2000"], "kwh", LATER)])
    for file in (good, wrong, wrong):
        trueup("publish", file, *market.options)
        market.settle()
    listed = imports_of(market, trueup, day)
    assert [(each["files"], each["events"], each["moved"]) for each in listed] == [
        ("good.jsonl", "2", "40.00"),
        ("wrong.jsonl", "1", "39960.00"),
    ]
    assert {each["imported_by"] for each in listed} == {getpass.getuser()}
    first, second = (trueup.rows("charges", day, "--known-at", each["imported_at"]) for each in listed)
    assert (first, [each["amount"] for each in second]) == ([], ["40.00"])
    control.issue(market.settings, day, "initial")

    tried = trueup("withdraw", wrong, "--dry-run", *market.options).stderr
    assert "Would withdraw 1 event" in tried
    assert "-39,960.00" in tried
    assert "Withdrew 1 event" in trueup("withdraw", listed[1]["number"], *market.options).stderr
    assert [each["state"] for each in imports_of(market, trueup, day)] == ["in force", "withdrawn"]
    assert control.issue(market.settings, day, "final")["data"]["due"] == {"ALAMO": "-39960.00"}
    assert "is left to withdraw" in trueup("withdraw", wrong, *market.options, code=1).stderr

    for _ in range(2):
        trueup("publish", wrong, *market.options)
        trueup("publish", wrong, *market.options)
        assert imports_of(market, trueup, day)[-1]["state"] == "in force"
        trueup("withdraw", wrong, *market.options)
    assert [each["state"] for each in imports_of(market, trueup, day)] == ["in force", *["withdrawn"] * 3]
    assert [amount for _, amount, _ in amounts(market, day)] == ["40.00", *["40000.00", "40.00"] * 3]
    assert market.told_amounts() == amounts_in(trueup.path)
    assert market.rejections() == []
    trueup("verify")


def test_a_message_that_kafka_delivers_again_does_not_undo_a_withdrawal(market, trueup, tmp_path):
    day = "2021-01-08"
    market.settle([price(day)])
    file = write_events(tmp_path / "again.jsonl", [read(day)])
    trueup("publish", file, *market.options)
    trueup("withdraw", file, *market.options)
    market.settle()
    # As an intake does after a crash, and as an upstream system may at any time.
    for each in list(market.records("log")):
        if each.key == day.encode():
            market.send_message("log", each.value, each.headers, each.key)
    market.send("meters", read(day))
    assert [each["state"] for each in imports_of(market, trueup, day)] == ["withdrawn"]
    assert trueup.rows("charges", day) == []


def test_withdraw_works_on_the_file_of_a_running_follower(market, tmp_path):
    day = "2021-01-12"
    follower = market.start("follow", "running").ready()
    trueup = Commands(follower.path)
    file = write_events(tmp_path / "live.jsonl", [price(day), read(day)])
    trueup("publish", file, *market.options)
    assert "--broker" in trueup("withdraw", file, code=1).stderr
    assert "Withdrew 2 events" in trueup("withdraw", file, *market.options).stderr
    assert [each["state"] for each in trueup.rows("imports", day)] == ["withdrawn"]
    follower.stop()


def test_twin_names_are_billed_as_they_are_sent_and_gaps_warns(market, trueup):
    day = "2021-01-16"
    market.settle([price(day), read(day), read(day, id="twin", meter="M2", qse="Alamo")])
    trueup("follow", "--once", *market.options)
    assert [row["party"] for row in trueup.rows("charges", day)] == ["ALAMO", "Alamo"]
    assert any("Alamo" in str(row) for row in trueup.rows("gaps", day) if row["level"] == "warning")


def test_a_disputes_record_is_kept_and_causes_no_run(market, trueup):
    day = "2021-01-20"
    market.settle([price(day), read(day)])
    runs = len(market.events("runs"))
    about = {"dispute": "0a1b2c3d", "party": "ALAMO", "status": "open"}
    market.settle([event("dispute.updated", "d", TIME, "trueup:disputes", day=day, **about)])
    assert len(trueup("follow", "--once", *market.options).stderr.splitlines()) == 1
    assert "dispute.updated" in trueup("export").stdout
    assert (len(market.events("runs")), market.rejections()) == (runs, [])
    trueup("verify")


def test_beside_the_followers_file_a_table_is_published_as_it_would_be_imported(market, trueup, tmp_path):
    day = "2021-01-24"

    def publish(qse, mwh):
        rows = "".join(f"{day},{interval},M1,{qse},LZ_NORTH,load,{mwh}\n" for interval in range(1, 97))
        (tmp_path / "reads.csv").write_text(f"day,interval,meter,qse,location,kind,mwh\n{rows}")
        return trueup("publish", tmp_path / "reads.csv", "--time", TIME, *market.options).stderr

    market.publish([price(day)])
    assert "Not checked against earlier imports" in publish("FRIO", 1)
    trueup("follow", "--once", *market.options)
    for mwh in (2, 3, 4):  # At one time, so that left alone the greatest hash would win.
        assert "Not checked" not in publish("Frio", mwh)
        assert len(imports_of(market, trueup, day)) == mwh
        totals = trueup.rows("charges", day, "--by", "party")
        assert totals == [{"party": "FRIO", "amount": f"{mwh * 1920}.00"}]
    assert "sent 0 events" in publish("FRIO", 4)


def test_a_sheet_of_deals_is_published_beside_the_followers_file_and_withdrawn(market, trueup, tmp_path):
    day, sheet = "2021-01-28", tmp_path / "deals.csv"
    sheet.write_text(
        "deal,qse,counterparty,side,location,block,mw,price,delivery,first_day,last_day\n"
        f"D1,ALAMO,BRAZOS,buy,LZ_NORTH,7x24,2,18,physical,{day},{day}\n"
    )
    market.settle([price(day), read(day)])
    trueup("follow", "--once", *market.options)
    assert "Not checked" not in trueup("publish", sheet, *market.options).stderr
    assert [(each["files"], each["moved"]) for each in imports_of(market, trueup, day)] == [
        ("deals.csv", "960.00")
    ]
    later = tmp_path / "later.csv"
    later.write_text(sheet.read_text() + f"D2,ALAMO,BRAZOS,buy,LZ_NORTH,7x24,2,18,financial,{day},{day}\n")
    trueup("publish", later, *market.options)
    assert len(imports_of(market, trueup, day)) == 2
    assert "another import has them too: 1" in trueup("withdraw", sheet, *market.options).stderr
    assert trueup.rows("charges", day, "--by", "party") == [{"party": "ALAMO", "amount": "-920.00"}]
    trueup("withdraw", later, *market.options)
    assert trueup.rows("charges", day, "--by", "party") == [{"party": "ALAMO", "amount": "40.00"}]
