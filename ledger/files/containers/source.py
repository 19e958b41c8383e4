"""One open file, and whether it is an archive or mere litter."""

from typing import IO, NamedTuple

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_GZIP = b"\x1f\x8b"
# What systems and spreadsheets leave beside a user's files.
_LITTER = (".", "~$", "__MACOSX", "Thumbs.db", "desktop.ini")


class Source(NamedTuple):
    """One file, open and seekable until the next is asked for."""

    name: str
    stream: IO[bytes]
    size: int
    # One of several, in a folder or an archive.
    member: bool = False
    workbook: bool = False
    packed: bool = False

    def head(self, size: int = 65536) -> bytes:
        self.stream.seek(0)
        head = self.stream.read(size)
        self.stream.seek(0)
        return head


def is_litter(name: str) -> bool:
    return any(part.startswith(_LITTER) and part not in (".", "..") for part in name.split("/"))


def is_packed(source: Source) -> bool:
    return source.head(4).startswith((*_ZIP, _GZIP))


def is_zip(source: Source) -> bool:
    return source.head(4) in _ZIP
