from tests.streams.rig import amounts_in
from tests.support import Commands
from tests.trueup.inbox.support import Folder, prices, reads, statement

DAY = "2025-07-15"


def test_the_mornings_go_the_same_through_kafka(settling, trueup, tmp_path):
    folder, follower = Folder(tmp_path / "in"), Commands(tmp_path / "follower.db")

    def morning():
        rows = follower.rows("inbox", folder.path, *settling.options, code=1)
        assert rows == trueup.rows("inbox", folder.path, code=1)
        assert amounts_in(follower.path) == amounts_in(trueup.path)
        return {row["what"]: row for row in rows}

    folder.drop("bad.csv", "Service Unavailable")
    assert list(morning()) == ["file refused"]
    folder.drop("r.csv", reads(DAY, 9))
    folder.drop("s.xml", statement(DAY, first=310))
    assert "bill pending" in morning()
    folder.drop("p.csv", prices(DAY))
    folder.drop("r.csv", reads(DAY))
    rows = morning()
    assert rows["bill differs"]["amount"] == "10.00"
    dismissal = ["dismiss", rows["file refused"]["id"], "--reason", "Fetched again."]
    follower(*dismissal, *settling.options)
    trueup(*dismissal)
    rows = morning()
    assert "file refused" not in rows

    # All that the inbox knows is in the log, so a new follower takes nothing again.
    log, other = follower("export").stdout, Commands(tmp_path / "other.db")
    assert other.rows("inbox", folder.path, *settling.options, code=1) == list(rows.values())
    assert other("export").stdout == log
    assert settling.rejections() == []
    follower("inbox", folder.path, code=3)
