"""Accounts for every column and title row of a table: each is used, named in a note, or refused."""

import re
from collections.abc import Collection, Mapping, Sequence
from datetime import timedelta

from ledger.errors import quoted
from ledger.files.faults import Unreadable
from ledger.files.tables import cells
from ledger.files.tables.columns import Column
from ledger.files.tables.dates import DateOrder, stamp
from ledger.files.tables.grid import Grid
from ledger.files.tables.traps import (
    DAY_AHEAD,
    REAL_TIME,
    Trap,
    column_trap,
    has_words,
    holds_quantities,
    names_another_zone,
    shape_trap,
    spaced,
    title_trap,
)
from ledger.wording import first_few

_NAMED = 20
# A second column for one of these leaves it open which to believe.
_SINGLE = (
    *("day", "hour", "quarter", "interval", "flag", "start", "end", "time_zone", "length", "last_day"),
    *("location", "sink", "qse", "buyer", "seller", "quality", "unit"),
)
_OF_TIME = ("day", "hour", "interval", "start", "end", "time")
_STANDS_FOR = {
    "id": ("id", "award", "trade"),
    "meter": ("meter", "resource"),
    "resource": ("meter", "resource"),
}


def account(
    grid: Grid, used: Collection[str], ignores: str = "", fears: str = "", values: Sequence[Column] = ()
) -> None:
    """`used` are roles or titles, and `values` more columns that are read.

    `ignores` matches the `cells.word` of columns that change nothing. `fears` are words in a title that put
    the format itself in doubt. A table with `values` may have been typed, so its other columns are judged
    by their shape as well as by their words.
    """
    header = grid.header
    read = {header[role].place for role in used if role in header} | {each.place for each in values}
    read |= {column.place for title in used if not title.islower() and (column := header.column(title))}
    grid.read_titles(used)
    for place in sorted(read):
        _check_remark(grid, Column(place, header.titles[place]), used)
    titles = grid.all_titles()
    others = [
        Column(at, title[:60] or f"column {at + 1}") for at, title in enumerate(titles) if at not in read
    ]
    for place, title in others:
        if place in header.told and place in header.claims:
            raise grid.refusal(
                f"--column: this layout has no use for {quoted(title)} as {header.told[place]}"
            )
    unknown = [
        each
        for each in others
        if each.place not in header.told and not re.fullmatch(ignores or "-", each.word)
    ]
    texts = grid.texts(unknown)
    doubts = [
        _doubt(grid, column, f"may be {trap.what}", trap.meaning if trap.meaning in used else "")
        for column in filter(texts.get, unknown)
        if (
            trap := _trap(
                grid,
                column,
                texts[column],
                read,
                used,
                fears,
                shaped=bool(values and _is_titled(titles[column.place])),
            )
        )
    ]
    if doubts:
        raise doubts[0].with_faults_of(doubts[1:])
    if "day" in header and header["day"].word == "tradedate" and header["day"].place in read and values:
        grid.note(
            f"{quoted(header['day'].title)} was taken as the day of delivery, as no other column gives one."
        )
    grid.unread = [each for each in unknown if texts[each] and _is_titled(titles[each.place])]
    if ignored := [each for each in others if titles[each.place] or each not in texts or texts[each]]:
        grid.note(f"Ignored columns: {first_few([quoted(each.title) for each in ignored], _NAMED)}.")


def refuse_quantities(grid: Grid) -> None:
    """After `account`, for a published report: a column of numbers that it is not known to have may be MW."""
    doubts = [
        _doubt(grid, column, "holds quantities, and is not one that this report is known to have")
        for column, texts in grid.texts(grid.unread).items()
        if holds_quantities(column.title, texts)
    ]
    if doubts:
        raise doubts[0].with_faults_of(doubts[1:])


def note_clients(grid: Grid) -> None:
    """After `account`, for a table whose rows have no client: their money would go to the house unnoticed."""
    for column in grid.unread:
        if grid.header.claims.get(column.place) == "client":
            grid.note(
                f"{quoted(column.title)} names clients, which this layout does not read. A resource or a "
                "location is the house's until `trueup client assign` or a sheet of `clients` assigns it."
            )


def require_alike(grid: Grid, repeats: Mapping[int, int]) -> None:
    """A row is a repeat of an earlier one only if the columns that were not read are the same too."""
    wanted = {*repeats, *repeats.values()} if grid.unread else ()
    rows = grid.rows_at(wanted)
    for line, earlier in repeats.items() if wanted else ():
        for column in grid.unread:
            if (
                len(
                    {cells.word("".join(rows[at][column.place : column.place + 1])) for at in (line, earlier)}
                )
                > 1
            ):
                raise _doubt(
                    grid, column, f"alone tells line {line} from line {earlier}, which may be two things"
                )


