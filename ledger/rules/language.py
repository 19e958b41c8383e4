"""All that a rule is written with. docs/design/adding-a-charge.md says what each is for."""

from ledger.engine.day import Day, market_total, remembered, term
from ledger.engine.determinants import Determinant, Period
from ledger.engine.expected import awaited, unstated_positions
from ledger.engine.formulas import (
    first_period,
    greatest,
    greatest_of,
    hourly_max,
    hourly_sum,
    is_zero,
    lacking,
    least,
    least_of,
    only,
    or_else,
    periods_where,
    rounded,
    rounded_to,
    split_by,
    split_over_hours,
    split_over_intervals,
    sum_over,
    total,
    where,
)
from ledger.engine.inputs import block_mw, field, listed_mw, notice, posted, posted_peak, snapshot
from ledger.engine.meters import (
    meter_places,
    meter_reads,
    metered,
    reads_at,
    reads_before_midnight,
    resource_reads,
)
from ledger.engine.prices import held_periods, lmp, lmp_is_held, price, prices_before_midnight
from ledger.engine.rulebook import Basis, Line, Rule, Rulebook, check, once, rule
from ledger.engine.series import ZERO, Label, Lack, Series
from ledger.engine.set_aside import set_aside, unread

__all__ = [  # noqa: RUF022
    "ZERO", "Basis", "Day", "Determinant", "Label", "Lack", "Line", "Period", "Rule", "Rulebook", "Series",
    "check", "market_total", "once", "remembered", "rule", "term",
    "first_period", "greatest", "greatest_of", "hourly_max", "hourly_sum", "is_zero", "lacking", "least",
    "least_of", "only", "or_else", "periods_where", "rounded", "rounded_to", "split_by", "split_over_hours",
    "split_over_intervals", "sum_over", "total", "where",
    "field", "held_periods", "listed_mw", "lmp", "lmp_is_held", "meter_reads", "metered", "notice", "posted",
    "posted_peak", "price", "prices_before_midnight", "reads_at", "reads_before_midnight", "resource_reads",
    "awaited", "block_mw", "meter_places", "set_aside", "snapshot", "unread", "unstated_positions",
]  # fmt: skip
