import pytest

from tests.support import ROOT


@pytest.fixture
def billed(trueup):
    """The case short-qse: an initial statement, then a late read and a price correction, then the final."""
    case = ROOT / "tests/cases/short-qse"
    trueup("import", case / "events.jsonl")
    trueup("issue", "2006-08-17", "--kind", "initial", "--as-of", "2006-08-22")
    trueup("import", case / "late.jsonl")
    trueup("issue", "2006-08-17", "--kind", "final", "--as-of", "2006-10-11")
    return trueup
