"""Made-up statements and invoices in the form of ERCOT's schemas, and a small market that they bill."""

from decimal import Decimal

from tests.support import event

DAY = "2025-07-15"


def market(day=DAY, qse="ALAMO", intervals=96):
    """10 MWh at 30.00 and 2 at 50.00, so 400.00 an interval; and 4 MW sold day-ahead at a hub in hour 2."""

    def stated(type, id, **data):
        return event(type, qse + id, f"{day}T23:00:00-06:00", day=day, **data)

    def load(id, location, mwh):
        return stated("meter.read", id, meter=qse + id, qse=qse, location=location, kind="load", mwh=mwh)

    return [
        stated("price.posted", "n", kind="energy", location="NORTH", prices=[30] * intervals),
        stated("price.posted", "w", kind="energy", location="WEST", prices=[50] * intervals),
        stated("price.posted", "h", kind="energy", location="HUB", prices=[0] * intervals),
        stated("price.posted", "d", kind="day_ahead", location="HUB", prices=[25] * (intervals // 4)),
        load("N", "NORTH", [10] * intervals),
        load("W", "WEST", [2] * intervals),
        stated("dam.awarded", "A", award=qse, qse=qse, kind="sale", location="HUB", first=2, mw=[4]),
    ]


def real_time(changes=(), intervals=96):
    amounts = dict.fromkeys(range(1, intervals + 1), "400.00") | dict(changes)
    return {"RTEIAMT": (15, {n: amount for n, amount in amounts.items() if amount})}


def tags(**values):
    return "".join(f"<{tag}>{value}</{tag}>" for tag, value in values.items() if value is not None)


def details(activity, channel, amount, bill_amount=None):
    return tags(
        BillingDetails=tags(Activity=activity, SaveChannel=channel, Amount=amount, BillAmount=bill_amount)
    )


def statement_xml(charges, day="07/15/2025", party="ALAMO", market="RTM", totals=None, earlier=7):
    """`charges` maps each code to its minutes a period and its amounts by NUM.

    It is a final statement, after one that billed each charge `earlier`; or with None, an initial one.
    """
    parts, total, channel = [], 0, 1 if earlier is None else 2
    for code, (minutes, amounts) in charges.items():
        amount = Decimal((totals or {}).get(code, sum(map(Decimal, amounts.values()))))
        total += amount
        intervals = "".join(
            f'<Interval NUM="{n}">'
            + tags(
                IntervalEnding=f"{min(n * minutes // 60, 24):02}:{n * minutes % 60:02}", IntervalValue=value
            )
            + "</Interval>\n"
            for n, value in amounts.items()
        )
        head = tags(AmountDescription="A charge", AmountCode=code, SortGroup="A", SortOrder=1)
        billing = details("Current", channel, amount, amount - (earlier or 0))
        billing += "" if earlier is None else details("Previous", 1, earlier)
        parts.append(tags(ChargeType=f"{head}\n{billing}\n{intervals}"))
    before = (earlier or 0) * len(charges)
    account = tags(
        MarketType=market,
        OperatingDay=day,
        BatchDate="12/21/2025",
        StatementType="INITIAL" if earlier is None else "FINAL",
        Channel=channel,
        ParticipantName=party,
        AccountID=123,
        StatementID=f"{market}-{channel}",
    )
    summary = tags(
        History=None if earlier is None else tags(PrevChannel=1, PrevTotal=before),
        CurrentDollars=tags(StatementTotal=total, NetAmount=total - before),
    )
    content = tags(AccountSection=account, DataSection="".join(parts), Summary=summary)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<Statement>{content}</Statement>\n'


def invoice_xml(*statements, subtotal=None, total=None):
    """Each statement is its type, its id and its amount."""
    added = sum(Decimal(amount) for _, _, amount in statements)
    listed = "".join(
        tags(
            InvoiceDetail=tags(
                StatementType=kind,
                OperatingDate="07/15/2025",
                StatementID=id,
                SaveChannel=1,
                StatementAmount=amount,
            )
        )
        for kind, id, amount in statements
    )
    bank = {
        "FinancialInst": "A bank",
        "BankName": "A bank",
        "BankAcctNum": "55501234",
        "RoutingNum": "55505678",
    }
    recipient = tags(RecipientAccountName="ALAMO", RecipientAccountID=123)
    recipient += tags(**{f"Recipient{tag}": value for tag, value in bank.items()})
    ercot = tags(**{f"ERCOT{tag}": value for tag, value in bank.items()})
    summary = tags(
        TimePeriod="JUL 2025",
        InvoiceID="STL0042",
        InvoiceDate="07/22/2025",
        InvoiceDueDate="07/24/2025",
        InvoicePayoutDate="07/25/2025",
        InvoiceDueTime="17:00",
        InvoiceTerms="Net 2",
        InvoiceTotal=total or subtotal or added,
    )
    return tags(
        STL_Invoice=tags(
            AccountSection=tags(RecipientSection=recipient, ERCOT_SECTION=ercot),
            InvoiceData=tags(InvoiceGroup=listed + tags(Subtotal=subtotal or added)),
            SummarySection=summary,
        )
    )


def run_xml(channel, charges, before=None, *, kind=None, dated="07/21/2025", total=0, net=0, **errors):
    """A real-time statement. `before` is the charges of the one before, and `errors` has `amount` and
    `bill_amount`, each by charge. Every error is carried into the figures that follow from it.
    """
    kind = kind or {1: "INITIAL", 2: "FINAL", 3: "TRUEUP"}.get(channel, "RESETTLEMENT")
    earlier = {code: sum(map(Decimal, amounts.values())) for code, (_, amounts) in (before or {}).items()}
    parts, whole, due = [], Decimal(total), Decimal(total) + Decimal(net)
    for code, (minutes, amounts) in charges.items():
        amount = sum(map(Decimal, amounts.values())) + Decimal(errors.get("amount", {}).get(code, 0))
        change = amount - earlier.get(code, 0) + Decimal(errors.get("bill_amount", {}).get(code, 0))
        whole, due = whole + amount, due + change
        billing = details("Current", channel, amount, change)
        billing += details("Previous", channel - 1, earlier.get(code, 0)) if before else ""
        intervals = "".join(
            f'<Interval NUM="{n}">'
            + tags(IntervalEnding=f"{n * minutes // 60:02}:{n * minutes % 60:02}", IntervalValue=value)
            + "</Interval>"
            for n, value in amounts.items()
        )
        parts.append(tags(ChargeType=tags(AmountCode=code) + billing + intervals))
    account = tags(
        MarketType="RTM",
        OperatingDay="07/15/2025",
        BatchDate=dated,
        StatementType=kind,
        Channel=channel,
        ParticipantName="ALAMO",
        StatementID=f"RTM-{channel}",
    )
    summary = tags(
        History=before and tags(PrevChannel=channel - 1, PrevTotal=sum(earlier.values())),
        CurrentDollars=tags(StatementTotal=whole, NetAmount=due),
    )
    return tags(Statement=tags(AccountSection=account, DataSection="".join(parts) or " ", Summary=summary))
