"""The command that downloads from ERCOT's Public API."""

import sys
from typing import Any

import click

from trueup.api.inputs.fetch import CALLS_A_MINUTE, check_request
from trueup.api.vocabulary import Refusal
from trueup.cli import options
from trueup.cli.inputs.import_summary import report_text
from trueup.cli.options import Span, open_ledger
from trueup.cli.output import print_rows, say
from trueup.ercot_api.account import ErcotAccount
from trueup.ercot_api.client import ServiceError
from trueup.ercot_api.coverage import Missing
from trueup.ercot_api.products import REPORTS, Report
from trueup.wording import counted, days_text


@click.command(epilog="Example: trueup fetch prices 2026-03 --location LZ_NORTH --location HB_WEST")
@click.argument("report", metavar="REPORT", type=click.Choice(list(REPORTS)))
@click.argument("days", type=options.DAYS)
@click.option("--location", multiple=True, help="Only this settlement point. May be repeated.")
@click.option("--qse", help="Only this QSE's awards.")
@click.option(
    "--map",
    metavar="FILE",
    type=click.Path(exists=True, dir_okay=False),
    help="A table of meter,qse,location, for the awards that name no QSE.",
)
@click.option(
    "--keep",
    metavar="FOLDER",
    type=click.Path(file_okay=False),
    help="Where downloads are kept. Default: the ledger's name and .downloads.",
)
@click.option("--refresh", is_flag=True, help="Download again what is kept already.")
@click.option(
    "--calls-a-minute", type=int, default=CALLS_A_MINUTE, help=f"Default: {CALLS_A_MINUTE}, ERCOT's limit."
)
@options.change_options
@options.format_option
@click.pass_obj
def fetch(path: str, /, report: Report, days: Span, format: str, **given: Any) -> None:
    """Download a report from ERCOT's Public API, keep it, and import it.

    \b
    prices            day-ahead and real-time settlement point prices
    ancillary-prices  the five services' prices in both markets
    corrections       ERCOT's corrections of all those prices
    awards            day-ahead awards, which ERCOT discloses 60 days late

    It signs in with $ERCOT_API_USERNAME, $ERCOT_API_PASSWORD and $ERCOT_PUBLIC_API_SUBSCRIPTION_KEY.
    $TRUEUP_ERCOT_API_URL and $TRUEUP_ERCOT_TOKEN_URL name another service. It lists the days and periods
    that ERCOT did not send, and then exits 1. Run it again to resume.
    """
    try:
        check_request(report, given["location"], given["qse"], given["map"], given["calls_a_minute"])
    except Refusal as refusal:
        raise click.UsageError(str(refusal)) from None
    account = ErcotAccount.from_environment()
    try:
        result = open_ledger(path, create=True).fetch(report, days, account=account, progress=say, **given)
    except ServiceError as error:
        raise Refusal(f"{error}\nNothing was stored. Downloads are kept: run it again to resume.") from None
    if result.files:
        say(report_text("Fetched", result.imported, dry_run=False))
    else:
        say("\n".join([*result.imported.notes, "Nothing was imported."]))
    if result.downloaded or result.files:
        say(f"Downloaded {counted(result.downloaded, 'file')}. All are kept in {result.folder}.")
    if result.missing or format != "table":
        print_rows(Missing._fields, result.missing, format)
        sys.stdout.flush()
    if result.missing:
        raise Refusal(
            f"the fetch is incomplete for {days_text(sorted({each.day for each in result.missing}))}"
        )
