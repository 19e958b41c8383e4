"""What a release stored opens whole in every later one. Add a folder for each new format; change none."""

import gzip
import json

import pytest

from tests.support import ROOT, Commands, read, write_events

RELEASED = ROOT / "tests/released"


@pytest.mark.parametrize("format", ["format-1"])
def test_a_released_ledger_opens_verifies_and_takes_more(trueup, tmp_path, format):
    folder = RELEASED / format
    trueup.path.write_bytes(gzip.decompress((folder / "ledger.db.gz").read_bytes()))
    fingerprint = json.loads((folder / "receipt.json").read_text())["fingerprint"]
    assert trueup("verify", "--against", folder / "receipt.json").stdout.strip() == fingerprint
    assert (
        trueup("charges", "--by", "day,party", "--format", "csv").stdout
        == (folder / "totals.csv").read_text()
    )

    restored = Commands(tmp_path / "restored.db")
    restored("import", folder / "export.jsonl.gz")
    assert restored("verify").stdout.strip() == fingerprint
    assert restored("journal").stdout == trueup("journal").stdout

    late = read(
        "later", ["40"], "2007-01-01T00:00:00Z", "2006-08-17", meter="ALAMO_NORTH", location="NORTH", first=66
    )
    trueup("import", write_events(tmp_path / "late.jsonl", [late]))
    trueup("issue", "2006-08-17", "--kind", "true-up")
    usrp = [row for row in trueup.rows("statement", "2006-08-17") if row["charge"] == "USRP"]
    assert [(row["amount"], row["previous"]) for row in usrp] == [("900.00", "450.00")]
    trueup("verify", "--against", folder / "receipt.json")
