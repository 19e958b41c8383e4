"""`Idempotency-Key`: a change that is sent again acts once, and gets its first answer. It covers every route.

A key is recorded before its change begins, and its answer before that is sent. So a kill between the two is
seen, and the change is then made again only if the ledger shows that it was not made.
"""

import asyncio
import os
import sqlite3
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from hashlib import sha256
from tempfile import SpooledTemporaryFile
from typing import IO

import orjson
from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Message

from trueup.api.vocabulary import MB, KeyedRequest, Refusal, StoreError
from trueup.console.serving.locks import try_lock
from trueup.console.serving.request_context import AppState

HEADER = "Idempotency-Key"
KEY_CHARACTERS = 255


class KeyReused(Refusal):
    """A key that another request has had."""


class OutcomeUnknown(Refusal):
    """A request that was cut short, and may have acted."""


def is_keyed(request: Request) -> bool:
    """A dry run changes nothing, so its key is left for the real one."""
    return (
        request.method not in ("GET", "HEAD")
        and request.scope["path"].startswith("/api/")
        and HEADER in request.headers
        and request.query_params.get("dry_run") != "true"
    )


async def answer_once(app: ASGIApp, request: Request) -> Response:
    key, *others = request.headers.getlist(HEADER)
    if others or not 0 < len(key) <= KEY_CHARACTERS:
        raise Refusal(f"give one {HEADER}, of 1 to {KEY_CHARACTERS} characters")
    server, token = request.app.state.server, request.state.token
    with SpooledTemporaryFile(MB) as body:
        async for chunk in request.stream():
            body.write(chunk)
        content = await run_in_threadpool(_content, request, body)
        keyed = KeyedRequest(token.sha256 if token else "", key, content)
        async with _one_at_a_time(server.path):
            keyed = await run_in_threadpool(_begin, server, keyed)
            if keyed.answer is not None:
                return _response(keyed.answer, {"Idempotency-Replayed": "true"})
            request.state.has_sent = False
            status, answer = await _run(app, request, body)
            if status < 400:
                await run_in_threadpool(_end, server, keyed._replace(answer=answer))
            elif status < 500 and not request.state.has_sent:
                await run_in_threadpool(_end, server, keyed)
            return _response(answer, {})


def _content(request: Request, body: IO[bytes]) -> str:
    """A hash of all that is asked. A client draws a new boundary for its files each time that it sends."""
    query = sorted(request.query_params.multi_items(), key=lambda pair: pair[0])
    digest = sha256(ascii((request.method, request.scope["path"], query)).encode())
    given = request.headers.get("content-type", "").partition("boundary=")[2].partition(";")[0].strip('" ')
    boundary = b"--" + given.encode("latin-1")
    body.seek(0)
    while line := body.readline(MB):
        digest.update(b"--" + line.removeprefix(boundary) if line.startswith(boundary) else line)
    return digest.hexdigest()


@asynccontextmanager
async def _one_at_a_time(ledger: str) -> AsyncIterator[None]:
    """In all the consoles of a ledger. So a key with no answer is never that of a request under way."""
    path = f"{os.path.realpath(ledger)}-request-lock"
    try:
        while not (lock := try_lock(path)):
            await asyncio.sleep(0.02)
    except sqlite3.Error as error:
        raise StoreError(f"cannot lock {path}: {error}") from None
    with closing(lock):
        yield


def _begin(server: AppState, keyed: KeyedRequest) -> KeyedRequest:
    """Gives the request as it is recorded, with its answer if it has had one."""
    with server.open_to_change() as ledger:
        if known := ledger.keyed_requests.find(keyed.sender, keyed.key):
            if known.content != keyed.content:
                raise KeyReused(f"that {HEADER} has been used for another request: give each its own")
            if known.answer is not None:
                return known
        ledger.refresh()
        if known and known.stamp != ledger.stamp():
            raise OutcomeUnknown(
                f"the first request with that {HEADER} was cut short, and the ledger has changed since. "
                "See whether it holds the change; if not, send it with a new key"
            )
        ledger.keyed_requests.keep(keyed := keyed._replace(stamp=ledger.stamp()))
    return keyed


def _end(server: AppState, keyed: KeyedRequest) -> None:
    """A refusal has stored nothing, so its key is free again."""
    with server.open_to_change() as ledger:
        requests = ledger.keyed_requests
        (requests.forget if keyed.answer is None else requests.keep)(keyed)


async def _run(app: ASGIApp, request: Request, body: IO[bytes]) -> tuple[int, bytes]:
    """The status, and the answer: a line of JSON with its status and headers, and then its body."""
    size, sent = body.tell(), list[Message]()
    body.seek(0)
    is_read = False

    async def receive() -> Message:
        nonlocal is_read
        if is_read:  # The change is finished and recorded, even if its sender has gone.
            await asyncio.Event().wait()
        chunk = body.read(MB)
        is_read = body.tell() == size
        return {"type": "http.request", "body": chunk, "more_body": not is_read}

    async def send(message: Message) -> None:
        sent.append(message)

    await app(request.scope, receive, send)
    start, *parts = sent
    headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in start["headers"]}
    head = orjson.dumps([start["status"], headers], option=orjson.OPT_APPEND_NEWLINE)
    return start["status"], b"".join([head, *(part.get("body", b"") for part in parts)])


def _response(answer: bytes, more_headers: dict[str, str]) -> Response:
    head, _, body = answer.partition(b"\n")
    status, headers = orjson.loads(head)
    return Response(body, status, headers | more_headers)
