"""A listing is a method of `Ledger` marked `@listing`. Its frame, command, route and download follow."""

from trueup.api.listing.answer import Answer, ByDay, Part, Rows
from trueup.api.listing.declaration import LISTINGS, Forbidden, Listing, Misuse, listing, party_for
from trueup.api.listing.filters import Effort, Filter

__all__ = [
    "LISTINGS", "Answer", "ByDay", "Effort", "Filter", "Forbidden", "Listing", "Misuse", "Part", "Rows",
    "listing", "party_for",
]  # fmt: skip
