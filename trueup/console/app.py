"""The application: its routes, behind one gate."""

import mimetypes
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.security import HTTPBearer
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from trueup.api import Ledger
from trueup.api.vocabulary import Refusal
from trueup.console.access.guard import Access
from trueup.console.api import audit, changes, listings
from trueup.console.changes import declared, imports, standing, statements, uploads
from trueup.console.display.rendering import render
from trueup.console.gate import Gate, refuse
from trueup.console.pages import attention, day, inputs, line, log, overview, sign_in, statement, what_if
from trueup.console.pages.billing import bills, dispute_forms, disputes, invoices
from trueup.console.pages.month import accounts, client, close
from trueup.console.serving.parameters import only_known
from trueup.console.serving.request_context import AppState

API = (listings, audit, changes)
PAGES = (
    *(overview, attention, day, statement, line, inputs, log, what_if, sign_in),
    *(bills, disputes, invoices, accounts, client, close),
)
FORMS = (uploads, imports, statements, dispute_forms)
DESCRIPTION = (
    "Amounts are strings of US dollars, positive where the party owes. A list is an array; past 10,000 rows, "
    'a Link header with rel="next" gives the next page. A refusal is {"detail": text}. '
    "A POST changes the ledger, and needs a console that allows changes. "
    "With an Idempotency-Key header, it acts once however often it is sent."
)


def create_app(
    path: str,
    host: str = "127.0.0.1",
    other_hosts: Iterable[str] = (),
    *,
    allow_changes: bool = False,
    wait_for_token: bool = False,
    upload_megabytes: int = 100,
    broker: str | None = None,
    prefix: str = "trueup",
) -> FastAPI:
    """The console on a ledger file, for a server that listens on `host`. `broker` is that of `Ledger`."""
    access = Access(path, host, other_hosts, allow_changes, wait_for_token)
    server = AppState(path, upload_megabytes, broker, prefix)
    if allow_changes and broker:
        Ledger(path, broker=broker, prefix=prefix).close()
    # A file that is no ledger, or one that cannot be changed, is refused now and not at the first visit.
    with server.pools["pages"].borrow() as ledger:
        if allow_changes and not broker:
            ledger.check_changeable()

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        server.close()

    # FastAPI's own pages for the API load their scripts from the network.
    app = FastAPI(
        title="trueup",
        version=version("trueup"),
        description=DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
    )
    app.state.access, app.state.server = access, server
    app.add_middleware(Gate)
    for kind in (Refusal, RequestValidationError, HTTPException):
        app.exception_handler(kind)(refuse)
    checks = [Depends(HTTPBearer(auto_error=False)), Depends(only_known)]
    for module in API:
        app.include_router(module.router, prefix="/api", dependencies=checks)
    app.include_router(declared.api_routes(standing.CHANGES), prefix="/api", dependencies=checks)
    app.include_router(declared.form_routes(standing.CHANGES), include_in_schema=False)
    for module in (*PAGES, *FORMS):
        app.include_router(module.router, include_in_schema=False)
    app.get("/reference", include_in_schema=False)(reference)
    # Windows takes these from its registry, where a script is often plain text, which a browser will not run.
    for kind_of_file, suffix in (("text/javascript", ".js"), ("text/css", ".css"), ("image/svg+xml", ".svg")):
        mimetypes.add_type(kind_of_file, suffix)
    app.mount("/static", StaticFiles(packages=[("trueup.console", "static")]))
    return app


def reference(request: Request) -> Response:
    return render(request, "reference.html", api=request.app.openapi())
