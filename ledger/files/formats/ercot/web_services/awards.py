"""A QSE's day-ahead awards (`AwardSet`) and its obligations to provide services (`ASObligations`)."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from ledger.decimals import exact_sum
from ledger.files.faults import BadCell
from ledger.files.formats.ercot import facts
from ledger.files.formats.ercot.elements import number, optional, required
from ledger.files.formats.ercot.web_services.message import (
    SCHEDULE_TAGS,
    Message,
    name_at,
    scheduled,
    span_of,
    wrapped,
)
from ledger.files.tables import cells
from ledger.files.to_events.format import Sample

_ENERGY = {"AwardedEnergyBid": "purchase", "AwardedEnergyOnlyOffer": "sale"}
_HOUR = "<startTime>2026-03-13T00:00:00-05:00</startTime><endTime>2026-03-13T01:00:00-05:00</endTime>"


def _is_day_ahead(item: Element) -> bool:
    market = optional(item, "marketType", cells.word) or "dam"
    if market not in ("dam", "sasm"):
        raise BadCell("marketType", "is neither DAM nor SASM")
    return market == "dam" and not optional(item, "SASMid", str)


class AwardNotices(Message):
    name = "award-notices"
    title = "day-ahead award notices"
    reports = "AwardSet"
    becomes = "`dam.awarded`, `PCxR`, `DAxOAWD` and `RTOBLLO`. Their prices are not stored"
    needs = "`--map` for a resource's energy award, which names no point"
    met_real_file = True
    root = "AwardSet"
    tags = """
        AwardedAS AwardedCRR AwardedEnergyBid AwardedEnergyOffer AwardedEnergyOnlyOffer AwardedPTPObligation
        AwardedASOnlyOffer qse startTime endTime tradingDate marketType resource asType awardedMW awardedMWh
        selfSchedMW startType combinedCycleName price source sink crrId offerId crrOwnerName spp bidId bidID
        sp mcpc SASMid OnLineReserves RegDown OffLineNonSpin CurveData xvalue y1value block multiHourBlock
        REGUP REGDN RRS RRSPF RRSFF RRSUF ONNS OFFNS OFFEC ECRS
    """

    @classmethod
    def sample(cls) -> Sample:
        day = "<tradingDate>2026-03-13</tradingDate>"
        bid = f"<qse>QALAMO</qse>{_HOUR}{day}<awardedMWh>20</awardedMWh><bidId>B1</bidId><sp>LZ_NORTH</sp>"
        return Sample({"awards.xml": wrapped(cls.root, f"{day}<AwardedEnergyBid>{bid}</AwardedEnergyBid>")})

    def items(self, root: Element) -> Iterator[Element]:
        self._set = root
        return (each for each in root if each.tag not in ("tradingDate", "marketType"))

    def take(self, item: Element) -> None:
        if not self.is_chosen(qse := name_at(item, "qse")):
            return
        if not (_is_day_ahead(self._set) and _is_day_ahead(item)):
            self.job.leave_out("awards of a supplemental market, which trueup does not settle", self.place)
            return
        self.job.note("A notice's prices are not stored: import ERCOT's day-ahead prices too.")
        if item.tag in ("AwardedAS", "AwardedASOnlyOffer"):
            self._service(item, qse)
        elif item.tag == "AwardedEnergyOffer":
            self._resource(item, qse)
        elif item.tag in _ENERGY:
            subject = facts.bids(qse, _ENERGY[item.tag], name_at(item, "sp"))
            self.add(subject, span_of(item), self._bid(item, "bidId"), required(item, "awardedMWh", number))
        else:
            source, sink = name_at(item, "source"), name_at(item, "sink")
            subject, bid = facts.bids(qse, "ptp", source, sink), self._bid(item, "bidId")
            if item.tag == "AwardedCRR":
                subject = facts.stated("RTOBLLO", qse=qse, location=source, sink=sink)
                bid = f"{name_at(item, 'offerId')} {name_at(item, 'crrId')}"
            self.add(subject, span_of(item), bid, required(item, "awardedMW", number))

    def _bid(self, item: Element, tag: str) -> str:
        return optional(item, tag, cells.name) or self.place

    def _resource(self, item: Element, qse: str) -> None:
        resource, mw = name_at(item, "resource"), required(item, "awardedMWh", number)
        names = (resource, optional(item, "combinedCycleName", cells.name) or resource)
        points = (placed.location for name in names if (placed := self.job.placements.get(name)))
        if point := next(filter(None, points), self.job.options.location):
            # A battery buys where its award is negative.
            for kind, part in (("sale", max(mw, 0 * mw)), ("purchase", max(-mw, 0 * mw))):
                self.add(facts.resource_award(qse, kind, resource, point), span_of(item), "energy", part)
        elif mw:
            cause = f"names no settlement point for {resource}: give a --map of meter,qse,location"
            raise BadCell("", cause, ambiguous=True)

    def _service(self, item: Element, qse: str) -> None:
        code, part = required(item, "asType", facts.service_code), name_at(item, "asType")
        if item.tag == "AwardedAS":
            subject = facts.stated(f"PC{code}R", qse=qse, resource=name_at(item, "resource"))
        else:
            subject, part = facts.stated(f"DA{code}OAWD", qse=qse), f"{part} {self._bid(item, 'bidID')}"
        if optional(item, "selfSchedMW", number):
            raise BadCell("selfSchedMW", "is not 0, and ERCOT does not say what it means")
        curves = [*item.iterfind("awardedMW"), *item.iterfind("awardedMWh")]
        if not curves:
            raise BadCell("awardedMW", "is missing")
        for curve in curves:
            blocks = [required(block, "xvalue", number) for block in curve if len(block)]
            if not blocks:
                raise BadCell(curve.tag, "has no block with an xvalue")
            self.add(subject, span_of(curve), part, min(blocks) if min(blocks) < 0 else exact_sum(blocks))


class ServiceObligations(Message):
    name = "service-obligations"
    title = "obligations to provide services"
    reports = "ASObligations"
    becomes = "`DAxO`"
    met_real_file = False
    root = "ASObligations"
    # Here value2 is the difference from the QSE's plan, which settles nothing.
    tags = f"ASObligation asType qse marketType SASMid value2 {SCHEDULE_TAGS}"

    @classmethod
    def sample(cls) -> Sample:
        point = "<TmPoint><time>2026-03-13T00:00:00-05:00</time><value1>4.5</value1></TmPoint>"
        item = f"<ASObligation>{_HOUR}{point}<asType>Reg-Up</asType><qse>QALAMO</qse></ASObligation>"
        return Sample({"obligations.xml": wrapped(cls.root, item)})

    def take(self, item: Element) -> None:
        if not self.is_chosen(qse := name_at(item, "qse")):
            return
        if not _is_day_ahead(item):
            self.job.leave_out("awards of a supplemental market, which trueup does not settle", self.place)
            return
        subject = facts.stated(f"DA{required(item, 'asType', facts.service_code)}O", qse=qse)
        for span, mw in scheduled(item, item):
            self.add(subject, span, name_at(item, "asType"), mw)
