"""A broker whose folder is put back to a snapshot keeps its topic ids, and fills the lost offsets again."""

import shutil
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest

from streams import follower
from streams.connection.cluster import Cluster
from streams.local_broker import LocalBroker
from tests.streams.events import corrections, week
from tests.streams.rig import Market, amounts_in, imported_amounts, refusal_of
from tests.support import Commands

LOST = corrections(1)
KEPT = [*week(), *corrections(2), *corrections(3)]
REFUSAL = "was built from"


@pytest.fixture(scope="module")
def rewound(java, tmp_path_factory):
    """The old files have read `LOST`. The broker has since forgotten it, and taken more in its place."""
    folder = tmp_path_factory.mktemp("rewound")
    data, snapshot = folder / "broker/data", folder / "snapshot"
    with LocalBroker(folder / "broker") as broker, closing(Market(broker.address, folder)) as market:
        worker = market.worker("old-worker")
        market.settle(week())
        follower.follow_once(market.settings, str(folder / "early.db"))
        worker.stop()
        broker.stop()
        shutil.copytree(data, snapshot)
        broker.start()

        frozen = [market.worker("old-worker"), market.start("follow", "running")]
        market.settle(LOST)
        with market.ledger(frozen[1].ready().path) as running:
            running.refresh()
        follower.follow_once(market.settings, str(folder / "old-follower.db"))
        with Cluster(market.settings) as cluster:
            old_ends = cluster.ends(cluster.partitions("log"))
        for service in frozen:
            service.pause()
        broker.kill()
        shutil.rmtree(data)
        shutil.copytree(snapshot, data)
        broker.start()

        worker = market.worker("new-worker")
        market.settle(corrections(2))
        market.settle(corrections(3))
        worker.stop()
        with Cluster(market.settings) as cluster:
            assert all(end >= old_ends[each] for each, end in cluster.ends(old_ends).items())
        yield SimpleNamespace(market=market, worker=frozen[0], follower=frozen[1])


@pytest.mark.parametrize("has_marks", [True, False], ids=["today's", "release 1's"])
def test_a_followers_file_that_read_the_lost_entries_is_refused_and_left_as_it_was(
    rewound, trueup, has_marks
):
    shutil.copy(rewound.market.folder / "old-follower.db", trueup.path)
    if not has_marks:
        with closing(sqlite3.connect(trueup.path)) as file:
            file.execute("DROP TABLE stream_marks")
    before = trueup("verify").stdout
    assert REFUSAL in trueup("follow", "--once", *rewound.market.options, code=1).stderr
    assert trueup("verify").stdout == before


def test_a_follower_that_ran_through_it_stops(rewound):
    rewound.follower.wake()
    assert REFUSAL in refusal_of(rewound.follower)


def test_the_old_worker_stops_and_will_not_start_again_and_emits_nothing(rewound, tmp_path):
    market = rewound.market
    before = len(market.events("charges"))
    rewound.worker.wake()
    assert "has lost entries" in refusal_of(rewound.worker)
    assert REFUSAL in refusal_of(market.worker("old-worker"))
    assert len(market.events("charges")) == before
    assert market.emitted_amounts() == imported_amounts(KEPT, tmp_path)


def test_a_file_from_before_the_snapshot_carries_on_and_equals_a_new_one(rewound, trueup, tmp_path):
    early = Commands(rewound.market.folder / "early.db")
    for commands in (early, trueup):
        commands("follow", "--once", *rewound.market.options)
    assert early("verify").stdout == trueup("verify").stdout
    assert amounts_in(early.path) == imported_amounts(KEPT, tmp_path)
