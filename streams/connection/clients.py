"""kafka-python's clients with safe settings, and their errors as refusals."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from threading import Event
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer
from kafka.errors import AuthorizationError, KafkaError, UnknownBrokerIdError

from ledger.errors import Refusal
from streams.connection import topics
from streams.connection.settings import Settings

# A short try first, so that a wrong password is not offered again and again.
FIRST_TRY_MS = 1000
LATER_TRY_MS = 4000
# The admin client learns of a broker that has joined only when its list of them grows old.
BROKERS_KNOWN_MS = 2000
POLL_RECORDS = 5000
FETCH_BYTES = 2 * 1024 * 1024
PARTITION_FETCH_BYTES = 512 * 1024


class BrokerError(Refusal):
    """A broker that cannot be reached, or that refuses."""


class Forbidden(BrokerError):
    """What the broker's ACLs do not allow."""


def admin(settings: Settings) -> Any:
    return _connected(KafkaAdminClient, settings, FIRST_TRY_MS, metadata_max_age_ms=BROKERS_KNOWN_MS)


def consumer(settings: Settings, wait_ms: int) -> Any:
    """A reader outside any group, which never skips ahead by itself and never sees an aborted message."""
    return _connected(
        KafkaConsumer,
        settings,
        LATER_TRY_MS,
        enable_auto_commit=False,
        auto_offset_reset="none",
        isolation_level="read_committed",
        allow_auto_create_topics=False,
        fetch_max_wait_ms=wait_ms,
        fetch_max_bytes=FETCH_BYTES,
        max_partition_fetch_bytes=PARTITION_FETCH_BYTES,
        max_poll_records=POLL_RECORDS,
        metrics_enabled=False,
    )


def producer(settings: Settings) -> Any:
    wait_ms = settings.wait_seconds * 1000
    return _connected(
        KafkaProducer,
        settings,
        LATER_TRY_MS,
        acks="all",
        enable_idempotence=True,
        allow_auto_create_topics=False,
        batch_size=256 * 1024,
        linger_ms=5,
        compression_type=settings.codec,
        max_request_size=topics.MESSAGE_BYTES,
        max_block_ms=wait_ms,
        delivery_timeout_ms=max(wait_ms, settings.request_seconds * 1000 + 1000),
        metrics_enabled=False,
    )


@contextmanager
def refusing(settings: Settings, purpose: str) -> Iterator[None]:
    try:
        yield
    except AuthorizationError as error:
        raise forbidden(settings, f"{purpose} ({error})") from None
    except KafkaError as error:
        raise BrokerError(f"could not {purpose} on Kafka at {settings.broker}: {error}") from None


def forbidden(settings: Settings, purpose: str) -> Forbidden:
    return Forbidden(
        f"Kafka at {settings.broker} does not let this user {purpose}; see docs/kafka/security.md"
    )


def patiently(settings: Settings, purpose: str, ask: Callable[[], Any], give_up: Event | None = None) -> Any:
    """A broker that has just started, or just made a topic, answers "not yet"; one that hangs, nothing."""
    deadline = time.monotonic() + settings.wait_seconds
    with refusing(settings, purpose):
        while True:
            try:
                return ask()
            except KafkaError as error:
                passing = error.retriable or isinstance(error, UnknownBrokerIdError)
                if not passing or time.monotonic() > deadline or (give_up and give_up.is_set()):
                    raise
            time.sleep(0.1)


def _connected(client: Any, settings: Settings, first_try_ms: int, **own: Any) -> Any:
    """Connect, or say why that cannot be done."""
    request_ms = settings.request_seconds * 1000
    options = settings.connection() | own
    options |= {"client_id": "trueup", "request_timeout_ms": request_ms, "reconnect_backoff_max_ms": 1000}
    # Only the layer below takes these. Left alone, it gives a broker that hangs 10 s to greet it, then 30.
    greeting = dict.fromkeys(
        ("socket_connection_setup_timeout_ms", "socket_connection_setup_timeout_max_ms"), request_ms
    )
    options["kafka_client"] = partial(client.DEFAULT_CONFIG["kafka_client"], **greeting)
    with suppress(KafkaError, OSError):
        return client(**options, bootstrap_timeout_ms=first_try_ms)
    # kafka-python reports every failure as a time-out, a wrong password among them. And it spends the whole
    # of its time on one broker that hangs, without trying the others.
    from streams.connection.diagnosis import diagnose

    cause = diagnose(settings)
    if not cause.lasting:
        options["bootstrap_servers"] = cause.answering or settings.servers
        with suppress(KafkaError, OSError):
            return client(**options, bootstrap_timeout_ms=LATER_TRY_MS)
    raise BrokerError(cause.message)
