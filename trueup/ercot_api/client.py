"""Calls to the API: signed in, within the rate limit, and tried again where that may help."""

import json
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import quote, quote_plus

import httpx

from ledger.errors import Refusal, printable
from ledger.files import limits
from trueup.ercot_api.account import SECRETS, ErcotAccount, fits_header

# ERCOT publishes this id, which is the same for every caller.
CLIENT_ID = "fec253ea-0d06-4272-a5e6-b478baeecd70"
# A token lasts an hour.
TOKEN_SECONDS = 55 * 60
# A second over, since ERCOT's minute need not start with ours.
MINUTE_SECONDS = 61
TIMEOUT = httpx.Timeout(120, connect=15)
# The waits between tries. Together they outlast the minute for which a 429 can hold.
BACK_OFF_SECONDS = (1, 2, 4, 8, 16, 32)
LONGEST_WAIT_SECONDS = 300
REPLY_BYTES = 512 * limits.MB
_PASSING = (408, 429, 500, 502, 503, 504)

# Raises ValueError, with the cause, for a body that is not the reply that was asked for.
Check = Callable[[bytes], object]


class ServiceError(Refusal):
    """ERCOT's API could not be reached, or refused a call."""


class NotServed(ServiceError):
    """The API has nothing at this path. Its other paths may work."""


class Call(NamedTuple):
    """A GET with a query, or a POST of some documents' ids."""

    path: str
    query: Mapping[str, str | int] | None = None
    documents: list[int] | None = None


class Client:
    def __init__(self, account: ErcotAccount, calls_a_minute: int, tell: Callable[[str], None]) -> None:
        self._account = account
        self._tell = tell
        self._ended: deque[float] = deque(maxlen=calls_a_minute)
        self._tokens: list[str] = []
        self._renew_at = float("-inf")
        # A proxy could read what goes to this machine by plain http.
        secure = all(url.lower().startswith("https:") for url in (account.api_url, account.token_url))
        try:
            self._http = httpx.Client(timeout=TIMEOUT, follow_redirects=False, trust_env=secure)
        except (ImportError, OSError, ValueError, httpx.InvalidURL):
            # A proxy's address can hold a password.
            raise Refusal("$HTTPS_PROXY, $ALL_PROXY or $SSL_CERT_FILE names what cannot be used") from None

    def close(self) -> None:
        self._http.close()

    def get(self, call: Call, check: Check) -> bytes:
        status, body = self._patiently(call.path, lambda: self._signed(call), check)
        if status != 200:
            hints = {
                401: f"; check {SECRETS[2]}",
                403: f"; check {SECRETS[2]}, and note that ERCOT blocks callers outside the United States",
            }
            error = NotServed if status == 404 else ServiceError
            raise error(f"{call.path}: {self._cause(status, body)}{hints.get(status, '')}")
        if any(secret.encode() in body for secret in self._secrets_sent() if len(secret) >= 12):
            raise ServiceError(f"{call.path}: the reply repeats a secret, so it was not kept")
        return body

    def _signed(self, call: Call) -> tuple[httpx.Response, bytes]:
        reply = self._paced(call)
        if reply[0].status_code == 401:
            self._renew_at = float("-inf")
            reply = self._paced(call)
        return reply

    def _paced(self, call: Call) -> tuple[httpx.Response, bytes]:
        ended = self._ended
        if len(ended) == ended.maxlen and (seconds := ended[0] + MINUTE_SECONDS - time.monotonic()) > 0:
            self._wait(seconds, f"keeping to {ended.maxlen} calls a minute")
        if time.monotonic() >= self._renew_at:
            self._sign_in()
        try:
            return self._send(
                "POST" if call.documents else "GET",
                self._account.api_url.rstrip("/") + call.path,
                params=call.query,
                json={"docIds": call.documents} if call.documents else None,
                headers={
                    "Authorization": f"Bearer {self._tokens[-1]}",
                    "Ocp-Apim-Subscription-Key": self._account.subscription_key,
                },
            )
        finally:
            ended.append(time.monotonic())

    def _sign_in(self) -> None:
        form = {
            "grant_type": "password",
            "username": self._account.username,
            "password": self._account.password,
            "response_type": "id_token",
            "client_id": CLIENT_ID,
            "scope": f"openid {CLIENT_ID} offline_access",
        }
        status, body = self._patiently(
            "signing in", lambda: self._send("POST", self._account.token_url, data=form), _token_in
        )
        if status != 200:
            # Its words are not shown: only this host has the password, and might repeat it in any form.
            hint = f"; check {SECRETS[0]} and {SECRETS[1]}" * (status in (400, 401))
            raise ServiceError(f"signing in: {self._cause(status, b'')}{hint}")
        self._tokens.append(_token_in(body))
        self._renew_at = time.monotonic() + TOKEN_SECONDS

    def _patiently(
        self, what: str, send: Callable[[], tuple[httpx.Response, bytes]], check: Check
    ) -> tuple[int, bytes]:
        """A sound reply, or a refusal that another try would not change."""
        for seconds in (*BACK_OFF_SECONDS, 0):
            asked = ""
            try:
                reply, body = send()
                if reply.status_code == 200:
                    check(body)
                if reply.status_code not in _PASSING:
                    return reply.status_code, body
                cause, asked = self._cause(reply.status_code, b""), reply.headers.get("Retry-After", "")
            except (httpx.HTTPError, httpx.InvalidURL) as error:
                # The text of a protocol error can quote what the other side sent.
                said = f": {error}" if isinstance(error, httpx.ConnectError) else ""
                cause = f"no whole reply ({type(error).__name__}{said})"
            except ValueError as error:
                cause = f"the reply {error}"
            if seconds:
                least = int(asked[:9]) if asked.isdecimal() else 0
                self._wait(min(max(seconds, least), LONGEST_WAIT_SECONDS), f"{what}: {cause}")
        raise ServiceError(f"{what}: {cause}, after {len(BACK_OFF_SECONDS) + 1} tries")

    def _send(self, method: str, url: str, **request: Any) -> tuple[httpx.Response, bytes]:
        body = bytearray()
        with self._http.stream(method, url, **request) as reply:
            for block in reply.iter_bytes():
                body += block
                if len(body) > REPLY_BYTES:
                    raise ServiceError(f"a reply is over the limit of {REPLY_BYTES >> 20:,} MB")
        return reply, bytes(body)

    def _wait(self, seconds: float, why: str) -> None:
        self._tell(f"  {why}; waiting {seconds:.0f} s")
        time.sleep(seconds)

    def _cause(self, status: int, body: bytes) -> str:
        cause = f"the answer is {status} {httpx.codes.get_reason_phrase(status)}".rstrip()
        if 300 <= status < 400:
            return f"{cause}, and trueup follows no redirect"
        with suppress(ValueError, TypeError, KeyError, RecursionError):
            message = str(json.loads(body)["message"])
            for secret in (*self._secrets_sent(), self._account.password, self._account.username):
                for form in (secret, quote(secret, safe=""), quote_plus(secret)):
                    message = message.replace(form, "…")
            cause += f" ({printable(message[:200])})"
        return cause

    def _secrets_sent(self) -> tuple[str, ...]:
        return *self._tokens, self._account.subscription_key


def _token_in(body: bytes) -> str:
    with suppress(ValueError, TypeError, KeyError, RecursionError):
        if isinstance(token := json.loads(body)["id_token"], str) and fits_header(token):
            return token
    raise ValueError("holds no token")
