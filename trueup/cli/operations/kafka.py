"""The Kafka commands: worker, publish and follow."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

import click

import trueup
from trueup.cli.inputs.files import file_options
from trueup.cli.options import F, collect_in_small_steps, kafka_options, load_sqlite_utils_alone
from trueup.cli.output import say
from trueup.wording import counted

if TYPE_CHECKING:
    from trueup.api.kafka import KafkaMarket

DAYS_NAMED = 5


def metrics_options(command: F) -> F:
    click.option(
        "--metrics-port",
        type=click.IntRange(0, 65535),
        metavar="PORT",
        help="Default: 9464, or a free port if that one is taken.",
    )(command)
    return click.option(
        "--metrics-host", default="127.0.0.1", show_default=True, help="Where /health and /metrics listen."
    )(command)


@click.command()
@kafka_options
@metrics_options
@click.option(
    "--keep-partitions", is_flag=True, help="After partitions were added to the log, go on with the old ones."
)
@click.option(
    "--least-run-seconds",
    type=click.FloatRange(0, 86_400),
    default=0,
    metavar="SECONDS",
    envvar="TRUEUP_LEAST_RUN_SECONDS",
    help="The least time between two runs of a day. Default: 0, or $TRUEUP_LEAST_RUN_SECONDS.",
)
@click.option(
    "--charges-topic/--no-charges-topic",
    default=True,
    envvar="TRUEUP_CHARGES_TOPIC",
    help="Whether to emit an event for every line, beside the runs. Default: yes, or $TRUEUP_CHARGES_TOPIC.",
)
@click.pass_obj
def worker(
    path: str, /, broker: str, prefix: str, metrics_host: str, metrics_port: int | None, **options: Any
) -> None:
    """Settle the events on the input topics, until SIGTERM or Ctrl-C.

    Run as many workers as you like, each on a file of its own. The topics are created if need be.

    \b
    Example:
      trueup --ledger worker-1.db worker --broker 127.0.0.1:9092
    """
    collect_in_small_steps()
    load_sqlite_utils_alone()
    market = _market(broker, prefix)
    with _service():
        market.work(path, metrics_host, metrics_port, **options)


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@kafka_options
@click.option("--skip-bad", is_flag=True, help="Send the good lines of a file that has bad ones.")
@file_options
@click.pass_obj
def publish(
    path: str, /, files: tuple[str, ...], broker: str, prefix: str, skip_bad: bool, **options: Any
) -> None:
    """Send files to the input topics: any that `import` takes.

    Every file is checked before anything is sent. Sending a file twice does no harm. An export refills a
    lost log, and needs empty topics. If the ledger is the follower's, tables are set beside what it holds,
    as in an import.

    \b
    Example:
      trueup publish --broker 127.0.0.1:9092 prices.csv reads.jsonl
    """
    from trueup.api.kafka import Restored

    try:
        done = _market(broker, prefix).publish(files, beside=path, skip_bad=skip_bad, **options)
    except trueup.BadFile as refusal:
        raise trueup.Refusal(f"{refusal}\nNothing was sent.") from None
    if isinstance(done, Restored):
        say(f"Restored {counted(done.days, 'day')} to {prefix}.log: {counted(done.entries, 'message')}.")
        say(f"Start the workers and the follower on new files. The fingerprint is {done.fingerprint}.")
        return
    for line in [*done.notes, *(f"Skipped {fault}" for fault in done.faults)]:
        say(line)
    for file, count in done.sent.items():
        say(f"{file}: sent {counted(count, 'event')}.")


@click.command()
@kafka_options
@click.option("--once", is_flag=True, help="Stop at the end of the log.")
@metrics_options
@click.pass_obj
def follow(
    path: str, broker: str, prefix: str, once: bool, metrics_host: str, metrics_port: int | None
) -> None:
    """Mirror the log topic into one read-only ledger of all days, for the commands and the console.

    \b
    Example:
      trueup --ledger market.db follow --once --broker 127.0.0.1:9092
      trueup --ledger market.db charges --by party
    """
    collect_in_small_steps()
    load_sqlite_utils_alone()
    market = _market(broker, prefix)
    if not once:
        with _service():
            market.follow(path, metrics_host, metrics_port)
        return
    entries, unsettled, backlog = market.follow_once(path)
    say(f"Read {counted(entries, 'new message')} of {prefix}.log.")
    if unsettled:
        days = ", ".join(map(str, unsettled[:DAYS_NAMED])) + (", …" if len(unsettled) > DAYS_NAMED else "")
        say(f"Not settled yet: the charges of {days} do not cover their latest events.")
    if backlog:
        say(f"Charges may be behind: no worker has dealt with {counted(backlog, 'message')} yet.")
    if unsettled or backlog:
        say("See that `trueup worker` is running, then follow again.")


def _market(broker: str, prefix: str) -> "KafkaMarket":
    from trueup.api.kafka import KafkaMarket

    return KafkaMarket(broker, prefix)


@contextmanager
def _service() -> Iterator[None]:
    """Structured logs, and SIGTERM or Ctrl-C as the ordinary way to end."""
    from trueup.api.kafka import log_as_json

    log_as_json()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        yield
