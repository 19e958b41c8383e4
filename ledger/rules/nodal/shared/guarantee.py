"""A make-whole's guarantee as ERCOT posts it. It stands in for ours, which lacks a train's transitions."""

from collections.abc import Sequence

from ledger.rules.language import Day, Determinant, Series, lacking, or_else, periods_where, sum_over
from ledger.rules.nodal.shared.market import RESOURCE_AT_POINT

POSTED = (
    "A posted {} stands in for our guarantee, which leaves out the transitions of a combined-cycle train. "
    "It is one figure, stated in one of the hours that it covers or repeated in each."
)


def guarantee_input(name: str, meaning: str) -> Determinant:
    return Determinant(
        name, meaning, "$", RESOURCE_AT_POINT, "hour", if_absent="our own guarantee", cause="claims"
    )


def posted_guarantee(
    day: Day, posted: Determinant, unit: Sequence[str], hours: Sequence[int]
) -> Series | None:
    """The one figure that is stated in these hours, if any is."""
    if not posted.is_stated(day, *unit):
        return None
    dollars = posted(day, *unit)
    stated = [hour for hour in hours if dollars.at(hour - 1) is not None]
    figures = {dollars.at(hour - 1): hour for hour in stated if dollars.at(hour - 1)}
    if len(figures) > 1:
        lack = posted.lack("{} is one figure for all these hours, but several are stated", *unit)
        return sum_over(lacking(lack, day.hours), sorted(figures.values()))
    return sum_over(dollars, [*figures.values()] or stated[:1]) if stated else None


def hours_posted(day: Day, posted: Determinant, unit: Sequence[str]) -> list[int]:
    return periods_where(abs(or_else(posted(day, *unit), 0)) > 0, day.hours)
