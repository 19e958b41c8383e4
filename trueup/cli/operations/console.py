"""The commands of the web console: `serve`, and `token`."""

import os
import socket
import sys
from contextlib import suppress
from typing import TYPE_CHECKING, Literal

import click

from trueup.api.vocabulary import HOUSE, Refusal, folded, quoted
from trueup.cli.options import (
    change_options,
    chosen_broker,
    collect_in_small_steps,
    format_option,
    open_ledger,
)
from trueup.cli.output import print_rows, say
from trueup.console.access.tokens import Tokens

if TYPE_CHECKING:
    from trueup.api import Ledger


@click.command(epilog="Example: trueup serve --allow-changes")
@click.option("--host", default="127.0.0.1", help="Default: 127.0.0.1. Any other address needs tokens.")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8000, help="Default: 8000. 0 takes a free one."
)
@click.option(
    "--allow-host", multiple=True, metavar="NAME", help="Answer to this host name too. It needs tokens."
)
@click.option("--certificate", type=click.Path(exists=True, dir_okay=False), help="Serve HTTPS: a PEM file.")
@click.option("--key", type=click.Path(exists=True, dir_okay=False), help="Its key, if in a file of its own.")
@click.option("--allow-changes", is_flag=True, help="Let visitors import, issue, check bills and dispute.")
@click.option(
    "--wait-for-token", is_flag=True, help="Start though no token exists, and let nobody in until one does."
)
@click.option(
    "--upload-limit",
    type=click.IntRange(1),
    default=100,
    metavar="MB",
    help="The most that one upload may hold. Default: 100.",
)
@change_options
@click.pass_obj
def serve(
    path: str,
    host: str,
    port: int,
    allow_host: tuple[str, ...],
    certificate: str | None,
    key: str | None,
    allow_changes: bool,
    wait_for_token: bool,
    upload_limit: int,
) -> None:
    """Open the web console and JSON API. Without --allow-changes they store nothing in the ledger.

    Once `trueup token create` has made a token, every visitor needs one, on 127.0.0.1 too.
    """
    import uvicorn

    from trueup.console.access.guard import is_loopback
    from trueup.console.app import create_app

    if key and not certificate:
        raise click.UsageError("--key needs --certificate")
    collect_in_small_steps()
    app = create_app(
        path,
        host,
        allow_host,
        allow_changes=allow_changes,
        wait_for_token=wait_for_token,
        upload_megabytes=upload_limit,
        **(chosen_broker(path, create=True) if allow_changes else {}),
    )
    config = uvicorn.Config(
        app,
        log_level="warning",
        server_header=False,
        ws="none",
        timeout_graceful_shutdown=3,
        ssl_certfile=certificate,
        ssl_keyfile=key,
    )
    try:
        config.load()
    except OSError as error:
        raise Refusal(f"{certificate} is not a certificate with its key, in PEM: {error}") from None
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, TypeError) as error:
        raise Refusal(f"cannot listen on {quoted(host)}, port {port}: {error}; try --port") from None
    # Inherited by each connection. Without it a small reply waits 40 ms for its header to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    name = f"[{host}]" if ":" in host else host
    say(
        f"Serving {path} at http{'s' * bool(certificate)}://{name}:{listener.getsockname()[1]}/ until Ctrl-C."
    )
    if not os.path.exists(path):
        say("There is no such ledger yet: `trueup import FILE` or `trueup demo` makes it.")
    needs_token = app.state.access.needs_token()
    if needs_token and not app.state.access.tokens.in_force():
        say("No token is in force yet: `trueup token create NAME --market` makes one.")
    elif needs_token:
        say("Visitors need a token: see `trueup token --help`.")
    if allow_changes:
        who = "a token made with --allow-changes" if needs_token else "anyone on this machine"
        say(f"The ledger can be changed by {who}.")
    if not certificate and not is_loopback(host):
        say("Tokens cross the network in clear: give --certificate, or put a TLS proxy in front.")
    # A page gives up the interpreter at every query, and would wait 5 ms each time behind a what-if.
    sys.setswitchinterval(0.0005)
    with listener, suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])


@click.group(epilog="Example: trueup token create alamo-analysts --party ALAMO")
def token() -> None:
    """Create, list and revoke the console's access tokens. A running console follows at once."""


@token.command(epilog="Example: trueup token create operations --market")
@click.argument("name")
@click.option("--party", help="It shows this party's data, public prices and market totals.")
@click.option("--client", help="With --party: it shows only this client's amounts, lines and statements.")
@click.option("--market", is_flag=True, help="It shows everything.")
@click.option("--allow-changes", is_flag=True, help="With --market: it may also change the ledger.")
@click.pass_obj
def create(
    path: str, name: str, party: str | None, client: str | None, market: bool, allow_changes: bool
) -> None:
    """Print a new token. Only its hash is stored, so it cannot be shown again."""
    if client is not None and party is None:
        raise click.UsageError("--client needs --party, the QSE that acts for it")
    if market == (party is not None):
        raise click.UsageError("give either --party PARTY or --market")
    ledger = open_ledger(path)  # A token beside a mistyped name would guard nothing.
    if party is not None:
        _check_name(ledger, "party", party)
        if client is not None and client != HOUSE:  # `Tokens` refuses the house.
            _check_name(ledger, "client", client)
    click.echo(Tokens(path).create(name, party, allow_changes, client))
    shown = f"{client}, a client of {party}" if client else party or "the whole market"
    also = ", and may change the ledger" * allow_changes
    say(f"This token shows {shown}{also}. Keep it now: only its hash is stored.")


def _check_name(ledger: "Ledger", role: Literal["party", "client"], given: str) -> None:
    """One whose data is still to come may have a token, but not another spelling of one that has some."""
    if given not in (known := ledger.names(role)):
        if alike := sorted(name for name in known if folded(name) == folded(given)):
            raise Refusal(
                f"there is no such {role} as {quoted(given)}: the ledger spells it {quoted(alike[0])}"
            )
        (unknown,) = (
            ledger.unknown_names(party=given) if role == "party" else ledger.unknown_names(client=given)
        )
        say(f"{unknown} Until it has, this token is told: no such {role}.")


@token.command("list", epilog="Example: trueup token list")
@format_option
@click.pass_obj
def list_tokens(path: str, format: str) -> None:
    """The tokens, in force and revoked."""
    rows = [
        (
            each.name,
            "client" if each.client else "party" if each.party else "market",
            each.party or "",
            each.created,
            each.revoked or "",
            "allowed" if each.allows_changes else "",
            each.client or "",
        )
        for each in Tokens(path).all()
    ]
    print_rows(
        ("name", "scope", "party", "created", "revoked", "changes", "client"), rows, format, "No tokens."
    )


@token.command(epilog="Example: trueup token revoke alamo-analysts")
@click.argument("name")
@click.pass_obj
def revoke(path: str, name: str) -> None:
    """End a token, and the browser sessions that were opened with it."""
    Tokens(path).revoke(name)
    say(f"Revoked {name}.")
