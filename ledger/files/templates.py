"""The example spreadsheets that `trueup template` writes."""

from decimal import Decimal

from ledger.errors import Refusal
from ledger.files.formats import all_formats, find_format
from ledger.files.formats.determinants import Determinants
from ledger.files.to_events.format import Sheet
from ledger.files.to_events.spreadsheet import DAY

# Tables that are not imported themselves: what each is for, and its example.
_OTHERS: dict[str, tuple[str, Sheet]] = {
    "map": (
        "where meters are, for `import --map`",
        (
            ["meter", "qse", "location"],
            [("ALAMO_N", "ALAMO", "LZ_NORTH"), ("MESA_WIND1", "ALAMO", "MESA_RN")],
        ),
    ),
    "bill": (
        "billed lines, for `reconcile`",
        (
            ["day", "party", "charge", "location", "hour", "interval", "amount"],
            [
                (DAY, "ALAMO", "DAEPAMT", "LZ_NORTH", 1, None, Decimal("750.00")),
                (DAY, "ALAMO", "RTEIAMT", "LZ_NORTH", 1, 1, Decimal("-12.50")),
            ],
        ),
    ),
}


def kinds() -> dict[str, str]:
    """Each template's name, and what it holds."""
    typed = {each.name: each.title for each in all_formats() if each.template()}
    return typed | {name: purpose for name, (purpose, _) in _OTHERS.items()}


def template(kind: str, wide: bool = False, charge: str | None = None) -> Sheet:
    """The columns and rows of one of `kinds`: long (a row a period) or wide (a row a day).

    The sheet of determinants may be that of the inputs of one `charge`.
    """
    if charge is not None:
        if kind != Determinants.name:
            raise Refusal("--for goes with the template `determinants`")
        return Determinants.template_for(charge, wide)
    sheet = _OTHERS[kind][1] if kind in _OTHERS else find_format(kind).template(wide)
    assert sheet
    return sheet
