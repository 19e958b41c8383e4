"""The whole-day commitment of §6.6.3.2.1 as a mixed-integer program, or a linear one for bids by the MW."""

import numpy as np

from ledger.calendar import HOUR, operating_day
from trueup.simulator.reserve.case import NOTICE_HOURS, ProcurementCase
from trueup.simulator.solver import Floats, Indices, Program

# Dollars a unit-hour, so that a unit that costs nothing is still bought only when it is needed.
TIE_BREAK = 1e-4
# Any less would be an award of 0.000 MW.
LEAST_MW = 0.00051


class Grid:
    """A case as arrays: by hour, then by unit or constraint."""

    def __init__(self, case: ProcurementCase) -> None:
        self.case = case
        hours, units = case.hours, list(case.units.values())
        numbers = np.arange(1, hours + 1)
        hour_starts = np.array([operating_day(case.day).hour_start(hour) for hour in range(1, hours + 1)])
        self.planned = np.array([np.isin(numbers, unit.planned(hours)) for unit in units]).T
        self.on_at_midnight = np.array([unit.on_at_midnight(hours) for unit in units])
        self.lsl_mw = np.array([float(unit.lsl_mw) for unit in units])
        self.hsl_mw = np.array([np.broadcast_to(unit.hsl_mw, hours) for unit in units]).T
        bid_mw = np.array([float(unit.bid.mw) if unit.bid else np.inf for unit in units])
        self.hsl_mw = np.where(self.planned, self.hsl_mw, np.minimum(self.hsl_mw, bid_mw))

        self.for_sale = ~self.planned & (self.hsl_mw >= 1)
        self.for_sale &= (hour_starts >= case.notice() + NOTICE_HOURS * HOUR)[:, None]
        self.may_start = np.ones_like(self.planned)
        self.startup, self.hourly_cost = np.zeros(len(units)), np.zeros(len(units))
        for index, unit in enumerate(units):
            if unit.available_hours is not None:
                self.for_sale[:, index] &= np.isin(numbers, list(unit.available_hours))
            self.may_start[:, index] = hour_starts >= case.clears() + int(unit.lead_hours * HOUR)
            if unit.hours_off:
                self.may_start[:, index] &= numbers - 1 + unit.hours_off >= unit.min_down_hours
            if costs := unit.rmr or case.costs.get(unit.category or ""):
                self.startup[index] = costs.startup
                self.hourly_cost[index] = costs.min_energy * unit.lsl_mw

        load_mw = np.array([np.broadcast_to(load.forecast_mw, hours) for load in case.loads.values()]).T
        load_factors = self.shift_factors([(name, load.location) for name, load in case.loads.items()])
        self.unit_factors = self.shift_factors([(name, unit.location) for name, unit in case.units.items()])
        self.forecast_mw = load_mw.sum(axis=1)
        self.load_flow_mw = load_mw @ load_factors
        limits_mw = np.array([constraint.limits_mw() for constraint in case.constraints.values()])
        self.limit_mw, self.reverse_limit_mw = limits_mw.reshape(-1, 2).T

    def shift_factors(self, places: list[tuple[str, str]]) -> Floats:
        """By place and constraint. A place, which is a name and a zone, may have a factor of its own."""
        tables = [constraint.shift_factors for constraint in self.case.constraints.values()]
        return np.array(
            [[table.get(name, table.get(zone, 0.0)) for table in tables] for name, zone in places]
        )


