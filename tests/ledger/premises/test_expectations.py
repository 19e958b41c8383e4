"""A registry says which load must come, with no typing."""

from datetime import timedelta

from tests.ledger.premises.samples import DAY, flat, long_csv, registry, span
from tests.support import price

NEXT, THIRD, FIFTH = (DAY + timedelta(days) for days in (1, 2, 4))
WEST = ("BRAZOS", "LZ_WEST", "AEP", "T")


def unread(ledger):
    gaps = ledger.gaps((DAY - timedelta(9), FIFTH))
    return [(gap.day, gap.party) for gap in gaps if (gap.level, gap.input) == ("missing", "meter.read")]


def test_a_day_with_registered_premises_and_no_reads_has_a_gap(trueup, ledger, tmp_path):
    spans = [span(1, stop=NEXT), span(2, start=FIFTH), span(3, cut=WEST), span(3, THIRD, THIRD, WEST)]
    trueup("premises", "import", registry(tmp_path / "registry.csv", spans))
    ledger.import_events([price("p", [10] * 96, day=str(DAY))])
    later = [(NEXT, "ALAMO"), (NEXT, "BRAZOS"), (THIRD, "BRAZOS"), (FIFTH, "ALAMO")]
    assert unread(ledger) == [(DAY, "ALAMO"), (DAY, "BRAZOS"), *later]

    trueup("premises", "import", long_csv(tmp_path / "reads.csv", [flat(1, 500), flat(3, 500)]))
    assert unread(ledger) == later
    assert [(row.qse, row.first_day, row.last_day) for row in ledger.expectations()] == [
        ("ALAMO", DAY, NEXT),
        ("ALAMO", FIFTH, None),
        ("BRAZOS", DAY, THIRD),
    ]
    moved_out = [span(1, stop=DAY)]
    trueup("premises", "import", registry(tmp_path / "moved.csv", moved_out))
    assert unread(ledger) == [(NEXT, "BRAZOS"), (THIRD, "BRAZOS"), (FIFTH, "ALAMO")]
    assert ledger.verify().ok
