"""The commands that check a bill, and ERCOT's prices."""

import os
import sys
from datetime import date
from decimal import Decimal
from typing import Any

import click

from trueup.api.vocabulary import (
    Dispute,
    Finding,
    PriceDifference,
    Reconciliation,
    Refusal,
    exact_sum,
    replacing,
    to_tolerance,
)
from trueup.cli import options
from trueup.cli.billing.disputes import say_kept, which_statement
from trueup.cli.inputs.files import ROW_SUFFIXES, column_options, reading_options, save_rows
from trueup.cli.options import open_ledger
from trueup.cli.output import print_rows, say
from trueup.wording import counted


def _dollars(_context: click.Context, _option: click.Parameter, text: str) -> Decimal:
    try:
        return to_tolerance(text)
    except Refusal as refusal:
        raise click.BadParameter(str(refusal)) from None


@click.command(epilog="Example: trueup reconcile statement.xml --tolerance 0.01 --dispute dispute.txt")
@click.argument("file")
@click.option(
    "--tolerance",
    default="0",
    metavar="DOLLARS",
    callback=_dollars,
    help="Let a line differ by this. Default: 0.",
)
@click.option("--party", help="Whose bill it is, by the ledger's name; or one party of several.")
@click.option("--as-of", type=options.TIME, help="Count only events up to this time, as an earlier bill did.")
@click.option(
    "--dispute",
    is_flag=False,
    flag_value="-",
    metavar="[FILE]",
    help="Write a dispute for each charge that differs: to FILE (text, or .csv, .json, .xlsx), "
    "or else in place of the rows.",
)
@click.option(
    "--reference", multiple=True, metavar="FILE", help="The PRDE extract, where the extract comes without it."
)
@click.option("--keep", is_flag=True, help="Keep the outcome in the ledger, so that it can be disputed.")
@which_statement
@column_options
@reading_options
@options.change_options
@options.format_option
@click.pass_obj
def reconcile(
    path: str,
    /,
    file: str,
    dispute: str | None,
    keep: bool,
    kind: str | None,
    dated: date | None,
    format: str,
    **given: Any,
) -> None:
    """Check a bill against the ledger: ERCOT's statement, extract or invoice, or a table of billed lines.

    The difference is billed less expected, largest first. Against an extract, each shows the first step at
    which our working and ERCOT's differ. A charge that the ledger does not settle is listed as unchecked.
    FILE may be a folder, which is checked bill by bill. Exits 1 on a difference beyond the tolerance, on a
    line that is pending or has changed since the bill, or on a bill that cannot be read.
    """
    if dispute and os.path.exists(dispute) and any(_same(dispute, each) for each in (file, path)):
        raise click.UsageError(f"--dispute would write over {dispute}")
    ledger = open_ledger(path, send=keep)
    if keep:
        ledger.refresh()
    result = ledger.reconcile(file, kind=kind, dated=dated, **given)
    if dispute != "-":
        _print_findings(result.findings, format)
    if dispute:
        _write_disputes(result.disputes, dispute, format)
    sys.stdout.flush()
    for note in result.notes:
        say(note)
    for each in result.bills if len({(each.file, each.kind) for each in result.bills}) > 1 else ():
        say(f"{each.party}, {each.day}, {each.title or each.file}: {each.status}.")
    say(_summary(result))
    if keep:
        say_kept(ledger, ledger.keep_bill(result, file), result.notes)
    if not result.agrees:
        sys.exit(1)


def _same(one: str, other: str) -> bool:
    return os.path.exists(other) and os.path.samefile(one, other)


def _print_findings(findings: list[Finding], format: str) -> None:
    if format != "table":
        print_rows(Finding._fields, findings, format)
    elif findings:
        # The words are too wide for a table: details go beneath it, and calculations into a dispute.
        print_rows(
            Finding._fields, [each._replace(detail="", calculation="", step="") for each in findings], format
        )
        details = (
            f"{each.charge} on {each.day}, {each.status}: {each.detail}.\n"
            for each in findings
            if each.detail
        )
        sys.stdout.writelines(dict.fromkeys(details))
        sys.stdout.writelines(f"{_line(each)}: {each.step}.\n" for each in findings if each.step)


def _line(finding: Finding) -> str:
    period = f"interval {finding.interval}" if finding.interval else f"hour {finding.hour}"
    return f"{' '.join(filter(None, finding[2:5]))} on {finding.day}, {period}"


def _write_disputes(disputes: list[Dispute], target: str, format: str) -> None:
    text = "\n".join(each.text() for each in disputes)
    if target == "-" and format != "table":
        print_rows(Dispute._fields, disputes, format)
    elif target == "-":
        sys.stdout.write(text)
    elif target.lower().endswith(ROW_SUFFIXES):
        save_rows(target, "disputes", Dispute._fields, disputes)
    else:
        with replacing(target) as stream:
            stream.write(text or "Nothing to dispute.\n")
    if target != "-":
        sys.stdout.flush()
        say(f"Wrote {counted(len(disputes), 'dispute')} to {target}.")


def _summary(result: Reconciliation) -> str:
    within = f" ({result.tolerated:,f} apart in all, within the tolerance)" if result.tolerated else ""
    parts = [f"Amounts that agree: {result.agreed:,}{within}."]
    if differences := result.differences:
        net = exact_sum(each.difference or Decimal(0) for each in differences)
        parts.append(f"Differences: {len(differences):,}, billed less expected {net:,f}.")
    if changed := result.changed:
        net = exact_sum(each.difference or Decimal(0) for each in changed)
        parts.append(
            f"Changed since the bill's date, and no error of ERCOT's: {len(changed):,}, by {net:,f}."
        )
    # A total or an amount due would count its lines again.
    lines = [each for bill in result.bills for figure, each in bill.found if figure not in ("total", "due")]
    for status in ("pending", "unchecked"):
        if left := [each for each in result.findings if each.status == status]:
            billed = exact_sum(each.billed or Decimal(0) for each in lines if each.status == status)
            charges = ", ".join(sorted({each.charge for each in left}))
            parts.append(f"{status.capitalize()}: {charges}. That is {billed:,f} of the bill.")
    return " ".join(parts)


@click.command("check-prices", epilog="Example: trueup check-prices lmps.zip adders.csv")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@reading_options
@options.format_option
@click.pass_obj
def check_prices(path: str, /, files: tuple[str, ...], format: str, **given: Any) -> None:
    """Check the real-time prices in force against the LMPs that they were made from.

    A FILE holds LMPs by dispatch (NP6-788-CD) or price adders (NP6-324-CD), or is a folder or archive of
    them. Lists each price that is over a cent off, as posted less rebuilt, and then exits 1.
    """
    result = open_ledger(path).check_prices(*files, **given)
    if result.differences or format != "table":
        print_rows(PriceDifference._fields, result.differences, format)
    sys.stdout.flush()
    for note in result.notes:
        say(note)
    off = len(result.differences)
    say(
        f"Checked {counted(result.checked, 'price')}: {result.exact:,} exact, "
        f"{result.checked - result.exact - off:,} within a cent, {off:,} further off."
    )
    if not result.agrees:
        sys.exit(1)
