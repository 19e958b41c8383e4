"""The two small kinds of table: the registry, and the proxy days."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ledger.files.tables.periods import whole
from ledger.premises.readers import values
from ledger.premises.readers.fields import Fields
from ledger.premises.readers.shapes import SCHEMAS, Rows

_LOWEST_RANK = 999


def registry_rows(fields: Fields) -> Iterator[Rows]:
    for block in fields.blocks():
        start, stop = fields.days(block, "start"), fields.days(block, "stop", values.last_day)
        backwards = pc.and_(pc.less(stop, start), pc.not_equal(stop, values.CANCELLED)).fill_null(False)
        fields.fault(block, np.flatnonzero(backwards), "stop", "is before the start")
        columns = [
            fields.esiids(block),
            start,
            stop,
            *(fields.names(block, role) for role in ("qse", "location", "tdsp")),
            fields.column(block, "loss_code", values.loss_code, pa.string()),
            fields.names(block, "weather_zone", optional=True),
            *fields.origin(block),
        ]
        yield Rows("registry", pa.table(columns, schema=SCHEMAS["registry"]))


def proxy_day_rows(fields: Fields) -> Iterator[Rows]:
    for block in fields.blocks():
        columns = [
            fields.days(block, "day"),
            fields.names(block, "weather_zone"),
            fields.days(block, "proxy_day"),
            fields.column(block, "rank", lambda cell: whole(cell, _LOWEST_RANK), pa.int32()),
            *fields.origin(block),
        ]
        yield Rows("proxy_days", pa.table(columns, schema=SCHEMAS["proxy_days"]))
