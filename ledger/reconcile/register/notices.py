"""Words the notice of a filing (Nodal Protocols §9.14.3), and what to know before sending it."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from ledger.business_days import business_days_after
from ledger.day.statements import DAY_AHEAD
from ledger.decimals import EXACT, exact_sum
from ledger.reconcile.deadlines import BUSINESS_DAYS_FOR_THE_FINAL, calendar_date
from ledger.reconcile.disputes import BLANK, disputes, grounds_of
from ledger.reconcile.findings import ZERO, Finding, Place
from ledger.reconcile.register.claims import Claim, differing_lines
from ledger.reconcile.register.items import read_items
from ledger.reconcile.register.outcomes import finding_of
from ledger.reconcile.register.payments import place_of
from ledger.storage.store import Store

NO_SECOND_CHANCE = "The true-up gives no second chance: only its own changes can be disputed (§9.14.2(3))."
_WORKING = "Our calculation:\n"


class Words(NamedTuple):
    """What only the user can say."""

    reason: str = ""
    contact: str = ""
    contact_details: str = ""


def notice_of(store: Store, claims: Sequence[Claim], words: Words) -> str:
    """Of one charge and party, on one day or more. It lists every line."""
    first = claims[0].bill
    grounds = {
        (each.bill.day, first.party, each.charge): grounds_of(store, each.bill.day, each.charge, _title(each))
        for each in claims
    }
    (dispute,) = disputes([finding for each in claims for finding in _findings(store, each)], grounds)
    amount = exact_sum(each.amount for each in claims)
    kinds = {"invoice" if each.bill.kind == "invoice" else "statement" for each in claims}
    apart = first.record.apart and f"Invoice: {first.record.apart}"
    fields = {
        "Entity": first.record.entity or first.party,
        "Contact": " ".join(words.contact.split()) or BLANK,
        "Contact details": " ".join(words.contact_details.split()) or BLANK,
        "Dispute type": apart or " and ".join(f"Settlement {kind}" for kind in sorted(kinds)),
    }
    text = dispute._replace(amount=amount, calculation=_as_kept(claims) or dispute.calculation).text(fields)
    if amount != dispute.amount:
        rest = EXACT.subtract(dispute.amount, amount)
        text += (
            f"  These lines differ by {dispute.amount:f}, of which {rest:f} is not claimed in this dispute.\n"
        )
    return f"{text}\nReason:\n  {words.reason or BLANK}\n"


def warnings_of(claim: Claim, words: Words, filed: date) -> Iterator[str]:
    bill = claim.bill
    if claim.limit:
        yield f"{claim.limit[0].upper()}{claim.limit[1:]}."
    lacks = {
        "a contact person": words.contact,
        "contact details": words.contact_details,
        "a reason": words.reason,
    }
    if blanks := [name for name, text in lacks.items() if not text]:
        yield f"The notice lacks {', '.join(blanks)} (§9.14.3): fill in the blanks before you send it."
    if bill.record.apart:
        return
    if bill.kind == "initial" and (initial := bill.dated or calendar_date(bill.day, bill.terms, "initial")):
        last_day = business_days_after(initial, BUSINESS_DAYS_FOR_THE_FINAL, bill.terms.holidays)
        when, run = ("by", "final") if filed <= last_day else ("after", "true-up")
        yield (
            f"It is filed {when} {last_day}, {BUSINESS_DAYS_FOR_THE_FINAL} Business Days from the initial, "
            f"so a remedy is aimed at the {run} (§9.14.4(4))."
        )
    if bill.kind in ("initial", "final"):
        yield NO_SECOND_CHANCE


def _title(claim: Claim) -> str:
    bill = claim.bill
    market = "" if bill.kind == DAY_AHEAD or len(bill.markets) != 1 else bill.market
    return " ".join(
        filter(None, (market, bill.kind, bill.ercot_id, f"of {bill.dated}" if bill.dated else ""))
    )


def _findings(store: Store, claim: Claim) -> list[Finding]:
    bill, claimed = claim.bill, {(each["figure"], place_of(each)) for each in claim.lines}
    findings = [
        finding_of(bill.record, line)
        for line in differing_lines(read_items(store, bill).differences, claim.charge)
        if (line["figure"], Place(line["location"], line["resource"], line["hour"], line["interval"]))
        in claimed
    ]
    shown = {Place(*each[3:7]) for each in findings}
    return findings + [
        Finding(
            bill.day,
            bill.party,
            claim.charge,
            billed=line["billed"],
            expected=EXACT.subtract(line["billed"], line["difference"]),
            difference=line["difference"] or ZERO,
            status="differs",
            detail="by our own figure" * (line["figure"] == "unchecked"),
        )
        for line in claim.lines
        if line["figure"] == "unchecked" or place_of(line) not in shown
    ]


def _as_kept(claims: Sequence[Claim]) -> str:
    """Format 1 has a line's calculation only in the words of a notice, which it may have cut short."""
    claim = claims[0]
    kept = claim.bill.charges[claim.charge].get("notice", "")
    if len(claims) > 1 or claim.disputes or kept.endswith("lists every line.\n"):
        return ""
    return "\n".join(line.removeprefix("  ") for line in kept.partition(_WORKING)[2].splitlines())
