"""The commands that take a kept bill back, and that file a dispute and follow it."""

import sys
from typing import Any

import click

from trueup.api import Ledger
from trueup.api.vocabulary import (
    BILL_KINDS,
    NO_SECOND_CHANCE,
    OUTCOMES,
    STATUSES,
    STEPS,
    CheckedBill,
    FiledDispute,
)
from trueup.cli import options
from trueup.cli.options import F, open_ledger
from trueup.cli.output import say


def which_statement(command: F) -> F:
    kind = click.option(
        "--kind",
        type=click.Choice(BILL_KINDS),
        help="Which statement the bill is, where its file does not say.",
    )
    dated = click.option("--dated", type=options.DAY, help="The day on which ERCOT posted the statement.")
    return kind(dated(command))


def say_kept(ledger: Ledger, parts: list[CheckedBill], said: list[str]) -> None:
    """What `reconcile --keep` adds to its summary. `said` are the notes that it has printed."""
    bills: dict[str, list[CheckedBill]] = {}
    for part in parts:
        bills.setdefault(part.bill, []).append(part)
    advice: dict[str, None] = {}
    for id, rows in bills.items():
        first = next((each for each in rows if each.lines), rows[0])
        which = " ".join(filter(None, (first.party, str(first.day), first.kind, first.ercot_id)))
        say(f"Kept as bill {id}{f': {which}' * (len(bills) > 1)}.")
        for note in first.notes[:3]:
            if note.startswith("Version ") or note.endswith(" kept."):
                say(note)
        claims = [claim for row in rows for claim in ledger.claims(row).values()]
        for limit in {each.limit for each in claims if each.limit}:
            if not any(limit in note for note in said):
                say(f"{limit[0].upper()}{limit[1:]}.")
        if held := sorted({dispute for each in claims for dispute in each.disputes}):
            say(f"Already in dispute, as {', '.join(held)}.")
        if any(each.lines for each in claims):
            when = f"The deadline is {first.deadline}:" if first.deadline else "The deadline is not known:"
            say(f"{when} {first.why_deadline}.\nTo dispute it: trueup dispute file {id}")
            advice |= dict.fromkeys(
                [NO_SECOND_CHANCE] * (first.kind in ("initial", "final") and not first.record.apart)
            )
    for sentence in advice:
        say(sentence)


@click.group(epilog="Example: trueup bill withdraw 3f9a1c2b")
def bill() -> None:
    """Take back a bill that was kept by mistake."""


@bill.command(epilog="Example: trueup bill withdraw 3f9a1c2b --reason 'The wrong party.'")
@click.argument("id")
@click.option("--reason", default="", help="Why, for the log.")
@options.change_options
@click.pass_obj
def withdraw(path: str, id: str, reason: str) -> None:
    """Take back a kept bill, in every version. It stays in the log, and can be kept again."""
    days = sorted({str(each.day) for each in open_ledger(path).withdraw_bill(id, reason=reason)})
    say(f"Withdrew bill {id}, of {', '.join(days)}.")


@click.group(epilog="Example: trueup dispute file 3f9a1c2b --reason 'The price is not the posted one.'")
def dispute() -> None:
    """File a dispute, show it, and record ERCOT's answer. trueup sends nothing to ERCOT."""


@dispute.command("file", epilog="Example: trueup dispute file 3f9a1c2b --charge RTEIAMT")
@click.argument("bill")
@click.option("--charge", help="The charge, where several differ or it is unchecked.")
@click.option("--day", type=options.DAY, help="The operating day, where several differ.")
@click.option(
    "--days", metavar="DAYS", help="One filing for each of these days of a month on which it differs."
)
@click.option("--party", help="The party, where the bill has several.")
@click.option("--amount", metavar="DOLLARS", help="What was billed too much, for a charge that is unchecked.")
@click.option("--reason", default="", help="Why the bill is wrong, in your words.")
@click.option("--contact", default="", help="The person whom ERCOT should ask.")
@click.option("--contact-details", default="", help="That person's telephone and email.")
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
@click.option(
    "--step", type=click.Choice(STEPS), help="A request for data, or your reply to one or to exceptions."
)
@click.option("--paid", metavar="DOLLARS", help="All that has been paid so far, where no statement shows it.")
@click.option("--dated", type=options.DAY, help="When this happened. Default: today.")
@click.option("--note", default="", help="Anything else to keep.")
@options.change_options
@click.pass_obj
def update(path: str, /, id: str, **given: Any) -> None:
    """Record what ERCOT has said of a dispute, or of each day of a filing."""
    _say_standing(open_ledger(path).update_dispute(id, **given))


def _show(filed: FiledDispute) -> None:
    sys.stdout.write(filed.notice)
    sys.stdout.flush()
    for warning in filed.warnings if filed.status == "filed" else ():
        say(warning)
    _say_standing(filed)


def _say_standing(filed: FiledDispute) -> None:
    if days := filed.record.days:
        say(f"Filing {filed.filing} has a dispute for each of {len(days)} days. That of {filed.day}:")
    later = f" On bill {filed.later_bill}: {filed.payment}." if filed.later_bill else ""
    standing = ", ".join(filter(None, (filed.status, filed.outcome)))
    say(f"Dispute {filed.dispute}: {standing}. Deadline {filed.deadline}.{later}")
    by = f", by {filed.next_date}" * bool(filed.next_date)
    say(f"Open: {filed.open:,f}." + f" Next: {filed.next_step}{by}." * bool(filed.next_step))
