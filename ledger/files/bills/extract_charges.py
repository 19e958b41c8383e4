"""An extract as a bill: ERCOT's amounts line by line, with the determinants that it made them from."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import lru_cache, partial

from ledger.decimals import EXACT, exact_sum
from ledger.errors import BadFile, Fault
from ledger.files.bills.bill import STATEMENT_OF, Account, Bill, BilledLine, Figure, at_period
from ledger.files.formats.ercot.extracts.cuts import Cut
from ledger.files.formats.ercot.extracts.series import Conflict, in_force
from ledger.files.formats.ercot.extracts.spool import Spool
from ledger.rules import RULEBOOKS
from ledger.rules.determinants import all_determinants
from ledger.rules.nodal.shared.extract_totals import TOTALS

_MARKET_OF = {statement: market for market, statement in STATEMENT_OF.items()}
_Charges = list[tuple[str, Cut]]


def extract_bills(spool: Spool, notes: list[str]) -> Iterator[Bill]:
    """One for each day, party and market, from the last run that the extracts have of it."""
    if faults := list(spool.join(notes)):
        raise BadFile(faults)
    markets = {rule.charge: _MARKET_OF[rule.statement] for rulebook in RULEBOOKS for rule in rulebook.rules}
    billed: dict[tuple[date, str, str], _Charges] = defaultdict(list)
    for day, name, _ in spool.names():
        for cut in spool.cuts(day, name) if name in markets else ():
            if isinstance(cut, Fault):
                raise BadFile([cut])
            if "qse" not in cut.keys:
                raise BadFile([cut.fault("", f"{name} is a charge, but this series' header names no party")])
            billed[day, cut.keys["qse"], markets[name]].append((name, cut))
    if others := sorted({name for _, name, _ in spool.names() if name.endswith("AMT")} - markets.keys()):
        notes.append(f"Not checked, since trueup does not compute them: {', '.join(others)}.")
    figures = lru_cache(256)(partial(_figures, spool))
    for (day, party, market), charges in sorted(billed.items()):
        bill = _bill(Account(day, party, market=market), charges, notes)
        bill.figures = partial(figures, day, party)
        yield bill


def _bill(account: Account, charges: _Charges, notes: list[str]) -> Bill:
    # One market's extract may repeat some of the other's amounts, as inputs.
    own = [each for each in charges if each[1].member.market in ("", account.market)]
    members = {cut.member for _, cut in own or charges}
    last = max(members, key=lambda member: (member.run_number, member.name))
    if earlier := sorted({each.run for each in members if 0 < each.run_number < last.run_number}):
        notes.append(f"{account.day} is checked against the run {last.run}, and not {', '.join(earlier)}.")
    bill = Bill(last.name, account=account._replace(run=last.run), by_location=True, partial=not own)
    by_charge: dict[str, list[Cut]] = defaultdict(list)
    for charge, cut in own or charges:
        if cut.member.run_number in (0, last.run_number):
            keys = {key: cut.keys[key] for key in ("location", "sink", "resource") if key in cut.keys}
            by_charge[charge].append(cut._replace(keys=keys))
    for charge, cuts in by_charge.items():
        _add_charge(bill, BilledLine(account.day, account.party, charge, "", "", None, None, None), cuts)
    return bill


def _add_charge(bill: Bill, about: BilledLine, cuts: list[Cut]) -> None:
    lines = []
    for cut in in_force(cuts, adds=True):
        if isinstance(cut, Conflict):
            raise cut
        location = ">".join(cut.keys[end] for end in ("location", "sink") if end in cut.keys)
        line = about._replace(location=location, resource=cut.keys.get("resource", ""), line=cut.line)
        for period, amount in enumerate(cut.values, 1):
            if amount is not None:
                lines.append(at_period(line._replace(amount=amount), period, cut.hourly))
    bill.lines += lines
    if unexplained := [cut.unexplained() for cut in cuts if cut.total_fault()]:
        itemised = exact_sum(line.amount or Decimal(0) for line in lines)
        bill.totals[about.charge] = EXACT.add(itemised, exact_sum(unexplained))


def _figures(spool: Spool, day: date, party: str, name: str) -> list[Figure]:
    """The party's own, and the market's. One that cannot be read is not shown."""
    declared = all_determinants().get(name)
    cuts = (
        cut for cut in spool.cuts(day, name) if isinstance(cut, Cut) and cut.keys.get("qse", party) == party
    )
    found = in_force(cuts, adds=name in TOTALS or bool(declared and declared.position))
    return [Figure(cut.keys, cut.hourly, cut.values) for cut in found if isinstance(cut, Cut)]
