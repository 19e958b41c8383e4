"""The pages of bills and disputes show the right figures, and lead on from them."""

import re

import pytest

from tests.ledger.files.ercot.made_up import small
from tests.ledger.files.samples import zipped
from tests.ledger.reconcile.made_up import invoice_xml, market, real_time, run_xml
from tests.trueup.console.support import finished, links, submit, words
from trueup.console.display import rendering

RIGHT, WRONG = real_time(), real_time({73: "1405.16"})


@pytest.fixture
def drop(desk, ledger, today_is):
    today_is("2025-10-01")
    ledger.import_events(market())

    def drop(*texts):
        files = [("files", (f"{n}.xml", text.encode())) for n, text in enumerate(texts)]
        return submit(desk, desk.get("/bills"), "/uploads", files=files)

    return drop


@pytest.fixture
def dispute(desk):
    def dispute(bill, charge="RTEIAMT", **fields):
        url = next(each for each in links(bill) if f"charge={charge}" in each and each.endswith("#dispute"))
        return submit(desk, finished(desk, url), "/disputes", **fields)

    return dispute


def test_an_error_in_a_total_comes_before_a_smaller_one_in_a_line(drop):
    page = words(drop(run_xml(1, WRONG, amount={"RTEIAMT": 9000})))
    assert re.search(r"Difference \+\$10,005.16 .* \+9,000.00 .* \+1,005.16", page)


def test_an_unchecked_charge_is_prominent_and_can_be_disputed(drop, dispute):
    bill = drop(run_xml(1, RIGHT | {"ODDAMT": (15, {1: "5000"})}))
    assert 'class="alert warn" id="verdict"' in bill.text
    assert all(
        each in words(bill) for each in ("only partly checked", "Ours $38,400.00", "Unchecked $5,000.00")
    )
    refused = dispute(bill, "ODDAMT", amount="lots", reason="No such service.")
    assert refused.status_code == 400 and ">No such service.</textarea>" in refused.text
    assert "Open $1,000.00" in words(dispute(bill, "ODDAMT", amount="1,000.00"))


def test_the_amount_due_has_its_own_tile_and_its_dispute_is_paid(desk, drop, dispute):
    bill = drop(run_xml(1, RIGHT, net=10_000))
    assert "Difference $0.00" in words(bill) and "Amount due $48,400.00 $10,000.00 too much" in words(bill)
    filed = dispute(bill, "NetAmount")
    drop(run_xml(2, RIGHT, RIGHT, net=-10_000))
    assert "Open $0.00" in words(desk.get(filed.url))


@pytest.mark.parametrize(("final", "shown"), [(real_time({73: "902.58"}), "$502.58"), (RIGHT, "$0.00")])
def test_a_later_final_leaves_less_open(desk, drop, dispute, final, shown):
    filed = dispute(drop(run_xml(1, WRONG)))
    drop(run_xml(2, final, WRONG))
    assert f"Open {shown}" in words(desk.get(filed.url))


def test_a_disputed_bill_is_neither_overwritten_nor_doubled(desk, ledger, drop, dispute):
    filed = dispute(drop(run_xml(1, WRONG)))
    again = drop(run_xml(1, WRONG), invoice_xml(("RTM_INITIAL", "RTM-1", "39405.16")))
    assert "Disputed" in words(again) and "Dispute…" not in words(again)
    assert "This is version 2" in words(drop(run_xml(1, real_time({74: "1405.16"}))))
    assert [each.kind for each in ledger.bills()] == ["invoice", "initial"]
    first = desk.get(next(each for each in links(desk.get(filed.url)) if "version=1" in each))
    assert "18:00–18:15" in words(first) and "Version 2 has taken its place" in words(first)


def test_a_corrected_invoice_agrees_and_leads_to_its_statements(desk, ledger, drop):
    statement = drop(run_xml(1, RIGHT))
    assert "differs" in words(drop(invoice_xml(("RTM_INITIAL", "RTM-1", "38400"), total="39000")))
    invoice = drop(invoice_xml(("RTM_INITIAL", "RTM-1", "38400")))
    assert "This bill agrees" in words(invoice) and statement.url.path in links(invoice)
    assert {(str(each.day), each.status) for each in ledger.bills()} == {("2025-07-15", "agrees")}
    assert "STL0042 of RTM-1" in words(desk.get("/bills"))
    submit(desk, invoice, f"{invoice.url.path}/withdraw")
    assert len(ledger.bills()) == 1


def test_a_notice_has_all_96_intervals(drop, dispute):
    notice = words(dispute(drop(run_xml(1, real_time(dict.fromkeys(range(1, 97), "401.00"))))))
    assert notice.count("billed 401.00, expected 400.00") == 96 and "trueup reconcile" not in notice


def test_a_near_deadline_is_urgent_and_a_passed_one_stays(desk, drop, today_is, monkeypatch):
    monkeypatch.setattr("trueup.api.attention.today", rendering.today)
    drop(run_xml(1, WRONG))
    assert "urgent" not in words(desk.get("/bills"))
    today_is("2025-12-08")
    assert "urgent: in 1 day" in words(desk.get("/bills"))
    assert re.search("Bill differs urgent .* dispute it by 2025-12-09", words(finished(desk, "/")))
    today_is("2025-12-10")
    assert "The deadline passed on 2025-12-09" in words(finished(desk, "/"))


def test_an_extract_of_both_markets_has_a_deadline_for_each(desk, ledger, tmp_path):
    (path := tmp_path / "extract.zip").write_bytes(zipped(small(billed={37: "151.00"}).files()))
    ledger.import_file(path)
    page = submit(desk, desk.get("/bills"), "/uploads", files=[("files", ("extract.zip", path.read_bytes()))])
    deadlines = {str(each.deadline) for each in ledger.bills()}
    assert set(re.findall(r"Last day to dispute the [a-z-]+ statement (\S+)", words(page))) == deadlines
    assert len(deadlines) == 2


def test_a_rejected_dispute_is_filed_again_and_each_charge_is_marked(desk, ledger, drop, dispute):
    bill = drop(run_xml(1, WRONG | {"RTOBLAMT": (60, {7: "55"}), "RTCCAMT": (15, {7: "5"})}))
    filed, _ = dispute(bill), dispute(bill, "RTOBLAMT")
    assert "2 disputed 1 not disputed" in words(desk.get("/bills"))
    assert (
        words(desk.get(bill.url)).count("Disputed Filed"),
        words(desk.get(bill.url)).count("Dispute…"),
    ) == (2, 1)
    rejected = submit(desk, filed, filed.url.path, standing="rejected:")
    assert "File it again. By 2025-12-09" in words(rejected) and "File again…" in words(desk.get(bill.url))
    dispute(rejected)
    assert [each.status for each in ledger.disputes()] == ["rejected", "filed", "filed"]


def test_a_mistyped_answer_keeps_its_form(desk, drop, dispute):
    filed = dispute(drop(run_xml(1, WRONG)))
    answer = {"standing": "closed:granted-with-exceptions", "note": "In part."}
    refused = submit(desk, filed, filed.url.path, granted="502.5849", **answer)
    assert refused.status_code == 400 and "not an amount in dollars and cents" in words(refused)
    assert 'value="502.5849"' in refused.text and ">In part.</textarea>" in refused.text
    assert 'exceptions" selected' in refused.text and "--granted" not in refused.text
    assert "Granted $1,000.00" in words(submit(desk, refused, filed.url.path, granted="1,000.00", **answer))
