"""The Kafka commands: worker, publish and follow."""

import os
import signal
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

import click

from ledger.errors import BadFile, Refusal, printable
from streams.connection.settings import Settings
from trueup.cli.inputs.files import file_options
from trueup.cli.options import F, collect_in_small_steps, kafka_options, load_sqlite_utils_alone, open_ledger
from trueup.cli.output import say
from trueup.wording import counted

if TYPE_CHECKING:
    from ledger.files import Reading, ReadOptions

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
    path: str,
    broker: str,
    prefix: str,
    metrics_host: str,
    metrics_port: int | None,
    keep_partitions: bool,
    least_run_seconds: float,
    charges_topic: bool,
) -> None:
    """Settle the events on the input topics, until SIGTERM or Ctrl-C.

    Run as many workers as you like, each on a file of its own. The topics are created if need be.

    \b
    Example:
      trueup --ledger worker-1.db worker --broker 127.0.0.1:9092
    """
    settings = Settings.from_environment(broker, prefix)
    collect_in_small_steps()
    with _service():
        load_sqlite_utils_alone()
        from streams.monitor import Listen
        from streams.worker.start import work

        listen = Listen(metrics_host, metrics_port)
        work(settings, path, listen, keep_partitions, least_run_seconds, charges_topic)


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
    from ledger.files import ReadOptions
    from ledger.ingest.origins import Origins
    from ledger.ingest.restore import is_export
    from streams.manifest import Manifest
    from streams.publisher import Checked, Publisher
    from streams.restore import restore

    settings = Settings.from_environment(broker, prefix)
    try:
        reading = _read(settings, path, files, ReadOptions(**options))
        first = list(islice(reading.drafts, 1))
        drafts = chain(first, reading.drafts)
        if len(files) == 1 and any(map(is_export, first)):
            days, entries, fingerprint = restore(settings, files[0], drafts)
            say(f"Restored {counted(days, 'day')} to {settings.topic('log')}: {counted(entries, 'message')}.")
            say(f"Start the workers and the follower on new files. The fingerprint is {fingerprint}.")
            return
        manifest = Manifest(Origins(files, reading.joined))
        checked = Checked(drafts, skip_bad, manifest)
    except BadFile as refusal:
        raise Refusal(f"{refusal}\nNothing was sent.") from None
    with closing(checked):
        for line in [*reading.notes, *(f"Skipped {fault}" for fault in checked.faults)]:
            say(line)
        with Publisher(settings) as publisher:
            publisher.send_import(checked, manifest)
    for file in files:
        say(f"{file}: sent {counted(manifest.counts[printable(file)], 'event')}.")


def _read(settings: Settings, path: str, files: tuple[str, ...], options: "ReadOptions") -> "Reading":
    from ledger.files import read_files
    from ledger.files.file_import import read_beside
    from streams import control, follower
    from streams.connection.cluster import Cluster

    reading = read_files(files, options)
    if reading.has_only_events():
        return reading
    why_not = "--ledger is not the follower's file"
    try:
        if os.path.exists(path) and (books := open_ledger(path).books).store.role == "follower":
            with Cluster(settings) as cluster:
                if cluster.workers():
                    control.wait_until_stored(settings, "")
            follower.bring_up_to_date(settings, path)
            return read_beside(books, files, options)
    except Refusal as refusal:
        why_not = str(refusal)
    reading.notes.append(
        f"Not checked against earlier imports for twin names, ties in time or reused deal ids: {why_not}."
    )
    return reading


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
    from streams import follower
    from streams.monitor import Listen

    settings = Settings.from_environment(broker, prefix)
    collect_in_small_steps()
    load_sqlite_utils_alone()
    if not once:
        with _service():
            follower.follow(settings, path, Listen(metrics_host, metrics_port))
        return
    entries, unsettled, backlog = follower.follow_once(settings, path)
    say(f"Read {counted(entries, 'new message')} of {settings.topic('log')}.")
    if unsettled:
        days = ", ".join(map(str, unsettled[:DAYS_NAMED])) + (", …" if len(unsettled) > DAYS_NAMED else "")
        say(f"Not settled yet: the charges of {days} do not cover their latest events.")
    if backlog:
        say(f"Charges may be behind: no worker has dealt with {counted(backlog, 'message')} yet.")
    if unsettled or backlog:
        say("See that `trueup worker` is running, then follow again.")


@contextmanager
def _service() -> Iterator[None]:
    """Structured logs, and SIGTERM or Ctrl-C as the ordinary way to end."""
    from streams.logs import log_as_json

    log_as_json()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        yield
