"""Importing, withdrawing, issuing and disputing, by the forms and by the API."""

import re
from decimal import Decimal

import pytest

from tests.ledger.files.ercot.made_up import small
from tests.ledger.files.samples import zipped
from tests.ledger.reconcile import made_up
from tests.support import price, read
from tests.trueup.console.support import MARKUP, finished, links, submit, words

DAY = "2024-06-03"


def table(header, row, name="reads.csv"):
    return "files", (name, "\n".join([header, *(row.format(n) for n in range(1, 97))]).encode())


READS = table("day,qse,meter,location,kind,interval,mwh", DAY + ",ALAMO,M1,LZ_WEST,load,{},1")
BILL = table("day,party,charge,interval,amount", DAY + ",ALAMO,RTEIAMT,{},10.50", "bill.csv")


@pytest.fixture
def priced(ledger):
    ledger.import_events([price("p", ["10"] * 96)])
    return ledger


@pytest.fixture
def settled(priced):
    priced.import_events([read("r", ["1"] * 96)])
    return priced


def drop(desk, where, *files, **fields):
    return submit(desk, desk.get(where), "/uploads", files, **fields)


def test_an_import_is_previewed_confirmed_and_withdrawn(desk, priced):
    preview = drop(desk, "/imports", READS)
    assert "ALAMO Real-time energy imbalance RTEIAMT +960.00" in words(preview) and priced.charges() == []
    for _ in range(2):
        assert "This is import 2" in words(submit(desk, preview, "/uploads", action="confirm"))
    assert priced.totals() == [("ALAMO", Decimal("960.00"))] and priced.imports()[-1].files == ("reads.csv",)

    asked = submit(desk, desk.get("/imports"), "/imports/2/withdraw")
    assert "RTEIAMT −960.00" in words(asked) and priced.charges()
    assert "Import 2 is withdrawn" in words(submit(desk, asked, "/imports/2/withdraw", reason="Wrong file"))
    assert priced.charges() == []


def test_a_preview_makes_no_ledger_and_a_confirmation_does(desk, trueup):
    preview = drop(desk, "/imports", READS)
    assert "1 input still missing" in words(preview) and not trueup.path.exists()
    submit(desk, preview, "/uploads", action="confirm")
    assert "June 2024" in words(desk.get("/"))


def test_only_what_was_seen_is_done(desk, priced):
    def overtake(number):
        priced.import_events([price(f"p{number}", [str(number)] * 96, f"2024-06-04T00:00:{number}-05:00")])

    preview = drop(desk, "/imports", READS)
    overtake(20)
    again = submit(desk, preview, "/uploads", action="confirm")
    assert "nothing was imported" in words(again) and "+1,920.00" in words(again) and not priced.charges()
    submit(desk, again, "/uploads", action="confirm")

    withdrawing = submit(desk, desk.get("/imports"), "/imports/3/withdraw")
    issuing = desk.get(f"/issue?days={DAY}&kind=initial")
    overtake(30)
    assert "nothing was withdrawn" in words(submit(desk, withdrawing, "/imports/3/withdraw"))
    assert "nothing was issued" in words(submit(desk, issuing, "/issue"))
    assert priced.totals() == [("ALAMO", Decimal("2880.00"))] and priced.statements() == []


def test_a_refusal_is_answered_with_the_options_that_it_names(desk, priced):
    refused = drop(desk, "/imports", table("day,meter,kind,interval,mwh", DAY + ",M1,load,{},1"))
    assert "reads.csv" in words(refused) and "trueup-upload" not in refused.text
    assert 'name="qse"' in refused.text.partition("<details")[0]
    places = ("map", ("places.csv", b"meter,qse,location\nM1,ALAMO,LZ_WEST\n"))
    assert "+960.00" in words(submit(desk, refused, "/uploads", [places], action="import"))


