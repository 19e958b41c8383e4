"""`simulate --broker`, on a real broker."""

import json

from tests.streams.conftest import broker, java, market, no_kafka_settings_from_the_user  # noqa: F401


def test_the_topics_get_the_events_that_would_be_printed(trueup, market):  # noqa: F811
    day = ["simulate", "zonal", "2006-08-17", "--qses", 2, "--units", 12]
    printed = trueup(*day).stdout.splitlines()
    assert f"Sent {len(printed)} events" in trueup(*day, *market.options, "--speed", 500_000).stderr
    topics = ("schedules", "awards", "meters", "prices", "control")
    sent = {event["id"]: event for topic in topics for event in market.events(topic)}
    assert sent == {event["id"]: event for event in map(json.loads, printed)}
