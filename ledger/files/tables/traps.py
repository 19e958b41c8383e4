"""Judges whether a column or a remark that is not read may change what a table's values mean."""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import NamedTuple

from ledger.errors import quoted
from ledger.files.tables.cells import plain

LIVE = (
    r"active|live|open|confirmed|approved|accepted|awarded|cleared|booked|executed|done|filled|matched|final"
    r"|new|amended|firm|settled|valid|validated|verified|ok|good|complete|completed|scheduled|normal"
)
DEAD = r"cancell?ed|cancel|cxl|cxld|void|voided|deleted|rejected|busted|withdrawn"
DAY_AHEAD = r"da|dam|day ?ahead"
REAL_TIME = r"rt|rtm|real ?time"
ZONE_NAMES = r"utc|gmt|zulu|[ecmp][sd]t|[emp]pt|(?:eastern|mountain|pacific|standard)(?: \w+)? time"
_UNIT = r"[kmg]wh?|wh|(?:kilo|mega|giga) ?watts?(?: ?hours?)?"
_SCALE = (
    r"thousands?|millions?|x ?1 ?000|000s?|cents?|multiplier|multipl(?:y|ied)|const(?:ant)?|scaled?"
    r"|(?:ct|pt) ratio"
)
_NOT_REAL = r"forecasts?|budget(?:ed)?|projected|indicative|proposed|hypothetical|unconfirmed"
_SERVICES = r"reg ?(?:up|dn|down)|rrs|ecrs|n(?:on)? ?spin\w*|responsive reserves?|regulation (?:up|down)"
_PARTY = r"qse|party|counterparty|cpty|participant|entity|company|owner|retailer|rep|lse|holder|client"
_SHAPES = r"(?:on|off)? ?peak|atc|flat|base ?load|wrap|\d ?x ?\d+|week(?:day|end)"
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})|(?<=[A-Za-z])(?=\d)")


class Trap(NamedTuple):
    """What a column may be, the words of a title and the cells that suggest so, and the harmless cells."""

    what: str
    # The meaning that `--column` would give it.
    meaning: str
    titles: str
    cells: str = ""
    harmless: str = ""


