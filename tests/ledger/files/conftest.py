import pytest

from tests.ledger.files.samples import Read


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a file."""

    def read(content, name="file.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return Read(tmp_path / name, **options)

    return read
