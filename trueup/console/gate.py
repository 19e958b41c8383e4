"""The gate that every request passes: host, token, the right to change, size. And how a refusal is told."""

import logging

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, PlainTextResponse, RedirectResponse
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from trueup.api.listing import LISTINGS, Forbidden
from trueup.api.vocabulary import MB, NotFound, Refusal, StoreError
from trueup.console.access.guard import Access, is_cross_site
from trueup.console.api.idempotency import KeyReused, OutcomeUnknown, answer_once, is_keyed
from trueup.console.api.paging import Moved
from trueup.console.changes.forms import OutOfDate
from trueup.console.display.rendering import render
from trueup.console.pages.month.client import CLIENT_PAGES
from trueup.console.pages.sign_in import SIGN_IN_PATHS, ask_for_token, came_from
from trueup.console.serving.jobs import Busy
from trueup.console.serving.parameters import with_underscores
from trueup.console.serving.uploads import TooLarge, UploadGone

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}
STATUSES = {
    Forbidden: 403,
    NotFound: 404,
    Moved: 409,
    OutcomeUnknown: 409,
    KeyReused: 422,
    TooLarge: 413,
    Busy: 503,
    StoreError: 500,
    Refusal: 400,
}
MOST_FORM_BYTES = 65_536
TAKING_FILES = ("/uploads", "/api/import", "/api/bills")


class Gate:
    """A new route is closed unless it is opened by name, and any other that is not a GET is a change.

    Plain ASGI: under FastAPI's own middleware, a download that fails midway ends as if it were whole.
    """

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        request, received = Request(scope), 0

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers["Cache-Control"] = "no-cache" if scope["path"].startswith("/static/") else "no-store"
                for name, value in HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        async def within_limit() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            _check_size(request, received)
            return message

        scope["query_string"] = with_underscores(scope["query_string"])
        try:
            answer = _turn_away(request)
            if answer is None and is_keyed(request):
                answer = await self._once(Request(scope, within_limit))
            await (answer or self.app)(scope, within_limit, with_headers)
        except RuntimeError as error:
            # Starlette's word for a refusal that came after the status. The server then drops the connection.
            if not isinstance(error.__cause__, Refusal):
                raise
            logging.getLogger("trueup").error("A download was cut off: %s", error.__cause__)

    async def _once(self, request: Request) -> Response:
        try:
            return await answer_once(self.app, request)
        except Refusal as refusal:
            return refuse(request, refusal)
        except ClientDisconnect:
            return Response(status_code=400)


def _turn_away(request: Request) -> Response | None:
    access: Access = request.app.state.access
    path, request.state.token, request.state.viewer = request.scope["path"], None, None
    reading = request.method in ("GET", "HEAD")
    if not access.knows_host(request.headers.get("host", "")):
        return PlainTextResponse("Unknown host name. `trueup serve --allow-host NAME` admits one.\n", 400)
    if not reading and is_cross_site(request):
        return PlainTextResponse("A form of another site cannot be sent here.\n", 403)
    if reading and path.startswith("/static/"):
        return None
    if access.needs_token():
        try:
            request.state.token = access.token_of(request)
        except (Refusal, OSError):
            return PlainTextResponse("The tokens cannot be read. `trueup token list` says why.\n", 503)
        if request.state.token is None and (request.method, path) != ("POST", "/sign-in"):
            return _no_token(request)
    request.state.viewer = request.state.token and request.state.token.party
    if request.state.token and request.state.token.client and (answer := _hold_to_client(request)):
        return answer
    if not reading and path not in (*SIGN_IN_PATHS, "/verify"):
        try:
            _check_change(request, access)
        except Refusal as refusal:
            return refuse(request, refusal)
    return None


def _hold_to_client(request: Request) -> Response | None:
    """Every other route is written for a whole party, so a client's token opens only those named here."""
    path, reading = request.scope["path"], request.method in ("GET", "HEAD")
    listing = LISTINGS.get(path.removeprefix("/api/").replace("/", " ")) if path.startswith("/api/") else None
    is_open = path in CLIENT_PAGES or (listing is not None and listing.seen_by in ("client", "anyone"))
    if path in SIGN_IN_PATHS or (reading and is_open):
        return None
    if reading and path == "/":
        return RedirectResponse(CLIENT_PAGES[0], 303)
    return refuse(request, Forbidden("this token shows only one client's own figures"))


def _check_change(request: Request, access: Access) -> None:
    """Before any of the body is read."""
    if why := access.why_read_only(request):
        raise Forbidden(why)
    if _is_api(request) and request.state.token and "authorization" not in request.headers:
        raise Forbidden("a change through the API needs its token as Authorization: Bearer TOKEN")
    stated = request.headers.get("content-length", "")
    _check_size(request, int(stated) if stated.isdecimal() else 0)


def _check_size(request: Request, size: int) -> None:
    if request.scope["path"] not in TAKING_FILES:
        if size > MOST_FORM_BYTES:
            raise TooLarge("that is too long for a form")
    elif size > (most := request.app.state.server.uploads.most_bytes):
        raise TooLarge(
            f"an upload may hold {most // MB} MB; zip it, use the command line, "
            "or raise `trueup serve --upload-limit`"
        )


def _is_api(request: Request) -> bool:
    return bool(request.scope["path"].startswith(("/api/", "/openapi.json")))


def _no_token(request: Request) -> Response:
    if _is_api(request):
        detail = {"detail": "send a token in force, as Authorization: Bearer TOKEN"}
        return JSONResponse(detail, 401, {"WWW-Authenticate": "Bearer"})
    here = f"{request.url.path}?{request.url.query}".rstrip("?")
    return ask_for_token(request, here if request.method == "GET" else came_from(request), refused=False)


def refuse(request: Request, error: Exception) -> Response:
    headers = None
    if isinstance(error, RequestValidationError):
        status, message = 400, "; ".join(f"{each['loc'][1]}: {each['msg']}" for each in error.errors())
    elif isinstance(error, HTTPException):
        status, message, headers = error.status_code, error.detail, error.headers
    else:
        status, message = next(code for kind, code in STATUSES.items() if isinstance(error, kind)), str(error)
    if isinstance(error, StoreError) and request.state.viewer is not None:
        message = "the ledger cannot be read; tell its operator"  # The cause may quote anyone's data.
    if _is_api(request):
        return JSONResponse({"detail": message}, status, headers)
    if isinstance(error, OutOfDate | UploadGone):
        again = came_from(request) if isinstance(error, OutOfDate) else "/imports"
        return render(request, "out_of_date.html", status, message=message, again=again)
    return render(request, "refusal.html", status, message=message)
