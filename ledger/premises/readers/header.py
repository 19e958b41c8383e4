"""What each column of a premises table means. Each is used, named as ignored, or refused."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ledger.errors import Refusal, quoted
from ledger.files.faults import NotData, Unreadable
from ledger.files.tables.cells import clean, word
from ledger.files.tables.columns import Header, PeriodColumn
from ledger.files.tables.traps import column_trap, has_words, shape_trap, spaced, title_trap
from ledger.premises.readers.blocks import Columns
from ledger.premises.readers.shapes import Job

IGNORE = "ignore"
# Each role's titles, as `cells.word` gives them.
_TITLES = {
    "esiid": "esiid esi premise premiseid",
    "day": "day date usagedate operatingday operatingdate deliverydate",
    "interval": "interval intervalnumber",
    "hour": "hourending deliveryhour he hour",
    "quarter": "deliveryinterval quarter",
    "flag": "dstflag repeatedhourflag",
    "start": "start startdate starttime usagestarttime intervalstart intervalstartutc",
    "stop": "stop stopdate end enddate endtime usageendtime intervalend intervalendutc",
    "kwh": "kwh usagekwh",
    "unit": "unit units uom",
    "channel": "channel consumptionsurplusgeneration consumptiongeneration",
    "quality": "estimatedactual actualestimated quality",
    "stated_at": "statedat revisiondate",
    "qse": "qse qsename qsecode",
    "location": "location loadzone settlementpoint",
    "tdsp": "tdsp tdspcode tdspname",
    "loss_code": "losscode",
    "weather_zone": "weatherzone",
    "proxy_day": "proxyday proxydate",
    "rank": "rank",
}
_ROLES = {title: role for role, titles in _TITLES.items() for title in titles.split()}
_PERIOD_ROLES = ("interval", "hour", "quarter", "flag", "start", "stop")
_ABOUT_A_READ = ("channel", "stated_at", "unit", "quality")
# In a file of reads these say nothing: the registry places a premise.
_PLACING = ("qse", "location", "tdsp", "loss_code", "weather_zone")
_REMARK = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")
# Whom a premise serves. A surname such as Long is no direction, and is never quoted.
_PERSONAL = r"name|customer|address|addr|street|city|county|zip\w*|postal|phone|e ?mail|contact"
_TOTALS = r"total|sum|average|avg|daily|peak|max|min"
_OTHER_VALUES = r"mwh?|exports?|generation|surplus"


class Layout(NamedTuple):
    name: str
    needed: tuple[str, ...]
    optional: tuple[str, ...]


REGISTRY = Layout("registry", ("esiid", "start", *_PLACING[:4]), ("stop", "weather_zone", "stated_at"))
PROXY_DAYS = Layout("proxy days", ("day", "weather_zone", "proxy_day", "rank"), ("stated_at",))
NUMBERED = Layout("reads", ("esiid", "day", "interval", "kwh"), _ABOUT_A_READ)
BY_HOUR = Layout("reads", ("esiid", "day", "hour", "kwh"), ("interval", "quarter", "flag", *_ABOUT_A_READ))
TIMED = Layout("reads", ("esiid", "kwh"), ("day", "start", "stop", "flag", *_ABOUT_A_READ))
WIDE = Layout("wide reads", ("esiid", "day"), _ABOUT_A_READ)


class Heading(NamedTuple):
    layout: Layout
    places: dict[str, int]  # By role.
    periods: list[PeriodColumn]
    ignored: list[int]  # The places of columns that we do not know.


def given_roles(columns: Mapping[str, str]) -> dict[str, str]:
    """What `--column` says, by the word of each title."""
    for role in columns.values():
        if role not in (*_TITLES, IGNORE):
            raise Refusal(f"--column: {quoted(role)} is not {IGNORE}, or one of {', '.join(_TITLES)}")
    return {word(title): role for title, role in columns.items()}


def role_of(title: str, job: Job) -> str | None:
    if found := job.columns.get(word(title)) or _ROLES.get(word(title)):
        return found
    # `Usage (kWh)` is one word above. Another remark is dropped only where it changes nothing.
    remark = _REMARK.search(clean(title))
    harmless = remark and not _may_say(remark[0]) and not re.search(r"\d", remark[0])
    return _ROLES.get(word(clean(title)[: remark.start()])) if remark and harmless else None


def fit(row: list[str], job: Job) -> int:
    """How like a header the row is."""
    return len({role_of(title[:100], job) for title in row[:200]} - {None, IGNORE})


def heading(table: Columns, job: Job) -> Heading:
    titles = list(map(clean, table.titles))
    named = [title or f"column {place}" for place, title in enumerate(titles, 1)]
    job.columns_met.update(map(word, named))
    roles = [role_of(title, job) for title in named]
    periods = [each for each in Header(titles).periods if roles[each.column.place] is None]
    places: dict[str, int] = {}
    for place, role in enumerate(roles):
        if role and role != IGNORE and places.setdefault(role, place) != place:
            both = f"{quoted(titles[places[role]])} and {quoted(titles[place])}"
            raise Unreadable(table.name, f"the columns {both} mean the same: keep one", table.line)
    layout = _layout(table, places, len(periods))
    periods = periods if layout is WIDE else []
    used = {role: place for role, place in places.items() if role in layout.needed + layout.optional}
    unused = sorted(set(range(len(titles))) - {*used.values(), *(each.column.place for each in periods)})
    for place in unused:
        if roles[place] not in (None, IGNORE, *_PLACING):
            raise _doubtful(table, place, f"the {roles[place]}, which {layout.name} of this kind do not have")
    if ignored := [quoted(titles[place]) for place in unused if titles[place]]:
        job.note(f"{table.name}: ignored the column{'s' * (len(ignored) > 1)} {', '.join(ignored)}.")
    _account_for_titles(table, job)
    return Heading(layout, used, periods, [place for place in unused if roles[place] is None])


def check_ignored(table: Columns, heading: Heading, place: int, cells: Iterable[str]) -> None:
    """Refuse a column that is not read, if its title or these cells may change what the values mean."""
    title, words = clean(table.titles[place]), spaced(table.titles[place])
    if heading.periods and has_words(_TOTALS, words) and not _may_say(title):
        return
    if heading.periods and re.search(r"\d", title) and not title.startswith(("Unnamed", "__index")):
        raise _doubtful(table, place, "an interval")
    if (
        heading.layout is REGISTRY
        and "weather_zone" not in heading.places
        and re.search("weather|zone|wz", words)
    ):
        raise _doubtful(table, place, "the weather zone")
    if has_words(_OTHER_VALUES, words):
        raise _doubtful(table, place, "more values")
    texts = {"?"} if has_words(_PERSONAL, words) else set(filter(clean, cells))
    # A registry has codes and numbers of every kind, and no values for one to scale.
    scales = texts and heading.layout not in (REGISTRY, PROXY_DAYS)
    if trap := column_trap(title, texts) or (shape_trap(title, texts) if scales else None):
        raise _doubtful(table, place, trap.what)


def _doubtful(table: Columns, place: int, what: str) -> Unreadable:
    title = clean(table.titles[place])[:100] or f"column {place + 1}"
    return Unreadable(
        table.name,
        f'the column {quoted(title)} may be {what}: say what it is with --column "{title}=ROLE", '
        f'or give --column "{title}={IGNORE}"',
        table.line,
    )


def _layout(table: Columns, places: dict[str, int], periods: int) -> Layout:
    if "proxy_day" in places:
        layout = PROXY_DAYS
    elif "kwh" in places:
        timed = not {"interval", "hour"} & set(places) and {"start", "stop"} & set(places)
        layout = BY_HOUR if "hour" in places else TIMED if timed else NUMBERED
    elif periods > 3:
        layout = WIDE
    elif {"qse", "tdsp", "loss_code"} & set(places) and "interval" not in places:
        layout = REGISTRY
    elif "esiid" in places:
        layout = NUMBERED
    else:
        # Its cells are not quoted: they may be a customer's name.
        raise NotData(table.name, "is not a registry, reads or proxy days: no column is esiid or proxy_day")
    if lacking := [role for role in layout.needed if role not in places]:
        raise Unreadable(
            table.name,
            f"looks like {layout.name}, but has no column {' and no '.join(lacking)}; "
            f'if it has another name, give --column "NAME={lacking[0]}"',
            table.line,
        )
    return layout


def _may_say(text: str) -> str | None:
    """What words about a whole table or column may mean for its values, which are kWh of load."""
    other = has_words(_OTHER_VALUES, spaced(text))
    return "a unit or a channel" if other else title_trap(re.sub(r"(?i)kwh|kilowatt[ -]?hours?", "", text))


def _account_for_titles(table: Columns, job: Job) -> None:
    """No title is quoted: it may name a customer."""
    for line, row in table.above:
        if not job.options.ignore_titles and (what := _may_say(" ".join(row))):
            remedy = "change it, or give --ignore-titles if it changes nothing"
            raise Unreadable(table.name, f"this title may say {what}: {remedy}", line)
        job.note(f"{table.name}: ignored line {line}, above the header.")
