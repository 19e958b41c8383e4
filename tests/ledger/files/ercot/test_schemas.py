"""Our tables and made-up XML against ERCOT's own schemas, which are not ours to ship.

git clone https://github.com/ercot/api-specs && pip install lxml
TRUEUP_ERCOT_SPECS=api-specs pytest -m by_hand tests/ledger/files/ercot/test_schemas.py
"""

import os
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ledger.files.formats import find_format
from ledger.files.formats.ercot.extracts.schema import COLUMNS, FAMILIES, PRDE_TABLES, TABLES
from tests.ledger.billing.monthly import invoices
from tests.ledger.files.ercot.made_up import small
from tests.ledger.files.ercot.test_web_services import AWARDS, TRADES
from tests.ledger.reconcile.made_up import invoice_xml, real_time, statement_xml
from tests.support import ROOT, lacking

pytestmark = pytest.mark.by_hand
ELEMENT = "{http://www.w3.org/2001/XMLSchema}element"


@pytest.fixture
def specs():
    return Path(os.environ.get("TRUEUP_ERCOT_SPECS") or lacking("$TRUEUP_ERCOT_SPECS"))


def validate(schema, *documents):
    etree = pytest.importorskip("lxml.etree")
    valid = etree.XMLSchema(etree.parse(schema))
    for document in documents:
        valid.assertValid(etree.fromstring(document.encode()))


def test_every_table_is_known_and_those_that_we_read_have_the_schemas_columns(specs):
    for schema, tables in (("Settlements", TABLES - PRDE_TABLES), ("PRDE_Extract", PRDE_TABLES)):
        elements = ElementTree.parse(specs / f"snb/{schema}.xsd").getroot().findall(ELEMENT)
        rows = {each.get("name"): each for each in elements if not each.get("name").endswith("_DATA")}
        assert {name.removeprefix("SID_") for name in rows} == tables
        for name, row in rows.items():
            if columns := COLUMNS.get(name.removeprefix("SID_")):
                # SID's table lacks the two columns after LSTIME.
                own = columns[:-2] if name == "SID_MKTINPUTSCALAR" else columns
                assert [each.get("name") for each in row.iter(ELEMENT)][1:] == own, name


def test_our_extracts_are_valid(specs):
    extract = small().add("DAOBL", [1] * 24, qse="QALAMO", location="A", sink="B", run=1, resource="R")
    codes = dict.fromkeys(("REPCODE", "UFEZONECODE", "PROFILECODE", "LOSSCODE", "TDSPCODE", "METHOD"), "A")
    for family in FAMILIES:
        extract.add("OTHER", [1] * 96, family=family, qse="QALAMO", location="A", **codes)
    validate(specs / "snb/PRDE_Extract.xsd", *extract.files("xml", only="PRDE").values())
    validate(specs / "snb/Settlements.xsd", *extract.files("xml", only=("CODE", "MODE")).values())


def test_our_statements_and_invoices_are_valid(specs):
    statements = statement_xml(real_time()), statement_xml(real_time(), earlier=None)
    validate(specs / "snb/Statements.xsd", *statements, (ROOT / "docs/tutorial/statement.xml").read_text())
    validate(specs / "snb/Settlement_Invoice.xsd", invoice_xml(("RTM_INITIAL", "RTM-1", "5.00")))


def test_our_invoices_of_what_is_billed_apart_are_valid(specs):
    line = ("LACRRAMT", "-5", "-5")
    validate(
        specs / "snb/CARD_Invoice.xsd",
        invoices.run("INITIAL", [line]),
        (ROOT / "docs/tutorial/month/invoice.xml").read_text(),
    )
    validate(
        specs / "snb/BalAcct_Invoice.xsd",
        *(invoices.run("FINAL", each, balancing=True) for each in ([], [line])),
    )
    validate(specs / "snb/CRR_Auction_Invoice.xsd", invoices.auction([("1", "OBL", "B", "5", "0")]))
    validate(specs / "snb/Default_Uplift_Invoice.xsd", invoices.default_uplift(5))
    validate(specs / "snb/Misc_Invoice.xsd", invoices.miscellaneous(5))


def test_our_notices_are_valid(specs):
    names = "award-notices", "service-obligations", "confirmed-trades"
    samples = [text for name in names for text in find_format(name).sample().files.values()]
    validate(specs / "ews/xsds/ErcotAwards.xsd", AWARDS, TRADES, *samples)
