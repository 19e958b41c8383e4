"""An extract as a bill: ERCOT's amounts line by line, with the determinants that it made them from."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import lru_cache, partial

from ledger.decimals import EXACT, exact_sum
from ledger.errors import BadFile
from ledger.files.bills.bill import STATEMENT_OF, Account, Bill, BilledLine, Figure, at_period
from ledger.files.formats.ercot.extracts.cuts import Cut, Misfit, set_aside_notes
from ledger.files.formats.ercot.extracts.keys import adds_up
from ledger.files.formats.ercot.extracts.series import Conflict, in_force
from ledger.files.formats.ercot.extracts.spool import Spool
from ledger.rules import RULEBOOKS

_MARKET_OF = {statement: market for market, statement in STATEMENT_OF.items()}
_Charges = list[tuple[str, Cut | Misfit]]


def extract_bills(spool: Spool, notes: list[str]) -> Iterator[Bill]:
    """One for each day, party and market, from the last run that the extracts have of it."""
    misfits = list(spool.join(notes))
    markets = {rule.charge: _MARKET_OF[rule.statement] for rulebook in RULEBOOKS for rule in rulebook.rules}
    billed: dict[tuple[date, str, str], _Charges] = defaultdict(list)
    for day, name, _ in spool.names():
        for cut in spool.cuts(day, name) if name in markets else ():
            if isinstance(cut, Cut) and "qse" not in cut.keys:
                cut = cut.misfit(day, name, cut.fault("", "this charge's header names no party"))
            if isinstance(cut, Misfit):
                misfits.append(cut)
            if "qse" in cut.keys:
                billed[day, cut.keys["qse"], markets[name]].append((name, cut))
    if misfits and not billed:
        raise BadFile([each.fault for each in misfits])
    for misfit in (each for each in misfits if each.name and "qse" not in each.keys):
        # It may be any party's.
        for (day, _, market), charges in billed.items():
            charges += [(misfit.name, misfit)] * ((day, market) == (misfit.day, markets[misfit.name]))
    notes += set_aside_notes(misfits)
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
    by_charge: dict[str, list[Cut | Misfit]] = defaultdict(list)
    for charge, cut in own or charges:
        if cut.member.run_number in (0, last.run_number):
            keys = {key: cut.keys[key] for key in ("location", "sink", "resource") if key in cut.keys}
            by_charge[charge].append(cut._replace(keys=keys))
    for charge, cuts in by_charge.items():
        _add_charge(bill, BilledLine(account.day, account.party, charge, "", "", None, None, None), cuts)
    return bill


def _add_charge(bill: Bill, about: BilledLine, series: list[Cut | Misfit]) -> None:
    cuts = [each for each in series if isinstance(each, Cut)]
    stated = list(in_force(cuts, adds=True))
    if len(cuts) < len(series) or any(isinstance(each, Conflict) for each in stated):
        # What was set aside may be at any place and period, so the party's whole charge waits.
        known = (value for cut in stated if isinstance(cut, Cut) for value in cut.values if value)
        bill.lines += [about._replace(amount=exact_sum(known)), about]
        return
    lines = []
    for cut in (each for each in stated if isinstance(each, Cut)):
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
    cuts = (
        cut for cut in spool.cuts(day, name) if isinstance(cut, Cut) and cut.keys.get("qse", party) == party
    )
    found = in_force(cuts, adds=adds_up(name))
    return [Figure(cut.keys, cut.hourly, cut.values) for cut in found if isinstance(cut, Cut)]
