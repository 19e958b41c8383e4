"""The accounts that a journal books to: ours, or those of the user's own chart."""

import os
from collections.abc import Collection, Iterator, Mapping
from itertools import dropwhile

from ledger.accounts.close.costs import DEAL
from ledger.errors import BadFile, Fault, Refusal, printable, quoted
from ledger.events.fields import parse_name
from ledger.names import nearest
from ledger.rules import charge_families
from ledger.rules.monthly.rulebook import RULES

BILLED, ACCRUED, DEALS_ACCRUED, OTHER = "billed", "accrued", "deals accrued", "other"
_LIABILITIES = {
    BILLED: "Liabilities:ERCOT:Billed",
    ACCRUED: "Liabilities:ERCOT:Accrued",
    DEALS_ACCRUED: "Liabilities:Deals:Accrued",
}
_ACCOUNT_TITLES = ("account", "glaccount", "accountname", "accountnumber", "accountcode")
_KEY_TITLES = ("charge", "family", "chargeorfamily", "chargefamily", "key", "name", "code", "item")

Path = str | os.PathLike[str]


def families() -> dict[str, str]:
    """Of every charge. That of one which is billed apart is its invoice."""
    return charge_families() | {name: rule.invoice for name, rule in RULES.items()} | {DEAL: "deals"}


class Chart:
    """A charge's own account beats its family's, and that beats `other`."""

    def __init__(self, given: Path | Mapping[str, str] | None, charges: Collection[str]) -> None:
        """`charges` are those of the closes, which may have codes that only ERCOT's bills know."""
        self._families = families()
        names = {*self._families, *self._families.values(), *charges, *_LIABILITIES, OTHER}
        self._accounts: dict[str, str] = {}
        self._is_given = given is not None
        self.defaulted: set[str] = set()  # What a chart that was given has no account for.
        file = "accounts" if given is None or isinstance(given, Mapping) else printable(os.fspath(given))
        if isinstance(given, Mapping):
            rows = [(line, str(key), str(account)) for line, (key, account) in enumerate(given.items(), 1)]
        else:
            rows = [] if given is None else list(_rows(os.fspath(given)))
        known = {name.casefold(): name for name in sorted(names)}
        faults = [Fault(file, line, "", cause) for line, *row in rows if (cause := self._take(known, *row))]
        if faults:
            raise BadFile(faults)

    def _take(self, known: Mapping[str, str], key: str, account: str) -> str | None:
        """What is wrong with the row, if anything."""
        if not (name := known.get(key.casefold())):
            near = nearest(key, known.values())
            hint = (
                f"did you mean {near}?"
                if near
                else f"the families are {', '.join(sorted({*self._families.values()}))}"
            )
            return f"{quoted(key)} is no charge or family, nor {', '.join(_LIABILITIES)} or {OTHER}; {hint}"
        try:
            parse_name(account)
        except ValueError as error:
            return f"the account of {name} is {'no name: ' + str(error) if account else 'blank'}"
        if self._accounts.setdefault(name, account) != account:
            return f"{name} has two accounts, {quoted(self._accounts[name])} and {quoted(account)}"
        return None

    def expense(self, charge: str) -> str:
        default = "Expenses:Deals" if charge == DEAL else f"Expenses:ERCOT:{charge}"
        return self._first(default, charge, self._families.get(charge, OTHER), OTHER)

    def liability(self, name: str) -> str:
        return self._first(_LIABILITIES[name], name, *[ACCRUED] * (name == DEALS_ACCRUED))

    def _first(self, default: str, *names: str) -> str:
        account = next(filter(None, map(self._accounts.get, names)), None)
        if account is None and self._is_given:
            self.defaulted.add(names[0])
        return account or default


def _rows(path: str) -> Iterator[tuple[int, str, str]]:
    """The line, the charge or family, and the account. Columns with other titles are the user's remarks."""
    from ledger.files.containers.folders import sources
    from ledger.files.containers.forms import form_of
    from ledger.files.containers.tables import tables_of
    from ledger.files.tables.cells import clean, word

    if os.path.isdir(path):
        raise Refusal(f"{printable(path)} is a folder: give one file of accounts")
    for source in sources(path):
        for table in tables_of(source, form_of(source, None), None, []):
            # A title above the table has one cell.
            rows = dropwhile(lambda row: sum(map(bool, map(clean, row[1]))) < 2, table.rows())
            line, header = next(rows, (0, []))
            titles = list(map(word, header))
            accounts = [at for at, title in enumerate(titles) if title in _ACCOUNT_TITLES]
            keys = [at for at, title in enumerate(titles) if title in _KEY_TITLES]
            if len(accounts) != 1 or not keys:
                cause = "needs a first row with the titles `charge` (or `family`) and `account`, once each"
                raise BadFile([Fault(source.name, line, "", cause)])
            # Where both are filled, the charge is meant and the family describes it.
            keys.sort(key=lambda at: _KEY_TITLES.index(titles[at]))
            for line, row in rows:
                cells = [*map(clean, row), *[""] * len(header)]
                if any(cells[len(header) :]):
                    raise BadFile(
                        [
                            Fault(
                                source.name, line, "", "has more cells than titles: quote a name with a comma"
                            )
                        ]
                    )
                if cells[: len(header)] != list(map(clean, header)):
                    yield line, next(filter(None, (cells[at] for at in keys)), ""), cells[accounts[0]]
