"""The commands of the register: `bills` and `disputes` list it, and `dispute` adds to it."""

import sys
from datetime import date
from typing import Any

import click

from ledger.events.disputes import BILL_KINDS, OUTCOMES, STATUSES
from ledger.reconcile.register.bills import BILL_COLUMNS, CheckedBill
from ledger.reconcile.register.dispute_status import DISPUTE_COLUMNS, FiledDispute
from trueup.cli import options
from trueup.cli.options import F, Span, open_ledger
from trueup.cli.output import print_rows, say


def which_statement(command: F) -> F:
    kind = click.option(
        "--kind",
        type=click.Choice(BILL_KINDS),
        help="Which statement the bill is, where its file does not say.",
    )
    dated = click.option(
        "--dated", type=options.DAY, help="The statement's date, where its file does not say."
    )
    return kind(dated(command))


def say_kept(parts: list[CheckedBill]) -> None:
    """What `reconcile --keep` adds to its summary."""
    say(f"Kept as bill {parts[0].bill}.")
    if differing := [each for each in parts if each.lines]:
        first = min(differing, key=lambda each: each.deadline or date.max)
        when = f"The deadline is {first.deadline}:" if first.deadline else "The deadline is not known:"
        say(f"{when} {first.why_deadline}.\nTo dispute it: trueup dispute file {first.bill}")


@click.command(epilog="Example: trueup bills 2026-11 --party ALAMO")
@options.days_argument
@options.party_option
@options.format_option
@click.pass_obj
def bills(path: str, days: Span | None, party: str | None, format: str) -> None:
    """The bills that `reconcile --keep` has checked, and the deadline for disputing each."""
    rows = [each[: len(BILL_COLUMNS)] for each in open_ledger(path).bills(days, party=party)]
    print_rows(
        BILL_COLUMNS, rows, format, "No bills. `trueup reconcile FILE --keep` checks one and keeps it."
    )


@click.command(epilog="Example: trueup disputes --party ALAMO")
@options.days_argument
@options.party_option
@options.format_option
@click.pass_obj
def disputes(path: str, days: Span | None, party: str | None, format: str) -> None:
    """The disputes: where each stands, and whether a later statement paid it."""
    # The reason and the notice are too long for a table.
    columns = DISPUTE_COLUMNS[:-2] if format == "table" else DISPUTE_COLUMNS
    rows = [each[: len(columns)] for each in open_ledger(path).disputes(days, party=party)]
    print_rows(columns, rows, format, "No disputes. `trueup dispute file BILL` files one.")


@click.group(epilog="Example: trueup dispute file 3f9a1c2b --reason 'The price is not the posted one.'")
def dispute() -> None:
    """File a dispute, show it, and record ERCOT's answer. trueup sends nothing to ERCOT."""


@dispute.command("file", epilog="Example: trueup dispute file 3f9a1c2b --charge RTEIAMT")
@click.argument("bill")
@click.option("--charge", help="The charge, where several differ.")
@click.option("--day", type=options.DAY, help="The operating day, where several differ.")
@click.option("--party", help="The party, where the bill has several.")
@click.option("--reason", default="", help="Why the bill is wrong, in your words.")
@which_statement
@click.option("--filed", type=options.DAY, help="The day on which you filed it with ERCOT. Default: today.")
@click.option("--late", is_flag=True, help="Record it even if that is past the deadline.")
@options.change_options
@click.pass_obj
def file(path: str, /, bill: str, **given: Any) -> None:
    """Record a dispute of one charge on one day of a kept BILL, and print the notice to send."""
    _show(open_ledger(path).file_dispute(bill, **given))


@dispute.command(epilog="Example: trueup dispute show 7c01d9e4 > notice.txt")
@click.argument("id")
@click.pass_obj
def show(path: str, id: str) -> None:
    """Print a dispute's notice, and say where it stands."""
    _show(open_ledger(path).dispute(id))


@dispute.command(epilog="Example: trueup dispute update 7c01d9e4 --outcome granted")
@click.argument("id")
@click.option("--status", type=click.Choice(STATUSES), help="adr is alternative dispute resolution.")
@click.option(
    "--outcome", type=click.Choice(OUTCOMES), help="It closes the dispute, unless --status is given."
)
@click.option("--granted", metavar="DOLLARS", help="The part that was granted with exceptions.")
@click.option("--reference", help="ERCOT's own number for the dispute.")
@click.option("--note", default="", help="Anything else to keep.")
@options.change_options
@click.pass_obj
def update(path: str, /, id: str, **given: Any) -> None:
    """Record what ERCOT has said of a dispute."""
    _say_standing(open_ledger(path).update_dispute(id, **given))


def _show(filed: FiledDispute) -> None:
    sys.stdout.write(filed.notice)
    sys.stdout.flush()
    _say_standing(filed)


def _say_standing(filed: FiledDispute) -> None:
    later = f" On bill {filed.later_bill}: {filed.payment}." if filed.payment else ""
    standing = ", ".join(filter(None, (filed.status, filed.outcome)))
    say(f"Dispute {filed.dispute}: {standing}. Deadline {filed.deadline}.{later}")