_TRAPS = (
    Trap(
        "a multiplier",
        "multiplier",
        r"mult\w*|\w*factor|scal\w+|ratio|constant|coefficient|share|percent\w*|pct|ownership|weight\w*"
        r"|exponent|power of ten|loss(?:es)?|[dt]lf|lots?|contracts|count|sign|kh|ctr|ptr|divisor|adjust\w*",
        r"x ?\d+",
        r"1(?: 0+)?",
    ),
    Trap("a currency", "", r"currency|ccy|curr", r"eur|gbp|cad|mxn", r"usd|us|dollars?"),
    Trap(
        "a time zone",
        "time_zone",
        rf"time ?zone|tz\w*|offset|{ZONE_NAMES}",
        ZONE_NAMES,
        r"cp?t|central|local",
    ),
    Trap(
        "a mark of rows that do not count",
        "",
        r"cancel\w*|void\w*|delet\w*|revers\w*|exclu\w*|ignore\w*|supersed\w*|invalid|duplicate|test|error",
        harmless=r"n|no|false|f|0",
    ),
    Trap(
        "a status",
        "status",
        r"\w*status|state|stage|action|active|valid|includ\w*|confirm\w*|approved|cleared|awarded|in use",
        rf"{DEAD}|pending|draft|inactive|expired|failed|tentative|reversed|reversal|not cleared",
        rf"{LIVE}|y|yes|true|t|1|tx|texas|a|actual",
    ),
    Trap(
        "a quality of read",
        "quality",
        r"quality|estimat\w*|est|actual|read type",
        r"estimated?|missing|substituted|interpolated",
        r"a|actual|good|valid|ok",
    ),
    Trap(
        "a direction: debit or credit, bought or sold, used or generated",
        "kind",
        r"debit|credit|dr|cr|d c|drcr|buy|sell|b s|p s|side|direction|dir|flow|channel|position|register",
        r"debit|credit|dr|cr|buy|sell|bought|sold|purchase|sale|long|short|import|export|delivered|received"
        r"|generation|gen|charge|discharge|injection|withdrawal|surplus",
    ),
    Trap(
        "a market", "market", rf"market|mkt|iso|{DAY_AHEAD}|{REAL_TIME}", f"{DAY_AHEAD}|{REAL_TIME}", "ercot"
    ),
    Trap(
        "a product other than energy, or data that is not actual",
        "",
        r"product|commodity|service type|instrument|ancillary\w*|as type|scenario|data type|hedge type",
        rf"{_SERVICES}|capacity|option|opt|swap|financial|gas|{_NOT_REAL}",
        rf"energy|power|electric\w*|physical|fixed|actuals?|{_SHAPES}",
    ),
    Trap("the unit", "unit", r"units?|uom|measure\w*", _UNIT, r"usd(?: per)?(?: mwh?)?"),
    Trap("more values", "", rf"{_UNIT}|{_SCALE}|qty|quantity|volume|(?:lz|hb) \w+"),
    Trap(
        "a period's start, end or length",
        "",
        r"start\w*|begin\w*|end|ending|stop|from|to|thru|through|until|duration|length|min(?:ute)?s|hours?|hrs?"
        r"|he|hb|interval|period|granularity|frequency|resolution|dst|repeated",
        r"\d+ ?min\w*|hourly|daily|monthly|half hour\w*|hour (?:beginning|starting)",
        _SHAPES,
    ),
    Trap("a second date", "day", r"date|dt|term|effective|expir\w+|(?:op\w*|flow|delivery|gas) day"),
)
# What a column may be where no other has that role.
_STAND_INS = {
    "qse": Trap("the party", "qse", _PARTY),
    "location": Trap("the settlement point", "location", r"\w*node|zone|hub|point|location|loc|bus|sp|lz"),
    "resource": Trap("the generator", "resource", r"plant|generator|turbine|farm|station|asset"),
    "meter": Trap("the meter", "meter", r"meter|esi\w*|premises?|site|facility|account|serial|customer|id"),
    "id": Trap(
        "a deal's own id",
        "id",
        r"id|ref\w*|key|no|num|number|code|contract|confirm\w*|ticket|txn|transaction|order|tag|leg",
    ),
}
# Of a column that says when a row was written, what it is worth, or something in words.
_ASIDE = re.compile(
    r"\b(?:notes?|comments?|remarks?|memo|description|created|updated|modified|entered|exported|published"
    r"|publish|posted|downloaded|executed|execution|due|paid|payment|weekday|day of week"
    r"|(?:trade|deal|invoice|booking|entry|report|run|print) (?:date|time|dt)"
    r"|price|cost|amount|notional|premium|fees?|revenue|usd|temp|temperature"
    r"|power factor|demand|nameplate|capacity mw|[hl]sl|limit|reactive"
    r"|billing (?:period|month|cycle)|phone|zip|postal|availability"
    r"|humidity|efficiency|soc|state of charge|(?:capacity|load) factor)\b"
)
# Of a column whose cells are names or addresses, whatever they look like.
_PERSONAL = (
    r"trader|broker|operator|customer|name|by|user|author|address|street|city|county|phone|e ?mail|zip"
    r"|addr|contact"
)
# Of a column whose numbers or codes are known to say nothing of the values.
_INERT = (
    rf"{_PERSONAL}|id|no|num|number|code|ref\w*|key|duns|postal|account|acct|row|line|index|seq\w*|unnamed"
    r"|version|rev\w*|year|month|week\w*|season|holiday|peak|total|rate|tariff|class|book|desk|portfolio"
    r"|lmp|spp|mcpc|speed|irradiance|ghi|poa|fuel|mmbtu|heat|[hc]dd|lat\w*|lon\w*|volt\w*|kv|[km]var\w*|kvah?|pf"
)
_MONTHS = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_MOMENT = re.compile(
    r"(?i)\d{4}[-/.]\d\d?[-/.]\d\d?.*|\d\d?[-/.]\w{1,3}[-/.](?:\d\d){1,2}(?: .*)?|\d\d?:\d\d.{0,6}"
    rf"|\d\d?/\d\d?|(?:\w+,? )?(?:\d\d?[- ]?{_MONTHS}|{_MONTHS}[-. ]+\d\d?\b).{{0,20}}"
)
_NUMBER = re.compile(r"[-+($ ]*\.?\d[\d.,' ]*(?:[eE][-+]?\d+)?[-)% ]*")
_CODE = re.compile(r"(?i)[a-z]|yes|no|true|false|on|off|[^\w\s]")
_IN_PROSE = {
    "a unit or a multiplier": rf"(?<!\d )(?:[kg]wh?|wh|kilowatt\w*)|{_SCALE}",
    "a time zone": rf"(?<!\d )(?<![ap]m )(?:{ZONE_NAMES.replace('[ecmp][sd]t', '[ecmp]dt|[cmp]st')})",
    "that rows do not count": rf"{DEAD}|reversed|reversal|superseded|duplicate|do not \w+|ignore|exclude",
    "a period's start or length": r"(?:hour|interval|period) (?:beginning|starting)|half hour\w*|cumulative",
}


