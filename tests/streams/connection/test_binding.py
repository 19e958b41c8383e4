"""CloudEvents' own SDKs as producers and consumers, and the published schemas."""

import json
import subprocess
from pathlib import Path

import jsonschema
import pytest
from cloudevents.core.bindings import kafka as sdk
from cloudevents.core.formats.json import JSONFormat

from streams import control
from streams.connection import topics
from streams.local_broker import JAVA, KAFKA_VERSION, jars
from tests.streams.events import LATER, TIME, price, read
from tests.streams.rig import amounts, encoded, rejection_at
from tests.support import ROOT
from trueup import Ledger

JAVA_SDK = (
    f"org.apache.kafka:kafka-clients:{KAFKA_VERSION}",
    "io.cloudevents:cloudevents-kafka:4.0.1",
    "io.cloudevents:cloudevents-json-jackson:4.0.1",
)
FORTY = [("charge.assessed", "40.00", "40.00")]


@pytest.fixture(scope="module")
def market(settling):
    """It has emitted an event of every type, and a pending line."""
    day = "2021-01-02"
    settling.send("meters", b"junk")
    settling.settle([price(day), read(day)])
    control.issue(settling.settings, day, "initial")
    settling.settle([read(day, ["3"], "late", LATER)])
    short = read(day, id="short", meter="M2")
    settling.settle([short | {"data": short["data"] | {"mwh": ["1"]}}])
    with Ledger(
        settling.folder / "m.db", broker=settling.settings.broker, prefix=settling.settings.prefix
    ) as ledger:
        ledger.month_issue("2021-01", "initial")
    settling.settle()
    return settling


def emitted(market):
    return [(topic, record) for topic in topics.OUTPUTS for record in market.records(topic)]


def binary(event, **changed):
    headers = {f"ce_{name}": value for name, value in event.items() if name != "data"} | changed
    return encoded(event["data"]), [(name, text.encode()) for name, text in headers.items() if text]


def test_the_java_sdk_sends_in_both_modes_and_reads_all_that_is_emitted(market, java):
    def run(*arguments):
        classes = jars("cloudevents-4.0.1", JAVA_SDK) / "*"
        program = [*JAVA, "-cp", classes, Path(__file__).with_name("JavaSdk.java"), market.settings.broker]
        done = subprocess.run([*program, *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return list(map(json.loads, done.stdout.splitlines()))

    day = "2021-01-04"
    run("send", market.settings.topic("awards"), json.dumps(read(day)), json.dumps(price(day)))
    market.settle()
    assert sorted("ce_id" in dict(each.headers) for each in market.records("awards")) == [False, True]
    assert amounts(market, day) == FORTY

    found = {each["id"]: each["data"] for each in run("read", *map(market.settings.topic, topics.OUTPUTS))}
    ours = [json.loads(record.value) for _, record in emitted(market)]
    assert found == {each["id"]: each["data"] for each in ours}


def test_the_python_sdk_sends_in_both_modes_and_one_event_counts_once(market):
    day = "2021-01-06"
    rejected = len(market.rejections())
    for each in (price(day), read(day)):
        for mode in (sdk.to_binary_event, sdk.to_structured_event):
            message = mode(JSONFormat().read(None, encoded(each)))
            market.send_message("meters", message.value, message.headers.items())
    market.settle()
    assert amounts(market, day) == FORTY
    assert len(market.rejections()) == rejected


def test_the_python_sdk_reads_all_that_is_emitted(market):
    for _, record in emitted(market):
        event = sdk.from_kafka_event(sdk.KafkaMessage(dict(record.headers), record.key, record.value))
        assert event.get_data() == json.loads(record.value)["data"]


def test_binary_mode_keeps_every_digit_and_may_ask_for_a_statement(market):
    day = "2021-01-08"
    data, headers = binary(read(day, ["NUMBER"]))
    market.send_message("meters", data.replace(b'"NUMBER"', b"1.00499999999999999999"), headers)
    market.settle([price(day, "1")])
    ask = read() | {"type": "statement.asked", "time": TIME, "data": {"day": day, "kind": "initial"}}
    market.send_message("control", *binary(ask))
    market.settle()
    (issued,) = [each["data"] for each in market.events("statements") if each["data"]["day"] == day]
    assert issued["totals"] == {"ALAMO": "1.00"}


def test_a_message_that_breaks_the_binding_is_rejected_with_its_true_cause(market):
    event = read("2021-01-10")
    data, headers = binary(event)
    cases = {
        "it is the header ce_time": binary(event, ce_time=""),
        "must be JSON, not 'application/avro'": (
            b"\x00\x01",
            [*headers, ("content-type", b"application/avro")],
        ),
        "the value is the event's data": (b"{oops", headers),
        "one event a message": (b"[]", [("content-type", b"application/cloudevents-batch+json")]),
        "given twice": (data, [*headers, ("ce_id", b"other")]),
        "not UTF-8": (data, [("ce_subject", b"\xff"), *headers]),
        "data.mwh": binary(read("2021-01-10", ["two"])),
    }
    landed = {reason: market.send_message("meters", *message) for reason, message in cases.items()}
    market.settle()
    for reason, where in landed.items():
        assert reason in rejection_at(market, where)["reason"]


def closed(schema):
    """As the schema, but with no field that it does not describe."""
    if not isinstance(schema, dict):
        return schema
    return {name: closed(part) for name, part in schema.items()} | (
        {"additionalProperties": False} if "required" in schema else {}
    )


def test_what_is_emitted_is_what_the_asyncapi_description_says(market):
    description = json.loads((ROOT / "docs/asyncapi.json").read_text())
    messages, seen = description["components"]["messages"], set()
    for topic, record in emitted(market):
        event = json.loads(record.value)
        assert event["type"] in description["channels"][topic]["messages"]
        message = messages[event["type"]]
        jsonschema.validate(
            event, closed(json.loads((ROOT / "docs" / message["payload"]["$ref"]).read_text()))
        )
        jsonschema.validate({name: value.decode() for name, value in record.headers}, message["headers"])
        seen.add(event["type"])
    assert seen == messages.keys() - {"input"}
    jsonschema.validate(read(), messages["input"]["payload"])
