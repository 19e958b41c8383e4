"""What the demo prints. Every figure in it is read back from the ledger."""

import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path

from ledger.money import dollars
from ledger.rules import charge_families
from trueup.api import Ledger
from trueup.demo import bill
from trueup.demo.month import BATTERY, BATTERY_MW, ESTIMATED_DAYS, RETAILER, Month
from trueup.demo.reserve_day import DAY
from trueup.wording import counted

WIDTH = 88
ZERO = dollars(0)


def tell(
    ledger: Ledger, month: Month, bill_path: Path, command: str, quote: Callable[[str], str]
) -> Iterator[str]:
    """The story's lines. `command` calls trueup on this ledger, and `quote` is the reader's shell's."""
    yield from _paragraph(
        "Everything here is made up. Amounts are dollars: a positive one is owed to ERCOT, and a negative "
        "one is paid out. A QSE is a firm that ERCOT bills."
    )
    yield from _reserve_day(ledger)
    yield from _month(ledger, month)
    day = bill.day_of(month)
    yield "Try next:"
    for arguments in (
        f"diff {DAY} --from initial --to true-up",
        f"compare {DAY} prr405 prr676",
        f"charges {day:%Y-%m} --party {BATTERY} --by charge",
        f"deals {day:%Y-%m}",
        f"rights {day:%Y-%m} --by auction",
        f"month charges {day:%Y-%m} --by charge",
        f"explain {day} {RETAILER} RTEIAMT --location LZ_NORTH --interval 73",
        f"reconcile {quote(str(bill_path))}",
    ):
        yield f"  {command} {arguments}"
    yield ""
    yield from _morning(ledger, command)


def _morning(ledger: Ledger, command: str) -> Iterator[str]:
    rows = ledger.attention()
    yield f"3. This morning's list: {counted(len(rows), 'thing')} to look at"
    yield ""
    for row in rows:
        about = ", ".join(str(each) for each in (row.party, row.day) if each)
        yield f"   {row.what.capitalize()}{f' ({about})' * bool(about)}"
        yield from _paragraph(f"{row.facts} {row.step}", indent="     ")[:-1]
        yield from [f"     {command} {row.command}"] * bool(row.command)
        yield ""
    yield "See the list again, or work through it in your browser:"
    yield f"  {command} attention"
    yield f"  {command} serve --allow-changes"


def _reserve_day(ledger: Ledger) -> Iterator[str]:
    statements = [ledger.statement(DAY, kind) for kind in ("initial", "final", "true-up")]
    parties = sorted(statements[0].total_cents)
    yield f"1. One day, billed three times: {DAY}"
    yield from _paragraph(
        "The QSEs planned too little capacity, so ERCOT bought replacement reserve and "
        "billed those that were short. The initial statement used estimated reads. The final had the real "
        "reads, and the true-up had a corrected price. Each bills only the change from the one before.",
        indent="   ",
    )
    rows = {party: [dollars(each.total_cents[party]) for each in statements] for party in parties}
    yield from _table([each.kind for each in statements], rows)


def _month(ledger: Ledger, month: Month) -> Iterator[str]:
    span, families = (month.days[0], month.days[-1]), charge_families()
    totals: dict[str, dict[str, Decimal]] = {}
    for charge, party, amount in ledger.totals(span, by=["charge", "party"]):
        by_party = totals.setdefault(families[charge], {})
        by_party[party] = by_party.get(party, ZERO) + amount
    yield f"2. A month of today's market: {span[0]:%B %Y}"
    yield from _paragraph(
        f"{RETAILER} is a retailer, and {BATTERY} runs a {BATTERY_MW} MW battery.", indent="   "
    )
    rows = {
        family: [each.get(party, ZERO) for party in (RETAILER, BATTERY)] for family, each in totals.items()
    }
    yield from _table((RETAILER, BATTERY), dict(sorted(rows.items(), key=lambda row: -sum(map(abs, row[1])))))
    initials = [each for each in ledger.statements(span) if each.kind == "initial"]
    billed = dollars(sum(each.total_cents.get(RETAILER, 0) for each in initials))
    more = sum((each.get(RETAILER, ZERO) for each in totals.values()), ZERO) - billed
    change = f"{abs(more):,} {'more' if more >= 0 else 'less'}"
    yield from _paragraph(
        f"Every day has its initial statement, but {len(ESTIMATED_DAYS)} were billed on estimated reads. The "
        f"real ones have since come. So {RETAILER} owes {change} than those statements said.",
        indent="   ",
    )
    apart = dict(ledger.month_charges(f"{span[0]:%Y-%m}", party=RETAILER, by="charge"))
    yield from _paragraph(
        f"ERCOT's other invoices come to {sum(apart.values(), ZERO):,} for {RETAILER}. Most of that is "
        "auction revenue, which goes by its load in the month's one peak quarter hour.",
        indent="   ",
    )


def _table(columns: Sequence[str], rows: Mapping[str, list[Decimal]]) -> Iterator[str]:
    total = [sum(column, ZERO) for column in zip(*rows.values(), strict=True)]
    yield f"   {'':12}" + "".join(f"{name:>16}" for name in columns)
    for name, row in (*rows.items(), ("all", total)):
        yield f"   {name:12}" + "".join(f"{amount:>16,}" for amount in row)
    yield ""


def _paragraph(text: str, indent: str = "") -> list[str]:
    wrapper = textwrap.TextWrapper(WIDTH, indent, indent, break_long_words=False, break_on_hyphens=False)
    return [*wrapper.wrap(text), ""]
