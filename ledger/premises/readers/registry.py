"""The two small kinds of table: the registry, and the proxy days."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ledger.files.batches.batch import Batch
from ledger.files.tables.periods import whole
from ledger.premises.readers import values
from ledger.premises.readers.fields import Fields
from ledger.premises.readers.shapes import SCHEMAS, Rows

_LOWEST_RANK = 999


def registry_rows(fields: Fields) -> Iterator[Rows]:
    for batch in fields.batches():
        start, stop = fields.days(batch, "start"), fields.days(batch, "stop", values.last_day)
        backwards = pc.and_(pc.less(stop, start), pc.not_equal(stop, values.CANCELLED)).fill_null(False)
        fields.fault(batch, np.flatnonzero(backwards), "stop", "is before the start")
        columns = [
            _esiids(fields, batch, stop),
            start,
            stop,
            *(fields.names(batch, role) for role in ("qse", "location", "tdsp")),
            fields.column(batch, "loss_code", values.loss_code, pa.string()),
            fields.names(batch, "weather", optional=True),
            *fields.origin(batch),
        ]
        yield Rows("registry", pa.table(columns, schema=SCHEMAS["registry"]))


def _esiids(fields: Fields, batch: Batch, stop: pa.Array) -> pa.Array:
    """Release 2 took any text for an ESI ID, such as `#N/A`. A row that cancels a span may still name one."""
    cancels = pc.equal(stop, values.CANCELLED).fill_null(False)
    if not cancels.true_count:
        return fields.esiids(batch)
    as_written = fields.column(batch.take(np.flatnonzero(cancels)), "meter", values.any_esiid, pa.string())
    others = fields.esiids(batch.take(np.flatnonzero(pc.invert(cancels))))
    ids = pc.replace_with_mask(pa.nulls(len(batch), pa.string()), cancels, as_written)
    return pc.replace_with_mask(ids, pc.invert(cancels), others)


def proxy_day_rows(fields: Fields) -> Iterator[Rows]:
    for batch in fields.batches():
        columns = [
            fields.days(batch, "day"),
            fields.names(batch, "weather"),
            fields.days(batch, "proxy_day"),
            fields.column(batch, "rank", lambda cell: whole(cell, _LOWEST_RANK), pa.int32()),
            *fields.origin(batch),
        ]
        yield Rows("proxy_days", pa.table(columns, schema=SCHEMAS["proxy_days"]))
