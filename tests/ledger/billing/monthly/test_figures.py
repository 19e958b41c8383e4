"""The figures, from the template's sheet and from an extract."""

import csv
import io
from datetime import date, datetime

import pytest

from ledger.errors import Refusal
from ledger.rules.monthly.rulebook import FIGURES
from tests.ledger.billing.monthly.support import JULY
from tests.ledger.files.ercot.made_up import LONG_AGO, MadeUp

STATED = datetime.fromisoformat("2026-08-06T09:00:00")


def test_the_template_has_every_figure_and_says_where_it_is_published(trueup, ledger, tmp_path):
    text = trueup("template", "figures").stdout
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [row["name"] for row in rows] == list(FIGURES) and all(row["published_in"] for row in rows)
    (sheet := tmp_path / "figures.csv").write_text(text)
    trueup("import", sheet)
    assert len(ledger.month_figures("2025-08")) == len(FIGURES)
    sheet.write_text("name,month,value\nCRRNZREV,2025-08,5\nCRRZREV,2025-08,5\n")
    refusal = trueup("import", sheet, code=1).stderr
    assert "line 3" in refusal and "needs its location" in refusal


def extract(folder, form, *scalars, at=STATED):
    made_up = MadeUp()
    made_up.tables["CMZONE", "PRDE"].append({"CMZONECODE": "N03", "CMZONENAME": "North 2003"})
    made_up.tables["CRRAUCTION", "PRDE"].append(
        {"UIDCRRAUCTION": 7, "CRRAUCTIONCODE": "JUL", "LSTIME": LONG_AGO}
    )
    for number, (name, value, keys) in enumerate(scalars, 1):
        row = {"UIDCRROUTPUTHEADER": number, "LSTIME": at}
        keys = {key: made_up.id_of("qse", each) if key == "QSECODE" else each for key, each in keys.items()}
        made_up.tables["CRROUTPUTHEADER", "MODE_CARD"].append(
            row | keys | {"UIDBILLDETERMINANT": made_up.id_of("name", name)}
        )
        start = datetime.fromisoformat(str(date(2026, 7, 1)))
        made_up.tables["CRROUTPUTSCALAR", "MODE_CARD"].append(row | {"STARTTIME": start, "VALUE": value})
    folder.mkdir()
    for name, text in made_up.files(form).items():
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize("form", ["csv", "xml"])
def test_an_extracts_scalars(trueup, ledger, tmp_path, form):
    scalars = [
        ("CRRZREV", "12000000", {"CMZONECODE": "N03", "UIDCRRAUCTION": 7}),
        ("MLRSZ", "0.02", {"CMZONECODE": "N03", "QSECODE": "ALAMO"}),
        ("OTHER", "1", {}),
    ]
    for _ in range(2):
        said = trueup("import", tmp_path / "a" if _ else extract(tmp_path / "a", form, *scalars)).output
    assert "no monthly figure" in said
    assert [(row.location, str(row.amount)) for row in ledger.month_charges(JULY)] == [
        ("NORTH", "-240000.00")
    ]
    assert ledger.month_figures(JULY)[0][:4] == ("CRRZREV", "", "NORTH", "JUL")
    later = ("MLRSZ", "0.03", scalars[1][2])
    ledger.import_file(extract(tmp_path / "b", form, later, at=STATED.replace(month=9)))
    assert [str(row.amount) for row in ledger.month_charges(JULY)] == ["-360000.00"]
    for number, (bad, cause) in enumerate(
        [([scalars[1], later], "another value"), ([("MLRS", "0.1", {})], "needs its qse")]
    ):
        with pytest.raises(Refusal, match=cause):
            ledger.import_file(extract(tmp_path / str(number), form, *bad))
