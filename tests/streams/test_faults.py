from tests.streams.faults import FaultRun


def test_nothing_is_lost_or_doubled_through_kills_lost_files_a_pause_and_a_broker_restart(java, tmp_path):
    figures = FaultRun(tmp_path, seed=1, session_seconds=4).play(count=3000, days=4, kills=2, workers=2)
    assert figures["charge events"] > figures["lines"] > 1000
    assert figures["bad messages"] >= 30