@lru_cache(4096)
def spaced(text: str) -> str:
    """Lower-case words, so that `CTRatio`, `ct_ratio` and `CT Ratio` are alike."""
    marked = plain(text[:500]).replace("%", " percent ").replace("¢", " cents ").replace("#", " no ")
    marked = marked.replace("$", " usd ")
    return " ".join(re.findall(r"[^\W_]+", _CAMEL.sub(" ", marked.replace("×", "x")).lower()))


def has_words(pattern: str, text: str) -> bool:
    return bool(pattern and re.search(rf"\b(?:{pattern})\b", text))


def column_trap(title: str, cells: Iterable[str], lacking: Collection[str] = ()) -> Trap | None:
    """What a column that is not read may be. `lacking` are the roles that nothing else gives."""
    texts = {plain(cell) for cell in cells} - {""}
    name = spaced(title)
    if not texts:
        return None
    # `Price` says nothing of the MW beside it, but `Price Multiplier` may.
    aside = _ASIDE.search(name) and not has_words(r"mult\w*|scal\w+|sign|status", name)
    if not aside and all(map(_MOMENT.fullmatch, texts)):
        timed = any(re.search(r"[1-9]\d?:\d\d|:[1-5]", each) for each in texts)
        return Trap("a period's start", "start", "") if timed else Trap("a second date", "day", "")
    for trap in () if aside else (*_TRAPS, *(_STAND_INS[role] for role in _STAND_INS if role in lacking)):
        cleared = trap.harmless and all(
            re.fullmatch(trap.harmless, spaced(each)) and not re.match(r"[-(]|.*%", each) for each in texts
        )
        if has_words(trap.titles, name) and not cleared:
            return trap
        if has_words(trap.titles, name):
            return None
    personal = has_words(_PERSONAL, name)
    for each in () if personal else sorted(text for text in texts if any(map(str.isalpha, text))):
        for trap in _TRAPS:
            if trap.cells and re.fullmatch(trap.cells, spaced(each)):
                return trap._replace(what=f"{trap.what}, as it holds {quoted(each)}")
        if what := prose_trap(each):
            return Trap(f"a remark that says {what}, as it holds {quoted(each)}", "", "")
    return None


def shape_trap(title: str, cells: Collection[str]) -> Trap | None:
    """No list has every word for a multiplier or a flag, so numbers and codes need an inert title."""
    name, texts = spaced(title), set(map(plain, cells))
    cleared = any(trap.harmless and has_words(trap.titles, name) for trap in _TRAPS)
    if cleared or _ASIDE.search(name) or has_words(_INERT, name):
        return None
    if all(map(_CODE.fullmatch, texts)) and texts != {"-"}:
        return Trap(f"a flag or a code, as it holds {quoted(min(texts))}", "", "")
    counting = len(texts) > 2 and any(
        texts == set(map(str, range(first, first + len(texts)))) for first in (0, 1)
    )
    neutral = any(all(re.fullmatch(rf"{digit}(?:\.0*)?", each) for each in texts) for digit in "01")
    if all(map(_NUMBER.fullmatch, texts)) and not (counting or neutral):
        return Trap(f"a multiplier, a length or more values, as it holds {quoted(max(texts))}", "", "")
    return None


def holds_quantities(title: str, cells: Collection[str]) -> bool:
    """Whether a column has a number other than 0, and is not titled as an id or a row's number."""
    numbered = re.search(r"\b(?:id|no|number|duns|row|line|index|year|month|version)$", spaced(title))
    return not numbered and any(_NUMBER.fullmatch(each) and re.search("[1-9]", each) for each in cells)


def prose_trap(text: str) -> str | None:
    """What free text, such as a title row or a note, may be saying of the values."""
    words = spaced(text)
    return next((what for what, pattern in _IN_PROSE.items() if has_words(pattern, words)), None)


def title_trap(text: str) -> str | None:
    """As `prose_trap`, for words that speak of the whole table."""
    words = spaced(text)
    if has_words(rf"{_NOT_REAL}|estimated|{_SERVICES}|eur|cad|mxn", words):
        return "that the values are not actual energy or dollars"
    if has_words(r"negatives?|positives?|signs?|debits?|credits?|factor|ratio|percent|divided?", words):
        return "how the values are signed or scaled"
    if names_another_zone(text) and has_words(r"times?|hours?|clock|zone|stamps?|timestamps?", words):
        return "a time zone"
    return prose_trap(text)


def names_another_zone(text: str) -> bool:
    return has_words(rf"{ZONE_NAMES}|eastern|mountain|pacific|atlantic|[emp]t|[cb]e?st|cet", spaced(text))
