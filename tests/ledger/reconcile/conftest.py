import pytest

from tests.ledger.reconcile.made_up import market


@pytest.fixture
def check(trueup, ledger, tmp_path):
    """Reconciles text or bytes against the made-up market."""
    ledger.import_events(market())

    def check(content, *arguments, code, rows=True):
        (tmp_path / "bill").write_bytes(content.encode() if isinstance(content, str) else content)
        return (trueup.rows if rows else trueup)("reconcile", tmp_path / "bill", *arguments, code=code)

    return check


@pytest.fixture
def keep(ledger, tmp_path):
    """Checks and keeps a text against the made-up market. Gives its first row."""
    ledger.import_events(market())

    def keep(text, name="bill.xml", **options):
        (path := tmp_path / name).write_text(text)
        return ledger.keep_bill(ledger.reconcile(path, **options), path)[0]

    return keep
