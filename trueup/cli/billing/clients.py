"""Commands about one client: what is its own, and why it owes what it does."""

import sys
from typing import Any

import click

from trueup.api import Ledger
from trueup.arguments import to_day, to_open_span
from trueup.cli import options
from trueup.cli.listings import FORMATS, listing_command, with_listings
from trueup.cli.output import print_table, say
from trueup.cli.views.explain import print_lines
from trueup.documents import client_notes, client_summary
from trueup.wording import counted


@click.group(epilog="Example: trueup client assign Northside 2026-07-01.. --qse ALAMO --meter ALAMO_N")
def client() -> None:
    """Assign a client its meters, resources and locations; show its lines and its statement.

    `trueup clients` splits a QSE's charges among all its clients.
    """


@client.command(epilog="Example: trueup client assign Northside 2026-07-01.. --qse ALAMO --meter ALAMO_N")
@click.argument("name", metavar="CLIENT")
@click.argument("days", type=options.checked("days", to_open_span))
@click.option("--qse", "--party", required=True, help="The QSE that acts for the client.")
@click.option("--meter", multiple=True, help="A meter, or premises/PART for a part's cuts. May be repeated.")
@click.option("--resource", multiple=True, help="A resource. May be repeated.")
@click.option("--location", multiple=True, help="All else that the QSE has at this point. May be repeated.")
@click.option("--time", type=options.TIME, help="When the change was stated. Default: now.")
@click.option("--dry-run", is_flag=True, help="Say what the change would do, and store nothing.")
@options.change_options
@click.pass_obj
def assign(path: str, /, name: str, days: str, dry_run: bool, **given: Any) -> None:
    """Make meters, resources or locations a client's on DAYS; 2026-07-01.. runs on.

    They keep their owners on other days. The client "(house)" takes them back.
    """
    if not (given["meter"] or given["resource"] or given["location"]):
        raise click.UsageError("say what to assign: --meter, --resource or --location")
    ledger = options.open_ledger(path, create=not dry_run)
    unknown = ledger.unknown_names(party=given["qse"])
    unknown += [note for each in given["location"] for note in ledger.unknown_names(location=each)]
    meters = (each for each in given["meter"] if not each.startswith("premises/"))
    unknown += [note for each in meters for note in ledger.unknown_names(meter=each)]
    report = ledger.assign(name, days, dry_run=dry_run, **given)
    stored = "Would store" if dry_run else "Stored"
    say(f"{stored} {counted(report.new, 'standing event')}." if report.new else "That is so already.")
    for note in unknown:
        say(note)


@client.command(epilog="Example: trueup client explain 2026-07-15 Northside RTEIAMT --interval 70")
@click.argument("day", type=options.checked("day", to_day))
@click.argument("name", metavar="CLIENT")
@click.argument("charge")
@click.option("--party", help="Its QSE, if several have a client of that name.")
@click.option("--location", help="Only this location.")
@click.option("--resource", help="Only this resource.")
@click.option("--hour", type=click.IntRange(1, 25), help="Only this hour.")
@click.option("--interval", type=click.IntRange(1, 100), help="Only this interval.")
@click.option("--as-of", type=options.TIME, help="What if only events up to this time counted?")
@options.format_option
@click.pass_obj
def explain(path: str, /, day: str, name: str, charge: str, format: str, **choice: Any) -> None:
    """The formula, values and events behind a client's lines."""
    print_lines(options.open_ledger(path).explain_client(day, name, charge, **choice), format)


def _print_statement(ledger: Ledger, choice: dict[str, Any], format: str) -> bool:
    if format in ("xlsx", "html"):
        sys.stdout.buffer.write(ledger.client_statement_file(**choice, format=format))
    elif format == "table":
        statement = ledger.client_statement(**choice)
        title = f"Statement of {statement.month} for {statement.client}, from {statement.party}"
        click.echo("\n".join([title, *client_notes(statement), ""]))
        print_table(statement.charges[0]._fields[3:], [row[3:] for row in statement.charges])
        if statement.deals:
            click.echo()
            print_table(statement.deals[0]._fields, [*statement.deals])
        click.echo()
        print_table(("item", "amount"), [*client_summary(statement)])
    return format in ("xlsx", "html", "table")


client.add_command(listing_command("client statement", _print_statement, (*FORMATS, "html")))
with_listings(client)
