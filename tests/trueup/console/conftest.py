import shutil

import pytest

from tests.support import event, price, read
from tests.trueup.console.support import BILL, DAY, GAPPED, console
from trueup import Ledger
from trueup.demo import play

BILLS = {
    "FRIO and BRAZOS.csv": f"{DAY},FRIO,UCRP,-100.00\n{DAY},BRAZOS,UCRP,-200.00\n",
    "waiting.csv": f"{GAPPED},FRIO,LARTRNAMT,5.00\n",
}


@pytest.fixture(scope="session")
def market(tmp_path_factory):
    """The demo's zonal day, a nodal day that lacks inputs of BRAZOS, and bills of both.

    Tests that write use `own_market`.
    """
    path = tmp_path_factory.mktemp("console") / "market.db"
    adoption = {"day": GAPPED, "rulebook": "nodal", "parameters": {"whole_market": True}}
    with Ledger(path) as ledger:
        play(ledger)
        ledger.import_events(
            [
                event("rulebook.adopted", "whole", "2024-06-01T00:00:00Z", **adoption),
                price("west", ["20.5"] * 96),
                read("frio", ["2"] * 96, qse="FRIO", meter="FRIO_W"),
                read("holed", ["7.125"] * 90, qse="BRAZOS", meter="BRAZOS_W"),
                read(
                    "unpriced", ["1"] * 4 + ["0"] * 92, qse="BRAZOS", meter="BRAZOS_G", location="BRAZOS_NODE"
                ),
            ]
        )
        ledger.issue(GAPPED, "initial", allow_missing=True)
        uplift = {"name": "SUCDA", "value": 100, "first_day": GAPPED, "last_day": GAPPED}
        ledger.import_events([event("figure.posted", "uplift", "2024-06-01T00:00:00Z", **uplift)])
        ledger.month_issue("2024-06", "initial", allow_missing=True)
        ledger.close_month("2024-06", allow_missing=True)
        for name, lines in BILLS.items():
            (file := path.with_name(name)).write_text("day,party,charge,amount\n" + lines)
            ledger.keep_bill(ledger.reconcile(file), file, kind="true-up")
        for party in ("FRIO", "BRAZOS"):
            ledger.file_dispute(BILL, party=party, charge="UCRP", reason=f"{party} objects.", late=True)
        ledger.verify()
    return path


@pytest.fixture
def own_market(market, trueup):
    """A copy, in the file of the `trueup` fixture."""
    return shutil.copy(market, trueup.path)


@pytest.fixture(scope="session")
def client(market):
    with console(market) as opened:
        yield opened


@pytest.fixture
def desk(trueup):
    """A console that allows changes, on the file of the `trueup` fixture."""
    with console(trueup.path, allow_changes=True) as opened:
        yield opened
