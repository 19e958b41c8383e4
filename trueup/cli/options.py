"""The arguments and options that several commands share."""

import gc
import os
import sys
from collections.abc import Callable
from datetime import date
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar

import click
from click.core import ParameterSource

from trueup.api.vocabulary import Refusal
from trueup.arguments import to_day, to_instant, to_settings, to_span
from trueup.cli.output import say

if TYPE_CHECKING:
    from trueup.api import Ledger
    from trueup.api.kafka import KafkaMarket

F = TypeVar("F", bound=Callable[..., Any])
Span = tuple[date, date]

KINDS = ("day-ahead", "initial", "final", "true-up", "resettlement")
FORMATS = ("table", "csv", "json")


class _Parsed(click.ParamType):
    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value)
        except Refusal as refusal:
            self.fail(str(refusal), param, ctx)


def checked(name: str, check: Callable[[str], object]) -> click.ParamType:
    """Text that must pass a check, and stays text."""

    def parse(text: str) -> str:
        check(text)
        return text

    return _Parsed(name, parse)


def parse_settings(
    _context: click.Context, _option: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, str]:
    try:
        return to_settings(pairs)
    except Refusal as refusal:
        raise click.BadParameter(str(refusal)) from None


DAY = _Parsed("day", to_day)
DAYS = _Parsed("days", to_span)
TIME = checked("time", to_instant)

day_argument = click.argument("day", type=DAY)
days_argument = click.argument("days", type=DAYS, required=False)
format_option = click.option("--format", type=click.Choice(FORMATS), default="table", help="Default: table.")
prefix_option = click.option("--prefix", default="trueup", help="The topics' prefix. Default: trueup.")


def set_option(help: str, flag: str = "--set", name: str = "parameters") -> Callable[[F], F]:
    return click.option(flag, name, multiple=True, metavar="KEY=VALUE", callback=parse_settings, help=help)


def kafka_options(command: F) -> F:
    help = "Kafka. Default: $TRUEUP_BROKER."
    broker = click.option("--broker", metavar="HOST:PORT", envvar="TRUEUP_BROKER", help=help, required=True)
    return broker(prefix_option(command))


def change_options(command: F) -> F:
    """For a command that changes the ledger. It gets no arguments: `open_ledger` takes them."""

    def remember(context: click.Context, option: click.Parameter, value: str | None) -> None:
        context.meta[f"trueup.{option.name}"] = value

    remembered: dict[str, Any] = {"callback": remember, "expose_value": False}
    help = "Send the change through Kafka. Default: $TRUEUP_BROKER, on a follower's file."
    broker = click.option("--broker", metavar="HOST:PORT", envvar="TRUEUP_BROKER", help=help, **remembered)
    prefix = click.option(
        "--prefix", default="trueup", help="The topics' prefix. Default: trueup.", **remembered
    )
    return broker(prefix(command))


def _role(path: str) -> str | None:
    from trueup.api import Ledger

    if not os.path.exists(path):
        return None
    with Ledger(path, create=False) as ledger:
        return ledger.role


def chosen_broker(path: str, create: bool) -> dict[str, Any]:
    """The `broker` and `prefix` of `change_options`, or nothing. `create` is that of `open_ledger`.

    A variable left in the shell must not send what was meant for a file to a whole market.
    """
    context = click.get_current_context()
    if not (broker := context.meta.get("trueup.broker")):
        return {}
    if context.get_parameter_source("broker") is ParameterSource.ENVIRONMENT:
        role = _role(path)
        if role == "file" or (role is None and create):
            say(f"Using the ordinary ledger {path}, not $TRUEUP_BROKER. For Kafka, give --broker.")
            context.meta["trueup.broker"] = None
            return {}
    return {"broker": broker, "prefix": context.meta["trueup.prefix"]}


def market_without_follower(path: str) -> "KafkaMarket | None":
    """The market, if there is a broker but no follower's file. A few changes can be sent without one."""
    if not (kafka := chosen_broker(path, create=False)) or _role(path) == "follower":
        return None
    from trueup.api.kafka import KafkaMarket

    click.get_current_context().meta["trueup.broker"] = None
    return KafkaMarket(**kafka)


def collect_in_small_steps() -> None:
    """For a command that keeps running, where a long pause would hold up a charge or a page."""
    gc.set_threshold(10_000)


def load_sqlite_utils_alone() -> None:
    """It imports pandas and numpy wherever they are installed: half a second and 80 MB that we never use."""
    hidden = [name for name in ("pandas", "numpy") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        import_module("sqlite_utils")
    finally:
        for name in hidden:
            del sys.modules[name]


def open_ledger(path: str, create: bool = False, send: bool = True) -> "Ledger":
    """The ledger, closed when the command ends. Only commands that store events create one.

    Without `send`, it is only read, whatever broker was given.
    """
    from trueup.api import Ledger

    kafka = chosen_broker(path, create) if send else {}
    ledger = click.get_current_context().with_resource(Ledger(path, create or bool(kafka), **kafka))
    # A cycle, so that the days in memory are not freed one number at a time just before the process ends.
    kept: list[object] = [ledger]
    kept.append(kept)
    return ledger
