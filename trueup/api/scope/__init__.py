"""A ledger as one party may see it, in the shapes that pages need."""

from trueup.api.scope.recent import Recent
from trueup.api.scope.view import Scope

__all__ = ["Recent", "Scope"]
