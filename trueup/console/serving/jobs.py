"""Work that may be slow, done behind a page, which shows its progress meanwhile."""

from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from threading import Lock, Thread
from typing import Any, Generic, NamedTuple, TypeVar

from trueup.api.vocabulary import Refusal

T = TypeVar("T")
Progress = Callable[[int, int], None]

RESULTS_KEPT = 24
MOST_UNFINISHED = 16


class Busy(Refusal):
    """More slow work than the console will queue."""


class Work(NamedTuple, Generic[T]):
    """`result` is None until there is one. It is `stale` if events arrived while it was worked out."""

    result: T | None
    stale: bool
    done: int
    steps: int

    @property
    def unfinished(self) -> bool:
        return self.result is None or self.stale


@dataclass
class _Job:
    version: Hashable
    future: Future[Any] = field(default_factory=Future)
    progress: tuple[int, int] = (0, 0)
    shown: bool = False

    def run(self, work: Callable[[Progress], Any]) -> None:
        try:
            self.future.set_result(work(lambda done, steps: setattr(self, "progress", (done, steps))))
        except Exception as error:
            self.future.set_exception(error)


class Jobs:
    def __init__(self) -> None:
        self._lock = Lock()
        self._jobs: dict[Hashable, _Job] = {}

    def ask(self, key: Hashable, version: Hashable, work: Callable[[Progress], T], seconds: float) -> Work[T]:
        """Start the work unless it is known or under way, and wait a little for it."""
        with self._lock:
            job = self._jobs.pop(key, None)
            # Each result is shown once even if overtaken, or a busy day would show only its progress.
            if job is None or (job.shown and (job.version != version or job.future.exception())):
                job = self._start(version, work)
            self._jobs[key] = job
        if not wait([job.future], seconds).done:
            return Work(None, False, *job.progress)
        job.shown = True
        return Work(job.future.result(), job.version != version, *job.progress)

    def _start(self, version: Hashable, work: Callable[[Progress], Any]) -> _Job:
        finished = [key for key, job in self._jobs.items() if job.future.done()]
        if len(self._jobs) - len(finished) >= MOST_UNFINISHED:
            raise Busy("the console is busy with other long work; try again in a minute")
        for key in finished[:-RESULTS_KEPT]:
            del self._jobs[key]
        job = _Job(version)
        # A daemon, so that Ctrl-C does not wait for a what-if. It only reads.
        Thread(target=job.run, args=(work,), daemon=True).start()
        return job