def test_a_column_that_is_ignored_is_named_and_can_be_given_its_meaning(desk, priced):
    sent = table("day,qse,meter,location,kind,interval,Zeta,Colour", DAY + ",ALAMO,M1,LZ_WEST,load,{},1,red")
    refused = drop(desk, "/imports", sent)
    assert "Not imported yet" in words(refused)
    preview = submit(desk, refused, "/uploads", action="import", column='--column "Zeta=mwh"')
    assert "+960.00" in words(preview) and re.search("Worth knowing.*Colour", words(preview))


def test_statements_that_are_due_are_issued_and_lead_to_their_invoice(desk, settled):
    [url] = [each for each in links(finished(desk, "/")) if each.startswith("/issue")]
    preview = desk.get(url)
    assert f"{DAY} Initial, final, true-up 960.00 960.00 960.00" in words(preview)
    invoice = words(submit(desk, preview, "/issue"))
    assert "Initial 960.00 0.00 960.00" in invoice and "Net amount 960.00" in invoice
    assert f"Payment date {settled.payment_date(settled.statement(DAY).dated)}" in invoice


def test_a_statement_with_inputs_missing_is_issued_only_on_purpose(desk, ledger):
    ledger.import_events([read("r", ["1"] * 96)])
    preview = desk.get(f"/issue?days={DAY}&kind=initial")
    assert submit(desk, preview, "/issue").status_code == 400
    assert "1 day could not be issued" in words(submit(desk, desk.get("/issue?days=2024-06"), "/issue"))
    submit(desk, preview, "/issue", allow_missing="on")
    assert len(ledger.statements()) == 1


def test_a_dispute_in_her_own_words_is_followed_to_its_payment(desk, settled):
    bill = drop(desk, "/bills", ("files", (MARKUP.replace("/", "") + ".csv", BILL[1][1])))
    assert "Billed $1,008.00" in words(bill) and "Difference +$48.00" in words(bill)
    difference = finished(desk, next(each for each in links(bill) if "/difference?" in each))
    assert "the bill does not say which statement" in words(difference)
    assert "deadline was 2024-10-30" in words(submit(desk, difference, "/disputes", kind="initial"))
    filed = submit(desk, difference, "/disputes", kind="initial", late="on", reason=MARKUP)
    answer = {"standing": "closed:granted", "reference": MARKUP, "note": MARKUP}
    granted = submit(desk, filed, filed.url.path, **answer)
    assert "The dispute of RTEIAMT is granted" in words(finished(desk, "/"))

    right = ("files", ("final.csv", BILL[1][1].replace(b"10.50", b"10.00")))
    assert "This bill agrees" in words(drop(desk, "/bills", right, kind="final"))
    assert "48.00 Granted paid 48.00 0.00" in words(desk.get("/disputes"))
    assert "The dispute of" not in words(finished(desk, "/"))
    pages = [bill, filed, granted, desk.get("/bills"), finished(desk, "/log")]
    assert all("<mark" not in page.text and "<mark" in words(page) for page in pages)
    assert not re.search(r'(^|,)"?=', desk.get("/api/disputes?format=csv").text, re.MULTILINE)


def test_several_files_are_checked_apart_and_a_file_that_is_none_is_named(desk, settled):
    settled.import_events([price("p", ["1"], day="2024-06-04"), read("r", ["1"], day="2024-06-04")])
    other = ("files", ("next.csv", b"day,party,charge,interval,amount\n2024-06-04,ALAMO,RTEIAMT,1,1.00\n"))
    assert re.search(
        "bill.csv, checked .* Checked with it .* next.csv", words(drop(desk, "/bills", BILL, other))
    )
    refused = drop(desk, "/bills", READS)
    assert re.search("Not checked yet .* reads.csv.* no bill", words(refused))
    assert "What this import would do" in words(submit(desk, refused, "/uploads", action="import"))


