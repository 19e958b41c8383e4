"""One request's way to the ledger: at once, as work behind the page, or to change it."""

import os
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager
from datetime import date
from threading import Event, Lock, Thread
from typing import Annotated, Literal, TypeVar

from fastapi import Depends, Request

from trueup.api import Ledger
from trueup.api.listing import party_for
from trueup.api.scope import Recent, Scope
from trueup.api.vocabulary import MEMORY, Issued, Summary
from trueup.console.access.tokens import Token
from trueup.console.serving.jobs import Jobs, Progress, Work
from trueup.console.serving.ledger_pool import LedgerPool
from trueup.console.serving.uploads import Uploads

T = TypeVar("T")
Lane = Literal["pages", "working", "what-if"]

# A page waits for work on a few small days, which is soon done, and shows progress for anything larger.
SMALL_LINES = 20_000
SMALL_WAIT_SECONDS = 2.0
LARGE_WAIT_SECONDS = 0.03


class AppState:
    """What all requests share. Each lane has ledgers of its own, so slow work cannot keep a page waiting."""

    def __init__(self, path: str, upload_megabytes: int, broker: str | None, prefix: str) -> None:
        self.path, self.broker, self.prefix = path, broker, prefix
        self.uploads = Uploads(upload_megabytes)
        self.one_change, self._one_verification = Lock(), Lock()
        self.pools: dict[Lane, LedgerPool] = {
            "pages": LedgerPool(path, 3),
            "working": LedgerPool(path, 2),
            "what-if": LedgerPool(path, 1),
        }
        self.recent = Recent()
        self.issued: dict[str, Issued] = {}  # What the last presses of Issue did, for the page after each.
        self.verifying: Future[object] | None = None
        self.jobs = {lane: Jobs() for lane in self.pools}

    def open_to_change(self, path: str | None = None, user: str | None = None) -> Ledger:
        return Ledger(path or self.path, broker=self.broker, prefix=self.prefix, user=user)

    def verify(self) -> None:
        """Start a verification, unless one is under way, and wait a little for it."""

        def work(outcome: Future[object]) -> None:
            try:
                with Ledger(self.path, create=False) as ledger:
                    outcome.set_result(ledger.verify())
            except Exception as error:
                outcome.set_exception(error)

        with self._one_verification:
            if self.verifying is None or self.verifying.done():
                self.verifying = Future()
                Thread(target=work, args=(self.verifying,), daemon=True).start()
        wait([self.verifying], SMALL_WAIT_SECONDS)

    def close(self) -> None:
        self.uploads.close()
        for pool in self.pools.values():
            pool.close()


class _Visit:
    def __init__(self, request: Request) -> None:
        self.request = request
        self.server: AppState = request.app.state.server
        self.viewer: str | None = request.state.viewer
        token: Token | None = request.state.token
        self.client = token.client if token else None
        self.name = token.name if token else None
        self.owner = token.sha256 if token else None
        self.unfinished = False
        self.answered = Event()
        self.first_stamp = ""  # The ledger's, when this request first read it.

    @contextmanager
    def reading(self, lane: Lane = "pages") -> Iterator[Scope]:
        with self.server.pools[lane].borrow() as ledger:
            scope = Scope(ledger, self.viewer, self.server.recent, self.client)
            self.first_stamp = self.first_stamp or scope.stamp()
            yield scope

    @contextmanager
    def changing(self, storing: bool = True) -> Iterator[Ledger]:
        """One change at a time. Unless it is `storing`, a ledger that is not there yet is not made."""
        path = self.server.path if storing or os.path.exists(self.server.path) else MEMORY
        with self.server.one_change, self.server.open_to_change(path, self.name) as ledger:
            ledger.refresh()  # Or a preview could be confirmed after a change that this file has not read.
            try:
                yield ledger
            finally:
                self.request.state.has_sent = ledger.has_sent

    def party(self, asked: str | None) -> str | None:
        return party_for(self.viewer, asked)

    def later(
        self,
        key: Hashable,
        days: Sequence[date] | Mapping[date, Summary],
        work: Callable[[Scope, Progress], T],
        lane: Lane = "working",
        seconds: float | None = None,
        also: str = "",
    ) -> Work[T]:
        """The result of work on these days, kept until one of them changes, or `also` does.

        `key` says all that it asks.
        """
        if isinstance(days, Mapping):
            summaries = list(days.values())
        else:
            with self.reading() as scope:
                summaries = [scope.summary(day) for day in days]
        size = sum(each.lines + each.pending + 20 * each.length for each in summaries)

        def run(progress: Progress) -> T:
            # Work that the page does not wait for must not slow it either.
            if seconds == 0:
                self.answered.wait(SMALL_WAIT_SECONDS)
            with self.reading(lane) as scope:
                return work(scope, progress)

        if seconds is None:
            seconds = SMALL_WAIT_SECONDS if size < SMALL_LINES else LARGE_WAIT_SECONDS
        version = [also, *(each.head for each in summaries)]
        answer = self.server.jobs[lane].ask((self.viewer, key), tuple(version), run, seconds)
        self.unfinished |= answer.unfinished
        return answer


RequestContext = Annotated[_Visit, Depends(_Visit)]
