"""Made-up invoices in the shapes of ERCOT's schemas."""

from decimal import Decimal

BANK = dict.fromkeys(("FinancialInst", "BankName", "BankAcctNum", "RoutingNum"), "SECRET")


def xml(content):
    if isinstance(content, dict):
        items = (
            (tag, each)
            for tag, value in content.items()
            for each in (value if type(value) is list else [value])
        )
        return "".join(f"<{tag}>{xml(each)}</{tag}>" for tag, each in items)
    return str(content)


def document(root, section, prefix, data, summary, dated, party="ALAMO"):
    recipient = {
        prefix + tag: value for tag, value in ({"AccountName": party, "AccountID": "123"} | BANK).items()
    }
    dates = {"InvoiceDate": dated, "InvoiceDueDate": "10/02/2026", "InvoiceDueTime": "17:00"}
    closing = dates | {"InvoiceTerms": "Net", "InvoicePayoutDate": "10/05/2026"}
    total = {tag: summary.pop(tag) for tag in list(summary) if "Total" in tag}
    accounts = {section: recipient, "ERCOT_SECTION": {f"ERCOT{tag}": value for tag, value in BANK.items()}}
    return xml({root: {"AccountSection": accounts, **data, "SummarySection": summary | closing | total}})


def run(version, lines, dated="08/06/2026", total=None, balancing=False, period="JUL 2026"):
    """Each line is a code, its Amount, and its BillAmount."""
    details = [
        {"BillDetermCode": code, "Description": "-", "Amount": a, "BillAmount": b} for code, a, b in lines
    ]
    subtotal = sum(Decimal(line[2]) for line in lines)
    detail = {
        "InvoiceVersion": version,
        "VersionDetail": details,
        "SubTotal": subtotal if lines else "No Activity",
    }
    summary = {"TimePeriod": period, "InvoiceID": f"{balancing}{version}", "InvoiceTotal": total or subtotal}
    data = {"InvoiceData": {"InvoiceDetail": detail}}
    if balancing:
        return document("BalAcct_Invoice", "RecipientSection", "", data, summary, dated)
    return document("CARD_Invoice", "QSESection", "QSE", data, {"AuctionType": "Monthly"} | summary, dated)


def auction(lines, total=None):
    """Each line is a right, its HedgeType, its BuyerSeller, its Amount and its AwardFee."""
    tags = ("ProductID", "HedgeType", "BuyerSeller", "Amount", "AwardFee")
    details = [dict(zip(tags, line, strict=True)) | {"PCRRType": ""} for line in lines]
    total = total or sum(Decimal(amount) for line in lines for amount in line[3:])
    summary = {
        "AuctionType": "Monthly",
        "TimePeriod": "JUL 2026",
        "InvoiceID": "A1",
        "InvoiceTotalAmount": total,
    }
    data = {"InvoiceData": {"InvoiceDetail": details}}
    return document("CRRAuctionInvoice", "CRRSection", "CRR", data, summary, "06/19/2026")


def miscellaneous(*amounts):
    words = {f"Description{n}": "-" for n in ("One", "Two", "Three", "Four")}
    data = {"InvoiceData": {"InvoiceDetail": [words | {"DetailAmount": each} for each in amounts]}}
    summary = {"Category": "Interest", "InvoiceID": "M1", "InvoiceTotal": sum(amounts)}
    return document("Misc_Invoice", "RecipientSection", "Recipient", data, summary, "09/25/2026")


def default_uplift(amount):
    group = {
        "UpliftDetail": {"InvoiceDue": "02/25/2021", "UpliftedAmount": "9000"},
        "UpliftHeader": {"Subtotal": 9000, "PreviousUplifts": 0, "Reduction": 0, "Total": 9000},
        "BillableAmount": amount,
    }
    summary = {"TimePeriod": "JUL 2026", "InvoiceID": "DEF1", "InvoiceTotal": amount}
    data = {"UpliftInvoiceData": {"UpliftGroup": group}}
    return document("DEF_Invoice", "RecipientSection", "Recipient", data, summary, "09/25/2026")
