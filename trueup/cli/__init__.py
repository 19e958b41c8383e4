"""The `trueup` command: finds the subcommand, and turns every refusal into a message and an exit code."""

import errno
import gc
import os
import sys
from importlib import import_module
from typing import Any

import click

from trueup.cli.interrupts import keep_interrupts

LISTING = "listings"  # In place of a module: the command is made from the listing of its name.
# Each command's module and summary. Only the module of the command that runs is imported.
SECTIONS = {
    "Every day": {
        "inbox": ("inputs.inbox", "Take in a folder's new files and bills, and list what needs you."),
        "attention": (LISTING, "What needs you, most urgent first."),
        "dismiss": ("inputs.inbox", "Take a row off that list, with a reason."),
        "serve": ("operations.console", "Open the web console and JSON API."),
        "status": (LISTING, "Each day at a glance."),
        "charges": (LISTING, "The lines in force, their totals, or a what-if."),
        "explain": ("views.explain", "The formula, values and events behind a line."),
    },
    "Bring data in": {
        "demo": ("operations.demo", "Play a made-up month, with three things to find."),
        "import": ("inputs.files", "Store events, or an ERCOT or meter file, and settle."),
        "fetch": ("inputs.fetch", "Download prices or awards from ERCOT's Public API, and import."),
        "premises": ("inputs.premises", "Import a retailer's premises, and see how each was counted."),
        "expect": ("inputs.expect", "Say which inputs must come each day."),
        "coverage": (LISTING, "Each expected input by day: whether it came."),
        "gaps": (LISTING, "The inputs that are missing, and warnings."),
        "imports": (LISTING, "Each import, with its files and what it moved."),
        "withdraw": ("inputs.imports", "Take an import back."),
        "template": ("inputs.files", "Write an example spreadsheet to fill in."),
        "inspect": ("inputs.inspection", "A file's shape, with no name or value, for a bug report."),
    },
    "Check ERCOT's bills": {
        "reconcile": ("billing.reconcile", "Check a bill from ERCOT against the ledger."),
        "bills": (LISTING, "The bills checked, and the deadline for disputing each."),
        "differences": (LISTING, "Every figure of a kept bill that differs."),
        "bill": ("billing.disputes", "Take back a bill that was kept by mistake."),
        "disputes": (LISTING, "Each dispute: what is open, and the next step."),
        "dispute": ("billing.disputes", "File a dispute, show it, or record ERCOT's answer."),
        "check-prices": ("billing.reconcile", "Check the prices in force against ERCOT's LMP files."),
    },
    "Account for it": {
        "month": ("billing.month", "Close a month; its journal; the charges billed by the month."),
        "cash": (LISTING, "What must be paid and will be received, by date."),
        "balances": (LISTING, "Where each party stands: known, billed, changed, unbilled."),
        "deals": (LISTING, "Each deal's month: fixed and floating legs, what is due, the gain."),
        "rights": (LISTING, "Each congestion right's month: cost, payout and gain."),
        "clients": (LISTING, "A QSE's charges, split among its clients and the house."),
        "client": ("billing.clients", "Assign a client its meters; show its lines and statement."),
        "prices": (LISTING, "The prices in force."),
        "reads": (LISTING, "The meter reads in force."),
    },
    "Issue your own statements": {
        "adopt": ("inputs.rulebooks", "Record the rulebook for some days."),
        "issue": ("billing.statements", "Issue a statement."),
        "statements": (LISTING, "The statements issued, with each party's total."),
        "statement": ("billing.statements", "Show an issued statement."),
        "invoice": (LISTING, "The net due on the statements of one date."),
    },
    "Audit": {
        "diff": (LISTING, "Split a change between statements by cause."),
        "compare": (LISTING, "Who gains and who loses between two rulebooks."),
        "verify": ("operations.audit", "Check the chains and replay every day."),
        "backup": ("operations.audit", "Make a checked copy of the ledger and its premises."),
        "journal": ("operations.audit", "The emitted events, as JSON Lines."),
        "rebuild": ("operations.audit", "Make all that is derived again, from the log."),
        "export": ("operations.audit", "The whole log, as JSON Lines."),
    },
    "Kafka": {
        "worker": ("operations.kafka", "Settle the events on the input topics."),
        "publish": ("operations.kafka", "Send files to the input topics."),
        "follow": ("operations.kafka", "Mirror the log topic into a read-only ledger."),
    },
    "Reference": {
        "rules": ("views.rules", "The rulebooks, charges, parameters and readings."),
        "schema": ("views.rules", "The JSON Schema of the events."),
        "token": ("operations.console", "Create, list and revoke the console's access tokens."),
    },
    "The zonal market, and the simulator": {
        "ramp": (LISTING, "A QSE's Balancing Energy power schedule."),
        "postings": (LISTING, "The replacement reserve that ERCOT must post."),
        "simulate": ("operations.simulator", "Print the events of a made-up market day."),
        "procure": ("operations.simulator", "Buy replacement reserve for a case file."),
        "dispatch": ("operations.simulator", "Run the three-step dispatch on a case file."),
    },
}
MODULES = {name: module for section in SECTIONS.values() for name, (module, _) in section.items()}


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in MODULES:
            return None
        module = import_module(f"trueup.cli.{MODULES[cmd_name]}")
        if MODULES[cmd_name] == LISTING:
            made: click.Command = module.listing_command(cmd_name)
            return made
        members = vars(module).values()
        return next(each for each in members if isinstance(each, click.Command) and each.name == cmd_name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, section in SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(12), summary) for name, (_, summary) in section.items()])

    def invoke(self, ctx: click.Context) -> Any:
        from trueup.api.vocabulary import Refusal

        try:
            result = super().invoke(ctx)
            sys.stdout.flush()
            return result
        except Refusal as refusal:
            raise click.ClickException(str(refusal)) from None
        except MemoryError:
            raise click.ClickException("out of memory; nothing is half stored") from None
        except KeyboardInterrupt:
            raise click.ClickException("interrupted; nothing is half stored") from None
        except UnicodeError as error:
            raise click.ClickException(f"text that is not valid Unicode: {error}") from None
        except OSError as error:
            if error.errno == errno.EPIPE:
                raise  # click ends quietly when the reader has gone
            _drop_unwritable_output()
            place = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{place}{error.strerror or error}") from None


def _drop_unwritable_output() -> None:
    """Python flushes once more as it exits, and would print a second error."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--ledger",
    metavar="FILE",
    envvar="TRUEUP_LEDGER",
    default="trueup.db",
    help="The ledger file. Default: $TRUEUP_LEDGER, else trueup.db.",
)
@click.version_option(package_name="trueup")
@click.pass_context
def cli(context: click.Context, ledger: str) -> None:
    """An event-sourced settlement ledger for ERCOT. New here? Run: trueup demo

    DAYS is 2021-02-15, 2021-02 or 2021-02-01..2021-02-28. A positive amount is owed by the party; a negative
    one is paid to it.
    """
    context.obj = ledger


def main() -> None:
    # Output is UTF-8 whatever the locale, so that every machine prints the same bytes.
    sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
    # A day is many small objects that live long and form no cycles, so collecting often only costs time.
    gc.set_threshold(2_000_000, 100, 10)
    # Looking for pydantic's plugins reads the metadata of every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # NumPy would start a thread a core, for algebra that we never do.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    keep_interrupts()
    try:
        cli(prog_name="trueup")
    finally:
        gc.freeze()
