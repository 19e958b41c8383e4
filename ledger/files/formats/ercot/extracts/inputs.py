"""The formats of a settlement extract: its inputs become events, and PRDE's tables name them."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import cached_property

from ledger.errors import BadFile, Fault, quoted
from ledger.files.containers.forms import Form
from ledger.files.containers.source import Source
from ledger.files.faults import BadCell, NotData
from ledger.files.formats.ercot import facts
from ledger.files.formats.ercot.extracts.cuts import Cut, Values
from ledger.files.formats.ercot.extracts.members import member_of
from ledger.files.formats.ercot.extracts.sample import sample_files
from ledger.files.formats.ercot.extracts.schema import PRDE_TABLES
from ledger.files.formats.ercot.extracts.series import Conflict, by_keys, statements
from ledger.files.formats.ercot.extracts.spool import Spool
from ledger.files.formats.ercot.tally import put
from ledger.files.to_events.format import Drafts, Format, Sample, Sure
from ledger.files.to_events.job import Job
from ledger.files.to_events.subjects import plain_text
from ledger.names import folded
from ledger.rules import charge_titles
from ledger.rules.determinants import STATED_BY, all_determinants
from ledger.rules.nodal.shared.extract_totals import TOTALS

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
        if not self.spool.has_cuts():
            self.job.note("PRDE's tables are not stored: give them with each extract, or by --reference.")
        return ()


class Extract(_Tables):
    name = "extract"
    title = "a settlement extract"
    reports = "CODE, MODE, SID"
    becomes = (
        "Approved prices, awards, trades, reads, totals and determinants. Its charges are for `reconcile`"
    )
    needs = "PRDE, in the same import or by `--reference`"

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._parties: set[str] = set()
        self._registered: set[tuple[date, str]] = set()

    def finish(self) -> Drafts:
        series, declared, charges = self.job.series, all_determinants(), charge_titles()
        unread: dict[str, int] = {}
        yield from self.spool.join(self.job.notes)
        for day, name, count in self.spool.names():
            if name in declared or name in STATED_BY:
                # One determinant at a time is all that is ever in memory.
                yield from self._determinant(day, name)
                yield from series.end_file()
                series.begin_file()
            else:
                unread[name] = unread.get(name, 0) + count
        self._require_party()
        self.job.note(_UNREAD_COLUMNS)
        if billed := sorted(unread.keys() & charges):
            self.job.note(
                f"ERCOT's amounts of {len(billed):,} charges are not stored: `trueup reconcile` checks them."
            )
        if others := sorted(unread.keys() - charges):
            named = ", ".join(f"{name} {unread[name]:,}" for name in others[:_NAMED])
            more = f", and {len(others) - _NAMED:,} more" * (len(others) > _NAMED)
            self.job.note(f"Left out the series of determinants that no rule reads: {named}{more}.")

    def _require_party(self) -> None:
        if (qse := self.job.options.qse) and self._parties and folded(qse) not in map(folded, self._parties):
            parties = ", ".join(map(quoted, sorted(self._parties)[:3]))
            cause = f"--qse picks one of an extract's parties, and {quoted(qse)} is none; it has {parties}"
            raise BadFile([Fault(self.spool.members[0].name, 0, "", cause)])

    def _determinant(self, day: date, name: str) -> Iterator[Fault]:
        cuts = []
        for cut in self.spool.cuts(day, name):
            if isinstance(cut, Fault):
                yield cut
            elif fault := cut.total_fault():
                yield fault
            elif self._is_chosen(cut.keys.get("qse")):
                try:
                    cuts.append(self._fitted(name, cut))
                except BadCell as bad:
                    yield cut.fault(bad.field, bad.cause)
        adds = name in TOTALS or (name not in STATED_BY and all_determinants()[name].position)
        # A blank in a position is none, and so replaces what an earlier run had there.
        blank = "0" if adds and name != "RTAML" else None
        for series in by_keys(cuts):
            try:
                stated = statements(series, adds)
            except Conflict as conflict:
                yield from conflict.faults
                continue
            subject = facts.stated(name, True, **series[0].keys)
            for cut in stated:
                values = [blank if value is None else plain_text(value) for value in cut.values]
                at = cut.member.name, cut.line
                yield from put(self.job, subject._replace(time=cut.time), day, values, at)
            self._register(day, stated[0])

    def _is_chosen(self, party: str | None) -> bool:
        if not party or not (wanted := self.job.options.qse):
            return True
        self._parties.add(party)
        if folded(party) != folded(wanted):
            self.job.leave_out("parties other than --qse", party)
        return folded(party) == folded(wanted)

    def _fitted(self, name: str, cut: Cut) -> Cut:
        """With just the keys that the determinant has, and by its period."""
        keys = {key: cut.keys.get(key, "") for key in facts.keys_of(name)}
        if "resource" in keys and keys.get("location") == "":
            placed = self.job.placements.get(keys["resource"])
            keys["location"] = self._points.get(keys["resource"]) or (placed and placed.location) or ""
        if lacking := [_COLUMNS[key] for key, value in keys.items() if not value]:
            raise BadCell("", f"{name} needs a {' and a '.join(lacking)}, which this series' header lacks")
        hourly = facts.stated(name, False, **keys).hourly
        values = cut.values if hourly == cut.hourly else _by_other_period(name, cut.values, hourly)
        return cut._replace(keys=keys, hourly=hourly, values=values)

    @cached_property
    def _points(self) -> dict[str, str]:
        return self.spool.points_of_resources()

    def _register(self, day: date, cut: Cut) -> None:
        resource = cut.keys.get("resource", "")
        type = facts.resource_type(self.spool.look_ups.resource_types.get(resource, ""))
        if type and (day, resource) not in self._registered:
            self._registered.add((day, resource))
            subject = facts.registration(resource, cut.keys["qse"], type)._replace(time=cut.time)
            self.job.series.put(subject, day, (), cut.line)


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
