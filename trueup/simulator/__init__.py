"""Stand-ins for the systems upstream of the ledger. Each gives ordinary events."""

from trueup.simulator.markets import simulate
from trueup.simulator.reserve.procurement import Procurement, procure
from trueup.simulator.sced.results import Dispatch, dispatch
from trueup.simulator.solver import SolverFailed

__all__ = ["Dispatch", "Procurement", "SolverFailed", "dispatch", "procure", "simulate"]
