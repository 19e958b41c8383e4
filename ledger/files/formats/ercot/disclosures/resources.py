"""Day-ahead awards of generators, batteries and load resources, and the services that QSEs self-arranged."""

from collections.abc import Iterator, Mapping
from operator import attrgetter, itemgetter
from typing import ClassVar, NamedTuple

from ledger.errors import Fault
from ledger.files.batches.coded import Coded
from ledger.files.batches.scan import Scan
from ledger.files.faults import NotData
from ledger.files.formats.ercot import facts
from ledger.files.formats.ercot.disclosures.day_ahead import PERIOD, QSE, DayAheadDisclosure
from ledger.files.formats.ercot.report import Roles, Titled, name_in
from ledger.files.tables import cells
from ledger.files.tables.columns import Column
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import Cells
from ledger.files.to_events.format import Sample, Sure
from ledger.files.to_events.subjects import Subject

# Each service's words in the titles of the files and of the API; then those of its sub-types.
_SERVICES = ("RegUp", "RegDown|REGDN", "RRS", "ECRS", "NonSpin|NSPIN")
_PARTS = (*_SERVICES, "RRSPFR", "RRSFFR", "RRSUFR", "ECRSSD", "ECRSMD", "NSPNM")
# In the older files, responsive reserve was self-arranged by the kind of resource that gave it.
_OLDER_PARTS = ("RRS for Gen|RRSGEN", "RRS for CLR|RRSCLR", "RRS for NCLR|RRSNCLR")


def service_roles(role: str, meaning: str, title: str, words: tuple[str, ...] = _PARTS) -> Roles:
    """A column for each service. Its role is `role`, the service's letters and its word."""
    return {
        f"{role} {facts.service_code(spellings[0])} {cells.word(spellings[0])}": Titled(
            meaning, "|".join(title.format(each) for each in spellings), needed=False, is_number=True
        )
        for spellings in (each.split("|") for each in words)
    }


def codes_of(role: str, roles: Mapping[str, object]) -> dict[str, str]:
    """The service's letters, for each of these roles that `service_roles` made."""
    return {each: each.split()[1] for each in roles if each.startswith(f"{role} ")}


_AWARDS = service_roles("award", "MW of the service", "{} Awarded")
_PRICES = service_roles("price", "the service's day-ahead price", "{} MCPC", _SERVICES)


class _Holder(NamedTuple):
    """What the rows of one resource, or of one QSE, are about."""

    # By the role of a service's column, or as `sale` and `purchase`.
    awards: dict[str, Subject]
    price: Subject | None = None
    registration: Subject | None = None


class _Holdings(DayAheadDisclosure):
    """A row for each holder and hour, and a column for each service or sub-type."""

    def holder(self, row: Cells) -> _Holder | None:
        raise NotImplementedError

    def services(self, name: str, **keys: str) -> dict[str, Subject]:
        codes = codes_of("award", self.grid.header.roles)
        return {role: facts.stated(name.format(code), False, **keys) for role, code in codes.items()}

    def placed_qse(self, row: Cells, resource: str) -> str | None:
        """The resource's QSE, if it is one that the user chose."""
        if "qse" in row.header:
            qse: str | None = self.name_in(row, "qse")
        elif not any(each.qse for each in self.job.placements.values()):
            cause = f"holds {self.title}, which name no QSE: give a --map of meter,qse for your resources"
            raise NotData(self.grid.name, cause, self.grid.line)
        elif not (qse := self.job.placements.get(resource, (None,))[0]):
            self.job.leave_out("resources that are not in --map", resource)
        return qse if qse and self.is_chosen(qse) else None

    def faults(self) -> Iterator[Fault]:
        grid, header, hours = self.grid, self.grid.header, self.hour_reader()
        holders_of = grid.column_reader(("qse", "resource", "type", "location"), self.holder)

        def take(scan: Scan) -> None:
            holder = holders_of(scan)
            scan.keep(holder.array(bool, bool))
            when = hours(scan)
            awards = {role: self.mw(scan, header[role]) for role in codes_of("award", header.roles)}
            if "mw" in header:
                awards |= self._energy(scan, holder, when)
            for role, code in codes_of("price", header.roles).items():
                self.take_prices(scan, scan.across([facts.stated(f"MCPC{code}")]), when, header[role])
            for role, mw in awards.items():
                subject = holder._replace(values=[each and each.awards[role] for each in holder.values])
                self.tally.add_columns(scan, subject, when, scan.across([role.split()[-1]]), mw)

        return grid.scan(take)

    def _energy(self, scan: Scan, holder: Coded, when: Coded) -> dict[str, Coded]:
        """The MW of both sides, so that a sale which turns into a purchase is replaced by 0."""
        header, put = self.grid.header, self.job.series.put
        mw = scan.apply(
            lambda cell: self.grid.number_in(cell, header["mw"]) or "0", scan.column(header["mw"].place)
        )
        if "price" in header:
            self.take_prices(scan, holder.map(attrgetter("price")), when, header["price"])
        day = when.map(itemgetter(0))
        scan.apply(lambda each, day, line: put(each.registration, day, (), line), holder, day, with_line=True)
        return {
            "sale": mw.map(lambda each: "0" if each[0] == "-" else each),
            "purchase": mw.map(lambda each: each[1:] if each[0] == "-" else "0"),
        }


