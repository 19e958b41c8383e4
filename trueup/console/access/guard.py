"""Who may come in, by Host header, bearer token or signed-in cookie, and who may change the ledger."""

import hmac
import ipaddress
import re
import secrets
import socket
from collections.abc import Iterable

from fastapi import Request

from trueup.api.vocabulary import Refusal
from trueup.console.access.tokens import Token, Tokens, hashed

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::\d{1,5})?", re.ASCII)
# Whoever comes through a proxy is not this machine's user, though the connection is local.
_PROXY_HEADERS = frozenset(("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip"))
_MOST_SESSIONS = 1000  # Of one token.


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


class Access:
    def __init__(
        self, ledger: str, host: str, other_hosts: Iterable[str], allows_changes: bool, wait_for_token: bool
    ) -> None:
        self.allows_changes = allows_changes
        self.tokens = Tokens(ledger)
        self._exposed = not is_loopback(host)
        self._hosts = {name.lower() for name in other_hosts}
        # Another name means a proxy in front, so the console is no longer this machine's alone.
        self._locked = wait_for_token or self._exposed or not all(map(is_loopback, self._hosts))
        if not self.tokens.in_force() and self._locked and not wait_for_token:
            raise Refusal(
                "other machines could reach this console, so it needs an access token first: "
                "`trueup token create NAME --market`, or `--party PARTY`"
            )
        if self._exposed:
            self._hosts |= {host.lower(), socket.gethostname().lower()}
        self._key = secrets.token_bytes(32)
        self._sessions: dict[str, str] = {}  # The hash of each cookie, with that of its token.

    def needs_token(self) -> bool:
        # Once locked it stays so: losing the file must not open the door.
        self._locked = self._locked or self.tokens.exist()
        return self._locked

    def knows_host(self, header: str) -> bool:
        """A page elsewhere can point its own name at this machine, but it cannot do that with an address."""
        match = _HOST.fullmatch(header.lower())
        name = match and (match[1] or match[2])
        return bool(name and (is_loopback(name) or name in self._hosts or (self._exposed and _address(name))))

    def token_of(self, request: Request) -> Token | None:
        if "authorization" in request.headers:
            scheme, _, secret = request.headers["authorization"].partition(" ")
            return self.find(secret) if scheme.lower() == "bearer" else None
        return self.tokens.in_force().get(self._sessions.get(_session(request), ""))

    def find(self, secret: str) -> Token | None:
        return self.tokens.in_force().get(hashed(secret.strip()))

    def sign_in(self, token: Token) -> str:
        """What a browser keeps in its place. It ends at signing out, with the token, or with this process."""
        own = [session for session, holder in self._sessions.copy().items() if holder == token.sha256]
        for session in own[: -_MOST_SESSIONS + 1]:
            self._sessions.pop(session, None)
        self._sessions[hashed(secret := secrets.token_hex(32))] = token.sha256
        return secret

    def sign_out(self, request: Request) -> None:
        self._sessions.pop(_session(request), None)

    def form_key(self, token: Token | None) -> str:
        """Carried by each form that changes the ledger. No other site can read it from our pages."""
        return hmac.new(self._key, f"form {token and token.sha256}".encode(), "sha256").hexdigest()

    def why_read_only(self, request: Request) -> str | None:
        """None for a visitor who may change the ledger."""
        token: Token | None = request.state.token
        if not self.allows_changes:
            return "this console is read-only; start it with `trueup serve --allow-changes` to make changes"
        if token is None and not self.needs_token() and _PROXY_HEADERS.isdisjoint(request.headers):
            return None
        if token is None or not token.allows_changes:
            return "a change needs a token made by `trueup token create NAME --market --allow-changes`"
        return None


def is_cross_site(request: Request) -> bool:
    """A browser says where a request comes from by one of two headers. Other programs send neither."""
    if site := request.headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get("origin")
    return origin is not None and origin.partition("://")[2].lower() != request.headers["host"].lower()


def _session(request: Request) -> str:
    return hashed(request.cookies.get(cookie_name(request), ""))


def cookie_name(request: Request) -> str:
    # Browsers share cookies among a host's ports, and two consoles would sign each other out.
    return f"trueup_{(request.scope.get('server') or ('', ''))[1]}"
