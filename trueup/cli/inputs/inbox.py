"""The morning's commands: `inbox`, and `dismiss`."""

import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

import click

from trueup.api.vocabulary import Refusal
from trueup.cli import options
from trueup.cli.inputs.import_summary import report_text
from trueup.cli.listings import print_rows_of
from trueup.cli.options import change_options, open_ledger
from trueup.cli.output import say
from trueup.wording import counted, money

if TYPE_CHECKING:
    from trueup.api import Ledger
    from trueup.api.vocabulary import Need, Taken

FILES_NAMED = 3


class CouldNotRun(click.ClickException):
    exit_code = 3


@click.command(epilog="Example: trueup --ledger alamo.db inbox downloads")
@click.argument("folder")
@click.option("--settings", metavar="FILE", help="Options for files, by name. Default: FOLDER/inbox.toml.")
@click.option("--watch", is_flag=True, help="Keep going, and print the list whenever it changes.")
@click.option(
    "--every",
    type=click.FloatRange(0.1, 86_400),
    default=60,
    metavar="SECONDS",
    help="With --watch, the time between two looks. Default: 60.",
)
@change_options
@options.format_option
@click.pass_obj
def inbox(path: str, folder: str, settings: str | None, watch: bool, every: float, format: str) -> None:
    """Import a folder's new files, check and keep its new bills, and list what needs you.

    It is made for cron or Task Scheduler. It leaves the folder as it is, and makes the ledger if there is
    none. A bad file is listed until it is mended or dismissed, and holds up no other. A file that changed in
    the last minute waits. Running it twice, or killing it, does no harm.

    Exits 0 if nothing needs you, 1 if something does, and 3 if it could not run.
    """
    try:
        os.scandir(folder).close()  # A mistyped name should make no ledger.
        ledger = open_ledger(path, create=True)

        def run(retry: bool = True) -> "tuple[list[Need], list[str]]":
            report = ledger.inbox(folder, settings=settings, retry=retry, progress=_tell)
            return report.attention, report.waiting

        if watch:
            _watch(ledger, run, every, format)
            return
        rows, waiting = run()
        _print(rows, waiting, format)
    except (Refusal, OSError, MemoryError, KeyboardInterrupt, UnicodeError) as error:
        raise CouldNotRun(_why(error)) from None
    except click.ClickException:
        raise
    except Exception as error:
        # Python's own exit code, 1, would tell a scheduler that the run was whole.
        raise CouldNotRun(f"a fault in trueup stopped the run: {error!r}") from None
    if rows:
        sys.exit(1)


def _why(error: BaseException) -> str:
    if isinstance(error, OSError):
        return f"{error.filename}: " * bool(error.filename) + str(error.strerror or error)
    return (
        str(error) or f"{'out of memory' if isinstance(error, MemoryError) else 'interrupted'}; run it again"
    )


def _watch(
    ledger: "Ledger", run: "Callable[[bool], tuple[list[Need], list[str]]]", every: float, format: str
) -> None:
    """Until SIGTERM or Ctrl-C. Once it has run, a folder or a broker that goes away may come back."""
    options.collect_in_small_steps()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    shown: object = None
    stamp = None
    with suppress(KeyboardInterrupt):
        while True:
            try:
                before = ledger.stamp()
                outcome = run(before != stamp)
                stamp = before
                if outcome != shown:
                    _print(*outcome, format)
                shown = outcome
            except (Refusal, OSError) as error:
                if shown is None or isinstance(error, BrokenPipeError):
                    raise
                if shown != _why(error):
                    say(f"Could not run, and will try again: {_why(error)}")
                shown = _why(error)
            time.sleep(every)


def _print(rows: "list[Need]", waiting: list[str], format: str) -> None:
    if waiting:
        say(f"Waiting for what may still be being written: {_title(waiting)}.")
    print_rows_of("attention", rows, format)
    sys.stdout.flush()


def _title(files: list[str]) -> str:
    return ", ".join(files) if len(files) <= FILES_NAMED else f"{files[0]} and {len(files) - 1:,} more"


def _tell(step: "Taken") -> None:
    """A refusal is not told here, since the list has it."""
    title = _title(step.files)
    if step.imported:
        say(report_text(title, step.imported, dry_run=False))
    elif step.premises:
        say(f"{title}: premises, with new cuts on {counted(len(step.premises.days), 'day')}.")
        for note in step.premises.notes:
            say(f"  {note}")
    elif step.note and not step.refused:
        say(f"{title}: {step.note}.")
    for bill in step.bills:
        by = f" by {money(bill.difference)}" if bill.status == "differs" else ""
        say(f"{title}: kept as bill {bill.bill}, {bill.party}, {bill.day}: {bill.status}{by}.")


@click.command(epilog='Example: trueup dismiss 3f9a1c2b --reason "the meter was removed"')
@click.argument("ids", metavar="ID...", nargs=-1, required=True)
@click.option("--reason", default="", help="Why it needs no more attention. The log keeps it.")
@click.option("--undo", is_flag=True, help="Put a dismissed row back. `attention --dismissed` lists them.")
@click.option("--by", metavar="NAME", help="Who says so. Default: the system's name for you.")
@change_options
@click.pass_obj
def dismiss(path: str, ids: tuple[str, ...], reason: str, undo: bool, by: str | None) -> None:
    """Take rows off the list of `attention`. One comes back if its amount, its date or its cause changes.

    It changes no figure: a missing input still stops a statement, until it is waived.
    """
    if not (reason.strip() or undo):
        raise click.UsageError("give a --reason")
    for row in open_ledger(path).dismiss(ids, reason, undo=undo, by=by):
        say(f"{'Put back' if undo else 'Dismissed'} {row.id}, {row.what}: {row.facts}")
