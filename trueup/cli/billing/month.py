"""The `month` commands. Those that only list are made from their listings."""

from typing import Any

import click

from trueup.api import Ledger
from trueup.api.vocabulary import GAPS_NAMED, MONTH_KINDS, time_text
from trueup.cli import options
from trueup.cli.billing.close import COMMANDS, MONTH
from trueup.cli.listings import listing_command, with_listings
from trueup.cli.output import print_rows, say
from trueup.cli.views.explain import print_explanations, working_lines
from trueup.wording import counted

ISSUED_COLUMNS = ("month", "kind", "number", "party", "amount", "due")
EXPLAINED_COLUMNS = ("month", "day", "party", "charge", "location", "right", "amount", "section")


@click.group(epilog="Example: trueup month charges 2026-07")
def month() -> None:
    """The charges that ERCOT bills apart, and the close. MONTH is such as 2026-07."""


@month.command(epilog="Example: trueup month issue 2026-07 --kind initial")
@click.argument("month", type=MONTH)
@click.option("--kind", type=click.Choice(MONTH_KINDS), required=True, help="The kind of statement.")
@click.option("--as-of", type=options.TIME, help="Count events up to this time or date. Default: now.")
@click.option(
    "--allow-missing", is_flag=True, help="Issue despite gaps: pending lines keep their previous amounts."
)
@options.change_options
@options.format_option
@click.pass_obj
def issue(path: str, /, month: str, kind: str, format: str, **terms: Any) -> None:
    """Issue a monthly statement, which bills the difference from the one before and never changes."""
    ledger = options.open_ledger(path)
    issued = ledger.month_issue(month, kind, **terms)
    as_of = time_text(issued.event.data.as_of)
    despite = f", despite {counted(len(issued.gaps), 'gap')}" if issued.gaps else ""
    say(f"Issued the {kind} statement of {month}, number {issued.number}, as of {as_of}{despite}.")
    warnings = [gap for gap in ledger.month_gaps(month, as_of=as_of) if gap.level == "warning"]
    for gap in warnings[:GAPS_NAMED]:
        say(f"Warning: {gap}")
    if more := len(warnings[GAPS_NAMED:]):
        say(f"… and {more:,} more; `trueup month gaps {month}` lists them.")
    rows = [(month, kind, issued.number, each.party, each.amount, each.due) for each in issued.totals]
    print_rows(ISSUED_COLUMNS, rows, format, "It has no lines.")


def _explain(ledger: Ledger, choice: dict[str, Any], format: str) -> bool:
    def tree(line: Any) -> list[str]:
        subject = ", ".join(filter(None, (line.party, line.location, line.right)))
        amount = "pending" if line.amount is None else f"{line.amount:,f}"
        heading = f"{line.charge} of {subject}, {line.day or line.month}: {amount}"
        return [heading, f"{line.title}, §{line.section}", *working_lines(line)]

    lines = ledger.month_explain(**choice)
    print_explanations(lines, format, EXPLAINED_COLUMNS, tree, "--day, --location and --right")
    return True


month.add_command(listing_command("month explain", _explain, ("table", "csv", "json")))
for command in COMMANDS:
    month.add_command(command)
with_listings(month)
