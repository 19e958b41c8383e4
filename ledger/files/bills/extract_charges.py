"""An extract as a bill: ERCOT's amounts line by line, with the determinants that it made them from."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import lru_cache, partial

from ledger.decimals import EXACT, exact_sum
from ledger.errors import BadFile
from ledger.files.bills.bill import MARKET_OF, Account, Bill, BilledLine, Figure, at_period
from ledger.files.bills.codes import statement_of_charge, without_noise
from ledger.files.formats.ercot.extracts.cuts import Cut, Misfit, set_aside_notes
from ledger.files.formats.ercot.extracts.keys import adds_up
from ledger.files.formats.ercot.extracts.series import Conflict, in_force
from ledger.files.formats.ercot.extracts.spool import Spool

_Charges = list[tuple[str, Cut | Misfit]]


def extract_bills(spool: Spool, notes: list[str]) -> Iterator[Bill]:
    """One for each day, party, market and run."""
    misfits = list(spool.join(notes))
    markets = {charge: MARKET_OF[statement] for charge, statement in statement_of_charge().items()}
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
    for day, name in dict.fromkeys((day, name) for day, name, _ in spool.names() if name in others):
        # They are on the bill all the same. A BILLAMT is only the change in another charge.
        for cut in () if name.endswith("BILLAMT") else spool.cuts(day, name):
            if "qse" in cut.keys and "OUTPUT" in cut.member.table:
                billed[day, cut.keys["qse"], cut.member.market or "RTM"].append((name, cut))
    figures = lru_cache(256)(partial(_figures, spool))
    for (day, party, market), charges in sorted(billed.items()):
        # One market's extract may repeat some of the other's amounts, as inputs.
        own = [each for each in charges if each[1].member.market in ("", market)]
        for run in sorted({cut.member.run_number for _, cut in own or charges} - {0}) or [0]:
            of_run = [each for each in own or charges if each[1].member.run_number in (0, run)]
            bill = _bill(Account(day, party, market=market), of_run)
            bill.partial, bill.figures = not own, partial(figures, day, party, run)
            yield bill


def _bill(account: Account, charges: _Charges) -> Bill:
    last = max((cut.member for _, cut in charges), key=lambda member: (member.run_number, member.name))
    account = account._replace(run=last.run, channel=last.run_number if last.run[-1:].isdigit() else None)
    bill = Bill(last.name, account=account, by_location=True)
    by_charge: dict[str, list[Cut | Misfit]] = defaultdict(list)
    for charge, cut in charges:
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
                lines.append(at_period(line._replace(amount=without_noise(amount)), period, cut.hourly))
    bill.lines += lines
    if unexplained := [cut.unexplained() for cut in cuts if cut.total_fault()]:
        itemised = exact_sum(line.amount or Decimal(0) for line in lines)
        bill.totals[about.charge] = EXACT.add(itemised, exact_sum(unexplained))


def _figures(spool: Spool, day: date, party: str, run: int, name: str) -> list[Figure]:
    """The party's own, and the market's. One that cannot be read is not shown."""
    cuts = (
        cut
        for cut in spool.cuts(day, name)
        if isinstance(cut, Cut)
        and cut.keys.get("qse", party) == party
        and (not run or cut.member.run_number <= run)
    )
    found = in_force(cuts, adds=adds_up(name))
    return [Figure(cut.keys, cut.hourly, cut.values) for cut in found if isinstance(cut, Cut)]
