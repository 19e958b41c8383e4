"""An extract gives only a QSE's total at a point. It stands as one award, trade or meter, named for that."""

from collections.abc import Iterator

from ledger.events.common import MeterRead
from ledger.events.fields import Data
from ledger.events.nodal import SIDES, DamAwarded, TradeReported
from ledger.rules.language import Day, Lack, check

PREFIX = "ERCOT:"
AWARDS = {"purchase": "DAEP", "sale": "DAES", "ptp": "RTOBL"}
TOTALS = (*AWARDS.values(), *SIDES, "RTAML")
_NAMED_AS_TOTALS = tuple(f"{PREFIX}{name}:" for name in TOTALS)
_MODELS: dict[str, type[Data]] = {model.TYPE: model for model in (DamAwarded, TradeReported, MeterRead)}

# A total's name, QSE, point and sink.
Total = tuple[str, str, str, str | None]


def counted_in(data: Data) -> Iterator[tuple[Total, str]]:
    """Each total that these data are a part of, or are, with their own name."""
    if isinstance(data, DamAwarded):
        yield (AWARDS[data.kind], data.qse, data.location, data.sink), data.award
    elif isinstance(data, TradeReported):
        for name, side in SIDES.items():
            if qse := getattr(data, side):
                yield (name, qse, data.location, None), data.trade
    elif isinstance(data, MeterRead) and data.kind == "load":
        yield ("RTAML", data.qse, data.location, None), data.meter


def stated_totals(day: Day) -> list[tuple[str, str]]:
    return [
        (type, name)
        for type, model in _MODELS.items()
        for (name,) in day.keys(model)
        if name.startswith(_NAMED_AS_TOTALS)
    ]


@check(each=stated_totals)
def counted_twice(day: Day, type: str, name: str) -> Iterator[Lack]:
    """An import of files keeps a total from its parts, but events and premises' cuts come as they are."""
    model = _MODELS[type]
    stated = day.record(model, name)
    for total, _ in counted_in(stated) if stated else ():
        what, qse, point, _ = total
        parts = [
            part
            for data in day.records(model, location=point)
            for its_total, part in counted_in(data)
            if its_total == total and not part.startswith(_NAMED_AS_TOTALS)
        ]
        if parts:
            yield Lack(type, qse, point, f"{parts[0]} is added to ERCOT's total {what}, which may include it")