class ResourceAwards(_Holdings):
    name = "resource-awards"
    title = "disclosed awards of generators and batteries"
    roles: ClassVar = {
        **PERIOD,
        "qse": QSE["qse"]._replace(needed=False),
        "resource": Titled("the resource", "Resource Name"),
        "type": Titled("tells storage and intermittent resources from generators", "Resource Type"),
        "mw": Titled("MW sold, or bought if negative", "Awarded Quantity", is_number=True),
        "location": Titled("its settlement point", "Settlement Point Name"),
        "price": Titled("that point's price", "Energy Settlement Point Price", needed=False, is_number=True),
        **_AWARDS,
        **_PRICES,
    }
    ignores = (
        r"dme(name)?|qsesubmittedcurve((mw|price)\d+)?|startup(hot|inter|cold)"
        r"|mingencost|[hl]sl|resourcestatus"
    )
    becomes = "A day-ahead sale or purchase, `PCxR`, `resource.registered`, and the prices"
    needs = "`--map` for the oldest files, which name no QSE"

    @classmethod
    def sample(cls) -> Sample:
        text = (
            "Delivery Date,Hour Ending,QSE,Resource Name,Resource Type,Awarded Quantity,"
            "Settlement Point Name,Energy Settlement Point Price,RegUp Awarded,RegUp MCPC\n"
            "03/13/2026,1,QALAMO,MESA_ESR1,ESR,-10,MESA_RN,18.5,5,1.25\n"
        )
        return Sample({"60d_DAM_ESR_Data.csv": text})

    def holder(self, row: Cells) -> _Holder | None:
        resource = self.name_in(row, "resource")
        if not (qse := self.placed_qse(row, resource)):
            return None
        point = self.name_in(row, "location")
        energy = {kind: facts.resource_award(qse, kind, resource, point) for kind in ("sale", "purchase")}
        return _Holder(
            self.services("PC{}R", qse=qse, resource=resource) | energy,
            facts.stated("DASPP", location=point),
            facts.registration(resource, qse, facts.resource_type(name_in(row, "type")) or "generator"),
        )


class LoadResourceAwards(_Holdings):
    name = "load-resource-awards"
    title = "disclosed awards of load resources"
    roles: ClassVar = {
        **PERIOD,
        "qse": QSE["qse"]._replace(needed=False),
        "resource": Titled("the resource", "Load Resource Name|Resource Name"),
        "most": Titled("marks the report", "Max Power Consumption for Load Resource|maxPowerConsumption"),
        **_AWARDS,
        **_PRICES,
    }
    ignores = "lowpowerconsumption(forloadresource)?"
    becomes = "`PCxR`, and the services' prices"
    needs = "`--map`, since it names no QSE"

    @classmethod
    def sample(cls) -> Sample:
        text = (
            "Delivery Date,Hour Ending,QSE,Load Resource Name,Max Power Consumption for Load Resource,"
            "RRSUFR Awarded,RRS MCPC\n03/13/2026,1,QALAMO,MILL_LD1,24,8,.5\n"
        )
        return Sample({"60d_DAM_Load_Resource_Data.csv": text})

    def holder(self, row: Cells) -> _Holder | None:
        resource = self.name_in(row, "resource")
        qse = self.placed_qse(row, resource)
        return _Holder(self.services("PC{}R", qse=qse, resource=resource)) if qse else None


class SelfArranged(_Holdings):
    name = "self-arranged-services"
    title = "disclosed self-arranged services"
    roles: ClassVar = {
        **PERIOD,
        **QSE,
        **service_roles("award", "MW of the service", "Total Self-Arranged AS {}", (*_PARTS, *_OLDER_PARTS)),
    }
    becomes = "`DASAxQ`"

    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        marked = any(cells.word(title).startswith("totalselfarranged") for title in grid.header.titles)
        return super().recognise(grid) if marked else Sure.NO

    @classmethod
    def sample(cls) -> Sample:
        text = "Delivery Date,Hour Ending,QSE,Total Self-Arranged AS RegUp\n03/13/2026,1,QALAMO,13.5\n"
        return Sample({"60d_DAM_QSE_Self_Arranged_AS.csv": text})

    def checked_mw(self, mw: str, column: Column) -> str:
        """A QSE may self-arrange less than nothing."""
        return mw

    def holder(self, row: Cells) -> _Holder | None:
        qse = self.name_in(row, "qse")
        return _Holder(self.services("DASA{}Q", qse=qse)) if self.is_chosen(qse) else None
