"""What a statement and an invoice say that the party pays, and what the rules say can be checked."""

import pytest

from tests.ledger.files.samples import zipped
from tests.ledger.reconcile.made_up import DAY, details, invoice_xml, market, real_time, statement_xml, tags
from tests.support import event

INITIAL, FINAL = statement_xml(real_time(), earlier=None), statement_xml(real_time())
HUGE = "999999999"


def changed(text, **figures):
    for tag, value in figures.items():
        before, _, rest = text.partition(f"<{tag}>")
        text = before + tags(**{tag: value}) + rest.partition(f"</{tag}>")[2]
    return text


def brief(rows):
    return [(row["status"], row["charge"], row["expected"]) for row in rows]


@pytest.mark.parametrize(
    ("bill", "found"),
    [
        (changed(INITIAL, BillAmount=HUGE, NetAmount=HUGE), ("differs", "RTEIAMT", "38400.00")),
        (changed(FINAL, BillAmount=HUGE, NetAmount=HUGE), ("differs", "RTEIAMT", "38393.00")),
        (changed(FINAL, BillAmount="38400"), ("differs", "RTEIAMT", "38393.00")),
        (changed(FINAL, NetAmount="38393.01"), ("differs", "NetAmount", "38393.00")),
        (changed(FINAL, StatementTotal=HUGE), ("differs", "StatementTotal", "38400.00")),
        (
            changed(FINAL.replace(details("Previous", 1, 7), ""), BillAmount=HUGE, NetAmount=HUGE),
            ("differs", "NetAmount", "38393.00"),
        ),
        (
            changed(
                FINAL.replace(details("Previous", 1, 7), ""), History=None, BillAmount=HUGE, NetAmount=HUGE
            ),
            ("pending", "RTEIAMT", ""),
        ),
    ],
    ids=range(7),
)
def test_what_the_party_pays_is_checked(check, bill, found):
    assert brief(check(bill, code=1)) == [found]
    assert "Dispute of" in check(bill, "--dispute", code=1, rows=False).stdout or found[0] == "pending"


@pytest.mark.parametrize(("activity", "code"), [("Previous", 0), ("Current", 1)])
def test_two_details_on_one_channel_do_not_depend_on_their_order(check, activity, code):
    own, other = details("Current", 2, "38400.00", "38393.00"), details(activity, 2, 7)
    both = own + details("Previous", 1, 7)
    assert both in FINAL
    assert check(FINAL.replace(both, own + other), code=code) == check(
        FINAL.replace(both, other + own), code=code
    )


def test_an_oddly_written_charge_that_we_do_not_settle_does_not_refuse_the_statement(check):
    bill = statement_xml(real_time() | {"ODDAMT": (5, {1: "1", 288: "2"})}).replace(
        ">2</IntervalValue>", ">n/a</IntervalValue>"
    )
    assert brief(check(bill, code=0)) == [("unchecked", "ODDAMT", "")]


def test_the_rules_say_why_a_charge_is_unchecked(trueup, check):
    others = dict.fromkeys(("VSSEAMT", "ESACAMT", "SPDAMT", "LAVSSAMT"), (15, {1: "7.56"}))
    assert {row["charge"]: row["detail"] for row in check(statement_xml(real_time() | others), code=0)} == {
        "VSSEAMT": "it is given, not checked: it rests on a contract or on ERCOT's judgement",
        "ESACAMT": f"set admin_fee to check it: `trueup adopt nodal {DAY} --set admin_fee=…`",
        "SPDAMT": "nodal settles this charge only from 2025-12-05",
        "LAVSSAMT": "the ledger has no market total (VSSVARAMTTOT, VSSEAMTTOT) to share out",
    }
    trueup("adopt", "nodal", DAY, "--set", "admin_fee=0.63")
    assert (
        check(statement_xml(real_time() | {"ESACAMT": (15, dict.fromkeys(range(1, 97), "7.56"))}), code=0)
        == []
    )


def test_a_service_is_on_the_day_ahead_statement(ledger, check):
    price = {"kind": "capacity", "location": "reg_up", "market": "DA", "prices": [2]}
    award = {"name": "PCRUR", "qse": "ALAMO", "resource": "R", "values": [3]}
    stated = (("price.posted", price), ("determinant.posted", award))
    ledger.import_events([event(type, type, f"{DAY}T00:00:00Z", day=DAY, **data) for type, data in stated])
    assert "its other statement: DAESAMT, PCRUAMT" in check(FINAL, code=0, rows=False).stderr
    rows = check(statement_xml({"DAESAMT": (60, {2: "-100"})}, market="DAM"), code=1)
    assert brief(rows) == [("not billed", "PCRUAMT", "-6.00")]