def test_an_invoice_that_does_not_add_up_is_shown_and_disputed(desk, ledger):
    ledger.import_events(made_up.market())
    ledger.issue(made_up.DAY, "initial")
    invoice = made_up.invoice_xml(("RTM_INITIAL", "S1", "38401.00"), total="38402.00")
    bill = drop(desk, "/bills", ("files", ("invoice.xml", invoice.encode())))
    difference = finished(desk, next(each for each in links(bill) if "line=" in each))
    assert "only what does not come from a statement can be disputed" in words(difference)
    assert "on ALAMO's invoice" in words(submit(desk, difference, "/disputes", late="on"))
    assert [each.amount for each in ledger.disputes()] == [1]


def test_an_import_is_put_down_to_its_token_and_known_from_its_time(desk, priced, trueup):
    token = trueup("token", "create", "clerk", "--market", "--allow-changes").stdout.strip()
    desk.headers["Authorization"] = f"Bearer {token}"
    desk.post("/api/import", files=[READS])
    prices, reads = desk.get("/api/imports").json()
    assert reads["imported_by"] == "clerk" and "clerk" in words(desk.get("/imports"))

    def totals(moment):
        return desk.get("/api/charges", params={"by": "party", "known_at": moment}).json()

    assert totals(prices["imported_at"]) == []
    assert totals(reads["imported_at"]) == [{"party": "ALAMO", "amount": "960.00"}]


def test_the_api_does_all_that_the_forms_do(desk, priced):
    assert desk.post("/api/import?dry_run=true", files=[READS]).json()["moved"] == "960.00"
    assert priced.charges() == []
    assert desk.post("/api/import", files=[READS]).json()["number"] == 2
    issued = desk.post(f"/api/issue?day={DAY}&kind=initial").json()
    assert issued == {"issued": [{"day": DAY, "kind": "initial", "number": 1}], "refused": []}
    [bill] = desk.post("/api/bills?kind=initial&dated=2024-06-10", files=[BILL]).json()
    assert (bill["difference"], bill["deadline"]) == ("48.00", "2024-10-30")
    [filed] = desk.post(f"/api/disputes?bill={bill['bill']}&filed=2024-06-11").json()
    [denied] = desk.post(f"/api/disputes/update?id={filed['dispute']}&outcome=denied").json()
    assert denied["status"] == "closed" and desk.get("/api/disputes").json() == [denied]
    assert desk.post("/api/withdraw?number=2").json()["money"][0]["amount"] == "-960.00"


@pytest.mark.parametrize(
    ("url", "status", "cause"),
    [
        ("/api/import?skip_bad=perhaps", 400, "true or false"),
        ("/api/import?column=Zeta", 400, "Flow Date=day"),
        ("/api/import?layout=none", 400, "none"),
        ("/api/import?time=noon", 400, "--time"),
        ("/api/import?dryrun=true", 400, "no parameter"),
        ("/api/bills", 400, "reads.csv"),
        ("/api/withdraw?number=9", 404, "9"),
        (f"/api/issue?day={DAY}", 400, "give day and kind"),
        (f"/api/issue?day={DAY}&kind=final", 400, "needs its initial"),
        ("/api/disputes?bill=none", 404, "no bill"),
    ],
)
def test_a_bad_change_is_told_its_fault(desk, settled, url, status, cause):
    answer = desk.post(url, files=[READS])
    assert answer.status_code == status and cause in answer.json()["detail"]
    assert len(settled.imports()) == 2


def test_an_extract_is_imported_then_checked_and_shows_where_the_workings_part(desk, ledger):
    refused = drop(desk, "/bills", ("files", ("extract.zip", zipped(small(billed={37: "151.00"}).files()))))
    imported = submit(desk, submit(desk, refused, "/uploads", action="import"), "/uploads", action="confirm")
    bill = finished(desk, submit(desk, imported, "/uploads", action="bill").url)
    assert "5 MWh 30.00 150.00 151.00 +1.00" in words(bill)
    difference = words(finished(desk, next(each for each in links(bill) if "/difference?" in each)))
    assert "The first difference: only the amount of RTEIAMT" in difference
    assert "the difference is about 0.03 MWh" in difference
