"""Two machines each publish the cuts of their own premises, and a worker adds them up."""

from datetime import timedelta
from decimal import Decimal

from ledger.errors import Refusal
from streams.publisher import Checked, Publisher
from tests.ledger.premises.samples import CUT, DAY, esiid, files, flat, mwh_in_force, span
from tests.support import Commands, event, price
from trueup import Ledger

QSE, ZONE, TDSP, CODE = CUT
MARKET = [
    price("prices", ["1000"] * 96, day=str(DAY), location=ZONE),
    *(
        event("determinant.posted", keys["name"], f"{DAY}T00:00:00Z", day=str(DAY), values=[0] * 96, **keys)
        for keys in ({"name": "TLF"}, {"name": "DLF", "tdsp": TDSP, "loss_code": CODE})
    ),
]


def test_two_parts_add_up_and_each_takes_its_own_mean(market, tmp_path, monkeypatch):
    north, south, follower = (Commands(tmp_path / f"{name}.db") for name in ("north", "south", "follower"))
    worker = market.worker().ready()

    def publish(machine, *facts, code=0):
        given = files(tmp_path, facts)
        return machine("premises", "import", *given, "--part", machine.path.stem, *market.options, code=code)

    def kwh_and_dollars():
        market.settle()
        follower("follow", "--once", *market.options)
        with Ledger(follower.path) as ledger:
            kwh = {quality: 1000 * mwh[0] for (_, _, quality), mwh in mwh_in_force(ledger).items()}
            return kwh, {line.amount for line in ledger.charges(DAY, charge="RTEIAMT")}

    market.publish(MARKET)
    publish(north, span(1), span(2), flat(1, 1000))
    publish(south, span(3), span(4), span(5), flat(3, 4000), flat(4, 6000))
    # The means are 1 and 5 kWh. On one machine both premises would get 3.667.
    assert kwh_and_dollars() == ({"actual": 11, "estimated": 6}, {Decimal(17)})
    assert not north.path.exists()

    def only_the_first(publisher, messages, send=Publisher.send):
        if not isinstance(messages, Checked):
            return send(publisher, messages)
        list(send(publisher, list(messages)[:1]))
        raise Refusal("the broker went away")

    with monkeypatch.context() as failing:
        failing.setattr(Publisher, "send", only_the_first)
        assert "not all their cuts were sent" in publish(north, flat(2, 3000), code=1).stderr
    assert "may be unsent" in north("premises", "status").stderr
    issuing = ["issue", DAY, "--kind", "initial", *market.options]
    assert "only a part of batch 2 of premises" in follower(*issuing, code=1).stderr
    assert "Sent the cuts" in publish(north).stderr
    assert north("premises", "status").stderr == ""
    assert kwh_and_dollars() == ({"actual": 14, "estimated": 5}, {Decimal(19)})
    follower(*issuing)
    assert "give --broker" in north("premises", "import", "--part", "north", code=1).stderr

    (tmp_path / "north.db.premises").rename(tmp_path / "follower.db.premises")
    proof = follower("verify").stderr
    assert "Worked 4 reads of cuts out again" in proof
    assert "part south were not worked out again" in proof

    sent = [record for topic in ("meters", "control", "log", "charges") for record in market.records(topic)]
    public = (
        f"{[(each.key, each.value, each.headers) for each in sent]}{worker.get('/metrics')}{worker.output}"
    )
    assert "premises/south" in public
    assert esiid(1)[1:-1] not in public


def test_a_machine_with_no_ledger_expects_its_registrys_load(market, trueup, tmp_path):
    north, later = Commands(tmp_path / "north.db"), DAY + timedelta(3)
    market.worker()

    def expected_after(machine, *facts):
        machine("premises", "import", *files(tmp_path, facts), "--part", "north", *market.options)
        market.settle()
        trueup("follow", "--once", *market.options)
        return [(each["first_day"], each["last_day"]) for each in trueup.rows("expect")]

    assert expected_after(north, span(1), flat(1, 1000)) == [(str(DAY), "")]
    assert "premises/north" in trueup("gaps", later, code=1).stdout
    for _ in range(2):
        [(_, last)] = expected_after(north, span(1, stop=later))
        assert str(DAY) < last <= str(later)
        assert expected_after(north, span(1)) == [(str(DAY), "")]
    sent = len(market.events("meters"))
    expected_after(north, span(1))
    assert (len(market.events("meters")), market.rejections()) == (sent, [])

    # The folder may move between a machine with the follower's file and one without.
    (folder := tmp_path / "north.db.premises").rename(f"{trueup.path}.premises")
    assert expected_after(trueup, span(1, stop=later)) == [(str(DAY), last)]
    trueup.path.with_name(f"{trueup.path.name}.premises").rename(folder)
    assert expected_after(north, span(1)) == [(str(DAY), "")]
