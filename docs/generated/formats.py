"""The formats that `import` reads, from their modules."""

from collections.abc import Mapping

from generated.markdown import table
from ledger.files.formats import all_formats
from ledger.files.formats.standing.sheet import StandingSheet
from ledger.files.tables.columns import IGNORE
from ledger.files.tables.vocabulary import MEANINGS


def formats() -> str:
    rows = (
        (
            f"`{each.name}`",
            each.title[0].upper() + each.title[1:] + f": {each.reports}" * bool(each.reports),
            each.becomes,
            each.needs,
            "yes" if each.met_real_file else "no",
        )
        for each in all_formats()
    )
    return table("layout,holds,becomes,needs,has met a real file", rows)


def spreadsheets() -> str:
    typed = (each for each in all_formats() if each.template() and not issubclass(each, StandingSheet))
    return _columns({each.name: each.columns for each in typed})


def standing_sheets() -> str:
    typed = (each for each in all_formats() if issubclass(each, StandingSheet))
    return _columns({each.name: {field.name: field.meaning for field in each.fields} for each in typed})


def _columns(kinds: Mapping[str, Mapping[str, str]]) -> str:
    rows = []
    for kind, columns in kinds.items():
        meanings: dict[str, list[str]] = {}
        for role, meaning in columns.items():
            meanings.setdefault(meaning, []).append("the values" if role == "quantity" else f"`{role}`")
        for place, (meaning, roles) in enumerate(meanings.items()):
            rows.append((f"`{kind}`" * (place == 0), ", ".join(roles), meaning))
    return table("kind,column,meaning", rows)


def meanings() -> str:
    return ", ".join(f"`{each}`" for each in (IGNORE, *MEANINGS)) + ".\n"


MAKERS = {
    "formats": formats,
    "spreadsheets": spreadsheets,
    "standing_sheets": standing_sheets,
    "meanings": meanings,
}
