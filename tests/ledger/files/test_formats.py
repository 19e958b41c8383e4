"""Every format is one module and one sample, and reads the same from Parquet."""

import io
import subprocess
import sys
from xml.etree import ElementTree

import pyarrow
import pyarrow.parquet
import pytest

from ledger.errors import BadFile
from ledger.files import formats
from tests.ledger.files.samples import PLACED, Read, rows_of
from tests.support import ROOT, reference


def saved(folder, files):
    folder.mkdir()
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def as_parquet(text):
    header, *rows = rows_of(text)
    file = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table(list(map(list, zip(*rows, strict=True))), names=header), file)
    return file.getvalue()


@pytest.mark.parametrize("format", formats.all_formats(), ids=lambda each: each.name)
def test_each_format_reads_its_sample_and_the_same_in_parquet(tmp_path, format):
    files, options = format.sample()
    found = Read(saved(tmp_path / "plain", files), **options)
    assert found.events
    assert any(format.title in each for each in found.layouts)
    if format.read is not formats.Format.read:
        packed = {f"{name}.parquet": as_parquet(text) for name, text in files.items()}
        assert Read(saved(tmp_path / "packed", packed), **options).ids == found.ids


def test_a_new_format_is_one_module_with_its_sample(tmp_path):
    """The module is the one in the guide."""
    guide = (ROOT / "docs/design/adding-a-format.md").read_text()
    (tmp_path / "mesa_historian.py").write_text(guide.split("```python\n")[1].split("```")[0])
    script = """
import sys
from pathlib import Path
from ledger.files import formats
from trueup.cli import cli
formats.__path__.append(".")
for name, text in formats.find_format("mesa-historian").sample().files.items():
    Path(name).write_text(text)
for line in ("import --help", f"import {name} --qse ALAMO --location MESA_RN", "reads --format csv"):
    cli(line.split(), standalone_mode=False)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert "mesa-historian" in done.stdout, done.stderr
    assert "Ignored columns: 'Scan Rate'" in done.stderr
    assert "2025-07-15,MESA_GT1,ALAMO,MESA_RN,generation,2,12.5,actual" in done.stdout


def test_option_prices_by_source_and_sink_are_not_day_ahead_prices(read):
    with pytest.raises(BadFile, match=r"report NP7-464 \(DayAheadPTPOptPrices\)"):
        read("DeliveryDate,HourEnding,Price,Source,Sink,DSTFlag\n07/15/2025,01:00,2.5,HB_WEST,LZ_NORTH,N")
    with pytest.raises(BadFile, match="'Sink' may be a sign that this is some other table"):
        read("day,hour,Price,Source,Sink\n2025-07-15,1,2.5,HB_WEST,LZ_NORTH")


# What each current-day report that is read becomes, when every number in it is 2.
READ = {
    "DAMClearingPricesForCapacities": ({"kind": "capacity", "location": "reg_up"}, {2: "2"}),
    "DAMPriceCorrectionMCPCs": ({"kind": "capacity", "board_approved": True}, {2: "2"}),
    "DAMSettlementPointPrices": ({"kind": "day_ahead", "board_approved": None}, {2: "2"}),
    "DAMPriceCorrectionSPPs": ({"kind": "day_ahead", "board_approved": True}, {2: "2"}),
    "SPPatHubsLoadZones": ({"kind": "energy", "board_approved": None}, {6: "2"}),
    "RTMPriceCorrectionSPPs": ({"kind": "energy", "board_approved": True}, {6: "2"}),
    "ACTUALSYSLOADFZS": ({"location": "LZ_WEST"}, dict.fromkeys(range(5, 9), "0.5")),
}
_CELLS = {"flag": "N", "date": "07/15/2025", "day": "07/15/2025", "time": "07/17/2025 16:00:00"}
_CELLS |= {"ancillarytype": "REGUP", "astype": "REGUP", "pointtype": "RN"}


@pytest.mark.by_hand
def test_each_current_day_report_is_read_rightly_or_refused_by_name(read):
    """Needs a copy of github.com/ercot/api-specs among the reference files."""
    element = "{http://www.w3.org/2001/XMLSchema}element"
    schema = ElementTree.parse(reference("api-specs/cdr/Current_Day_Reports.xsd")).getroot()
    reports = {
        report.get("name"): [
            (each.get("ref") or each.get("name")).strip()
            for each in report.iterfind(f".//{element}")
            if each.find(f".//{element}") is None
        ]
        for report in schema.iterfind(element)
    }
    reports = {name: titles for name, titles in reports.items() if titles}
    assert len(reports) > 100
    for name, titles in reports.items():
        row = {t: next((v for end, v in _CELLS.items() if t.lower().endswith(end)), "2") for t in titles}
        fields = "".join(f"<{title}> {cell}</{title}>" for title, cell in row.items())
        for text in (
            f"{','.join(row)}\n{','.join(row.values())}",
            f'<{name} xmlns="x"><r>{fields}</r></{name}>',
        ):
            if name in READ:
                assert read(text, **PLACED).values(**READ[name][0]) == READ[name][1]
            else:
                with pytest.raises(BadFile, match=rf"is ERCOT's report .*\({name}\)"):
                    read(text, **PLACED)
