"""Other Python processes, to work on several days at once.

Not `multiprocessing`: a fork is unsafe beside threads and SQLite, and a spawn runs the caller's script again.
"""

import gc
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeVar

from ledger import rules
from ledger.day.memory import reuse_freed_memory
from ledger.errors import Refusal

if TYPE_CHECKING:
    from concurrent.futures import Future

T = TypeVar("T")

_MOST_PROCESSES = 8
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_QUICK_START = {"OPENBLAS_NUM_THREADS": "1", "PYDANTIC_DISABLE_PLUGINS": "__all__"}


def cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(usable, _MOST_PROCESSES)


class Helper:
    """One process, which takes its tasks in turn. It ends when it is closed, or when its parent dies."""

    def __init__(self) -> None:
        from concurrent.futures import ThreadPoolExecutor
        from subprocess import DEVNULL, PIPE, Popen

        command = [sys.executable, "-c", _START, *map(os.path.abspath, sys.path)]
        self._process = Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=os.environ | _QUICK_START)
        self._widen_pipes()
        self._line = ThreadPoolExecutor(1)
        self._engine = self.submit(_engine)

    def submit(self, function: Callable[..., T], *arguments: Any) -> "Future[T]":
        return self._line.submit(self._call, function, arguments)

    def is_alike(self) -> bool:
        """Whether it started, and settles as this process does: a program may have changed the rulebooks."""
        return self._engine.exception() is None and self._engine.result() == _engine()

    def close(self) -> None:
        self._process.kill()
        self._line.shutdown(cancel_futures=True)
        with suppress(OSError), self._process:
            pass

    def _widen_pipes(self) -> None:
        with suppress(ImportError, AttributeError, OSError):  # Only Linux can.
            import fcntl

            for pipe in (self._process.stdin, self._process.stdout):
                fcntl.fcntl(pipe or -1, fcntl.F_SETPIPE_SZ, 1 << 20)

    def _call(self, function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
        tasks, answers = self._process.stdin, self._process.stdout
        assert tasks and answers
        try:
            tasks.write(pickle.dumps((function, arguments)))
            tasks.flush()
            result, error = pickle.loads(pickle.load(answers))
        except (OSError, EOFError, pickle.UnpicklingError):
            raise Refusal(
                "a process that was settling a day died, perhaps for want of memory; try --jobs 1"
            ) from None
        if error:
            raise error
        return result  # type: ignore[no-any-return]


class Helpers:
    """A context manager. Where no other process can be had, the caller does the work itself."""

    def __init__(self) -> None:
        self._started: list[Helper] = []

    def __enter__(self) -> "Helpers":
        return self

    def __exit__(self, *_: object) -> None:
        while self._started:
            self._started.pop().close()

    def start(self, count: int) -> None:
        """Up to this many in all. They get ready while the caller goes on."""
        # Where Python is embedded or frozen, its executable is the host program.
        if os.path.basename(sys.executable or "").lower().startswith("python"):
            with suppress(OSError):
                while len(self._started) < count:
                    self._started.append(Helper())

    def ready(self) -> list[Helper]:
        return [helper for helper in self._started if helper.is_alike()]


def _engine() -> list[object]:
    return [
        os.path.realpath(rules.__file__),
        *((book.name, book.version, str(book.configured().parameters)) for book in rules.RULEBOOKS),
        *(
            (rule.charge, rule.first_day, rule.last_day, rule.settle.__module__, rule.settle.__qualname__)
            for book in rules.RULEBOOKS
            for rule in book.rules
        ),
    ]


def serve() -> None:
    """The life of a helper."""
    tasks, answers, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    gc.set_threshold(2_000_000, 100, 10)  # A day is many small objects that form no cycles.
    reuse_freed_memory()
    while tasks.peek(1):  # type: ignore[union-attr]
        function, arguments = pickle.load(tasks)
        answer: tuple[Any, Exception | None]
        try:
            answer = function(*arguments), None
        except Exception as error:
            answer = None, error
        # Wrapped, so that it is read in one piece: a thread waits its turn for the interpreter at each read.
        pickle.dump(pickle.dumps(answer), answers)
        answers.flush()
        del arguments, answer
