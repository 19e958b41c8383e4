"""Day-ahead awards with no resource behind them: energy bids and offers, paths, and services."""

from collections.abc import Iterator
from operator import itemgetter
from typing import ClassVar

from ledger.errors import Fault
from ledger.files.batches.scan import Scan
from ledger.files.faults import BadCell, NotData
from ledger.files.formats.ercot import facts
from ledger.files.formats.ercot.disclosures.day_ahead import PERIOD, QSE, DayAheadDisclosure
from ledger.files.formats.ercot.report import Titled
from ledger.files.tables import cells
from ledger.files.tables.columns import Column
from ledger.files.tables.periods import Cells
from ledger.files.to_events.format import Sample
from ledger.files.to_events.subjects import Subject

_POINT = {
    "location": Titled("the settlement point", "Settlement Point|Settlement Point Name"),
    "price": Titled("its day-ahead price", "Settlement Point Price", needed=False, is_number=True),
}
_PATH = {
    "location": Titled("where the path starts", "Settlement Point Source"),
    "sink": Titled("where it ends", "Settlement Point Sink"),
}
_ID = {"id": Titled("tells one bid from another", "Bid ID|Offer ID")}
_NAMES = ("qse", "location", "sink", "service")


class _Bids(DayAheadDisclosure):
    """A row for each bid and hour. They are added up by QSE and place."""

    example: ClassVar[str]

    @classmethod
    def sample(cls) -> Sample:
        return Sample({f"60d_DAM_{cls.name}.csv": cls.example})

    def subjects(self, row: Cells, qse: str) -> tuple[Subject, Subject | None]:
        """That of the award, and that of the row's price if it is stored."""
        raise NotImplementedError

    def faults(self) -> Iterator[Fault]:
        grid, header, hours = self.grid, self.grid.header, self.hour_reader()
        ids = [header[role].place for role in ("id", "crr", "service") if role in header]

        def chosen(row: Cells) -> tuple[Subject, Subject | None] | None:
            return self.subjects(row, qse) if self.is_chosen(qse := self.name_in(row, "qse")) else None

        def bid(id: str, *others: str) -> str:
            return " ".join(map(str.strip, (id, *others))) if id.strip() else ""

        subjects_of = grid.column_reader(_NAMES, chosen)

        def take(scan: Scan) -> None:
            subjects = subjects_of(scan)
            scan.keep(subjects.array(bool, bool))
            when, mw = hours(scan), self.mw(scan, header["mw"])
            if "price" in header:
                self.take_prices(scan, subjects.map(itemgetter(1)), when, header["price"])
            part = scan.apply(bid, *map(scan.column, ids))
            if grid.is_page:  # A page may repeat a row, but not for a block that did not clear.
                part = scan.apply(lambda id, mw: id * (mw != "0"), part, mw)
            self.tally.add_columns(scan, subjects.map(itemgetter(0)), when, part, mw, blocks=not grid.is_page)

        return grid.scan(take)


class EnergyBids(_Bids):
    name = "energy-bid-awards"
    title = "disclosed energy bid awards"
    roles: ClassVar = (
        PERIOD
        | QSE
        | _POINT
        | _ID
        | {"mw": Titled("MW, negative", "Energy Only Bid Award in MW", is_number=True)}
    )
    becomes = "A day-ahead purchase for each QSE and point, and the point's price"
    example = (
        "Delivery Date,Hour Ending,Settlement Point,QSE Name,Energy Only Bid Award in MW,"
        "Settlement Point Price,Bid ID\n03/13/2026,1,LZ_NORTH,QALAMO,-20,26.5,B1\n"
    )

    def subjects(self, row: Cells, qse: str) -> tuple[Subject, Subject | None]:
        point = self.name_in(row, "location")
        return facts.bids(qse, "purchase", point), facts.stated("DASPP", location=point)

    def checked_mw(self, mw: str, column: Column) -> str:
        if mw != "0" and mw[0] != "-":
            raise BadCell(column.title, f"{mw} is positive, and ERCOT gives a bid's MW as negative")
        return mw.removeprefix("-")


