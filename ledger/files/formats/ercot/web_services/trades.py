"""A QSE's trades of energy and of services that both sides have confirmed (`ConfirmedTrades`)."""

from xml.etree.ElementTree import Element

from ledger.files.faults import BadCell
from ledger.files.formats.ercot import facts
from ledger.files.formats.ercot.elements import optional, required
from ledger.files.formats.ercot.web_services.message import (
    SCHEDULE_TAGS,
    Message,
    name_at,
    scheduled,
    wrapped,
)
from ledger.files.tables import cells
from ledger.files.to_events.format import Sample

_STANDS = {
    **dict.fromkeys(("accepted", "acknowledged", "confirmed"), True),
    **dict.fromkeys(("submitted", "pending", "rejected", "errors", "unconfirmed", "canceled"), False),
}


class ConfirmedTrades(Message):
    name = "confirmed-trades"
    title = "confirmed trades"
    reports = "ConfirmedTrades"
    becomes = "`trade.reported`, `xTP` and `xTS`. With `--qse`, only that side is settled"
    met_real_file = False
    root = "ConfirmedTrades"
    tags = f"""
        EnergyTrade ASTrade CapacityTrade mRID externalId marketType status error severity area interval text
        buyer seller otherPartySubmitted tradeID sp asType EnergySchedule ASSchedule CapacitySchedule netTrade
        {SCHEDULE_TAGS}
    """

    @classmethod
    def sample(cls) -> Sample:
        point = "<time>2026-03-13T00:00:00-05:00</time><ending>2026-03-14T00:00:00-05:00</ending>"
        trade = (
            "<EnergyTrade><buyer>QALAMO</buyer><seller>QBRAZOS</seller><sp>HB_NORTH</sp>"
            f"<EnergySchedule><TmPoint>{point}<value1>10</value1></TmPoint></EnergySchedule></EnergyTrade>"
        )
        return Sample({"trades.xml": wrapped(cls.root, trade)})

    def take(self, item: Element) -> None:
        if item.tag == "CapacityTrade":
            self.job.leave_out("capacity trades, which only ERCOT's own RUC determinants count", self.place)
            return
        schedule = item.find("EnergySchedule" if item.tag == "EnergyTrade" else "ASSchedule")
        # Stated as 0, a cancelled trade replaces what an earlier list said of it.
        cancelled = optional(item, "status", cells.word) == "canceled" and schedule is not None
        if optional(item, "status", lambda text: cells.keyword(text, _STANDS, "a trade's status")) is False:
            self.job.leave_out("trades that are not accepted", self.place)
            if not cancelled:
                return
        if schedule is None:
            raise BadCell("", "has no schedule of MW: download the trade itself, by its mRID")
        buyer, seller = name_at(item, "buyer"), name_at(item, "seller")
        sides = {side: qse for side, qse in (("buyer", buyer), ("seller", seller)) if self.is_chosen(qse)}
        part = " ".join(filter(None, (seller, buyer, optional(item, "tradeID", cells.name))))
        if item.tag == "EnergyTrade":
            subjects = [facts.trades(buyer, seller, name_at(item, "sp"), sides)] if sides else []
        else:
            code, part = required(item, "asType", facts.service_code), f"{part} {name_at(item, 'asType')}"
            names = {"buyer": f"{code}TP", "seller": f"{code}TS"}
            subjects = [facts.stated(names[side], qse=qse) for side, qse in sides.items()]
        for span, mw in scheduled(schedule, item):
            for subject in subjects:
                self.add(subject, span, part + " cancelled" * cancelled, 0 * mw if cancelled else mw)
