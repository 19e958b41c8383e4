"""Ctrl-C, or a request to stop, is never lost."""

import _thread
import signal
import sys
import time

_RETRY_SECONDS = 0.1


def keep_interrupts() -> None:
    """Python drops an exception that is raised in a finalizer, and pydantic-core one in a lookup."""
    report = sys.unraisablehook

    def hook(dropped: "sys.UnraisableHookArgs") -> None:
        if dropped.exc_type is KeyboardInterrupt:
            # Later, and from another thread: raised in this hook, it would be dropped again.
            _thread.start_new_thread(_interrupt, ())
        else:
            report(dropped)

    sys.unraisablehook = hook


def _interrupt() -> None:
    time.sleep(_RETRY_SECONDS)
    # A service may have been started with SIGINT ignored.
    is_service = signal.getsignal(signal.SIGTERM) is signal.default_int_handler
    _thread.interrupt_main(signal.SIGTERM if is_service else signal.SIGINT)
