"""Signing in and out."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from trueup.console.access.guard import Access, cookie_name
from trueup.console.display.rendering import SECTIONS, render

DOORS = ("/sign-in", "/sign-out")

router = APIRouter()


def ask_for_token(request: Request, onward: str, refused: bool) -> Response:
    response = render(request, "sign_in.html", 401, onward=onward, refused=refused)
    response.headers["WWW-Authenticate"] = "Bearer"
    return response


@router.post("/sign-in")
async def sign_in(request: Request) -> Response:
    form = await request.form(max_files=0)
    onward = str(form.get("onward", "/"))
    if not onward.startswith(("/?", *(path for paths in SECTIONS.values() for path in paths if path != "/"))):
        onward = "/"
    access: Access = request.app.state.access
    if not (token := access.find(str(form.get("token", "")))):
        return ask_for_token(request, onward, refused=True)
    response = RedirectResponse(onward, 303)
    secure = request.url.scheme == "https"
    response.set_cookie(cookie_name(request), access.pass_for(token), httponly=True, secure=secure)
    return response


@router.post("/sign-out")
def sign_out(request: Request) -> Response:
    response = RedirectResponse("/", 303)
    response.delete_cookie(cookie_name(request))
    return response
