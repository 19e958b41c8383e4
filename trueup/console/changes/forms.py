"""A form that changes the ledger: it must be one of ours."""

import hmac
from typing import Annotated

from fastapi import Depends, Request
from fastapi.responses import RedirectResponse
from starlette.datastructures import FormData

from trueup.api.listing import Forbidden
from trueup.console.serving.uploads import sent_form


class OutOfDate(Forbidden):
    """A form that this console did not give."""


class _Form:
    def __init__(self, data: FormData) -> None:
        self.data = data

    def __getitem__(self, name: str) -> str:
        """A field's text, or "" where there is none."""
        value = self.data.get(name)
        return value.replace("\r\n", "\n").strip() if isinstance(value, str) else ""

    def get(self, name: str) -> str | None:
        return self[name] or None


def _our_form(request: Request, data: Annotated[FormData, Depends(sent_form)]) -> _Form:
    form, key = _Form(data), request.app.state.access.form_key(request.state.token)
    if not hmac.compare_digest(form["form_key"].encode(errors="replace"), key.encode()):
        raise OutOfDate(
            "the console has restarted since that page was loaded, or the form is from another site. "
            "Files that were waiting to be confirmed are not kept over a restart"
        )
    return form


Form = Annotated[_Form, Depends(_our_form)]


def onward(address: str) -> RedirectResponse:
    """After a change, so that loading the page again does not repeat it."""
    return RedirectResponse(address, 303)
