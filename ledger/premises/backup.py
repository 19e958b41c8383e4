"""A copy of a ledger and its premises as they stood at one moment, which gets its name once it is whole."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ledger.day.books import Books
from ledger.errors import Refusal, StoreError, quoted
from ledger.premises.log import imports_that_count
from ledger.premises.storage.part import Part, every_part, premises_folder, sync_folder
from ledger.standing.carry import carry
from ledger.storage.store import Store

# What lies beside a ledger and would be taken for the copy's own.
_BESIDE = ("", ".premises", "-wal", "-journal")


@contextmanager
def copied(store: Store, target: str) -> Iterator[str]:
    """Gives the path of the unfinished copy, to check. It becomes `target` unless that raises."""
    if store.role == "worker":
        raise StoreError(
            f"{store.path} is a worker's state, which holds only some days and needs no backup. "
            "Back up a follower's file"
        )
    _check_free(target)
    final = Path(target).absolute()
    try:
        with tempfile.TemporaryDirectory(prefix=f"{final.name}.unfinished-", dir=final.parent) as folder:
            # Under another name, so that what a kill leaves is not taken for a backup.
            path = os.path.join(folder, "unfinished")
            _copy(store, path)
            yield path
            _check_free(target)
            # The ledger comes last. Until then there is no backup, rather than half of one.
            if premises_folder(path).exists():
                premises_folder(path).rename(premises_folder(target))
                sync_folder(final.parent)
            os.rename(path, final)
            sync_folder(final.parent)
    except OSError as error:
        if not isinstance(error, FileNotFoundError) or not final.parent.is_dir():
            raise StoreError(f"cannot write {target}: {error.strerror}; no backup was made") from None
        raise StoreError(f"{error.filename}: {error.strerror}; no backup was made") from None


def _check_free(target: str) -> None:
    if not target or os.path.isdir(target) or target.endswith(os.sep):
        raise Refusal(f"{quoted(target, 200)} is no name for a file: give one such as backups/monday.db")
    for taken in filter(os.path.lexists, (target + suffix for suffix in _BESIDE)):
        raise Refusal(f"{taken} exists, and a backup replaces nothing: choose another name, or remove it")


def _copy(store: Store, path: str) -> None:
    parts = _copy_catalogs_and_ledger(store, path)
    with closing(Books(path)) as books:
        for part in parts:
            own = Part(path, part.name)
            if len(imports_that_count(books.store, own)) < len(own.imports()):
                own.roll_back()
            part.copy_files(own)  # They never change, so imports need not wait for this.
        if store.role == "follower":
            _settle(books)


def _copy_catalogs_and_ledger(store: Store, path: str) -> list[Part]:
    """Between two imports of premises. If a new part has begun meanwhile, it is done again."""
    while True:
        parts = every_part(store.full_path)
        with ExitStack() as locks:
            for part in parts:
                locks.enter_context(part.locked())
            store.copy_to(path)
            if len(every_part(store.full_path)) == len(parts):
                for part in (filled := [each for each in parts if each.imports()]):
                    part.copy_catalog(Part(path, part.name))
                return filled
        os.unlink(path)


def _settle(books: Books) -> None:
    """No worker will finish what the follower had read only the start of."""
    for day in books.store.days():
        with books.transaction():
            carry(books, day)
            if books.day(day).summary.unsettled:
                books.settle(day)
        books.release(day)
