"""What counts for each premise on a day: its read, or an estimate (Nodal Protocols §11.4.3)."""

from datetime import date, timedelta
from functools import cache

from ledger import limits
from ledger.calendar import market_time, operating_day
from ledger.premises.storage.facts import Facts, alone_and_together, in_force

_WEEKS_BACK = 365 // 7
# Most premises were read a week ago, so the search widens in steps.
_SEARCHED_TOGETHER = (slice(0, 1), slice(1, 2), slice(2, 6), slice(6, None))
_CUT = "qse, location, tdsp, loss_code"
_NO_REGISTRY = """
    SELECT '' AS esiid, '' AS qse, '' AS location, '' AS tdsp, '' AS loss_code, '' AS weather_zone LIMIT 0
"""


def choose(facts: Facts, day: date, last: int) -> None:
    """Fill the table `bases` with a row for each premise that is registered or read, after import `last`.

    `basis` is one of BASES, or NULL for a premise that is not registered. `load` and `export` are the places
    of the reads that count. `export_only` marks an export read that has no load read beside it.
    """
    facts.db.execute(f"CREATE OR REPLACE TEMP TABLE bases AS {_as_read(facts, day, last)}")
    candidates = _candidates(facts, day, last)
    for step in _SEARCHED_TOGETHER:
        if not candidates[step] or not facts.all("FROM bases WHERE basis = 'mean' LIMIT 1"):
            return
        _estimate(facts, last, candidates[step])


def needs_estimates(facts: Facts, day: date, last: int) -> bool:
    return bool(facts.all(f"FROM ({_as_read(facts, day, last)}) WHERE basis = 'mean' LIMIT 1"))


def _as_read(facts: Facts, day: date, last: int) -> str:
    """An unread premise takes the mean, until a better estimate is found."""
    return f"""
        SELECT esiid, {_CUT}, weather_zone, load, export, load IS NULL AND export IS NOT NULL AS export_only,
            CASE WHEN qse IS NULL THEN NULL WHEN load IS NULL THEN 'mean' ELSE 'read' END AS basis
        FROM ({_registered(facts, day, last)})
        FULL JOIN ({_reads(facts, facts.rows(facts.files("reads", last, [day])))}) USING (esiid)
    """


def _registered(facts: Facts, day: date, last: int) -> str:
    """A span ends when the premise's next begins, unless that one was cancelled."""
    if not (files := facts.files("registry", last)):
        return _NO_REGISTRY
    registered = f"SELECT esiid, {_CUT}, weather_zone"
    begun = f"start <= DATE '{day}' AND (stop IS NULL OR stop >= start)"
    running = f"(stop IS NULL OR stop >= DATE '{day}')"
    rivals = f"{begun} AND {running}" if facts.imports[last - 1].format == 1 else begun
    latest = f"QUALIFY row_number() OVER (PARTITION BY esiid ORDER BY start DESC) = 1 AND {running}"
    return _each_premise(
        facts,
        facts.rows(files),
        "esiid",
        alone=f"{registered} FROM alone WHERE {begun} AND {running}",
        together=f"{registered} FROM ({in_force('registry', 'FROM together')}) WHERE {rivals} {latest}",
    )


def spans(facts: Facts) -> str | None:
    """SQL for every span in force, each with the day on which it really stops."""
    if not (files := facts.files("registry", len(facts.imports))):
        return None
    end, next_start = f"DATE '{limits.LAST_DAY}'", "lead(start) OVER (PARTITION BY esiid ORDER BY start)"
    return f"""
        {alone_and_together(facts.rows(files), "esiid")}
        SELECT esiid, qse, location, start, least(stop, {end}) AS stop FROM alone
        UNION ALL
        SELECT esiid, qse, location, start, least(stop, {next_start} - 1, {end})
        FROM ({in_force("registry", "FROM together")}) WHERE stop IS NULL OR stop >= start
    """


def has_revived_spans(facts: Facts) -> bool:
    """Whether the last import was of format 1, and let a span count again after a later one had stopped."""
    last = len(facts.imports)
    if not last or facts.imports[-1].format > 1 or not (files := facts.files("registry", last)):
        return False
    return bool(
        facts.all(f"""
            {alone_and_together(facts.rows(files), "esiid")},
            spans AS ({in_force("registry", "FROM together")})
            FROM spans AS earlier JOIN spans AS later USING (esiid)
            WHERE earlier.start < later.start AND later.start <= later.stop
                AND (earlier.stop IS NULL OR earlier.stop > later.stop)
            LIMIT 1
        """)
    )


