"""The base of the formats that become meter reads."""

from ledger.errors import quoted
from ledger.files.tables.periods import Cells
from ledger.files.to_events.layout import Layout
from ledger.files.to_events.placements import Placement
from ledger.files.to_events.subjects import Subject, filled

CLIENT = "whose the meter is, among the QSE's clients, from the day of that read"


class MeterSheet(Layout):
    def meter_read(
        self, row: Cells, meter: str, at: Placement, kind: str, quality: str, unit: str
    ) -> Subject:
        data = filled(meter=meter, qse=at.qse, location=at.location, kind=kind, quality=quality)
        read = Subject("meter.read", f"meter {meter}", data, "mwh", self.stated_at(row), quality, unit=unit)
        return (
            read._replace(client=self._client(row))
            if "client" in row.header and "client" in self.columns
            else read
        )

    def _client(self, row: Cells) -> str:
        client = self.optional(row, "client")
        return client and row.read("client", lambda _: self.job.spelling.of("client", client))

    def placed(self, row: Cells, meter: str) -> Placement:
        options, placements = self.job.options, self.job.placements
        qse, location = placements.get(meter, Placement(None, None))
        if placements and not (qse or location or options.location or "location" in row.cells):
            raise row.fault("meter", f"{quoted(meter)} is not in --map")
        return Placement(
            self.required(row, "qse", qse or options.qse),
            self.required(row, "location", location or options.location),
        )
