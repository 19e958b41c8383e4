"""Walks a file, a folder or an archive, and yields the files in it, within the limits on unpacking."""

import os
from collections.abc import Iterator

from ledger.errors import printable
from ledger.files import limits
from ledger.files.containers.datasets import dataset_of
from ledger.files.containers.source import Source, is_litter, is_packed, refuse_logged_table
from ledger.files.faults import fatal


def sources(path: str) -> Iterator[Source]:
    if not os.path.isdir(path):
        yield from _opened(path, member=False)
        return
    names: list[str] = []
    for folder, folders, files in os.walk(path, onerror=_refuse):
        refuse_logged_table(printable(folder), (f"{name}/" for name in folders))
        if os.path.basename(folder) == "metadata":
            refuse_logged_table(printable(os.path.dirname(folder)), (f"metadata/{name}" for name in files))
        folders[:] = [name for name in folders if not is_litter(name)]
        names += (os.path.join(folder, name) for name in files if not is_litter(name))
        if len(names) > limits.FILES:
            raise fatal(path, f"holds over the limit of {limits.FILES:,} files")
    # A pipe would block for ever; a broken link must be heard of.
    files_of: dict[str, list[str]] = {}
    for name in sorted(each for each in names if os.path.isfile(each) or not os.path.exists(each)):
        files_of.setdefault(dataset_of(name) or name, []).append(name)
    for name, parts in files_of.items():
        for source in _opened(parts[0], member=True):
            yield source._replace(name=printable(name), parts=tuple(parts)) if len(parts) > 1 else source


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
            from ledger.files.containers.archives import unpacked

            yield from unpacked(source)


def _refuse(error: OSError) -> None:
    raise fatal(error.filename, error.strerror or "cannot be opened")
