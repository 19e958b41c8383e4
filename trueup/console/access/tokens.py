"""Access tokens, kept as hashes in a file beside the ledger, since a follower's ledger is read-only.

The file is JSON Lines and only ever appended to, so two commands at once cannot undo each other's work.
"""

import hashlib
import json
import os
import secrets
from typing import Any, NamedTuple

from trueup.api.vocabulary import HOUSE, SECOND, Refusal, now, parse_name, quoted, time_text

# Each line has the least format that can say it: 2 allows changes, and 3 is for a client. An older release
# reads a file with none of those, and refuses any other, so it never takes a client's token for its party's.
FORMATS = (1, 2, 3)


class Token(NamedTuple):
    name: str
    party: str | None  # None for the whole market.
    created: str
    revoked: str | None
    sha256: str
    allows_changes: bool = False
    client: str | None = None  # One of the party's, to which it is limited.


def hashed(secret: str) -> str:
    # A secret is 256 random bits, so a slow hash or a salt would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


class Tokens:
    def __init__(self, ledger: str) -> None:
        self.path = f"{os.path.realpath(ledger)}.tokens"

    def exist(self) -> bool:
        return os.path.lexists(self.path)

    def all(self) -> list[Token]:
        """A line that cannot be read is refused, not skipped: it may have been a revocation."""
        tokens: dict[str, Token] = {}
        if not self.exist():
            return []
        with open(self.path, "rb") as file:
            for number, line in enumerate(file, 1):
                try:
                    self._apply(json.loads(line), tokens)
                except (ValueError, KeyError, TypeError, RecursionError):
                    raise Refusal(
                        f"{self.path}, line {number}: not written by `trueup token`; "
                        "restore the file, or delete it and create the tokens again"
                    ) from None
        return list(tokens.values())

    def _apply(self, record: dict[str, Any], tokens: dict[str, Token]) -> None:
        if record["format"] not in FORMATS:
            raise Refusal(f"{self.path} comes from a newer trueup: upgrade")
        sha256 = record["sha256"]
        if record["action"] == "create":
            party = None if record["party"] is None else parse_name(record["party"])
            changes = record["format"] == 2 and party is None and record["allows_changes"] is True
            client = parse_name(record["client"]) if record["format"] == 3 or "client" in record else None
            if client is not None and party is None:
                raise ValueError
            tokens[sha256] = Token(record["name"], party, record["time"], None, sha256, changes, client)
        elif record["action"] == "revoke":
            tokens[sha256] = tokens[sha256]._replace(revoked=record["time"])
        else:
            raise ValueError

    def in_force(self) -> dict[str, Token]:
        """By hash."""
        return {token.sha256: token for token in self.all() if not token.revoked}

    def create(
        self, name: str, party: str | None, allows_changes: bool = False, client: str | None = None
    ) -> str:
        """Gives the secret, which is not stored."""
        if allows_changes and party is not None:
            raise Refusal(
                "a party's token changes nothing: an import or a statement moves every party's money"
            )
        if client is not None and (party is None or client == HOUSE):
            raise Refusal("a client's token needs the client's QSE as its party, and the house is no client")
        try:
            for text in (name, party, client):
                parse_name(name if text is None else text)
        except ValueError as error:
            raise Refusal(str(error)) from None
        if any(token.name == name for token in self.in_force().values()):
            raise Refusal(f"there is already a token named {quoted(name)}; revoke it, or choose another name")
        secret = f"trueup_{secrets.token_urlsafe(32)}"
        rights: dict[str, object] = {"format": 2, "allows_changes": True} if allows_changes else {}
        rights |= {} if client is None else {"format": 3, "client": client}
        self._append("create", hashed(secret), name=name, party=party, **rights)
        return secret

    def revoke(self, name: str) -> None:
        named = [token for token in self.in_force().values() if token.name == name]
        if not named:
            raise Refusal(f"no token in force is named {quoted(name)}; `trueup token list` names them")
        for token in named:
            self._append("revoke", token.sha256)

    def _append(self, action: str, sha256: str, **fields: object) -> None:
        time = time_text(now() // SECOND * SECOND)
        record = {"format": 1, "action": action, "time": time, "sha256": sha256, **fields}
        with open(self.path, "ab", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(json.dumps(record).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
