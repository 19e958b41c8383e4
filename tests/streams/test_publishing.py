"""`publish`, and what every Kafka command does with a broker that is not there."""

import json
import subprocess
import sys

import pytest

from ledger.rules.determinants import find_determinant
from streams.connection import topics
from streams.local_broker import free_ports
from tests.streams.events import price, read
from tests.streams.rig import amounts_in
from tests.support import TRUEUP, reference, write_events
from trueup.simulator import simulate


def test_events_go_to_the_topic_of_their_kind_once_each(market, trueup, tmp_path):
    trueup("publish", write_events(tmp_path / "a.jsonl", [price(), read(), read()]), *market.options)
    assert (market.events("prices"), market.events("meters")) == ([price()], [read()])


def test_a_determinant_goes_to_the_topic_that_its_declaration_names(market):
    events = list(simulate("nodal", "2026-07-15", whole_bill=True, qses=4, units=12))
    market.publish(events)
    found = {
        (each["data"].get("name") if each["type"] == "determinant.posted" else each["type"], topic)
        for topic in topics.INPUTS
        for each in market.events(topic)
    }
    names = {each["data"]["name"] for each in events if each["type"] == "determinant.posted"}
    declared = {(name, find_determinant(name).topic) for name in names}
    assert declared | {("resource.registered", "awards")} <= found
    assert len({topic for _, topic in declared}) > 1


@pytest.mark.parametrize(("bad", "field"), [(read(mwh=["two"], id="b"), "data.mwh"), (read(mwh=["3"]), "id")])
def test_one_bad_line_sends_nothing_of_any_file(market, trueup, tmp_path, bad, field):
    market.create_topics()
    good = write_events(tmp_path / "good.jsonl", [price()])
    faulty = write_events(tmp_path / "faulty.jsonl", [read(), bad])
    assert f"faulty.jsonl, line 2: {field}" in trueup("publish", good, faulty, *market.options, code=1).stderr
    assert market.events("prices") + market.events("meters") == []

    assert "line 2" in trueup("publish", faulty, "--skip-bad", *market.options).stderr
    assert market.events("meters") == [read()]


def test_a_send_that_kafka_refuses_is_reported(market, trueup, tmp_path):
    market.create_topics()
    market.configure("meters", max_message_bytes=100)
    refused = trueup("publish", write_events(tmp_path / "a.jsonl", [read()]), *market.options, code=1)
    assert "could not send every event" in refused.stderr


def test_an_export_is_not_published_among_other_files(market, trueup, tmp_path):
    trueup("import", write_events(tmp_path / "a.jsonl", [price(), read()]))
    (tmp_path / "export.jsonl").write_text(trueup("export").stdout)
    files = tmp_path / "export.jsonl", tmp_path / "a.jsonl"
    refused = trueup("publish", *files, "--skip-bad", *market.options, code=1)
    assert "is an exported ledger" in refused.stderr


def test_ercots_files_settle_through_kafka_as_they_do_on_import(market, trueup, tmp_path):
    prices = reference("data/prices/RTM-2021-02.csv")
    load = reference("data/meters/NP6-346-CD_202102.csv")
    market.worker()
    in_file = type(trueup)(tmp_path / "file.db")
    for arguments in ([prices], [load, "--qse", "ALL"], [prices]):
        trueup("publish", *arguments, *market.options)
        in_file("import", *arguments)
    market.settle()
    trueup("follow", "--once", *market.options)
    assert amounts_in(trueup.path) == amounts_in(in_file.path) != {}
    assert market.rejections() == []


def test_an_unreachable_broker_gets_a_clear_message_and_no_file_is_made(tmp_path):
    broker = f"127.0.0.1:{free_ports(1)[0]}"
    events = write_events(tmp_path / "a.jsonl", [price()])
    lines = [["worker"], ["follow"], ["publish", events], ["issue", "2021-02-15", "--kind", "initial"]]
    started = [
        subprocess.Popen(
            [*TRUEUP, *line, "--broker", broker], cwd=tmp_path, stderr=subprocess.PIPE, text=True
        )
        for line in lines
    ]
    for process in started:
        *logged, last = process.communicate(timeout=120)[1].splitlines()
        assert process.returncode == 1
        assert last.startswith(f"Error: cannot reach Kafka at {broker}")
        assert all(json.loads(line) for line in logged)
    assert list(tmp_path.iterdir()) == [events]


def test_only_the_worker_imports_faust():
    modules = "trueup.cli.operations.kafka, streams.control, streams.follower, streams.publisher"
    subprocess.run(
        [sys.executable, "-c", f"import sys, {modules}; sys.exit('faust' in sys.modules)"], check=True
    )
