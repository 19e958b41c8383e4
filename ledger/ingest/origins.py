"""The files that an import was given, as its records name them."""

import hashlib
import os
from collections.abc import Collection, Iterable
from typing import Any

from ledger import limits
from ledger.errors import printable

Path = str | os.PathLike[str]


def base_name(path: Path) -> str:
    """No folder is recorded: the same files give the same log, wherever they lie."""
    return printable(os.path.basename(os.path.abspath(path)))[: limits.ID_CHARACTERS] or "/"


def file_hash(path: Path) -> str | None:
    """None for a folder or a pipe."""
    if not os.path.isfile(path):
        return None
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Origins:
    """`joined` names the files whose values were added up with another's, once all have been read."""

    def __init__(self, files: Iterable[Path] = (), joined: Collection[str] = ()) -> None:
        self._paths = {printable(os.fspath(path)): path for path in files}
        self._joined = joined
        self._given: dict[str, str] = {}
        self._fields: dict[str, dict[str, Any]] = {}

    def given(self, name: str) -> str:
        """The file, folder or archive that holds the member or the sheet of this name."""
        if name not in self._given:
            holders = (
                [name]
                if name in self._paths
                else [
                    path
                    for path in self._paths
                    if name.startswith(path) and not (name[len(path)].isalnum() and path[-1] != "/")
                ]
            )
            self._given[name] = max(holders, key=len, default=name)
        return self._given[name]

    def fields(self, given: str) -> dict[str, Any]:
        """What a record says of it."""
        if given not in self._fields:
            digest = given in self._paths and file_hash(self._paths[given])
            joined = len(self._paths) > 1 and given in map(self.given, self._joined)
            self._fields[given] = {"file": base_name(given)} | ({"sha256": digest} if digest else {})
            self._fields[given] |= {"joined": True} if joined else {}
        return self._fields[given]
