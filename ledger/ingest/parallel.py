"""A long import on several cores: a day to each helper, and a thread to write beside the rules."""

import pickle
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import date
from threading import Lock, Thread
from typing import TYPE_CHECKING

from ledger.calendar import ONE_DAY
from ledger.day.daybook import DayBook, Unsaved
from ledger.errors import InvalidEvent
from ledger.events import Event, parse_event
from ledger.ingest.day_import import DayImport, DayReport, Plan
from ledger.ingest.processes import Helper
from ledger.ingest.staging import Staged, StagedLine
from ledger.storage.store import Store

if TYPE_CHECKING:
    from concurrent.futures import Future

# Copies stay pickled on their way through the caller, from one helper to the next.
_NO_COPIES = pickle.dumps([])

# In a helper: the day that it is working on.
_work: DayImport


@contextmanager
def meanwhile(task: Callable[[], object]) -> Iterator[None]:
    """Do this in a thread, during work that shares nothing with it. It never outlasts the block."""
    errors: list[BaseException] = []
    working, is_over = Lock(), False

    def run() -> None:
        try:
            with working:
                if not is_over:
                    task()
        except BaseException as error:
            errors.append(error)

    try:
        (thread := Thread(target=run)).start()
        yield
        thread.join()
    finally:
        while not is_over:  # Even after Ctrl-C: a write that followed the rollback would stay.
            with suppress(KeyboardInterrupt), working:
                is_over = True
    if errors:
        raise errors[0]


def import_days(
    helpers: Sequence[Helper], path: str, staged: Staged, plan: Plan
) -> Iterator[tuple[DayReport, Unsaved, list[Event]]]:
    """Each staged day in order: its report, what to store, and the copies for a next day that is not staged.

    The caller holds the write lock, so the helpers read days that no one else can change. They write nothing.
    Only `accept` must wait for the day before, for its copies; validating and settling overlap.
    """
    days, copies = staged.days(), _NO_COPIES
    settling: deque[tuple[Future[tuple[DayReport, Unsaved]], bytes]] = deque()

    def begin(index: int) -> "Future[None]":
        lines = list(staged.take(days[index]))
        return helpers[index % len(helpers)].submit(_begin, path, days[index], lines, plan)

    begun = deque(map(begin, range(min(len(helpers), len(days)))))
    for index, day in enumerate(days):
        helper = helpers[index % len(helpers)]
        accepted, settled = helper.submit(_accept, copies), helper.submit(_settle)
        if index + len(helpers) < len(days):
            begun.append(begin(index + len(helpers)))
        if len(settling) == len(helpers):
            earlier, left_over = settling.popleft()
            yield *earlier.result(), pickle.loads(left_over)
        begun.popleft().result()
        copies, left_over = accepted.result(), _NO_COPIES
        if day + ONE_DAY not in days[index + 1 : index + 2]:
            copies, left_over = _NO_COPIES, copies
        settling.append((settled, left_over))
    while settling:
        earlier, left_over = settling.popleft()
        yield *earlier.result(), pickle.loads(left_over)


def _begin(path: str, day: date, lines: list[StagedLine], plan: Plan) -> None:
    global _work
    with closing(Store(path)) as store:
        book = DayBook.load(store, day)
    _work = DayImport(book, [(file, line, _validated(text)) for file, line, text in lines], plan)


def _validated(text: bytes) -> bytes | Event:
    try:
        return parse_event(text)
    except InvalidEvent:
        return text  # Its fault is found again in its turn.


def _accept(copies: bytes) -> bytes:
    return pickle.dumps(list(_work.accept(pickle.loads(copies))))


def _settle() -> tuple[DayReport, Unsaved]:
    global _work
    work = _work
    del _work
    work.settle()
    work.report.values = work.tally()
    return work.report, work.book.take_unsaved()
