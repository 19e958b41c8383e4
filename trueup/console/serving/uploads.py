"""Files that visitors have sent, kept in a private folder until they are confirmed, discarded or stale."""

import os
import re
import secrets
import shutil
import tempfile
import time
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from threading import Lock
from typing import IO, Any

from fastapi import Request
from starlette.datastructures import FormData

from trueup.api.vocabulary import MB, NotFound, Refusal, printable

MOST_KEPT = 8
KEPT_SECONDS = 3600
NAME_BYTES = 200
MOST_FILES = 3000  # A month of 15-minute postings.

Sent = tuple[str, IO[bytes]]  # The name that the visitor gave, and the content.


class TooLarge(Refusal):
    """A request beyond what the console takes."""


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
    made: float = field(default_factory=time.monotonic)
    paths: list[str] = field(default_factory=list)
    tables: dict[str, list[str]] = field(default_factory=dict)  # The files that options take.
    purpose: str = "import"
    options: dict[str, str] = field(default_factory=dict)
    outcome: Any = None
    stamp: str = ""
    tries: int = 0
    stored: bool = False
    _saved: int = 0

    @property
    def names(self) -> list[str]:
        return list(map(os.path.basename, self.paths))

    @property
    def whole(self) -> str:
        """One path for all the files."""
        return self.paths[0] if len(self.paths) == 1 else os.path.join(self.folder, "files")

    def save(self, name: str, content: IO[bytes], within: str = "files") -> str:
        """Each file has a folder of its own, so it keeps its name. Only the last part of a name is used."""
        own = printable(name).replace("\\", "/").rpartition("/")[2].replace(":", "_").lstrip(". ")
        # Numbered, so that a folder of them is read in the order in which they were sent.
        os.makedirs(place := os.path.join(self.folder, within, f"{self._saved:05}"))
        self._saved += 1
        path = os.path.join(place, own.encode()[-NAME_BYTES:].decode(errors="ignore") or "upload")
        with open(path, "xb") as file:
            shutil.copyfileobj(content, file)
        return path

    def as_sent(self, message: object) -> str:
        """A message with the files named as the visitor knows them."""
        return re.sub(re.escape(self.folder) + r"[/\\]\w+([/\\]\d{5}[/\\])?", "", str(message))


class Uploads:
    def __init__(self, megabytes: int) -> None:
        self.megabytes = megabytes
        self.most_bytes = megabytes * MB
        self._lock = Lock()
        self._kept: dict[str, Upload] = {}

    def add(self, owner: str | None, files: Iterable[Sent]) -> Upload:
        upload = Upload(secrets.token_hex(16), owner, tempfile.mkdtemp(prefix="trueup-upload-"))
        with self._lock:
            self._kept[upload.id] = upload
        try:
            upload.paths = [upload.save(*each) for each in files]
            if not upload.paths:
                raise Refusal("choose at least one file")
        except BaseException:
            self.discard(upload)
            raise
        self._sweep()
        return upload

    @contextmanager
    def briefly(self, files: Iterable[Sent]) -> Iterator[Upload]:
        """For one request."""
        upload = self.add(None, files)
        try:
            yield upload
        finally:
            self.discard(upload)

    def find(self, id: str, owner: str | None) -> Upload:
        self._sweep()
        upload = self._kept.get(id)
        if upload is None or upload.owner != owner:
            raise NotFound("that upload is no longer kept: drop the files in again")
        return upload

    def discard(self, upload: Upload) -> None:
        with self._lock:
            self._kept.pop(upload.id, None)
        shutil.rmtree(upload.folder, ignore_errors=True)

    def close(self) -> None:
        for upload in list(self._kept.values()):
            self.discard(upload)

    def _sweep(self) -> None:
        with self._lock:
            newest_first = list(reversed(self._kept.values()))
        for count, upload in enumerate(newest_first):
            if count >= MOST_KEPT or time.monotonic() - upload.made > KEPT_SECONDS:
                self.discard(upload)
