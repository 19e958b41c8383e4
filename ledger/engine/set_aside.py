"""The series of an extract that could not be read. What needs one is pending, and never 0 or stale."""

from collections.abc import Mapping, Sequence

from ledger.engine.day import Day, remembered
from ledger.engine.facts import precedence
from ledger.engine.formulas import lacking
from ledger.engine.series import ZERO, Label, Lack, Series
from ledger.events import INPUT_TYPES, Event
from ledger.events.nodal import SIDES, STATED_BY, DeterminantPosted, OlderEvent, SeriesSetAside


def any_set_aside(day: Day) -> bool:
    return SeriesSetAside in day.facts.kinds and SeriesSetAside.TYPE in day.terms.rulebook.inputs


def set_aside(day: Day, name: str | None, **keys: str | None) -> Sequence[SeriesSetAside]:
    """Those that may have these keys, and that no later event has stated. An unknown key may be any."""
    if not any_set_aside(day):
        return ()
    return [
        series
        for series in _in_force(day, name)
        if all(getattr(series, key) in (None, value) for key, value in keys.items())
    ]


def lack_of(series: SeriesSetAside) -> Lack:
    keys = series.keys()
    qse, ends = keys.pop("qse", ""), [keys.pop(end) for end in ("location", "sink") if end in keys]
    others = ", ".join(f"{key} {value}" for key, value in keys.items())
    name = (series.name or "a series with no name") + f" ({others})" * bool(others)
    return Lack(SeriesSetAside.TYPE, qse, ">".join(ends), f"{name} was set aside: {series.reason}")


def unread(day: Day, name: str, periods: int, stated: bool = False, **keys: str | None) -> Series:
    """To add to an input: missing if its series was set aside, and else nothing.

    `stated` is for one that has a value and does not add up: a series of unknown keys is then some other's.
    """
    for series in set_aside(day, name, **keys) if SeriesSetAside in day.facts.kinds else ():
        if not stated or series.keys().keys() >= keys.keys():
            missing = lacking(lack_of(series), periods)
            if day.explaining:
                label, cited = Label(name, "set aside", ""), day.evidence(series)
                missing.origin = ("input", label, lambda _, cited=cited: cited)
            return missing
    return ZERO


@remembered
def _in_force(day: Day, name: str | None) -> list[SeriesSetAside]:
    latest = (
        max(day.events(SeriesSetAside, *key), key=precedence) for key in day.keys(SeriesSetAside, name=name)
    )
    return [
        event.data
        for event in sorted(latest, key=precedence)
        if event.data.reason
        and not (name and any(each.time > event.time for each in _stating(day, name, event.data.keys())))
    ]


def _stating(day: Day, name: str, keys: Mapping[str, str]) -> list[Event]:
    type, fields = STATED_BY.get(name) or OlderEvent(DeterminantPosted.TYPE, {"name": name})
    model = INPUT_TYPES[type]
    renamed = {"qse": SIDES.get(name, "qse"), "resource": "meter" if name in STATED_BY else "resource"}
    wanted = {renamed.get(key, key): value for key, value in keys.items()} | fields
    wanted = {field: value for field, value in wanted.items() if field in model.__dataclass_fields__}  # type: ignore[attr-defined]
    return [
        event
        for key in day.keys(model, **wanted)
        for event in day.events(model, *key)
        if all(getattr(event.data, field) == value for field, value in wanted.items())
    ]
