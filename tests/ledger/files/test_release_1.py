"""Files that release 1 imported, and read wrongly, count once and rightly when they are imported again.

Release 1 itself made `faults/release-1.db.gz`, from the prices and the files of `IMPORTS`.
"""

import gzip

import pytest

from ledger.files import ReadOptions, file_import, release_1
from tests.ledger.files.desk import FAULTS, Desk, said

AT = {"location": "LZ_NORTH"}
# Each import: its files, its options but for `--time`, and the events that release 1 stored.
IMPORTS = [
    (["twin-deals/trades.csv"], {}, 1),
    (["twin-deals/one.csv"], {}, 1),
    (["deal-date/trades.csv"], {}, 1),
    (["unit-in-a-title/title.csv"], {}, 1),
    (["workbook-1904/serial.xlsx"], {}, 1),
    (["time-zone-column/reads.csv"], {"qse": "ZONED", **AT}, 1),
    (["half-hours/start.csv"], {"qse": "HALF", "meter": "H1", **AT}, 1),
    (["other-qse/usage.csv"], {"qse": "HOME", **AT}, 1),
    (["peak-and-off-peak/peak.csv", "peak-and-off-peak/offpeak.csv"], {}, 2),
    (["awards-with-a-price/more.csv"], {}, 1),
    (["real-time.csv", "day-ahead.csv"], {}, 2),
]


@pytest.fixture
def old(tmp_path):
    folder = tmp_path / "old"
    folder.mkdir()
    (folder / "trueup.db").write_bytes(gzip.decompress((FAULTS / "release-1.db.gz").read_bytes()))
    with Desk(folder) as ledger:
        yield ledger


def test_importing_all_again_gives_what_a_new_ledger_has(old, desk):
    for ledger in (desk, old, old):
        new = [
            ledger.import_files([FAULTS / each for each in files], **given).new for files, given, _ in IMPORTS
        ]
    assert set(new) == {0}
    assert old.charges() == desk.charges() != []
    assert (old.reads(), old.prices()) == (desk.reads(), desk.prices())
    assert old.verify().ok


def test_a_file_that_it_read_rightly_is_a_repeat_without_its_time(old):
    assert old.import_file(FAULTS / "real-time.csv").new == 0


def test_a_corrected_file_whose_ids_it_never_read_replaces_what_it_stored(old):
    report = old.take((FAULTS / "twin-deals/one.csv").read_text().replace(",25", ",10"))
    assert "Withdrew 'COMAL>DEAL:LZ_NORTH'" in said(report)
    assert old.owed()["DEAL"] == "-400.00"


@pytest.mark.parametrize(("files", "_given", "count"), IMPORTS)
def test_its_events_are_found_from_the_file_alone(old, files, _given, count):
    assert len(release_1.to_withdraw(old.books, [FAULTS / each for each in files])) == count


def test_no_events_are_found_for_a_file_that_it_did_not_import(old):
    later = FAULTS / "bill-case/awards.csv"
    old.import_file(later)
    assert release_1.to_withdraw(old.books, [later, FAULTS / "name-case/reads.csv", FAULTS / "absent"]) == []


def test_reading_beside_a_ledger_gives_what_an_import_would_add(old):
    before = old.verify().fingerprint
    reading = file_import.read_beside(
        old.books, [FAULTS / "twin-deals/trades.csv", FAULTS / "real-time.csv"], ReadOptions()
    )
    events = [draft.event for draft in reading.drafts]
    assert old.verify().fingerprint == before
    old.import_events(events)
    assert old.owed()["BRAZOS"] == "2000.00"
    assert old.import_file(FAULTS / "twin-deals/trades.csv").new == 0
