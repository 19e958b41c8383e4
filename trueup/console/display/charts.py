"""The geometry of a chart, in percent of its frame, for the template `chart.html` to draw.

Only the marks stretch with the window, so the labels stay legible on a phone. Floats place the marks and
nothing else: every figure that a reader sees is spelt from the exact value.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor, log10
from typing import NamedTuple

from trueup.api.vocabulary import OperatingDay, hour_of, market_time
from trueup.wording import money

MOST_SERIES = 6
LABEL_HOURS = 4
MOST_STEPS = 5
MOST_LABELS = 12
MARGIN_STEPS = 0.35
BAR_SHARE = 0.72

Values = Sequence[Fraction | None]


class Reading(NamedTuple):
    """A row of what the pointer shows. `key` picks its colour."""

    key: int | None
    name: str
    value: str


class Column(NamedTuple):
    title: str
    readings: list[Reading]
    link: str = ""

    @property
    def text(self) -> str:
        return "\n".join([self.title, *(f"{each.name}: {each.value}" for each in self.readings)])

    @property
    def keys(self) -> str:
        return " ".join("-" if each.key is None else str(each.key) for each in self.readings)


class Chart(NamedTuple):
    ticks: list[tuple[float, str]]  # From the top.
    labels: list[tuple[float, str]]  # From the left.
    shapes: list[tuple[int, str]]  # A key and an SVG path.
    filled: bool
    columns: list[Column]
    legend: dict[int, str]
    left_out: int = 0


class Bar(NamedTuple):
    """`parts` are a key and cents. Those above 0 are stacked upward, the others downward."""

    label: str
    parts: list[tuple[int, int]]
    column: Column


def stacked(bars: Sequence[Bar], legend: dict[int, str]) -> Chart:
    blocks = []
    for index, bar in enumerate(bars):
        levels = {True: 0, False: 0}
        for key, cents in bar.parts:
            start = levels[cents > 0]
            levels[cents > 0] += cents
            blocks.append((index, key, start, start + cents))
    return _blocks(blocks, [bar.label for bar in bars], [bar.column for bar in bars], legend)


def waterfall(steps: Mapping[str, int]) -> Chart:
    """Each cause's cents as a bar that starts where the last ended, then their sum from 0."""
    blocks, level = [], 0
    for index, cents in enumerate(steps.values()):
        blocks.append((index, int(cents < 0), level, level + cents))
        level += cents
    named = {**steps, "net": level}
    return _blocks(
        [*blocks, (len(steps), 2, 0, level)],
        list(named),
        [
            Column(name.capitalize(), [Reading(None, "Change", money(cents, "+"))])
            for name, cents in named.items()
        ],
        {0: "owes more", 1: "owes less", 2: "net change"},
    )


def _blocks(
    blocks: list[tuple[int, int, int, int]], labels: list[str], columns: list[Column], legend: dict[int, str]
) -> Chart:
    """A block is its column, its key, and the cents at its two ends."""
    ticks, height = _scale(cents / 100 for block in blocks for cents in block[2:])
    width, paths = 100 / len(columns), dict[int, str]()
    for index, key, start, end in blocks:
        left, right = (width * (index + 0.5 + side * BAR_SHARE / 2) for side in (-1, 1))
        box = f"M{left:.2f} {height(start / 100)}H{right:.2f}V{height(end / 100)}H{left:.2f}Z"
        paths[key] = paths.get(key, "") + box
    placed = [(round(width * (index + 0.5), 2), label) for index, label in enumerate(labels)]
    return Chart(
        ticks, placed[:: ceil(len(placed) / MOST_LABELS)], list(paths.items()), True, columns, legend
    )


def by_period(
    day: OperatingDay,
    series: Mapping[str, Values],
    of: int,
    spelt: Callable[[Fraction], str],
    keys: Sequence[int] = range(MOST_SERIES),
) -> Chart | None:
    """Steps over the elapsed time of the day, by hour or by interval. A missing value leaves a break."""
    colours = dict(zip(series, keys, strict=False))
    drawn = {name: values for name, values in series.items() if any(value is not None for value in values)}
    if not drawn:
        return None
    ticks, height = _scale(float(value) for values in drawn.values() for value in values if value)
    periods = max(map(len, drawn.values()))
    columns = [
        Column(
            day.clock(index + 1) if periods == day.hours else day.clock(hour_of(index + 1), index + 1),
            [
                Reading(colours[name], name, "missing" if value is None else spelt(value))
                for name, values in drawn.items()
                for value in [values[index * len(values) // periods]]
            ],
        )
        for index in range(periods)
    ]
    shapes = [(colours[name], _steps(values, height)) for name, values in drawn.items()]
    return Chart(
        ticks,
        _clock_labels(day),
        shapes,
        False,
        columns,
        {colours[name]: name for name in drawn},
        of - len(series),
    )


def _steps(values: Values, height: Callable[[float], float]) -> str:
    path, width = "", 100 / len(values)
    for index, value in enumerate(values):
        if value is not None:
            joined = index and values[index - 1] is not None
            path += "V" if joined else f"M{width * index:.2f} "
            path += f"{height(float(value))}H{width * (index + 1):.2f}"
    return path


def _clock_labels(day: OperatingDay) -> list[tuple[float, str]]:
    """Every fourth hour of the wall clock, where it falls in elapsed time."""
    starts = {round(100 * n / day.hours, 2): market_time(day.hour_start(n + 1)) for n in range(day.hours)}
    return [(x, f"{at:%H:%M}") for x, at in starts.items() if at.hour % LABEL_HOURS == 0] + [(100, "24:00")]


def _scale(values: Iterable[float]) -> tuple[list[tuple[float, str]], Callable[[float], float]]:
    """Round numbers along a span that takes in 0 and both ends, and where a value stands among them."""
    heights = [0.0, *values]
    low, high = min(heights), max(heights)
    least = (high - low or 1) / MOST_STEPS
    step = next(size for n in (1, 2, 5, 10) if (size := n * 10.0 ** floor(log10(least))) >= least)
    # An end that only just passes a round number gets no whole step of its own.
    bottom = max(floor(low / step), low / step - MARGIN_STEPS)
    top = max(min(ceil(high / step), high / step + MARGIN_STEPS), bottom + 1)

    def height(value: float) -> float:
        return round(100 * (top - value / step) / (top - bottom), 2)

    return [(height(step * n), _tick(step * n)) for n in range(ceil(bottom), floor(top) + 1)], height


def _tick(value: float) -> str:
    """A round number on an axis, such as 2.5M."""
    size, suffix = next(
        ((10**n, s) for n, s in ((9, "B"), (6, "M"), (3, "k")) if abs(value) >= 10**n), (1, "")
    )
    return f"{Decimal(f'{value / size:.6g}'):f}{suffix}".replace("-", "−")
