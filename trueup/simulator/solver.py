"""A linear or mixed-integer program in HiGHS. Anything short of a proven answer is a refusal."""

import time
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ledger.errors import Refusal

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

TIME_LIMIT_SECONDS = 600.0
# The dual simplex method now and then gives up on many equal costs: start afresh, with the primal method.
SECOND_TRIES: tuple[dict[str, float | str], ...] = (
    {"simplex_strategy": 4},
    {"simplex_strategy": 1, "dual_simplex_cost_perturbation_multiplier": 1.0, "presolve": "on"},
    {"solver": "ipm"},
)


class SolverFailed(Refusal):
    """The solver stopped without proving a solution, so there is none to report."""


class Clock:
    """The time that a job's programs may spend in the solver, and what they have spent."""

    def __init__(self, limit_seconds: float) -> None:
        if not limit_seconds > 0:
            raise Refusal(f"the time limit must be above 0 seconds, not {limit_seconds}")
        self.limit_seconds = limit_seconds
        self.spent_seconds = 0.0


class Program:
    """Minimises a linear cost. It may be changed and solved again, starting from its last answer."""

    def __init__(self, job: str, clock: Clock, **options: float | str) -> None:
        self._job = job
        self._clock = clock
        self._highs: Any = highspy.Highs()
        # In series, so that the same case always gives the same answer.
        self.configure(output_flag=False, parallel="off", **options)

    def configure(self, **options: float | str) -> None:
        for name, value in options.items():
            self._check(self._highs.setOptionValue(name, value))

    def columns(self, cost: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Indices:
        """New variables, in the shape of the arguments."""
        cost, lower, upper = np.broadcast_arrays(cost, lower, upper)
        first = self._highs.getNumCol()
        self._check(self._highs.addCols(cost.size, *_flat(cost, lower, upper), 0, [], [], []))
        return np.arange(first, first + cost.size).reshape(cost.shape)

    def columns_in_rows(self, cost: Floats, upper: Floats, factors: Floats) -> None:
        """New variables from 0 to `upper`, each with a line of `factors` for the rows that exist."""
        entries = _entries(np.arange(factors.shape[1]), factors)
        self._check(self._highs.addCols(len(cost), cost, np.zeros(len(cost)), upper, *entries))

    def rows(self, lower: ArrayLike, upper: ArrayLike, *terms: tuple[Indices, ArrayLike]) -> Indices:
        """Rows in the shape of the bounds. A term is columns and their factors, summed over the last axis."""
        lower, upper = np.broadcast_arrays(lower, upper)
        columns, factors = [np.zeros((lower.size, 0), np.intp)], [np.zeros((lower.size, 0))]
        for term in terms:
            shape = (*lower.shape, term[0].shape[-1])
            columns.append(np.broadcast_to(term[0], shape).reshape(lower.size, shape[-1]))
            factors.append(np.broadcast_to(term[1], shape).reshape(lower.size, shape[-1]))
        first = self._highs.getNumRow()
        entries = _entries(np.hstack(columns), np.hstack(factors))
        self._check(self._highs.addRows(lower.size, *_flat(lower, upper), *entries))
        return np.arange(first, first + lower.size).reshape(lower.shape)

    def set_bounds(self, columns: Indices, lower: ArrayLike, upper: ArrayLike) -> None:
        self._check(self._highs.changeColsBounds(columns.size, *_flat(columns, lower, upper)))

    def set_costs(self, columns: Indices, cost: ArrayLike) -> None:
        self._check(self._highs.changeColsCost(columns.size, *_flat(columns, cost)))

    def make_whole(self, columns: Indices) -> None:
        kinds = np.full(columns.size, int(highspy.HighsVarType.kInteger), np.uint8)
        self._check(self._highs.changeColsIntegrality(columns.size, columns.ravel(), kinds))

    def is_feasible(self) -> bool:
        """Solve. False only where the solver proves that there is no solution."""
        status, statuses = self._run(), highspy.HighsModelStatus
        for options in SECOND_TRIES:
            if status not in (statuses.kOptimal, statuses.kInfeasible, statuses.kTimeLimit):
                self._highs.clearSolver()
                self.configure(**options)
                status = self._run()
        if status == statuses.kTimeLimit or self._clock.spent_seconds > self._clock.limit_seconds:
            reached = f" at a gap of {self.gap():.4f}" if 0 < self.gap() < 1 else ""
            raise self.failure(f"ran out of time after {self._clock.limit_seconds:g} s{reached}")
        if status not in (statuses.kOptimal, statuses.kInfeasible):
            raise self.failure(f"failed ({self._highs.modelStatusToString(status)})")
        return bool(status == statuses.kOptimal)

    def _run(self) -> Any:
        left = self._clock.limit_seconds - self._clock.spent_seconds
        # HiGHS counts its limit from the first time that this program ran.
        self.configure(time_limit=self._highs.getRunTime() + max(left, 0))
        began = time.perf_counter()
        self._highs.run()
        self._clock.spent_seconds += time.perf_counter() - began
        return self._highs.getModelStatus()

    def solve(self) -> None:
        if not self.is_feasible():
            raise self.failure("failed (Infeasible)")

    def values(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    def duals(self) -> Floats:
        """By row: what the cost gains when the row's bound rises by one."""
        return np.array(self._highs.getSolution().row_dual)

    def cost(self) -> float:
        return float(self._highs.getObjectiveValue())

    def gap(self) -> float:
        """How far above the least cost a mixed-integer answer may be, as a share of its own."""
        return float(self._highs.getInfo().mip_gap)

    def failure(self, what: str) -> SolverFailed:
        return SolverFailed(f"{self._job}: the solver {what}, so there is no solution to report")

    def _check(self, status: Any) -> None:
        if status == highspy.HighsStatus.kError:
            raise self.failure("did not accept the problem")


def _flat(*arrays: ArrayLike) -> list[NDArray[Any]]:
    return [array.ravel() for array in np.broadcast_arrays(*arrays)]


def _entries(places: Indices, factors: Floats) -> tuple[int, Indices, Indices, Floats]:
    """Lines of factors in HiGHS's compressed form, without the zeros."""
    kept = factors != 0
    counts = kept.sum(axis=1)
    ends = counts.cumsum()
    return int(counts.sum()), ends - counts, np.broadcast_to(places, factors.shape)[kept], factors[kept]
