"""Files that visitors have sent, kept in a private folder until they are confirmed, discarded or stale."""

import os
import re
import secrets
import shutil
import sqlite3
import tempfile
import time
from collections import Counter
from collections.abc import AsyncIterator, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from threading import Lock
from typing import IO, Any

from fastapi import Request
from starlette.datastructures import FormData

from trueup.api.vocabulary import MB, Import, NotFound, Refusal, printable
from trueup.console.serving.locks import try_lock

MOST_KEPT = 100  # Of one token. Together they may be as large as FULL_UPLOADS at the limit.
FULL_UPLOADS = 8
KEPT_SECONDS = 3600
NAME_BYTES = 200
MOST_FILES = 3000  # A month of 15-minute postings.
_PREFIX = "trueup-upload-"

Sent = tuple[str, IO[bytes]]  # The name that the visitor gave, and the content.


class TooLarge(Refusal):
    """A request beyond what the console takes."""


class UploadGone(NotFound):
    """One that was discarded, or was not kept."""


async def sent_form(request: Request) -> AsyncIterator[FormData]:
    async with request.form(max_files=MOST_FILES) as form:
        yield form


def files_in(form: FormData, name: str) -> list[Sent]:
    """A browser sends a file without a name where none was chosen."""
    sent = form.getlist(name)
    return [(each.filename, each.file) for each in sent if not isinstance(each, str) and each.filename]


@dataclass
class Upload:
    """`outcome` is that of the last try with `options`, on the ledger as it stood at `stamp`."""

    id: str
    owner: str | None
    folder: str
    used: float = field(default_factory=time.monotonic)
    paths: list[str] = field(default_factory=list)
    tables: dict[str, list[str]] = field(default_factory=dict)  # The files that options take.
    purpose: str = "import"
    options: dict[str, str] = field(default_factory=dict)
    outcome: Any = None
    stamp: str = ""
    tries: int = 0
    stored: bool = False
    in_the_way: list[Import] = field(default_factory=list)
    size: int = 0
    lock: Lock = field(default_factory=Lock)  # Held by the request that is working on it.
    _saved: int = 0

    @property
    def names(self) -> list[str]:
        return list(map(os.path.basename, self.paths))

    @property
    def whole(self) -> str:
        """One path for all the files."""
        return self.paths[0] if len(self.paths) == 1 else os.path.join(self.folder, "files")

    @property
    def files(self) -> dict[str, tuple[str, str]]:
        """By its number, each file's name, and the option that it was sent for, if any."""
        return {
            Path(path).parent.name: (Path(path).name, option)
            for option, paths in {"": self.paths, **self.tables}.items()
            for path in paths
        }

    def as_given(self) -> object:
        return self.purpose, self.files, dict(self.options)

    def add_files(self, files: list[Sent]) -> None:
        """One takes the place of any that has its name."""
        earlier, new = self.files, [self.save(*each) for each in files]
        names = set(map(os.path.basename, new))
        self.remove([number for number, (name, option) in earlier.items() if name in names and not option])
        self.paths += new

    def remove(self, numbers: Collection[str]) -> None:
        for paths in (self.paths, *self.tables.values()):
            for path in [each for each in paths if Path(each).parent.name in numbers]:
                paths.remove(path)
                self.size -= os.path.getsize(path)
                shutil.rmtree(Path(path).parent)
        self.tables = {option: paths for option, paths in self.tables.items() if paths}

    def save(self, name: str, content: IO[bytes], within: str = "files") -> str:
        """Each file has a folder of its own, so it keeps its name. Only the last part of a name is used."""
        own = printable(name).replace("\\", "/").rpartition("/")[2].replace(":", "_").lstrip(". ")
        # Numbered, so that a folder of them is read in the order in which they were sent.
        os.makedirs(place := os.path.join(self.folder, within, f"{self._saved:05}"))
        self._saved += 1
        path = os.path.join(place, own.encode()[-NAME_BYTES:].decode(errors="ignore") or "upload")
        with open(path, "xb") as file:
            shutil.copyfileobj(content, file)
            self.size += file.tell()
        return path

    def as_sent(self, message: object) -> str:
        """A message with the files named as the visitor knows them."""
        return re.sub(re.escape(self.folder) + r"[/\\]\w+([/\\]\d{5}[/\\])?", "", str(message))