class EnergyOffers(_Bids):
    name = "energy-offer-awards"
    title = "disclosed energy-only offer awards"
    roles: ClassVar = (
        PERIOD | QSE | _POINT | _ID | {"mw": Titled("MW", "Energy Only Offer Award in MW", is_number=True)}
    )
    becomes = "A day-ahead sale for each QSE and point, and the point's price"
    example = (
        "Delivery Date,Hour Ending,Settlement Point,QSE Name,Energy Only Offer Award in MW,"
        "Settlement Point Price,Offer ID\n03/13/2026,1,HB_WEST,QALAMO,.5,21,O1\n"
    )

    def subjects(self, row: Cells, qse: str) -> tuple[Subject, Subject | None]:
        point = self.name_in(row, "location")
        return facts.bids(qse, "sale", point), facts.stated("DASPP", location=point)


class Obligations(_Bids):
    name = "obligation-awards"
    title = "disclosed point-to-point obligation awards"
    roles: ClassVar = PERIOD | QSE | _PATH | _ID | {"mw": Titled("MW", "PtP Bid Award - MW", is_number=True)}
    # A path's price here can be a cent off its sink's less its source's.
    ignores = "ptpbidprice"
    becomes = "A day-ahead `ptp` award for each QSE and path"
    example = (
        "Delivery Date,Hour Ending,QSE Name,Settlement Point Source,Settlement Point Sink,PtP Bid Award - MW,"
        "PtP Bid - Price,Bid ID\n03/13/2026,1,QALAMO,HB_WEST,LZ_NORTH,10,5.5,P1\n"
    )

    def subjects(self, row: Cells, qse: str) -> tuple[Subject, Subject | None]:
        return facts.bids(qse, "ptp", self.name_in(row, "location"), self.name_in(row, "sink")), None


class LinkedObligations(_Bids):
    name = "linked-obligation-awards"
    title = "disclosed awards of obligations linked to an option"
    roles: ClassVar = (
        PERIOD
        | QSE
        | _PATH
        | _ID
        | {"mw": Titled("MW", "MW", is_number=True), "crr": Titled("the option", "CRR ID")}
    )
    ignores = "price|multihourblock.*"
    becomes = "`RTOBLLO`"
    example = (
        "Delivery Date,Hour Ending,QSE Name,Settlement Point Source,Settlement Point Sink,MW,Price,Offer ID,"
        "CRR ID\n03/13/2026,1,QALAMO,HB_WEST,LZ_NORTH,4,5.5,7_1,7\n"
    )

    def faults(self) -> Iterator[Fault]:
        # The file of these bids has the same columns, and this one more.
        if any(cells.word(title).startswith("multihourblock") for title in self.grid.header.titles):
            raise NotData(self.grid.name, "holds bids, and only their awards are settled", self.grid.line)
        return super().faults()

    def subjects(self, row: Cells, qse: str) -> tuple[Subject, Subject | None]:
        path = {"location": self.name_in(row, "location"), "sink": self.name_in(row, "sink")}
        return facts.stated("RTOBLLO", False, qse=qse, **path), None


class ServiceOffers(_Bids):
    name = "service-only-awards"
    title = "disclosed awards of services with no resource"
    roles: ClassVar = (PERIOD | QSE | _ID) | {
        "service": Titled("the service", "AS Type"),
        "mw": Titled("MW", "Total Award", is_number=True),
        "price": Titled("the service's day-ahead price", "MCPC", needed=False, is_number=True),
    }
    ignores = r"quantity\daward"
    becomes = "`DAxOAWD`, and the service's price"
    example = (
        "Delivery Date,Hour Ending,QSE Name,AS Type,Offer ID,Quantity1 Award,Total Award,MCPC\n"
        "03/13/2026,1,QALAMO,NSPIN,N1,5,5,2\n"
    )

    def subjects(self, row: Cells, qse: str) -> tuple[Subject, Subject | None]:
        code = row.read("service", facts.service_code)
        return facts.stated(f"DA{code}OAWD", qse=qse), facts.stated(f"MCPC{code}")
