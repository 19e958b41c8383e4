"""One open file, and whether it is an archive or mere litter."""

import re
from collections.abc import Iterable
from typing import IO, NamedTuple

from ledger.files.faults import fatal

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_GZIP = b"\x1f\x8b"
# What systems and spreadsheets leave beside a user's files.
_LITTER = (
    *(".", "~$", "__MACOSX", "Thumbs.db", "desktop.ini"),
    # What Spark and Dask leave beside the parts of a dataset.
    *("_SUCCESS", "_metadata", "_common_metadata", "_committed_", "_started_", "_temporary"),
)
_TABLE_LOGS = {
    "a Delta": re.compile(r"/_delta_log/"),
    "a Hudi": re.compile(r"/\.hoodie/"),
    "an Iceberg": re.compile(r"/metadata/[^/]+\.metadata\.json(?:\.gz)?$"),
}


class Source(NamedTuple):
    """One file, open and seekable until the next is asked for."""

    name: str
    stream: IO[bytes]
    size: int
    # One of several, in a folder or an archive.
    member: bool = False
    workbook: bool = False
    packed: bool = False
    # The paths of a Parquet dataset's files. `name` is then its folder, and `stream` the first of them.
    parts: tuple[str, ...] = ()

    def head(self, size: int = 65536) -> bytes:
        self.stream.seek(0)
        head = self.stream.read(size)
        self.stream.seek(0)
        return head


def is_litter(name: str) -> bool:
    return any(part.startswith(_LITTER) and part not in (".", "..") for part in name.split("/"))


def refuse_logged_table(name: str, paths: Iterable[str]) -> None:
    """Such a table keeps the files of rows that were deleted, and only its log says which count.

    `paths` are within it, and a folder's ends in a slash.
    """
    for kind in (kind for path in paths for kind, log in _TABLE_LOGS.items() if log.search(f"/{path}")):
        raise fatal(name, f"is {kind} table, whose files hold deleted rows too: export it as Parquet or CSV")


def is_packed(source: Source) -> bool:
    return source.head(4).startswith((*_ZIP, _GZIP))


def is_zip(source: Source) -> bool:
    return source.head(4) in _ZIP
