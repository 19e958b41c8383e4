"""Stand-ins for the systems upstream of the ledger. Each gives ordinary events."""

from trueup.simulator.days import simulate
from trueup.simulator.dispatching import Dispatch, dispatch
from trueup.simulator.procurement import Procurement, procure
from trueup.simulator.solver import SolverFailed

__all__ = ["Dispatch", "Procurement", "SolverFailed", "dispatch", "procure", "simulate"]
