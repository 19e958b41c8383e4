import pytest

from tests.trueup.inbox.support import Folder


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "in")


@pytest.fixture
def morning(trueup, folder):
    """Runs the inbox, and gives the rows of its list."""

    def morning(*arguments):
        result = trueup("inbox", folder.path, *arguments, code=None)
        rows = trueup.rows("attention", code=result.exit_code)
        assert result.exit_code == bool(rows) and all(row["id"] in result.stdout for row in rows)
        morning.said = result.stderr
        return rows

    return morning


@pytest.fixture
def on(monkeypatch, today_is):
    """Sets the date of the list."""

    def on(day):
        from datetime import date

        today_is(day)
        monkeypatch.setattr("trueup.api.attention.today", lambda: date.fromisoformat(str(day)))

    on("2025-07-20")
    return on
