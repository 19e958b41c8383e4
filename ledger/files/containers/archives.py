"""Opens zip and gzip files, nested too, and refuses those that unpack past the limits."""

import gzip
import io
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import SpooledTemporaryFile
from typing import IO

from ledger.errors import printable
from ledger.files import limits
from ledger.files.containers.source import Source, is_litter, is_packed, is_zip, refuse_logged_table
from ledger.files.faults import fatal

# What zipfile and gzip raise on bytes that are not what they claim to be.
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, struct.error, EOFError, NotImplementedError)
BAD_ZIP = (*_DAMAGE, ValueError, OverflowError, OSError)
_INDEX_BYTES_A_FILE = 300


class _Budget:
    """What one archive, with all that is nested in it, may still unpack."""

    def __init__(self, name: str, limit_bytes: int) -> None:
        self.name = name
        self.limit_bytes = limit_bytes
        self.spent_bytes = 0
        self.files = 0

    def spend(self, size_bytes: int, files: int = 0) -> None:
        self.spent_bytes += size_bytes
        self.files += files
        if self.files > limits.FILES:
            raise fatal(self.name, f"holds over the limit of {limits.FILES:,} files")
        if self.spent_bytes > self.limit_bytes:
            raise fatal(
                self.name,
                f"unpacks past the limit of {self.limit_bytes >> 20:,} MB for an archive of its size "
                f"({limits.UNPACKED_RATIO} times its own, and at most {limits.UNPACKED_BYTES >> 20:,} MB)",
            )


def unpacked(source: Source) -> Iterator[Source]:
    if not source.stream.seekable():
        with _copy(source, source.stream, _Budget(source.name, limits.UNPACKED_BYTES)) as copy:
            yield from unpacked(copy)
        return
    yield from _files(source, _Budget(source.name, _allowed_bytes(source.size)), 0)


def _allowed_bytes(packed_bytes: int) -> int:
    allowed = max(limits.UNPACKED_ALLOWANCE_BYTES, packed_bytes * limits.UNPACKED_RATIO)
    return min(allowed, limits.UNPACKED_BYTES)


def _files(source: Source, budget: _Budget, depth: int) -> Iterator[Source]:
    if not is_packed(source):
        yield source
    elif depth >= limits.NESTED_ARCHIVES:
        raise fatal(budget.name, f"nests archives past the limit of {limits.NESTED_ARCHIVES} deep")
    elif is_zip(source):
        yield from _zipped(source, budget, depth)
    else:
        with gzip.open(source.stream) as stream, _copy(source, stream, budget) as copy:
            yield from _files(copy, budget, depth + 1)


def _zipped(source: Source, budget: _Budget, depth: int) -> Iterator[Source]:
    if _index_bytes(source) > limits.FILES * _INDEX_BYTES_A_FILE:
        budget.spend(0, limits.FILES + 1)
    with _sound(source.name, BAD_ZIP):
        archive = zipfile.ZipFile(source.stream)
    entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
    # zipfile never yields more than the size that an entry states.
    budget.spend(sum(entry.file_size for entry in entries), len(entries))
    for entry in entries:
        if entry.flag_bits & 1:
            raise fatal(source.name, "is locked with a password: unpack it first")
        # zipfile puts no bound on what one block of the other methods unpacks to.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise fatal(source.name, "is packed by a method other than deflate: unpack it first")
    if "[Content_Types].xml" in archive.namelist() or "mimetype" in archive.namelist():
        yield source._replace(workbook=True)
        return
    refuse_logged_table(source.name, archive.namelist())
    entries = [
        entry for entry in entries if not entry.filename.endswith("/") and not is_litter(entry.filename)
    ]
    for entry in entries:
        name = f"{source.name}/{printable(entry.filename)}"
        with _sound(name, BAD_ZIP):
            stream = archive.open(entry)
        inner = Source(name, stream, 0, source.member or len(entries) > 1, packed=True)
        with stream, _copy(inner, stream, None) as copy:
            yield from _files(copy, budget, depth + 1)


def _index_bytes(source: Source) -> int:
    """The size of a zip's list of files, which zipfile would load whole."""
    source.stream.seek(max(0, source.size - 65557))
    _, found, record = source.stream.read().rpartition(b"PK\x05\x06")
    size = int.from_bytes(record[8:12], "little") if found else 0
    return 0 if size == 0xFFFFFFFF else size


@contextmanager
def _copy(source: Source, stream: IO[bytes] | io.BufferedIOBase, budget: _Budget | None) -> Iterator[Source]:
    """Unpacked whole before any of it is read, so that a bad checksum is met first."""
    with SpooledTemporaryFile(16 * limits.MB) as copy:
        with _sound(source.name):
            while block := stream.read(limits.MB):
                if budget:
                    budget.spend(len(block))
                # A gzip file states no size, so its ratio is watched as it unpacks.
                if isinstance(stream, gzip.GzipFile):
                    _Budget(source.name, _allowed_bytes(source.stream.tell())).spend(copy.tell())
                copy.write(block)
        yield source._replace(stream=copy, size=copy.tell())


@contextmanager
def _sound(name: str, errors: tuple[type[Exception], ...] = _DAMAGE) -> Iterator[None]:
    try:
        yield
    except errors:
        raise fatal(name, "is a damaged or unfinished archive: download it again") from None
