import pytest

from tests.ledger.files.desk import FAULTS, Desk
from tests.ledger.files.samples import Read


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a file."""

    def read(content, name="file.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return Read(tmp_path / name, **options)

    return read


@pytest.fixture
def desk(tmp_path):
    """A ledger with a day's prices at LZ_NORTH: $40 in real time and $30 day-ahead."""
    with Desk(tmp_path) as desk:
        desk.import_files([FAULTS / "real-time.csv", FAULTS / "day-ahead.csv"])
        yield desk
