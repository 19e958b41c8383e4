"""A statement as a file to send: a workbook, or a page fit to print."""

from collections.abc import Sequence
from decimal import Decimal
from typing import IO, Any

from ledger.calendar import operating_day, time_text
from ledger.day.statements import Statement
from ledger.engine.settlement import Gap
from ledger.files.writers import write_workbook
from ledger.money import dollars, to_cents
from ledger.reports.rows import StatementLine
from ledger.rules import charge_titles
from trueup.wording import money

TOTAL_COLUMNS = ("party", "charge", "title", "amount", "previous", "due")


def write_statement(
    stream: IO[bytes], format: str, statement: Statement, lines: Sequence[StatementLine], party: str | None
) -> None:
    """For one party, give the statement as that party may see it."""
    gaps, heading, totals = statement.gaps, _heading(statement, party), _totals(lines)
    net = [_sum(row[column] for row in totals) for column in (3, 4, 5)]
    if format == "xlsx":
        sheets: dict[str, Any] = {
            "Lines": (StatementLine._fields, lines),
            "Totals": (TOTAL_COLUMNS, [*totals, ("", "", "Net", *net)]),
            "Statement": (("item", "value"), heading),
        }
        write_workbook(stream, sheets | ({"Gaps": (Gap._fields, gaps)} if gaps else {}))
        return

    from jinja2 import Environment, PackageLoader, StrictUndefined

    pages = Environment(
        loader=PackageLoader("trueup"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    pages.filters["money"] = money
    page = pages.get_template("statement.html").generate(
        statement=statement, party=party, heading=heading, totals=totals, net=net, lines=lines, gaps=gaps,
        clock=operating_day(statement.day).clock,
    )  # fmt: skip
    stream.writelines(part.encode() for part in page)


def _heading(statement: Statement, party: str | None) -> list[tuple[str, str]]:
    return [
        ("Party", party or "All parties"),
        ("Operating day", str(statement.day)),
        ("Statement", f"{statement.kind}, number {statement.number}"),
        ("As of", time_text(statement.as_of)),
        ("Rulebook", f"{statement.rulebook}, version {statement.version}"),
        ("Log entries", str(statement.position)),
        ("Log fingerprint", statement.head),
    ]


def _sum(amounts: Any) -> Decimal:
    return dollars(sum(map(to_cents, amounts)))


def _totals(lines: Sequence[StatementLine]) -> list[tuple[Any, ...]]:
    titles = charge_titles()
    groups: dict[tuple[str, str], list[StatementLine]] = {}
    for line in lines:
        groups.setdefault((line.party, line.charge), []).append(line)
    return [
        (
            party,
            charge,
            titles[charge],
            *(_sum(getattr(line, name) for line in group) for name in TOTAL_COLUMNS[3:]),
        )
        for (party, charge), group in groups.items()
    ]
