"""What the days lack: inputs, ERCOT's bills, and statements of our own. A quiet day costs two small rows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import groupby

from ledger.attention.needs import Level, Need, What, need
from ledger.calendar import ONE_DAY
from ledger.day.summary import Summary, read_gaps, statements_to_come, terms_of
from ledger.day.warnings import HALF_SENT, TWINS, WarningFinder
from ledger.engine.settlement import Gap
from ledger.reports.expected_bills import BillWatch
from ledger.standing.absences import Absences
from ledger.storage.store import Store

GAPS_NAMED = 3
# More days than these in a row, which lack the very same, are one row.
DAYS_APART = 7

_KINDS: dict[What, tuple[Level, str]] = {
    "input missing": ("action", "Import it, or waive it if it is expected and will not come"),
    "input went quiet": ("action", "Import it, since until then it is in no charge"),
    "bill not come": ("action", "Download it from ERCOT, then check and keep it"),
    "warning": ("notice", "See whether it matters"),
}


def gaps_by_kind(
    store: Store,
    summaries: Mapping[date, Summary],
    today: date,
    finder: WarningFinder,
    absences: Absences,
    bills: BillWatch,
) -> dict[What, list[Gap]]:
    """What `gaps` lists, and the expected inputs of the days since the ledger's last."""
    found: dict[What, list[Gap]] = {what: [] for what in _KINDS}
    twins: dict[object, Gap] = {}
    for day, summary in summaries.items():
        own = finder.with_hints(day, read_gaps(store, day)) if summary.missing or summary.warnings else []
        for gap in (*own, *finder.warnings(day)):
            if gap.input != TWINS or twins.setdefault(gap[1:], gap) is gap:
                stops_statement = gap.level == "missing" or gap.input in HALF_SENT
                found["input missing" if stops_statement else "warning"].append(gap)
        found["input went quiet"] += absences.quiet(day)
    empty = absences.of_empty_days(None, today)
    if (since := max(summaries, default=date.min) + ONE_DAY) < today:
        empty += absences.of_empty_days((since, today), today, warnings=False)
    for gap in empty:
        found["input missing" if gap.level == "missing" else "input went quiet"].append(gap)
    found["bill not come"] = bills.absent_in((date.min, today))
    return found


def of_gaps(what: What, gaps: Iterable[Gap]) -> Iterator[Need]:
    """A row for each day, party and kind of input."""
    alike: dict[tuple[str, str], dict[date, list[Gap]]] = defaultdict(lambda: defaultdict(list))
    for gap in sorted(gaps, key=lambda gap: gap.day):
        alike[gap.party, gap.input][gap.day].append(gap)
    for (party, _), days in alike.items():
        # Days in a row keep the same distance from their places in the list.
        marks = {day: (day.toordinal() - at, _said(what, own)) for at, (day, own) in enumerate(days.items())}
        for _, run in groupby(days, marks.get):
            in_a_row = list(run)
            if len(in_a_row) > DAYS_APART:
                yield _row(what, party, days[in_a_row[0]], in_a_row[-1])
            else:
                yield from (_row(what, party, days[day], day) for day in in_a_row)


def _said(what: What, gaps: Sequence[Gap]) -> list[object]:
    """Without their day. An absent bill's gap names its own date, so only its kind can be the same."""
    return [gap.detail.partition(" was due")[0] if what == "bill not come" else gap[1:] for gap in gaps]


def _row(what: What, party: str, gaps: Sequence[Gap], last: date) -> Need:
    (level, step), day = _KINDS[what], gaps[0].day
    texts = [gap.detail if what == "bill not come" else str(gap._replace(input="", party="")) for gap in gaps]
    facts = "; ".join(texts[:GAPS_NAMED])
    if more := len(texts[GAPS_NAMED:]):
        facts += f"; and {more:,} more"
    if last > day:
        facts += f". The same on each day to {last}"
    days = f"{day}..{last}" if last > day else str(day)
    command = "reconcile FILE --keep" if what == "bill not come" else f"gaps {days}"
    substance = gaps[0].input, texts, days
    return need(level, what, facts, step, command, day=day, party=party, target=days, substance=substance)


def of_statements(summaries: Mapping[date, Summary], today: date, bills: BillWatch) -> Iterator[Need]:
    """For a ledger that bills a whole market, and has begun to. A row for each month and kind."""
    if not any(each.statements for each in summaries.values()):
        return
    due: dict[tuple[date, str], dict[date, date]] = defaultdict(dict)
    for day, summary in summaries.items():
        if any(kind == "true-up" for kind, *_ in summary.statements):
            continue
        if terms_of(day, summary).parameters.get("whole_market", True):
            kind, when = next(iter(statements_to_come(day, summary).items()), ("", date.max))
            if when <= today and not bills.stand_for_statements(day, None):
                due[day.replace(day=1), kind][day] = when
    for (_, kind), dates in due.items():
        first, last = min(dates), max(dates)
        days = f"{first}..{last}" if last > first else str(first)
        facts = f"The {kind} statement is due for {f'{len(dates)} days of ' * (last > first)}{days}"
        command = "issue --due"
        yield need(
            "action", "statement due", facts, "Issue it", command, day=first, date=dates[first], target=days
        )
