"""The two zonal reports."""

from datetime import date

import click

from ledger.reports.zonal import Posting, RampInterval, RampMinute
from trueup.cli.options import day_argument, format_option, open_ledger
from trueup.cli.output import print_rows


@click.command(epilog="Example: trueup ramp 2006-08-17 ALAMO --minutes")
@day_argument
@click.argument("qse")
@click.option("--minutes", is_flag=True, help="MW at the start of each minute, in place of MWh by interval.")
@format_option
@click.pass_obj
def ramp(path: str, day: date, qse: str, minutes: bool, format: str) -> None:
    """A QSE's Balancing Energy power schedule (Zonal Protocols §6.10.4.3)."""
    columns = RampMinute._fields if minutes else RampInterval._fields
    print_rows(columns, open_ledger(path).ramp(day, qse, minutes=minutes), format)


@click.command(epilog="Example: trueup postings 2006-08-17")
@day_argument
@format_option
@click.pass_obj
def postings(path: str, day: date, format: str) -> None:
    """The reserve bought by hour, and the resources bought for congestion (Zonal Protocols §6.5.6)."""
    print_rows(Posting._fields, open_ledger(path).postings(day), format, "No replacement reserve was bought.")
