"""Shows on standard error that a long import is moving. A short one shows nothing."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

QUIET_SECONDS = 2.0


@contextmanager
def showing_progress(name: str) -> Iterator[Callable[[int, int], None]]:
    """Gives the callback for days done. A terminal has one line rewritten; a log gains lines."""
    stream, stage, started, finished = sys.stderr, "reading", time.monotonic(), threading.Event()
    terminal = stream.isatty()

    def days_done(done: int, days: int) -> None:
        nonlocal stage
        stage = f"settled {done:,} of {days:,} days"

    def show() -> None:
        wait_seconds = QUIET_SECONDS
        while not finished.wait(wait_seconds):
            text = f"{name}: {stage}, {time.monotonic() - started:.0f} s"
            stream.write(f"\r{text[-78:]}\x1b[K" if terminal else text + "\n")
            stream.flush()
            wait_seconds = QUIET_SECONDS * (0.1 if terminal else 2.5)
        if terminal:
            stream.write("\r\x1b[K")

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield days_done
    finally:
        finished.set()
        thread.join()
