"""Standing events on Kafka: every worker and the follower come to what a file does, in any order."""

import json
import random
from contextlib import closing

from streams import control, follower
from tests.ledger.accounts.support import DAY, prices, total
from tests.ledger.files.test_standing_sheets import HEADER, row
from tests.ledger.standing.support import adopted, day_of, random_history
from tests.streams.rig import Market, amounts_in, imported_amounts
from tests.support import ROOT
from trueup import Ledger


def followed(market, name="follower.db"):
    path = market.folder / name
    assert follower.follow_once(market.settings, str(path))[1:3] == ([], 0)
    return path


def verified(path):
    with Ledger(path) as ledger:
        result = ledger.verify()
        assert (result.faults, result.notes) == ([], [])
        return result.fingerprint, ledger.gaps()


def test_any_order_gives_the_lines_of_a_file_through_kills_and_a_restore(market, broker, trueup, tmp_path):
    chance = random.Random(26)
    case = (ROOT / "tests/cases/start-before-midnight/events.jsonl").read_text()
    events = [*random_history(chance), *map(json.loads, case.splitlines())]
    chance.shuffle(events)
    market.create_topics()
    first, second = workers = [market.worker(name) for name in "ab"]
    market.wait_until_shared(workers)
    market.settle(events[::4])
    market.publish(events[1::4])
    first.kill()
    market.settle([*events[2::4], *chance.sample(events, 10)])
    first.wipe()
    first = market.worker("a")
    market.wait_until_shared([first, second])
    market.publish(events[3::4])
    second.kill()
    market.settle()

    path, expected = followed(market), imported_amounts(events, tmp_path)
    assert amounts_in(path) == market.told_amounts() == expected
    assert market.rejections() == []
    fingerprint, gaps = verified(path)
    first.stop()
    with Ledger(":memory:") as file, Ledger(path) as whole:
        file.import_events(events)
        assert gaps == file.gaps()
        for worker in (first, second):
            with Ledger(worker.path) as theirs:
                for day in theirs.books.store.logs():
                    length, head = theirs.books.store.last_entry(day)
                    assert whole.books.store.entries(day)[length - 1].hash == head
        (tmp_path / "export.jsonl").write_bytes(b"\n".join(whole.export()))

    with closing(Market(broker, tmp_path, partitions=3)) as again:
        again.create_topics()
        trueup("publish", tmp_path / "export.jsonl", *again.options)
        again.worker("restored").ready()
        again.settle()
        assert verified(followed(again, "again.db"))[0] == fingerprint


def test_a_days_first_statement_is_under_the_standing_facts(settling):
    settling.publish([adopted("fee", "2024-06-01", parameters={"admin_fee": "0.50"}), *day_of("2024-06-03")])
    assert control.issue(settling.settings, "2024-06-03", "initial")["data"]["totals"] == {"ALAMO": "1008.00"}


def test_a_sheet_of_deals_is_published_corrected_and_listed(market, trueup, tmp_path):
    market.worker().ready()
    market.settle(prices())
    trueup("follow", "--once", *market.options)
    for mw in (10, 7):
        (tmp_path / "book.csv").write_text(HEADER + row(mw=mw) + row("D2", 5))
        trueup("publish", tmp_path / "book.csv", *market.options)
        market.settle()
    trueup("follow", "--once", *market.options)
    assert [each["mwh"] for each in trueup.rows("deals", DAY)] == ["112", "80"]
    assert total(trueup) == -12 * 16 * 40
    trueup("verify")


def test_expect_and_an_open_adoption_go_through_kafka(market, trueup):
    market.worker().ready()
    trueup("adopt", "nodal", "2024-01-01..", "--set", "admin_fee=0.50", *market.options)
    market.settle(day_of("2024-06-03"))
    trueup("expect", "--add", "2024-06-03..", "--qse", "ALAMO", "--input", "awards", *market.options)
    assert "no awards" in trueup("issue", "2024-06-03", "--kind", "initial", *market.options, code=1).stderr
    trueup("expect", "--waive", "2024-06-03", "--reason", "no bids", *market.options)
    said = trueup("adopt", "nodal", "2024-06-01..", *market.options).stderr
    assert "Dropped admin_fee=0.5" in said and "-48.00" in said
    assert trueup.rows("issue", "2024-06-03", "--kind", "initial", *market.options)[0]["amount"] == "960.00"
    verified(trueup.path)
