import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support import Commands

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_settings_from_the_user(monkeypatch):
    # No test may sign in to ERCOT with the user's own account.
    account = [name for name in os.environ if name.startswith("ERCOT_")]
    for name in ("TRUEUP_LEDGER", "TRUEUP_BROKER", "TRUEUP_MEMORY_MB", *account):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def still_clock(monkeypatch):
    """Each run records its moment, so two ledgers have the same log only while the clock stands still."""
    monkeypatch.setattr("ledger.day.books.now", lambda: 1_800_000_000 * 10**9)


@pytest.fixture
def trueup(tmp_path):
    return Commands(tmp_path / "trueup.db")


@pytest.fixture
def ledger(trueup):
    """The Python API, on the same file as the `trueup` fixture."""
    from trueup import Ledger

    with Ledger(trueup.path) as opened:
        yield opened


@pytest.fixture
def today_is(monkeypatch):
    """Sets the day on which bills and disputes are kept and looked at."""
    from ledger.calendar import parse_time

    def today_is(day):
        for module in ("ledger.reconcile.register.entries", "trueup.console.display.rendering"):
            monkeypatch.setattr(f"{module}.now", lambda: parse_time(f"{day}T18:00:00Z"))

    return today_is
