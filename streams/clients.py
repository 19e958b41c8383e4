"""kafka-python's clients with safe settings, and their errors as refusals."""

import logging
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer
from kafka.errors import (
    AuthorizationError,
    KafkaError,
    KafkaTimeoutError,
    SaslAuthenticationFailedError,
    UnsupportedSaslMechanismError,
)

from ledger.errors import Refusal
from streams import topics
from streams.settings import Settings

# A short try first, so that a wrong password is not offered again and again.
CONNECT_TRIES_MS = (1000, 7000)
REQUEST_MS = 15_000
FETCH_BYTES = 4 * 1024 * 1024
PARTITION_FETCH_BYTES = 512 * 1024

_SIGN_IN_ERRORS = (SaslAuthenticationFailedError, UnsupportedSaslMechanismError)


class BrokerError(Refusal):
    """A broker that cannot be reached, or that refuses."""


class _LoggedCause(logging.Handler):
    """kafka-python reports every failure to connect as a time-out, and only logs the real cause."""

    error: BaseException | None = None

    def emit(self, record: logging.LogRecord) -> None:
        for argument in record.args or ():
            if isinstance(argument, BaseException) and not isinstance(argument, KafkaTimeoutError):
                self.error = argument


def admin(settings: Settings) -> Any:
    cause, logger = _LoggedCause(), logging.getLogger("kafka.net.manager")
    logger.addHandler(cause)
    try:
        for timeout_ms in CONNECT_TRIES_MS:
            try:
                return KafkaAdminClient(**_options(settings), bootstrap_timeout_ms=timeout_ms)
            except (KafkaError, OSError):
                if isinstance(cause.error, _SIGN_IN_ERRORS) or _about_tls(cause.error):
                    break
    finally:
        logger.removeHandler(cause)
    raise BrokerError(_why_not_connected(settings, cause.error))


def consumer(settings: Settings) -> Any:
    """A reader outside any group, which never skips ahead by itself and never sees an aborted message."""
    return KafkaConsumer(
        **_options(settings),
        enable_auto_commit=False,
        auto_offset_reset="none",
        isolation_level="read_committed",
        allow_auto_create_topics=False,
        fetch_max_wait_ms=200,
        fetch_max_bytes=FETCH_BYTES,
        max_partition_fetch_bytes=PARTITION_FETCH_BYTES,
        max_poll_records=5000,
        metrics_enabled=False,
    )


def producer(settings: Settings) -> Any:
    wait_ms = settings.wait_seconds * 1000
    return KafkaProducer(
        **_options(settings),
        acks="all",
        enable_idempotence=True,
        allow_auto_create_topics=False,
        batch_size=256 * 1024,
        linger_ms=5,
        max_request_size=topics.MESSAGE_BYTES,
        max_block_ms=wait_ms,
        delivery_timeout_ms=max(wait_ms, REQUEST_MS + 1000),
        metrics_enabled=False,
    )


@contextmanager
def refusing(settings: Settings, purpose: str) -> Iterator[None]:
    try:
        yield
    except AuthorizationError as error:
        raise BrokerError(f"Kafka at {settings.broker} does not let this user {purpose}: {error}") from None
    except KafkaError as error:
        raise BrokerError(f"could not {purpose} on Kafka at {settings.broker}: {error}") from None


def _options(settings: Settings) -> dict[str, Any]:
    return {
        **settings.connection(),
        "client_id": "trueup",
        "request_timeout_ms": REQUEST_MS,
        "reconnect_backoff_max_ms": 1000,
    }


def _about_tls(error: BaseException | None) -> bool:
    return isinstance(error, ssl.SSLError) or "[SSL" in str(error)


def _why_not_connected(settings: Settings, error: BaseException | None) -> str:
    if isinstance(error, UnsupportedSaslMechanismError):
        return f"Kafka at {settings.broker} does not offer {settings.mechanism}; set TRUEUP_KAFKA_MECHANISM"
    if isinstance(error, SaslAuthenticationFailedError):
        return f"Kafka at {settings.broker} refused the user name or password (authentication failed)"
    if _about_tls(error):
        return f"TLS with Kafka at {settings.broker} failed: {error}"
    return (
        f"cannot reach Kafka at {settings.broker} ({error or 'no answer'}). "
        f"Check that a broker is running there, and that it speaks {settings.protocol} (TRUEUP_KAFKA_PROTOCOL)"
    )
