"""The command that lists, adds, ends and waives expected inputs."""

from collections.abc import Callable
from typing import Any

import click

from trueup.arguments import to_day, to_open_span, to_span
from trueup.cli import options
from trueup.cli.inputs.import_summary import money_lines
from trueup.cli.listings import FORMATS, chosen_format, print_listing
from trueup.cli.output import say
from trueup.wording import counted

_DAYS, _OPEN_DAYS = options.checked("days", to_span), options.checked("days", to_open_span)
_ACTIONS: tuple[str, ...] = ("days", "learn", "add", "end", "waive")
_FIELDS = {
    "meter": "The meter.",
    "location": "Where the meter counts, or a determinant's location.",
    "name": "The determinant.",
    **{
        key: f"A determinant's {key.replace('_', ' ')}."
        for key in ("resource", "sink", "run", "tdsp", "loss_code")
    },
}


def _field_options(command: Callable[..., None]) -> Callable[..., None]:
    for name, help in reversed(_FIELDS.items()):
        command = click.option(f"--{name.replace('_', '-')}", help=help)(command)
    return command


@click.command(epilog="Example: trueup expect --add 2025-07-01.. --qse ALAMO --input awards")
@click.argument("days", type=_DAYS, required=False)
@click.option(
    "--learn", type=_DAYS, help="Propose each meter of these days, and what else came on half of them."
)
@click.option("--accept", is_flag=True, help="Expect all that --learn proposes.")
@click.option("--add", type=_OPEN_DAYS, help="Expect an input on these days; 2025-07-01.. runs on.")
@click.option("--end", type=options.checked("day", to_day), help="The last day on which it is expected.")
@click.option("--waive", type=_OPEN_DAYS, help="Excuse it on these days.")
@click.option("--reason", help="Why it is waived.")
@click.option(
    "--input", type=click.Choice(["meter", "awards", "trades", "determinant", "bill"]), help="Which input."
)
@click.option("--qse", "--party", help="Whose input.")
@click.option("--kind", type=click.Choice(["load", "generation"]), help="The meter's kind.")
@_field_options
@click.option("--time", type=options.TIME, help="When the change was stated. Default: now.")
@click.option("--dry-run", is_flag=True, help="Say what the change would do, and store nothing.")
@options.change_options
@click.option("--format", type=click.Choice(FORMATS), help="Default: table, or as --output is named.")
@click.option("--output", "-o", type=click.Path(dir_okay=False), help="Write to this file.")
@click.pass_obj
def expect(
    path: str, /, format: str | None, output: str | None, accept: bool, dry_run: bool, **given: Any
) -> None:
    """List the inputs that must come each day, or change them. A day that lacks one has a gap.

    --end and --waive apply to every expectation that has the fields given.
    """
    fields = {name: value for name, value in given.items() if value is not None}
    actions = {name: fields.pop(name) for name in _ACTIONS if name in fields}
    time, reason = fields.pop("time", None), fields.pop("reason", None)
    changes = accept or bool(actions.keys() & {"add", "end", "waive"})
    _check_usage(actions, fields, accept, reason, changes, bool(time or dry_run))
    ledger = options.open_ledger(path, create="add" in actions and not dry_run)
    how: dict[str, Any] = {"time": time, "dry_run": dry_run}
    if "add" in actions:
        report = ledger.expect(actions["add"], **how, **fields)
    elif "end" in actions:
        report = ledger.end_expectations(actions["end"], **how, **fields)
    elif "waive" in actions:
        report = ledger.waive(actions["waive"], reason, **how, **fields)
    else:
        days, qse, learn = actions.get("learn", actions.get("days")), fields.get("qse"), "learn" in actions
        asked = {"days": days, "party": qse, "learn": learn}
        print_listing(ledger, "expectations", asked, chosen_format(path, format, output, FORMATS), output)
        if not accept:
            if learn:
                say("Nothing was stored. To expect what is proposed, add --accept.")
            return
        report = ledger.expect_all(ledger.expectations(days, party=qse, learn=True), **how)
    stored = "Would store" if dry_run else "Stored"
    say(f"{stored} {counted(report.new, 'standing event')}." if report.new else "That is so already.")
    for line in [*(money_lines(report, whole=False) if report.days else ()), *report.notes]:
        say(line)


def _check_usage(
    actions: dict[str, str],
    fields: dict[str, str],
    accept: bool,
    reason: str | None,
    changes: bool,
    timed: bool,
) -> None:
    if len(actions) > 1:
        raise click.UsageError("give one of DAYS, --learn, --add, --end and --waive")
    if accept and "learn" not in actions:
        raise click.UsageError("--accept goes with --learn DAYS")
    if ("waive" in actions) != (reason is not None):
        raise click.UsageError("--waive and --reason go together")
    if "add" in actions and not fields.keys() & {"input", "meter", "name"}:
        raise click.UsageError("say what to expect: --input, --meter or --name")
    if "end" in actions and not fields:
        raise click.UsageError("say which to end, such as by --qse or --meter")
    if (not changes or accept) and fields.keys() - {"qse"}:
        raise click.UsageError("an input's fields go with --add, --end or --waive; a list takes only --qse")
    if timed and not changes:
        raise click.UsageError("--time and --dry-run go with a change")
