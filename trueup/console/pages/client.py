"""The pages of a client's token: its month so far, and its statement."""

from fastapi import APIRouter

CLIENT_PAGES = ("/client", "/client/statement")

router = APIRouter()
