"""Signing in and out."""

from urllib.parse import urlsplit

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from trueup.console.access.guard import Access, cookie_name
from trueup.console.display.rendering import SECTIONS, render

SIGN_IN_PATHS = ("/sign-in", "/sign-out")

router = APIRouter()


def _own_page(address: str) -> str:
    pages = ("/?", *(path for paths in SECTIONS.values() for path in paths if path != "/"))
    return address if address.startswith(pages) else "/"


def came_from(request: Request) -> str:
    """The page whose form was sent. An upload's is gone by then, so it is the page before that."""
    try:
        page = urlsplit(request.headers.get("referer", ""))
    except ValueError:
        return "/"
    return (
        "/imports" if page.path.startswith("/uploads") else _own_page(f"{page.path}?{page.query}".rstrip("?"))
    )


def ask_for_token(request: Request, onward: str, refused: bool) -> Response:
    unsent = request.method == "POST" and request.scope["path"] not in SIGN_IN_PATHS
    response = render(request, "sign_in.html", 401, onward=onward, refused=refused, unsent=unsent)
    response.headers["WWW-Authenticate"] = "Bearer"
    return response


@router.post("/sign-in")
async def sign_in(request: Request) -> Response:
    form = await request.form(max_files=0)
    onward = _own_page(str(form.get("onward", "/")))
    access: Access = request.app.state.access
    if not (token := access.find(str(form.get("token", "")))):
        return ask_for_token(request, onward, refused=True)
    response = RedirectResponse(onward, 303)
    secure = request.url.scheme == "https"
    response.set_cookie(cookie_name(request), access.sign_in(token), httponly=True, secure=secure)
    return response


@router.post("/sign-out")
def sign_out(request: Request) -> Response:
    request.app.state.access.sign_out(request)
    response = RedirectResponse("/", 303)
    response.delete_cookie(cookie_name(request))
    return response