class Security:
    """In each hour the units that are on meet the forecast within the limits, or miss by so much."""

    def __init__(self, grid: Grid, program: Program) -> None:
        self.grid, self.program = grid, program
        hours, constraints = len(grid.forecast_mw), len(grid.limit_mw)
        self.on = program.columns(0, grid.planned, grid.planned | grid.for_sale)
        # Units that the constraints cannot tell apart share one output, which makes the search far shorter.
        factors, group = np.unique(grid.unit_factors, axis=0, return_inverse=True)
        # NumPy 2.0.0 alone gives the groups as a column.
        members = group.ravel() == np.arange(len(factors))[:, None]
        zero, each, on = np.zeros((hours, len(factors))), np.s_[:, :, None], self.on[:, None, :]
        output = program.columns(0, zero, np.inf)
        program.rows(-np.inf, zero, (output[each], 1), (on, -grid.hsl_mw[:, None, :] * members))
        program.rows(zero, np.inf, (output[each], 1), (on, -grid.lsl_mw * members))

        # By hour: capacity short, minimum output to spare, then each constraint's overload either way.
        self.misses = program.columns(0, 0, np.zeros((hours, 2 + 2 * constraints)))
        # One MW of load moves each flow by at most 2 MW, so load is never dropped merely to relieve one.
        surplus_weight = 2 * constraints + 1
        self.weights = np.array([100 * surplus_weight, surplus_weight, *[1] * 2 * constraints], float)
        imbalance, signs = self.misses[:, :2], np.array([1, -1])
        overloads = self.misses[:, 2:].reshape(hours, constraints, 2)
        # An imbalance falls on the loads in proportion.
        mean_factors = grid.load_flow_mw / np.maximum(grid.forecast_mw, 1e-9)[:, None]
        self.balance = program.rows(grid.forecast_mw, grid.forecast_mw, (output, 1), (imbalance, signs))
        self.flows = program.rows(
            grid.load_flow_mw - grid.reverse_limit_mw,
            grid.load_flow_mw + grid.limit_mw,
            (output[:, None, :], factors.T),
            (imbalance[:, None, :], mean_factors[each] * signs),
            (overloads, -signs),
        )

    def minimise_misses(self) -> None:
        self.program.set_bounds(self.misses, 0, np.inf)
        self.program.set_costs(self.misses, self.weights)

    def misses_mw(self, on: Floats) -> Floats:
        """By hour: capacity short, surplus, and each constraint's overload, with just these units on."""
        self.program.set_bounds(self.on, on, on)
        self.program.solve()
        return self.program.values()[self.misses]


class Commitment(Security):
    """Security at the least generic cost, within each unit's lead time and minimum up and down times."""

    def __init__(self, grid: Grid, program: Program) -> None:
        super().__init__(grid, program)
        self.starts = program.columns(0, 0, grid.planned | (grid.for_sale & grid.may_start))
        stops = program.columns(0, 0, np.ones(self.on.shape))
        midnight = program.columns(0, grid.on_at_midnight, grid.on_at_midnight)
        before = np.vstack([midnight, self.on[:-1]])
        change = np.stack([self.on, before, self.starts, stops], axis=-1)
        program.rows(np.zeros(self.on.shape), 0, (change, [1, -1, -1, 1]))
        units = grid.case.units.values()
        on, zero = self.on[:, :, None], np.zeros(self.on.shape)
        program.rows(-np.inf, zero, _recent(self.starts, [unit.min_up_hours for unit in units]), (on, -1))
        program.rows(-np.inf, zero + 1, _recent(stops, [unit.min_down_hours for unit in units]), (on, 1))
        self.charge_costs(1)

    def charge_costs(self, share: float) -> None:
        bought = share * ~self.grid.planned
        self.program.set_costs(self.on, bought * (self.grid.hourly_cost + TIE_BREAK))
        self.program.set_costs(self.starts, bought * self.grid.startup)

    def solve(self, gap: float, whole: bool) -> Floats:
        """How much of each unit is on. On a day that cannot be covered: the cheapest least miss."""
        program = self.program
        if whole:
            program.make_whole(self.on)
        # Implied by the other rows, but in this form the solver can cut on it. It would split the duals.
        program.rows(self.grid.forecast_mw, np.inf, (self.on, self.grid.hsl_mw), (self.misses[:, :1], 1))
        program.configure(mip_rel_gap=gap)
        if not program.is_feasible():
            self.charge_costs(0)
            self.minimise_misses()
            program.configure(mip_rel_gap=0.0)
            program.solve()
            # The solver's "whole" units may be a hair off, so the least miss is measured on whole ones.
            least = (self.misses_mw(self._shares_on(whole)) @ self.weights).sum()
            program.set_bounds(self.on, self.grid.planned, self.grid.planned | self.grid.for_sale)
            program.rows(
                -np.inf, least + 1e-4, (self.misses.ravel(), np.tile(self.weights, len(self.misses)))
            )
            program.set_costs(self.misses, 0)
            self.charge_costs(1)
            # HiGHS's presolve takes so tight a bound for one that cannot be met.
            program.configure(mip_rel_gap=gap, presolve="off")
            program.solve()
        return self._shares_on(whole)

    def _shares_on(self, whole: bool) -> Floats:
        on = self.program.values()[self.on]
        return (
            on.round() if whole else np.where(self.grid.planned | (on * self.grid.hsl_mw >= LEAST_MW), on, 0)
        )


def _recent(columns: Indices, lengths: list[int]) -> tuple[Indices, Floats]:
    """For each hour and unit, the sum of its columns over its last so many hours."""
    hours = np.arange(len(columns))
    age = (hours[:, None] - hours)[:, None, :]
    return columns.T[None], ((age >= 0) & (age < np.maximum(lengths, 1)[:, None])).astype(float)
