"""A cluster of three: the copies that topics get, and a short run of the seeded faults."""

from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import pytest

from streams.connection import topics
from streams.connection.cluster import Cluster
from streams.local_broker import LocalCluster
from tests.streams.faults import FaultRun
from tests.streams.rig import Market, until


@pytest.fixture(scope="module")
def three(java, tmp_path_factory):
    """With a market whose worker started before the third broker did."""
    folder = tmp_path_factory.mktemp("three")
    with closing(LocalCluster(folder, {"min.insync.replicas": "2"})) as cluster:
        cluster.start(2)
        with closing(Market(cluster.address, folder)) as early:
            worker = early.worker()
            worker.wait_for_log("waiting for more brokers")
            worker.pause()  # The third must not be too late on a busy machine.
            cluster.brokers[2].start()
            with Cluster(early.settings) as seen:
                until(lambda: seen.brokers() == 3, "the third broker to be known")
            worker.wake()
            worker.ready().stop()
        yield SimpleNamespace(cluster=cluster, early=early, worker=worker)


def test_a_worker_that_starts_before_the_third_broker_makes_no_weaker_log(three):
    assert three.early.configuration("log")["min.insync.replicas"] == "2"
    with Cluster(three.early.settings) as cluster:
        assert cluster.log.replicas == 3
    assert not three.worker.logged("too few copies")


def test_a_log_with_one_replica_or_one_copy_in_step_gets_a_warning(three, tmp_path):
    with closing(Market(three.cluster.address, tmp_path, partitions=1)) as market:
        Cluster(replace(market.settings, replicas=1), create=True).close()
        market.delete("runs")
        market.create_topics()
        market.configure("runs", min_insync_replicas=1)
        worker = market.worker()
        until(lambda: f"trueup_thin_topics {len(topics.ALL)}.0" in worker.get("/metrics")[1], "the warnings")
        until(lambda: len(worker.logged("too few copies")) == len(topics.ALL), "the warnings")
        assert ".log is kept on only 1 of the brokers, and could be on 3" in worker.output
        assert ".runs confirms a message that only one broker has" in worker.output


def test_nothing_is_lost_or_doubled_as_workers_and_brokers_die_and_hang(three, tmp_path):
    run = FaultRun(three.cluster, tmp_path, seed=1, session_seconds=6)
    figures = run.play(count=2000, days=2, kills=0, workers=2, broker_faults=1)
    assert figures["charge events"] > figures["lines"] > 1000
    assert figures["bad messages"] >= 20
    # Kafka itself takes 9 s to give up on a broker. Clients with their usual time-outs take 50 s and more.
    assert max(figures["seconds to settle past a hung broker"]) < 45
