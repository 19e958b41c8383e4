"""Day-ahead awards of generators, batteries and load resources, and the services that QSEs self-arranged."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import ClassVar, NamedTuple

from ledger.files.faults import NotData
from ledger.files.formats.ercot import facts
from ledger.files.formats.ercot.disclosures.day_ahead import PERIOD, QSE, DayAheadDisclosure
from ledger.files.formats.ercot.report import Roles, TakeRow, Titled, name_in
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

    # By the role of their columns.
    services: dict[str, Subject]
    energy: dict[str, Subject] = {}  # noqa: RUF012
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

    def begin(self) -> TakeRow:
        grid, header = self.grid, self.grid.header
        period, take_price, take_energy = self.hour_reader(), self.price_taker(), self._energy_taker()
        holder_of = grid.reader(("qse", "resource", "type", "location"), self.holder)
        prices = {
            header[role]: facts.stated(f"MCPC{code}")
            for role, code in codes_of("price", header.roles).items()
        }

        columns, award_mw = {role: header[role] for role in codes_of("award", header.roles)}, self.award_mw
        priced: set[tuple[object, ...]] = set()

        def take(line: int, row: list[str]) -> None:
            if (holder := holder_of(row)) is None:
                return
            day, hour = period(row)
            awards = [(role, mw) for role, column in columns.items() if (mw := award_mw(row, column))]
            if holder.energy:
                take_energy(holder, day, hour, row, line)
            # The services' prices are the market's, and so the same in most rows of an hour.
            if (said := (day, hour, *[row[column.place] for column in prices])) not in priced:
                for column, subject in prices.items():
                    take_price(subject, day, hour, row, column, line)
                priced.add(said)
            for role, mw in awards:
                self.tally.add(holder.services[role], day, hour, role.split()[2], mw, line)

        return take

    def _energy_taker(self) -> Callable[[_Holder, date, int, list[str], int], None]:
        header, take_price = self.grid.header, self.price_taker()
        registered: set[tuple[Subject, date]] = set()

        def take(holder: _Holder, day: date, hour: int, row: list[str], line: int) -> None:
            mw = self.grid.number(row, header["mw"])
            if "price" in header:
                take_price(holder.energy["price"], day, hour, row, header["price"], line)
            if holder.registration and (holder.registration, day) not in registered:
                registered.add((holder.registration, day))
                self.job.series.put(holder.registration, day, (), line)
            if mw and mw != "0":
                award = holder.energy["purchase" if mw[0] == "-" else "sale"]
                self.tally.add(award, day, hour, "energy", mw.removeprefix("-"), line)

        return take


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
            self.services("PC{}R", qse=qse, resource=resource),
            energy | {"price": facts.stated("DASPP", location=point)},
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

    def award_mw(self, row: list[str], column: Column) -> str | None:
        """A QSE may self-arrange less than nothing."""
        return None if (mw := self.grid.number(row, column)) == "0" else mw

    def holder(self, row: Cells) -> _Holder | None:
        qse = self.name_in(row, "qse")
        return _Holder(self.services("DASA{}Q", qse=qse)) if self.is_chosen(qse) else None
