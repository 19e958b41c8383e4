import re
import shlex

from tests.support import ROOT, Commands
from tests.trueup.ercot_api.market import REAL_TIME
from tests.trueup.test_guides import STEP


def test_the_guide_prints_what_it_says(ercot, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ercot.publish_prices("2026-03-09", "2026-03-10")
    ercot.publish_prices("2026-03-11", unless=lambda table, row: table == REAL_TIME and row[1] == 16)
    ercot.publish_awards("2026-03-10")
    steps = STEP.findall((ROOT / "docs/guides/fetching.md").read_text("utf-8"))
    assert len(steps) == 3
    for command, printed in steps:
        result = Commands("trueup.db")(*shlex.split(command), code=int("Error:" in printed))
        assert re.fullmatch(".*".join(map(re.escape, printed.split("…"))), result.output, re.DOTALL), (
            result.output
        )