def _is_titled(title: str) -> bool:
    """As a frame's index is not."""
    return bool(title) and not title.startswith(("Unnamed", "__index"))


def _doubt(grid: Grid, column: Column, cause: str, meaning: str = "") -> Unreadable:
    if_so = f'--column "{column.title}={meaning}" if it is, or ' if meaning else ""
    return grid.refusal(
        f'the column {quoted(column.title)} {cause}: give {if_so}--column "{column.title}=ignore" '
        "if it changes nothing"
    )


def _trap(
    grid: Grid,
    column: Column,
    texts: set[str],
    read: set[int],
    used: Collection[str],
    fears: str,
    shaped: bool,
) -> Trap | None:
    header, name = grid.header, spaced(column.title)
    role = header.claims.get(column.place, "")
    rival = header.roles.get(role)
    if rival and rival.place in read:
        # A settlement point lies in a zone, and a deal is struck before its day.
        apart = column.word == "tradedate" or (
            role == "location" and rival.word.startswith("settlementpoint")
        )
        if apart or rival.place in header.told or _agree(grid, column, rival):
            return None
        if role in _SINGLE:
            return Trap(
                f"the {role.replace('_', ' ')}, as may {quoted(rival.title)}, and they differ", role, ""
            )
    if has_words(fears, name):
        return Trap("a sign that this is some other table", "", "")
    if header.periods and has_words(r"total|sum|average|avg|daily|peak|max|min", name):
        unitless = "unit" not in header and "unit" not in grid.given
        return Trap("the only sign of the unit", "", "") if unitless and has_words("kwh?", name) else None
    if _says_nothing("buyer" in header and "seller" in header, used, set(map(spaced, texts))):
        return None
    trap = column_trap(column.title, texts, _lacking(grid, used, varies=len(texts) > 1))
    trap = trap or (shape_trap(column.title, texts) if shaped else None)
    if trap and trap.meaning == "day" and "day" in header:
        return None if header["day"].place in header.told or _agree(grid, column, header["day"]) else trap
    return trap


def _says_nothing(has_sides: bool, used: Collection[str], said: set[str]) -> bool:
    """Buy or sell beside both parties, or the real-time market where there is no other."""
    known = ["buy|sell|purchase|sale"] * has_sides + [REAL_TIME] * ("market" not in used)
    return any(all(re.fullmatch(pattern, each) for each in said) for pattern in known)


def _lacking(grid: Grid, used: Collection[str], varies: bool) -> list[str]:
    """The roles that a column may have. An option settles what one with a single value stands for."""
    absent = (role for role in used if not grid.header.has_any(*_STANDS_FOR.get(role, (role,))))
    options = {"qse": grid.options.qse, "location": grid.options.location, "meter": True}
    return [role for role in absent if varies or not (options.get(role) or role in grid.given)]


def _agree(grid: Grid, one: Column, other: Column) -> bool:
    """Whether two columns say the same in every row, though perhaps in two spellings."""

    def meaning(column: Column, cell: str) -> object:
        try:
            found = stamp(cell, DateOrder(grid.order.known or "mdy"))
            utc = found.offset is None and column.is_utc
            return (found._replace(offset=timedelta()) if utc else found).instant()
        except ValueError:
            return cells.word(cell).removeprefix("he").removeprefix("lz").lstrip("0")

    pairs = grid.distinct_rows([one, other])
    return all(
        first == second or meaning(one, first) == meaning(other, second)
        for first, second in pairs
        if first.strip() and cells.clean(first) != one.title
    )


def _check_remark(grid: Grid, column: Column, used: Collection[str]) -> None:
    """Words in brackets after a known title, such as `Price (forecast)`, are not dropped unread."""
    role = grid.header.claims.get(column.place, "MEANING")
    understood = column.is_utc and role in ("start", "end", "time")
    if role in _OF_TIME and not understood and names_another_zone(column.title):
        raise grid.refusal(f"{quoted(column.title)} names a time zone: put that in a column `time_zone`")
    remark = column.remark
    if not remark or column.place in grid.header.told or column.title in used:
        return
    market = has_words(DAY_AHEAD, spaced(remark)) and "market" not in used

    if what := title_trap(remark) or ("a market" if market else None):
        cause = f'give --column "{column.title}={role}" if it does not'
        raise grid.refusal(f"the title {quoted(column.title)} may say {what}: {cause}")
