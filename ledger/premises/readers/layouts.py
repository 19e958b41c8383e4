"""Which table of premises a header is, and the role of each of its columns."""

import re
from typing import NamedTuple

from ledger.errors import quoted
from ledger.files.faults import NotData, Unreadable
from ledger.files.tables.columns import Column, Header
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import PERIOD_ROLES
from ledger.files.tables.traps import has_words, spaced
from ledger.files.tables.unused_columns import account
from ledger.files.tables.vocabulary import GENERATED

_ABOUT_A_READ = ("channel", "stated", "unit", "quality")
# In a file of reads these say nothing: the registry places a premise.
_PLACING = "qse.*|tdsp.*|losscode|dlfcode|weatherzone|location|loadzone|settlementpoint"
_TOTALS = r"(?!.*(?:mw|export|generation|surplus)).*(?:total|sum|average|avg|daily|peak|max|min).*"
_OTHER_VALUES = r"exports?|generation|surplus"
# The titles that the documents give these roles.
_TITLES = {"meter": "esiid", "quantity": "kwh", "weather": "weather_zone"}


class Layout(NamedTuple):
    name: str
    needed: tuple[str, ...]
    optional: tuple[str, ...]


REGISTRY = Layout(
    "registry", ("meter", "start", "qse", "location", "tdsp", "loss_code"), ("stop", "weather", "stated")
)
PROXY_DAYS = Layout("proxy days", ("day", "weather", "proxy_day", "rank"), ("stated",))
NUMBERED = Layout("reads", ("meter", "day", "interval", "quantity"), _ABOUT_A_READ)
TIMED = Layout("reads", ("meter", "quantity"), (*PERIOD_ROLES, *_ABOUT_A_READ))
WIDE = Layout("wide reads", ("meter", "day"), _ABOUT_A_READ)


def arrange(grid: Grid) -> Layout:
    """Leaves the header only its layout's roles. Every other column is named as ignored, or refused."""
    header = grid.header
    _find_ids_and_values(header)
    layout = _layout(grid)
    if lacking := [_TITLES.get(role, role) for role in layout.needed if role not in header]:
        raise grid.refusal(
            f"looks like {layout.name}, but has no column {' and no '.join(lacking)}; "
            f'if it has another name, give --column "NAME={lacking[0]}"'
        )
    used = (*layout.needed, *layout.optional)
    header.roles = {role: column for role, column in header.roles.items() if role in used}
    header.doubled = {role: titles for role, titles in header.doubled.items() if role in used}
    header.periods = header.periods if layout is WIDE else []
    values = [each.column for each in header.periods] or grid.columns("quantity")
    ignores = "|".join([_PLACING] * bool(values) + [_TOTALS] * (layout is WIDE))
    account(grid, used, ignores, _OTHER_VALUES, values)
    _refuse_doubts(grid, layout)
    grid.survey(values, is_smart_meter(header), lengths=(15,))
    return layout


def is_smart_meter(header: Header) -> bool:
    return "day" in header and header["day"].word == "usagedate"


def _find_ids_and_values(header: Header) -> None:
    """A meter's own number is no ESI ID, only kWh are values, and not every `kind` is a channel."""

    def taken(role: str, start: str) -> Column | None:
        column = header.roles.pop(role, None)
        return column if column and (column.place in header.told or column.word.startswith(start)) else None

    kwh = header.roles.pop("quantity", None)
    found = {
        "meter": taken("meter", "esiid") or header.column("esiid") or header.roles.get("premise"),
        "quantity": kwh if kwh and kwh.unit == "kwh" and not GENERATED.fullmatch(kwh.word) else None,
        "channel": header.roles.get("channel") or taken("kind", "consumption"),
    }
    header.roles |= {role: column for role, column in found.items() if column}


def _layout(grid: Grid) -> Layout:
    header, roles = grid.header, grid.header.roles
    if "proxy_day" in header:
        return PROXY_DAYS
    is_registry = header.has_any("qse", "tdsp", "loss_code") and "interval" not in header
    if "quantity" not in header and len(header.periods) > 3:
        return WIDE
    if "quantity" not in header and is_registry:
        _move(
            roles,
            "start",
            "day" if "day" in header and header["day"].word.startswith(("start", "begin", "from")) else "",
        )
        _move(roles, "stop", "end", "last_day")
        return REGISTRY
    if not header.has_any("quantity", "meter"):
        # Its cells are not quoted: they may be a customer's name.
        raise NotData(grid.name, "is not a registry, reads or proxy days: no column is esiid or proxy_day")
    _move(roles, "end", "stop")
    header.take_dates_as_times(grid.has_times)
    numbered = "day" in header and header.has_any("hour", "interval")
    plain = set(roles) & set(PERIOD_ROLES) == {"day", "interval"} and grid.line == 1
    return TIMED if (numbered and not plain) or header.has_any("start", "end") else NUMBERED


def _move(roles: dict[str, Column], role: str, *others: str) -> None:
    """Gives a role that no column has to the column of the first of these others."""
    for other in others:
        if role not in roles and other in roles:
            roles[role] = roles.pop(other)


def _refuse_doubts(grid: Grid, layout: Layout) -> None:
    for line, text in () if grid.options.ignore_titles else grid.title_rows():
        if has_words(_OTHER_VALUES, spaced(text)):
            remedy = "change it, or give --ignore-titles if it changes nothing"
            raise Unreadable(grid.name, f"this text may say the channel: {remedy}", line)
    for _, title in grid.unread if layout is REGISTRY and "weather" not in grid.header else ():
        if re.search("weather|zone|wz", spaced(title)):
            remedy = f'give --column "{title}=weather_zone" if it is, or --column "{title}=ignore"'
            raise grid.refusal(f"the column {quoted(title)} may be the weather zone: {remedy}")
