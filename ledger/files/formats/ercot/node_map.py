"""ERCOT's lists of which resource node each generator and combined-cycle train is at."""

from typing import ClassVar

from ledger.errors import quoted
from ledger.files.faults import BadCell
from ledger.files.formats.ercot.report import Report, TakeRow, Titled, name_in
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import Cells
from ledger.files.to_events.format import Sample, Sure
from ledger.files.to_events.placements import Placement


class NodeMap(Report):
    name = "node-map"
    title = "resource nodes"
    reports = "Resource_Node_to_Unit, CCP_Resource_Names"
    roles: ClassVar = {
        "location": Titled("the settlement point", "RESOURCE_NODE|LOGICALREOURCENODENAME"),
        "station": Titled("the first part of a unit's name", "UNIT_SUBSTATION", needed=False),
        "resource": Titled("the rest of it, or a train's name", "UNIT_NAME|CCP_NAME"),
    }
    becomes = "No events: it gives each generator its location"
    met_real_file = True
    is_reference = True

    @classmethod
    def sample(cls) -> Sample:
        reads = (
            "Interval Time,Interval Number,Resource Code,Interval Value\n03/13/2026 00:14:59,1,MESA_W1,2\n"
        )
        nodes = "RESOURCE_NODE,UNIT_SUBSTATION,UNIT_NAME\nMESA_RN,MESA,W1\n"
        return Sample({"1-nodes.csv": nodes, "2-generation.csv": reads}, {"qse": "ALAMO"})

    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        header = grid.header
        whole_names = header.column("UNIT_SUBSTATION", "CCP_NAME")
        return super().recognise(grid) if whole_names else Sure.NO

    def begin(self) -> TakeRow:
        placements, nodes = self.job.placements, dict[str, str]()
        # A --map that names QSEs lists the user's own resources, and the others stay left out.
        own_only = any(each.qse for each in placements.values())

        def names(row: Cells) -> tuple[str, str]:
            unit = [name_in(row, role) for role in ("station", "resource") if role in row.header]
            return "_".join(unit), name_in(row, "location")

        read = self.grid.reader(tuple(self.roles), names)

        def take(_line: int, row: list[str]) -> None:
            resource, node = read(row)
            if nodes.setdefault(resource, node) != node:
                raise BadCell("", f"{quoted(resource)} is at {quoted(nodes[resource])} above")
            qse, location = placements.get(resource, Placement(None, None))
            if resource in placements or not own_only:
                placements[resource] = Placement(qse, location or node)
            self.took_any = True

        return take
