"""A monthly statement on Kafka: issued through a follower, and told on a topic of its own."""

import json

import jsonschema

from tests.ledger.billing.monthly.support import (
    JULY,
    LATE,
    PEAK_DAY,
    PEAK_INTERVAL,
    figure,
    load,
    revenue,
    shadowed,
)
from tests.support import ROOT


def test_a_monthly_statement_goes_out_on_its_own_topic(market, trueup):
    market.create_topics()
    market.wait_until_shared([market.worker(name) for name in "ab"])
    day = [each for each in shadowed() if each["data"]["day"] == PEAK_DAY]
    market.settle([*day, *revenue(), figure("PEAKDAY", 20)])
    issue = ("month", "issue", JULY, *market.options, "--kind")
    assert "no PEAKINTERVAL" in trueup(*issue, "initial", code=1).stderr
    market.publish([figure("PEAKINTERVAL", PEAK_INTERVAL)])
    assert trueup.rows(*issue, "initial")[0]["due"] == "-1236000.00"
    market.publish([load(PEAK_DAY, [138], time=LATE, first=PEAK_INTERVAL)])
    assert trueup.rows(*issue, "final")[0]["due"] == "12428.57"

    market.settle()
    records = list(market.records("months"))
    told = [json.loads(each.value) for each in records]
    assert [(each["id"], each["data"]["due"]) for each in told] == [
        ("2026-07/1", {"ALAMO": "-1236000.00"}),
        ("2026-07/2", {"ALAMO": "12428.57"}),
    ]
    assert {each.key for each in records} == {JULY.encode()}
    jsonschema.validate(told[1], json.loads((ROOT / "docs/schemas/month.statement.issued.json").read_text()))
    assert market.events("statements") + market.rejections() == []
    assert [json.loads(line) for line in trueup("journal", "--months").stdout.splitlines()] == told
    trueup("verify")
