"""The formats of a settlement extract: its inputs become events, and PRDE's tables name them."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal

from ledger.errors import BadFile, Fault, InvalidEvent, quoted
from ledger.events import parse_event
from ledger.events.nodal import STATED_BY
from ledger.files.containers.forms import Form
from ledger.files.containers.source import Source
from ledger.files.faults import BadCell, NotData
from ledger.files.formats.ercot import facts
from ledger.files.formats.ercot.extracts.cuts import Cut, Misfit, Values, set_aside_notes
from ledger.files.formats.ercot.extracts.figures import figure_drafts
from ledger.files.formats.ercot.extracts.keys import adds_up, is_input, is_position
from ledger.files.formats.ercot.extracts.members import member_of
from ledger.files.formats.ercot.extracts.sample import sample_files
from ledger.files.formats.ercot.extracts.schema import PRDE_TABLES
from ledger.files.formats.ercot.extracts.series import (
    Conflict,
    by_keys,
    by_start_type,
    in_force,
    latest_time,
    start_type,
    statements,
)
from ledger.files.formats.ercot.extracts.set_aside import record_set_aside
from ledger.files.formats.ercot.extracts.spool import Spool
from ledger.files.formats.ercot.tally import put
from ledger.files.to_events.format import Drafts, Format, Sample, Sure
from ledger.files.to_events.identity import Stated
from ledger.files.to_events.job import Job
from ledger.files.to_events.subjects import plain_text
from ledger.names import folded
from ledger.rules import charge_titles
from ledger.rules.determinants import all_determinants, find_determinant
from ledger.rules.event_checks import vetted
from ledger.wording import first_few

_NAMED = 40
# A quarter hour has a part of the hour's, where it has the same MW or price.
_AMOUNTS = ("MWh", "$")
_COLUMNS = {
    "qse": "QSECODE",
    "resource": "UIDRESOURCE",
    "location": "settlement point",
    "sink": "UIDSINKSETLPOINT",
    "run": "RUCID",
    "tdsp": "TDSPCODE",
    "loss_code": "LOSSCODE",
}
_NO_START_TYPE = "it has a series for each start type, and nothing says which start it was"
_UNREAD_COLUMNS = (
    "Ignored the extract's columns STOPTIME, UIDSTATEMENTSCHED, CALCGROUP, DSTPARTICIPANT, ORIGIN, "
    "CHNLCUTTIMESTAMP, TZSTDNAME, MAXIMUM and MINIMUM, and all but the ids, names and times of PRDE's tables."
)


class _Tables(Format):
    met_real_file = False

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.spool = job.shared(Spool)

    @classmethod
    def sample(cls) -> Sample:
        return Sample(sample_files())

    @classmethod
    def recognise_file(cls, source: Source, form: Form) -> Sure:
        member = member_of(source, form, None)
        return Sure.CERTAIN if member and (member.table in PRDE_TABLES) == cls.is_reference else Sure.NO

    def read_file(self, source: Source, form: Form) -> Drafts:
        if not (member := member_of(source, form, self.job.options.encoding)):
            raise NotData(source.name, "is named like no table of an extract")
        return self.spool.add(source, form, member, self.job.options, self.job.notes)


class LookUpTables(_Tables):
    name = "extract-look-ups"
    title = "an extract's look-up tables"
    reports = "PRDE"
    becomes = "No events: they name an extract's determinants, points, resources and parties"
    is_reference = True

    def finish(self) -> Drafts:
        members = (*self.spool.members, *self.spool.unread)
        if all(each.table in PRDE_TABLES for each in members):
            remedy = "give them with each extract, or by --reference"
            if self.job.found.layouts == [self.title]:
                cause = f"nothing was read: PRDE's tables only name the series of CODE and MODE, so {remedy}"
                raise BadFile([Fault(members[0].name, 0, "", cause)])
            self.job.note(f"PRDE's tables are not stored: {remedy}.")
        return ()


class Extract(_Tables):
    name = "extract"
    title = "a settlement extract"
    reports = "CODE, MODE, SID"
    becomes = (
        "Approved prices, awards, trades, reads, totals, determinants and monthly figures. "
        "Its charges are for `reconcile`"
    )
    needs = "PRDE, in the same import or by `--reference`"

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._parties: set[str] = set()
        self._registered: set[tuple[date, str]] = set()
        self._misfits: list[Misfit] = []
        self._read = 0

    def finish(self) -> Drafts:
        series, found = self.job.series, self.job.found.extracts
        unread = Counter[str]()
        if figures := list(figure_drafts(self.job, self.spool, self._is_chosen)):
            self._read += len(figures)
            yield from figures
            if others := self.spool.other_scalars:
                self.job.note(
                    f"Left out the scalars that are no monthly figure, or have no name: {others:,}."
                )
        self._misfits += self.spool.join(self.job.notes)
        for day, name, count in self.spool.names():
            found.series[name] += count
            if is_input(name):
                # One determinant at a time is all that is ever in memory.
                yield from self._determinant(day, name)
                yield from series.end_file()
                series.begin_file()
            else:
                unread[name] += count
        found.misfits.update((each.member.table, each.name, each.reason) for each in self._misfits)
        self._require_party()
        self._require_input(unread)
        yield from record_set_aside(self.job, self._misfits, self.spool.days)
        self.job.notes[:0] = filter(None, (*set_aside_notes(self._misfits), self.spool.absent()))
        self.job.note(_UNREAD_COLUMNS)
        if billed := sorted(unread.keys() & charge_titles()):
            self.job.note(
                f"ERCOT's amounts of {len(billed):,} charges are not stored: `trueup reconcile` checks them."
            )
        if series_left := {name: count for name, count in unread.items() if name not in billed}:
            self.job.note(f"Left out the series of determinants that no rule reads: {_counted(series_left)}.")

    def _require_input(self, unread: Mapping[str, int]) -> None:
        if self._read:
            return
        why = "each series that a rule reads was set aside" if self._misfits else "it holds no series"
        if unread and not self._misfits:
            why = (
                f"no rule reads its determinants, and charges are for `trueup reconcile`: {_counted(unread)}"
            )
        first = next(
            each for each in (*self.spool.members, *self.spool.unread) if each.table not in PRDE_TABLES
        )
        cause = f"nothing was read from this extract: {why}. `trueup inspect` shows its shape"
        raise BadFile([Fault(first.name, 0, "", cause), *dict.fromkeys(each.fault for each in self._misfits)])

    def _require_party(self) -> None:
        if (qse := self.job.options.qse) and self._parties and folded(qse) not in map(folded, self._parties):
            parties = ", ".join(map(quoted, sorted(self._parties)[:3]))
            cause = f"--qse picks one of an extract's parties, and {quoted(qse)} is none; it has {parties}"
            raise BadFile([Fault(self.spool.members[0].name, 0, "", cause)])

    def _determinant(self, day: date, name: str) -> Iterator[Fault]:
        chosen = (each for each in self.spool.cuts(day, name) if self._is_chosen(each.keys.get("qse")))
        fitted = [self._fitted(day, name, each) for each in chosen]
        misfits = [each for each in fitted if isinstance(each, Misfit)]
        for series in by_keys(each for each in fitted if isinstance(each, Cut)):
            # A part of a series is not the series, unless a later run states all of it again.
            own, last = [each for each in misfits if each.keys == series[0].keys], max(map(_run, series))
            misfits = [each for each in misfits if each not in own or _run(each) >= last]
            if whole := [cut for cut in series if _run(cut) not in map(_run, own)]:
                stated = self._statements(day, name, whole)
                if isinstance(stated, Misfit):
                    misfits.append(stated)
                else:
                    yield from self._put(day, name, stated)
        # No series of the same run may count as a later statement of what is set aside.
        runs = set(map(_run, misfits))
        times = {run: latest_time(each for each in fitted if _run(each) <= run) for run in runs}
        self._misfits += (each._replace(time=times[_run(each)]) for each in misfits)

    def _statements(self, day: date, name: str, series: list[Cut]) -> list[Cut] | Misfit:
        several_starts = len(set(map(start_type, series))) > 1
        try:
            if several_starts and name == "SUPR" and (started := self._start_types(day, series[0])):
                series = by_start_type(series, started)
            stated = statements(series, adds_up(name))
        except Conflict as conflict:
            reason = _NO_START_TYPE if several_starts else "it is stated twice, with other values"
            fault = conflict.cut.fault("STARTTYPE", reason) if several_starts else conflict.faults[0]
            return conflict.cut.misfit(day, name, fault, reason)
        for cut in stated:
            try:
                if any(value is not None for value in cut.values):
                    vetted(parse_event(_stated(day, name, cut).draft(0, assumed=False).event))
            except InvalidEvent as error:
                fault = cut.fault("", f"{name} cannot be stored: {error.cause}")
                return cut.misfit(
                    day, name, fault, f"its {error.field.removeprefix('data.')} cannot be stored"
                )
        return stated

    def _start_types(self, day: date, price: Cut) -> Cut | None:
        """The resource's type of start in each hour, if the extract has one series of it."""
        cuts = [
            each
            for each in self.spool.cuts(day, "STARTTYPE")
            if each.keys.get("resource") == price.keys["resource"]
            and each.member.market == price.member.market
        ]
        hourly = [each for each in cuts if isinstance(each, Cut) and each.hourly]
        found = list(in_force(hourly, adds=False)) if len(hourly) == len(cuts) else []
        return found[0] if len(found) == 1 and isinstance(found[0], Cut) else None

    def _put(self, day: date, name: str, stated: list[Cut]) -> Iterator[Fault]:
        for cut in stated:
            if (series := _stated(day, name, cut)).values.count(None) < len(cut.values):
                self._read += 1
                yield from put(self.job, series.subject, day, series.values, (cut.member.name, cut.line))
        self._register(day, stated[0])

    def _is_chosen(self, party: str | None) -> bool:
        if not party or not (wanted := self.job.options.qse):
            return True
        self._parties.add(party)
        if folded(party) != folded(wanted):
            self.job.leave_out("parties other than --qse", party)
        return folded(party) == folded(wanted)

    def _fitted(self, day: date, name: str, cut: Cut | Misfit) -> Cut | Misfit:
        """With all the keys that the determinant has, and by its period."""
        wanted, placed = facts.keys_of(name), self.job.placements.get(cut.keys.get("resource", ""))
        if placed and placed.location and "location" in wanted:
            cut = cut._replace(keys={"location": placed.location, **cut.keys})
        cut = cut._replace(keys={key: cut.keys[key] for key in wanted if key in cut.keys})
        if isinstance(cut, Misfit):
            return cut
        optional = name not in STATED_BY and find_determinant(name).optional_key
        if lacking := " and a ".join(_COLUMNS[key] for key in wanted if key not in (*cut.keys, optional)):
            fault = cut.fault("", f"{name} needs a {lacking}, which this series' header lacks")
            return cut.misfit(day, name, fault, f"its header lacks a {lacking}")
        if wrong := cut.total_fault():
            return cut.misfit(day, name, wrong)
        hourly = facts.stated(name, False, **cut.keys).hourly
        try:
            values = cut.values if hourly == cut.hourly else _by_other_period(name, cut.values, hourly)
        except BadCell as bad:
            return cut.misfit(day, name, cut.fault(bad.field, bad.cause))
        return cut._replace(hourly=hourly, values=values)

    def _register(self, day: date, cut: Cut) -> None:
        resource = cut.keys.get("resource", "")
        type = facts.resource_type(self.spool.look_ups.resource_types.get(resource, ""))
        if type and "qse" in cut.keys and (day, resource) not in self._registered:
            self._registered.add((day, resource))
            subject = facts.registration(resource, cut.keys["qse"], type)._replace(time=cut.time)
            self.job.series.put(subject, day, (), cut.line)