class Uploads:
    """They are in one folder, which this console keeps locked. So the next can tell what a kill has left."""

    def __init__(self, megabytes: int) -> None:
        self.megabytes = megabytes
        self.most_bytes = megabytes * MB
        self._lock = Lock()
        self._kept: dict[str, Upload] = {}
        self._folder = ""
        self._folder_lock: sqlite3.Connection | None = None
        _remove_abandoned()

    def add(self, owner: str | None, files: list[Sent]) -> Upload:
        """To keep until it is confirmed."""
        upload = self._new(owner, files)
        with self._lock:
            self._kept[upload.id] = upload
        self._sweep()
        return upload

    @contextmanager
    def briefly(self, files: list[Sent]) -> Iterator[Upload]:
        """For one request, however long that waits."""
        upload = self._new(None, files)
        try:
            yield upload
        finally:
            self.discard(upload)

    @contextmanager
    def held(self, id: str, owner: str | None) -> Iterator[Upload]:
        """One request at a time works on an upload, and it is not swept away meanwhile."""
        self._sweep()
        if (upload := self._kept.get(id)) and upload.owner == owner:
            with upload.lock:
                if id in self._kept:
                    upload.used = time.monotonic()
                    yield upload
                    return
        raise UploadGone(
            "that upload is no longer kept: it was dealt with, or waited over an hour, or made room for "
            "later ones, or the console restarted. If it is not among the imports, drop the files in again"
        )

    def discard(self, upload: Upload) -> None:
        with self._lock:
            self._kept.pop(upload.id, None)
        shutil.rmtree(upload.folder, ignore_errors=True)

    def close(self) -> None:
        self._kept.clear()
        if self._folder_lock:
            self._folder_lock.close()
            shutil.rmtree(self._folder, ignore_errors=True)

    def _new(self, owner: str | None, files: list[Sent]) -> Upload:
        if not files:
            raise Refusal("choose at least one file")
        id = secrets.token_hex(16)
        upload = Upload(id, owner, os.path.join(self._own_folder(), id))
        try:
            upload.add_files(files)
        except BaseException:
            self.discard(upload)
            raise
        return upload

    def _own_folder(self) -> str:
        with self._lock:
            if not os.path.isdir(self._folder):  # The system may have cleared it away.
                self._folder = tempfile.mkdtemp(prefix=_PREFIX)
                self._folder_lock = try_lock(os.path.join(self._folder, "lock"))
                Path(self._folder, "locked").touch()
            return self._folder

    def _sweep(self) -> None:
        with self._lock:
            newest_first = sorted(self._kept.values(), key=lambda upload: -upload.used)
        counts, sizes = Counter[str | None](), Counter[str | None]()
        for upload in newest_first:
            counts[upload.owner] += 1
            sizes[upload.owner] += upload.size
            is_extra = (
                counts[upload.owner] > MOST_KEPT or sizes[upload.owner] > FULL_UPLOADS * self.most_bytes
            )
            if (is_extra or time.monotonic() - upload.used > KEPT_SECONDS) and upload.lock.acquire(False):
                self.discard(upload)
                upload.lock.release()


def _remove_abandoned() -> None:
    """The folders of this user's consoles that were killed."""
    for locked in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/locked"):
        folder = locked.parent
        with suppress(OSError, sqlite3.Error):
            is_own = not hasattr(os, "getuid") or folder.lstat().st_uid == os.getuid()
            if is_own and (lock := try_lock(str(folder / "lock"))):
                lock.close()
                shutil.rmtree(folder)
