"""An import of premises: all of its files and the cuts that they change, or nothing."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from ledger.day.books import now
from ledger.errors import Refusal, printable
from ledger.files.options import ReadOptions
from ledger.files.tables.columns import meanings_told
from ledger.files.tables.dates import future_warning
from ledger.ingest.imports import Progress
from ledger.limits import FIRST_DAY
from ledger.premises import arrivals, cuts, expectations, notes
from ledger.premises.changed_days import FEW, retallied
from ledger.premises.destinations import Destination
from ledger.premises.estimates import has_revived_spans
from ledger.premises.log import Event, inputs_of, is_behind, logged_inputs
from ledger.premises.overlaps import refuse_overlaps
from ledger.premises.readers.shapes import Job
from ledger.premises.records import WHOLE, Arrivals, PremisesReport, first_of, import_name
from ledger.premises.storage.database import Database, database, parquet
from ledger.premises.storage.facts import Facts
from ledger.premises.storage.part import DayState, Import, Part, Stored, given_up, next_import

_NAMED = {"registry": ("qse", "location", "tdsp", "weather_zone"), "proxy_days": ("weather_zone",)}


def import_premises(
    part: Part,
    paths: list[str],
    destination: Destination,
    options: ReadOptions,
    restate: bool = False,
    progress: Progress | None = None,
) -> PremisesReport:
    """With `restate`, every day is added up afresh and every cut is stated, changed or not."""
    meanings_told(options.columns)  # A slip in --column should make no folder.
    with part.writing(), database(part.folder, part.incoming) as db:
        run = _Import(db, part, destination, restate)
        job = Job(options, run.known_names)
        arrived = run.take(arrivals.stage(paths, job, part, db), job)
        run.report.layouts = job.layouts
        run.report.notes += job.notes
        if restate or run.revived or any(each.kept for each in arrived):
            run.state(job, arrived, progress)
        run.expect(job, restate or any(each.kept for each in arrived if each.table == "registry"))
        return run.report


class _Import:
    def __init__(self, db: Database, part: Part, destination: Destination, restate: bool) -> None:
        self.report = PremisesReport()
        self._db, self._part, self._destination, self._restate = db, part, destination, restate
        earlier = part.imports()
        if earlier and earlier[-1].kafka != destination.kafka and not restate:
            how = "to Kafka: give --broker" if earlier[-1].kafka else "into the ledger: leave out --broker"
            raise Refusal(f"the cuts of {part.folder} go {how}, or give --restate to send them all this way")
        self._store = destination.writer.books.store if destination.writer else None
        self._was_behind = self._store is not None and is_behind(self._store, part)
        destination.mend(part, self.report)
        self._earlier = part.imports()
        self._facts = Facts(db, part, self._earlier)
        self.revived = has_revived_spans(self._facts)
        if self.revived:
            self.report.notes.append(
                "An earlier release counted some premises again after a later span had stopped. "
                "Every day is added up afresh without them."
            )

    def known_names(self) -> dict[str, set[str]]:
        """The names in the ledger and in this part, by role."""
        known = defaultdict(set, self._destination.names())
        for table, columns in _NAMED.items():
            if files := self._facts.files(table, len(self._earlier)):
                sql = f"SELECT DISTINCT {', '.join(columns)} FROM ({self._facts.rows(files)})"
                for row in self._facts.all(sql):
                    for column, name in zip(columns, row, strict=True):
                        known["party" if column == "qse" else column] |= {name} - {None}
        return known

    def take(self, staged: list[Stored], job: Job) -> list[arrivals.Arrived]:
        """Set the staged files beside what is stored."""
        imports = [*self._earlier, Import(len(self._earlier) + 1, "", job.sources, staged)]
        of_premises = [file for file in staged if file.table != "proxy_days"]
        few = bool(self._earlier) and 0 < sum(file.rows for file in of_premises) <= FEW
        if few:
            files = parquet((self._part.path(file.keys) for file in of_premises), differing=True)
            self._db.execute(f"CREATE TEMP TABLE chosen AS SELECT DISTINCT esiid FROM {files}")
        self._facts = facts = Facts(self._db, self._part, imports, chosen=few)
        groups = sorted({(file.table, file.day) for file in staged})
        for table, day in groups:
            arrivals.refuse_conflicts(facts, job, table, day)
        refuse_overlaps(facts, job, self._store)
        job.refuse_faults()
        self.report.notes += notes.on_weather_zones(Facts(self._db, self._part, imports))
        self.report.notes += filter(None, [future_warning(day for _, day in groups if day)])
        counts = self.report.arrivals
        return [
            arrivals.compare(facts, table, day, counts.setdefault(table, Arrivals())) for table, day in groups
        ]

    def state(self, job: Job, arrived: list[arrivals.Arrived], progress: Progress | None) -> None:
        """Record the import, and state the cuts that it changes."""
        part, last, report = self._part, len(self._earlier), self.report
        tallies = {
            sums.day: sums
            for sums in retallied(self._facts, arrived, self._restate or self.revived, progress)
        }
        self._refuse_lost_parts(sorted(tallies))
        strangers = self._strangers(set(tallies))
        lost = _inputs(events for day, events in strangers.items() if day not in tallies)
        kept = [file for each in arrived for file in each.kept]
        new, record = next_import(self._earlier, job.sources, kept, self._destination.kafka, lost)
        time, states, events = job.options.stated_at() or now(), {}, list[Event]()
        for day, sums in tallies.items():
            before = part.state(day, last)
            stated = (before.events if before else {}) | strangers.get(day, {})
            changed = cuts.changes(sums, part.name, new.hash, stated, time, self._restate)
            states[day] = DayState(sums.to_json(), stated | changed)
            events += changed.values()
            report.days += [day] * bool(changed)
        report.notes += [*notes.on_premises(tallies.values()), *notes.on_times(events, time)]
        part.record(new._replace(first_day=min(report.days, default=None)), record, states)
        try:
            if events:
                self._destination.send(events, import_name(part.name, new.number), report)
        except BaseException:
            with suppress(Refusal, OSError):  # Then the next import does it.
                self._destination.abandon(part)
            raise
        report.batch, report.meters = new.number, len(events)
        with suppress(Refusal):  # The import already counts, and the next one confirms it.
            part.confirm()

    def expect(self, job: Job, is_changed: bool) -> None:
        """Bring the ledger's expectations into line with the registry, from the first day that was read."""
        part, imports, writer = self._part, self._part.imports(), self._destination.writer
        if not imports:
            return
        before, first = (min(part.history(len(each)), default=FIRST_DAY) for each in (self._earlier, imports))
        registries = [each.hash for each in imports if any(file.table == "registry" for file in each.files)]
        basis = " ".join([str(first), *registries[-1:]])
        if writer:
            known = expectations.Stated.in_ledger(writer.books, part)
            is_changed = is_changed or self._was_behind or first != before or not known.in_force
        else:
            known = expectations.Stated.in_folder(part)
            is_changed = is_changed or known.basis != basis
        if is_changed:
            facts, time = Facts(self._db, part, imports), job.options.stated_at() or now()
            events = expectations.changes(facts, first, known, time)
            if events and (pending := self._destination.expect(events)):
                self.report.notes.append(
                    f"The registry expects load that has not come. Lines now pending: {pending:,}; "
                    "`trueup gaps` names the days."
                )
            if self._destination.kafka:
                known.after(events).keep(part, basis)

    def _refuse_lost_parts(self, days: list[date]) -> None:
        """A part may not join a day on which one whose folder is lost has cuts: it may be that one again."""
        if not (self._store and days):
            return
        name, here = self._part.name, {part.name for part in self._part.others()}
        for day in days:
            logged = logged_inputs(self._store, day, day)
            for other in () if name in logged else sorted(logged.keys() - here):
                # On Kafka, the other named parts are on other machines.
                if not self._destination.kafka or WHOLE in (name, other):
                    which = "undivided premises" if other == WHOLE else f"the part {printable(other)}"
                    how = "no --part" if other == WHOLE else f"--part {printable(other)}"
                    raise Refusal(
                        f"the ledger has cuts of {day} from {which}, which {self._part.folder.parent} lacks, "
                        "so these premises might be billed twice. Restore that folder from a backup, or "
                        f"import its files again with --restate and {how}"
                    )

    def _strangers(self, days: set[date]) -> dict[date, dict[str, Event]]:
        """If the folder was lost, or comes from an older backup, the cuts of these days would lack load."""
        history = list(self._part.history(len(self._earlier)))
        first = min([*days, history[-1]]) if history and not self._restate else date.min
        strangers = self._destination.strangers(self._part, self._earlier, first)
        known = given_up(self._earlier)
        unknown = [day for day, events in strangers.items() if day in days or not _inputs([events]) <= known]
        if unknown and not self._restate:
            raise Refusal(
                f"the ledger has cuts of {min(unknown)} from imports that {self._part.folder} lacks: "
                "restore that folder from a later backup, or import its files again with --restate"
            )
        if left := sorted(set(unknown) - days):
            self.report.notes.append(
                f"Cuts whose premises are lost stay in the ledger as they are: on {first_of(left)}."
            )
        return strangers


def _inputs(days: Iterable[dict[str, Event]]) -> set[str]:
    return {inputs_of(event) for events in days for event in events.values()}
