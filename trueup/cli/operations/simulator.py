"""The commands that stand in for upstream systems: simulate, procure and dispatch."""

import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from importlib.resources import files
from typing import Any

import click
import orjson

from trueup.cli import options
from trueup.cli.options import F
from trueup.cli.output import print_rows, say
from trueup.wording import counted

POSITIVE = click.FloatRange(0, min_open=True)
NOTES_SHOWN = 20


def case_options(example: str, *reports: str) -> Callable[[F], F]:
    def print_example(context: click.Context, _option: click.Parameter, asked: bool) -> None:
        if asked:
            click.echo((files("trueup") / "simulator" / "examples" / example).read_bytes(), nl=False)
            context.exit()

    decorators = (
        click.argument("case", metavar="CASE"),
        click.option("--report", type=click.Choice(reports), help="Print these rows in place of the events."),
        click.option("--format", type=click.Choice(options.FORMATS), help="Of a report. Default: table."),
        click.option(
            "--time-limit",
            type=POSITIVE,
            default=600,
            metavar="SECONDS",
            help="For the solver. Default: 600.",
        ),
        click.option(
            "--example",
            is_flag=True,
            is_eager=True,
            expose_value=False,
            callback=print_example,
            help="Print a small case to start from.",
        ),
    )

    def decorate(command: F) -> F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


@click.command()
@click.argument("market", type=click.Choice(["zonal", "nodal"]))
@options.day_argument
@click.option(
    "--seed", type=click.IntRange(0), default=0, help="The same seed gives the same bytes. Default: 0."
)
@click.option("--qses", type=click.IntRange(2, 500), default=6, help="Default: 6. ERCOT's size: 200.")
@click.option("--units", type=click.IntRange(12, 1000), default=24, help="Default: 24. ERCOT's size: 600.")
@click.option("--extras", is_flag=True, help="Zonal: add ancillary awards, congestion rights and a claim.")
@click.option("--whole-bill", is_flag=True, help="Nodal: today's market, with every family of charges.")
@click.option("--broker", metavar="HOST:PORT", help="Send the events to Kafka, in place of printing them.")
@click.option("--prefix", help="What the topics' names start with. Default: trueup.")
@click.option("--speed", type=POSITIVE, help="Market seconds a second. Default: all at once.")
def simulate(
    market: str, day: date, broker: str | None, prefix: str | None, speed: float | None, **size: Any
) -> None:
    """Print the events of a made-up market day, from its first schedule to its price correction.

    \b
    Examples:
      trueup simulate zonal 2006-08-18 --seed 7 > day.jsonl && trueup import day.jsonl
      trueup simulate nodal 2026-07-15 --whole-bill > day.jsonl
      trueup simulate nodal 2012-08-01 --broker 127.0.0.1:9092 --speed 3600
    """
    from trueup import simulator
    from trueup.simulator.feed import paced

    if broker is None:
        if prefix is not None:
            raise click.UsageError("--prefix needs --broker")
        with _interruptible():
            events = simulator.simulate(market, day, **size)
        for batch in paced(events, speed):
            _print_events(batch)
        return

    from trueup.api.kafka import KafkaMarket

    count = KafkaMarket(broker, prefix).publish_events(paced(simulator.simulate(market, day, **size), speed))
    say(f"Sent {counted(count, 'event')}.")


@click.command()
@case_options("procure.json", "awards", "prices", "shortfalls")
@click.option(
    "--bids",
    type=click.Choice(["whole", "proportioned"]),
    default="whole",
    help="Buy whole units, or buy by the MW as PRR 676 §6.6.3.2.1(4) does. Default: whole.",
)
@click.option(
    "--gap",
    type=click.FloatRange(0, 1),
    help="How far above the least cost the awards may be. Default: 0.001, or 0 for up to 12 units.",
)
def procure(case: str, report: str | None, format: str | None, **limits: Any) -> None:
    """Buy replacement reserve for a day, and print the announcement, costs, awards and prices as events.

    An hour that cannot be covered is reported with its shortfall, and the rest is still bought.

    \b
    Example:
      trueup procure --example > case.json
      trueup procure case.json --report awards
    """
    from trueup.simulator.reserve import procurement

    _check_format(report, format)
    with _interruptible():
        bought = procurement.procure(case, **limits)
    if report == "awards":
        rows = (award._replace(mw=max(award.mw)) for award in bought.awards)  # type: ignore[arg-type]
        print_rows(procurement.Award._fields, rows, format or "table", "No awards.")
    elif report == "prices":
        print_rows(procurement.ReservePrice._fields, bought.prices, format or "table")
    elif report == "shortfalls":
        print_rows(procurement.Shortfall._fields, bought.shortfalls, format or "table", "No shortfalls.")
    else:
        _print_events(bought.events())
    rmr = [award for award in bought.awards if award.purpose == "rmr"]
    awards = counted(len(bought.awards) - len(rmr), "award")
    say(f"{awards}; the day's commitment costs {bought.cost:,}, within {bought.gap:.2%} of the least.")
    _note(f"RMR unit {a.resource} runs hours {a.first_hour} to {a.last_hour}, with no award." for a in rmr)
    if report != "shortfalls":
        _note(map(str, bought.shortfalls))


@click.command()
@case_options("three-bus.json", "base-points", "prices", "offers", "refusals", "constraints", "look-ahead")
def dispatch(case: str, report: str | None, format: str | None, time_limit: float) -> None:
    """Run the three-step dispatch, and print the curves, base points and prices as events.

    A refused offer is reported with its paragraph, and its unit runs on a proxy curve.

    \b
    Example:
      trueup dispatch --example > case.json
      trueup dispatch case.json --report prices
    """
    from trueup.simulator.sced import results
    from trueup.simulator.sced.offer_book import RefusedOffer

    _check_format(report, format)
    solved = results.dispatch(case, time_limit=time_limit)
    reports: dict[str, tuple[Any, Callable[[], Iterable[Any]]]] = {
        "base-points": (results.BasePoint, solved.base_points),
        "prices": (results.NodePrice, solved.prices),
        "offers": (results.OfferPoint, solved.offers),
        "refusals": (RefusedOffer, lambda: solved.refused_offers),
        "constraints": (results.Binding, solved.constraints),
        "look-ahead": (results.Projection, solved.look_ahead),
    }
    if report:
        row, rows = reports[report]
        print_rows(row._fields, list(rows()), format or "table")
    else:
        _print_events(solved.events())
    margin = f"a peaker net margin of {solved.peaker_net_margin:,.2f}"
    say(f"{counted(len(solved.runs), 'run')} under a system-wide cap of {solved.cap:,.2f}, at {margin}.")
    if report != "refusals":
        _note(map(str, solved.refused_offers))
    if report != "constraints":
        _note(map(str, solved.constraints()))


def _check_format(report: str | None, format: str | None) -> None:
    if format and not report:
        raise click.UsageError("--format needs --report; events are always JSON Lines")


def _print_events(events: Iterable[dict[str, Any]]) -> None:
    sys.stdout.writelines(orjson.dumps(event).decode() + "\n" for event in events)
    sys.stdout.flush()


def _note(notes: Iterable[str]) -> None:
    lines = list(notes)
    for line in lines[:NOTES_SHOWN]:
        say(line)
    if len(lines) > NOTES_SHOWN:
        say(f"… and {len(lines) - NOTES_SHOWN:,} more, which --report lists.")


@contextmanager
def _interruptible() -> Iterator[None]:
    """Python would not see Ctrl-C until the solver returned, and there is nothing to clean up."""
    before = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