def _run(cut: Cut | Misfit) -> int:
    return cut.member.run_number


def _stated(day: date, name: str, cut: Cut) -> Stated:
    # A blank in a position is none, and so replaces what an earlier run had there.
    blank = "0" if is_position(name) else None
    values = [blank if value is None else plain_text(value) for value in cut.values]
    subject = facts.stated(name, True, **cut.keys)._replace(time=cut.time)
    return Stated(subject, day, values, cut.member.name, cut.line, id="unstored")


def _counted(names: Mapping[str, int]) -> str:
    return first_few([f"{name} {names[name]:,}" for name in sorted(names)], _NAMED)


def _by_other_period(name: str, values: Values, hourly: bool) -> Values:
    unit = (
        "MWh"
        if name in ("RTAML", "RTMG", "RTAMLTOT")
        else ""
        if name in STATED_BY
        else all_determinants()[name].unit
    )
    hours: list[set[Decimal | None]] = [set(values[at : at + 4]) for at in range(0, len(values), 4)]
    if unit in _AMOUNTS or (hourly and any(len(hour) > 1 for hour in hours)):
        raise BadCell(
            "SPI", f"is {900 if hourly else 3600}, but {name} is by the {'hour' if hourly else 'interval'}"
        )
    return values[::4] if hourly else [value for value in values for _ in range(4)]