LINE = f"{DAY},ALAMO,DAESAMT,HUB,2,-100"
HEADER = "day,party,charge,location,hour,amount"


def test_twin_names_are_the_ledgers(ledger, check):
    ledger.import_events(market(qse="BRAZOS 01"))
    bill = f"{HEADER}\n{DAY},alamo,daesamt,hub,2,-100\n{DAY},Brazos1,DAES AMT,Hub,2,-100\n"
    assert "'hub' is taken as the ledger's 'HUB'" in check(bill, code=0, rows=False).stderr
    assert check(bill, "--party", "brazos01", code=0) == []


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("Dr/Cr", "CR"),
        ("Type", "Credit"),
        ("Unit", "cents"),
        ("Unit", "MWh"),
        ("Currency", "CAD"),
        ("Status", "void"),
    ],
)
def test_a_column_that_may_change_an_amount_is_never_dropped(check, title, cell):
    bill = f"{HEADER},{title}\n{LINE},{cell}\n"
    assert f'--column "{title}=ignore"' in check(bill, code=1, rows=False).stderr
    assert check(bill, "--column", f"{title}=ignore", code=0) == []


def test_nor_is_a_title_row(check):
    assert "--ignore-titles" in check(f"Amounts in thousands\n{HEADER}\n{LINE}\n", code=1, rows=False).stderr


def test_our_own_quantities_and_statements_are_bills(trueup, check):
    trueup("issue", DAY, "--kind", "initial")
    for listing in (("charges", "--quantities"), ("statement", DAY)):
        said = check(trueup(*listing, "--format", "csv").stdout, code=0, rows=False).stderr
        assert "Ignored columns" in said


BOTH = ("DAM_INITIAL", "DAM-1", "-100.00"), ("RTM_INITIAL", "RTM-1", "38400.00")


def test_an_invoice_against_our_statements(trueup, check):
    assert {row["status"] for row in check(invoice_xml(*BOTH), code=1)} == {"pending"}
    trueup("issue", DAY, "--kind", "initial")
    result = check(invoice_xml(*BOTH), code=0, rows=False)
    assert "Amounts that agree: 2." in result.stderr
    assert "5550" not in result.output
    assert brief(check(invoice_xml(BOTH[0], ("RTM_INITIAL", "RTM-1", "38401")), code=1)) == [
        ("differs", "Invoice", "38400.00")
    ]


def test_an_invoice_bills_only_what_a_later_statement_changed(trueup, ledger, check):
    trueup("issue", DAY, "--kind", "initial")
    data = {"day": DAY, "meter": "ALAMOW", "qse": "ALAMO", "location": "WEST", "kind": "load", "mwh": [3]}
    ledger.import_events([event("meter.read", "late", "2025-08-20T00:00:00Z", **data)])
    trueup("issue", DAY, "--kind", "final")
    assert check(invoice_xml(("RTM_FINAL", "RTM-2", "50")), code=0) == []


@pytest.mark.parametrize(
    ("invoice", "detail"),
    [
        (invoice_xml(("RTM_INITIAL", "RTM-1", "38000")), "STL0042 bills RTM-1, whose NetAmount is 38400.00"),
        (invoice_xml(BOTH[1], BOTH[1]), "STL0042 bills RTM-1 more than once"),
        (invoice_xml(BOTH[1], subtotal=1), "its Subtotal"),
        (invoice_xml(BOTH[1], total=1), "its InvoiceTotal"),
    ],
    ids=range(4),
)
def test_an_invoice_against_ercots_statements_and_its_own_sums(check, invoice, detail):
    assert check(zipped({"invoice.xml": invoice_xml(BOTH[1]), "statement.xml": INITIAL}), code=0) == []
    (row,) = check(zipped({"invoice.xml": invoice, "statement.xml": INITIAL}), code=1)
    assert row["detail"].startswith(detail)


def test_an_invoice_is_not_imported_and_its_accounts_are_not_shown(trueup, tmp_path):
    (tmp_path / "invoice.xml").write_text(invoice_xml(*BOTH))
    said = trueup("import", tmp_path / "invoice.xml", code=1).stderr
    assert "trueup reconcile" in said
    assert "5550" not in said