def _reads(facts: Facts, rows: str) -> str:
    """For each premise and day, the place of each channel's read in force."""
    load, export = (f"CASE channel WHEN '{channel}' THEN place END" for channel in ("load", "export"))
    both = f"SELECT esiid, day, max({load}) AS load, max({export}) AS export"
    return _each_premise(
        facts,
        rows,
        "esiid, day",
        alone=f"SELECT esiid, day, {load} AS load, {export} AS export FROM alone",
        together=f"{both} FROM ({in_force('reads', 'FROM together')}) GROUP BY esiid, day",
    )


def _each_premise(facts: Facts, rows: str, key: str, alone: str, together: str) -> str:
    """`alone` is a short cut for `together`, which for a few premises costs more to plan than it saves."""
    if facts.chosen:
        return f"WITH together AS ({rows}) {together}"
    return f"{alone_and_together(rows, key)} {alone} UNION ALL {together}"


def _candidates(facts: Facts, day: date, last: int) -> list[tuple[date, str | None]]:
    """The days to copy from, the best first. A proxy day serves one weather zone; a weekday serves any."""
    proxies = []
    if files := facts.files("proxy_days", last):
        rows = in_force("proxy_days", f"FROM ({facts.rows(files)}) WHERE day = DATE '{day}'")
        proxies = facts.all(f"SELECT proxy_day, weather_zone FROM ({rows}) ORDER BY rank, weather_zone")
    weekdays = [(day - timedelta(weeks=weeks), None) for weeks in range(1, _WEEKS_BACK + 1)]
    return [each for each in proxies + weekdays if facts.files("reads", last, [each[0]])]


def _estimate(facts: Facts, last: int, candidates: list[tuple[date, str | None]]) -> None:
    """Give each premise that is still without values the first of these days on which it was read."""
    days, zones = map(list, zip(*candidates, strict=True))
    rows = facts.rows(facts.files("reads", last, sorted(set(days))))
    facts.db.execute(
        f"""
        WITH unread AS MATERIALIZED (SELECT esiid, weather_zone FROM bases WHERE basis = 'mean'),
        candidates AS (
            SELECT unnest($1::DATE[]) AS day, unnest($2::TEXT[]) AS zone, unnest(range(len($1))) AS choice
        ),
        found AS (
            SELECT esiid, load, export, zone
            FROM ({_reads(facts, f"FROM ({rows}) SEMI JOIN unread USING (esiid)")})
            JOIN unread USING (esiid) JOIN candidates USING (day)
            WHERE load IS NOT NULL AND (zone IS NULL OR zone = weather_zone)
            QUALIFY row_number() OVER (PARTITION BY esiid ORDER BY choice) = 1
        )
        UPDATE bases SET load = found.load, export = found.export,
            basis = CASE WHEN zone IS NULL THEN 'same_weekday' ELSE 'proxy_day' END
        FROM found WHERE bases.esiid = found.esiid
        """,
        [days, zones],
    )


def estimated_from(facts: Facts, source: date, last: int) -> set[date]:
    """The days that may take an estimate from this one."""
    days = {source + timedelta(weeks=weeks) for weeks in range(1, _WEEKS_BACK + 1)}
    if files := facts.files("proxy_days", last):
        sql = f"SELECT day FROM ({facts.rows(files)}) WHERE proxy_day = DATE '{source}'"
        days.update(day for (day,) in facts.all(sql))
    return days


@cache
def by_the_clock(source: date, day: date) -> list[int]:
    """For each interval of `day`, the index of the interval of `source` that it copies."""
    ours, theirs = _clock_hours(day), _clock_hours(source)
    if ours == theirs:
        return list(range(4 * len(ours)))
    # `index` finds the first of an hour that comes twice.
    hours = [theirs.index(hour if hour in theirs else hour - 1) for hour in ours]
    return [4 * hour + quarter for hour in hours for quarter in range(4)]


def _clock_hours(day: date) -> list[int]:
    periods = operating_day(day)
    return [market_time(periods.hour_start(hour)).hour for hour in range(1, periods.hours + 1)]
