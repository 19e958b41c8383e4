"""The unattended routine over a folder."""

import os
from collections.abc import Callable
from contextlib import nullcontext

from ledger.storage.store import MEMORY
from trueup.api.attention import AttentionMethods
from trueup.api.base import Path
from trueup.api.inbox.outcome import InboxReport, Taken


class InboxMethods(AttentionMethods):
    def inbox(
        self,
        folder: Path,
        *,
        settings: Path | None = None,
        retry: bool = True,
        progress: Callable[[Taken], None] | None = None,
    ) -> InboxReport:
        """Import a folder's new files, check and keep its new bills, and say what then needs attention.

        The folder is left as it is. A bad file is a row of `attention`, and raises nothing. `settings` is
        by default the folder's inbox.toml. Without `retry`, a refused file is read again only if it, or its
        options, have changed. `progress` is called after each step.
        """
        from ledger.inbox.folder import one_run_at_a_time
        from ledger.inbox.settings import Settings
        from trueup.api.inbox.routine import Routine

        self.check_changeable()
        folder, path = os.path.realpath(folder), self.books.store.full_path
        options = Settings(folder, None if settings is None else os.fspath(settings))
        with nullcontext() if self.books.store.path == MEMORY else one_run_at_a_time(os.path.realpath(path)):
            self.refresh()
            routine = Routine(self, folder, options, progress)  # type: ignore[arg-type]
            routine.run(retry)
        return InboxReport(routine.steps, routine.waiting, self.attention())
