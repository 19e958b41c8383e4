"""The folder of downloads: each reply as it came, and a list of the calls that brought them."""

import json
import os
import re
import time
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from ledger.calendar import SECOND, time_text
from trueup.ercot_api.client import Call

INDEX = "calls.jsonl"


class Downloads:
    """A file's name ends in the start of its hash, so a later reply never replaces one that was imported."""

    def __init__(self, folder: Path, api_url: str) -> None:
        self._folder = folder
        self._api_url = api_url.rstrip("/")
        self._latest: dict[str, tuple[str, str]] = {}
        self._line_break = ""
        with suppress(FileNotFoundError), open(folder / INDEX, "rb") as lines:
            for line in lines:
                # A line that a crash cut short only costs one call more.
                self._line_break = "" if line.endswith(b"\n") else "\n"
                with suppress(ValueError, TypeError, KeyError):
                    entry = json.loads(line)
                    self._latest[json.dumps(entry["call"])] = str(entry["file"]), entry["sha256"]

    def find(self, call: Call) -> tuple[Path, bytes] | None:
        """The latest reply to this call, unless its file has gone or changed."""
        if kept := self._latest.get(json.dumps(self._described(call))):
            with suppress(OSError, ValueError):
                body = (self._folder / kept[0]).read_bytes()
                if sha256(body).hexdigest() == kept[1]:
                    return self._folder / kept[0], body
        return None

    def keep(self, call: Call, product: str, about: str, body: bytes) -> Path:
        digest = sha256(body).hexdigest()
        stem = re.sub(r"[^\w-]", "-", f"{product}_{about}", flags=re.ASCII)[:150]
        name = f"{product}/{stem}_{digest[:12]}.{'zip' if call.documents else 'json'}"
        path = self._folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_name(f".{path.name}.{os.getpid()}")
        try:
            with open(unfinished, "wb") as file:
                file.write(body)
                file.flush()
                os.fsync(file.fileno())
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)
        entry = {
            "time": time_text(int(time.time()) * SECOND),
            "call": self._described(call),
            "file": name,
            "sha256": digest,
        }
        with open(self._folder / INDEX, "a", encoding="utf-8") as index:
            index.write(f"{self._line_break}{json.dumps(entry)}\n")
        self._line_break = ""
        self._latest[json.dumps(entry["call"])] = name, digest
        return path

    def _described(self, call: Call) -> dict[str, object]:
        return {"url": self._api_url + call.path, **(call.query or {"docIds": call.documents})}
