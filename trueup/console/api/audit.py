"""The API's routes that are not lists."""

from typing import Any

from fastapi import APIRouter

from trueup.api.vocabulary import NotFound, event_schema
from trueup.console.serving.request_context import RequestContext

router = APIRouter()


@router.get("/schema")
def schema() -> dict[str, Any]:
    """The JSON Schema of the events that the ledger accepts."""
    return event_schema()


@router.get("/verification")
def verification(visit: RequestContext) -> dict[str, Any]:
    """The time, fingerprint and faults of the last verification."""
    with visit.reading() as scope:
        if outcome := scope.verification():
            return outcome
    raise NotFound("no verification is recorded; `trueup verify` makes one")


@router.get("/stamp")
def stamp(visit: RequestContext) -> dict[str, str]:
    """A short text that changes with every new event. Cheap enough to ask for each second."""
    with visit.reading() as scope:
        return {"stamp": scope.stamp()}
