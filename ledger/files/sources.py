"""Walks a file, a folder or an archive, and yields the files in it, within the limits on unpacking."""

import os
from collections.abc import Iterator
from typing import IO, NamedTuple

from ledger.errors import printable
from ledger.files import limits
from ledger.files.faults import fatal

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

    def head(self, size: int = 65536) -> bytes:
        self.stream.seek(0)
        head = self.stream.read(size)
        self.stream.seek(0)
        return head


def sources(path: str) -> Iterator[Source]:
    if not os.path.isdir(path):
        yield from _opened(path, member=False)
        return
    names: list[str] = []
    for folder, folders, files in os.walk(path, onerror=_refuse):
        folders[:] = [name for name in folders if not is_litter(name)]
        names += (os.path.join(folder, name) for name in files if not is_litter(name))
        if len(names) > limits.FILES:
            raise fatal(path, f"holds over the limit of {limits.FILES:,} files")
    for name in sorted(names):
        # A pipe would block for ever; a broken link must be heard of.
        if os.path.isfile(name) or not os.path.exists(name):
            yield from _opened(name, member=True)


def is_litter(name: str) -> bool:
    return any(part.startswith(_LITTER) and part not in (".", "..") for part in name.split("/"))


def is_packed(source: Source) -> bool:
    return source.head(4).startswith((*_ZIP, _GZIP))


def is_zip(source: Source) -> bool:
    return source.head(4) in _ZIP


def _opened(path: str, member: bool) -> Iterator[Source]:
    try:
        stream = open(path, "rb", buffering=1 << 18)  # noqa: SIM115
    except OSError as error:
        raise fatal(path, error.strerror or "cannot be opened") from None
    with stream:
        source = Source(printable(path), stream, os.fstat(stream.fileno()).st_size, member)
        if stream.seekable() and not is_packed(source):
            yield source
        else:
            from ledger.files.archives import unpacked

            yield from unpacked(source)


def _refuse(error: OSError) -> None:
    raise fatal(error.filename, error.strerror or "cannot be opened")
