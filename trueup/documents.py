"""A statement as a file to send: a workbook, or a page fit to print."""

from collections.abc import Sequence
from decimal import Decimal
from typing import IO, TYPE_CHECKING, Any

from ledger.calendar import market_time, operating_day, time_text
from ledger.day.statements import Statement
from ledger.engine.settlement import Gap
from ledger.files.writers import write_workbook
from ledger.money import dollars, to_cents
from ledger.reports.rows import StatementLine
from ledger.rules import charge_titles
from trueup.wording import money

if TYPE_CHECKING:
    from ledger.accounts.client_statement import ClientStatement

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

    _write_page(
        stream, "statement.html", statement=statement, party=party, heading=heading, totals=totals, net=net,
        lines=lines, gaps=gaps, clock=operating_day(statement.day).clock,
    )  # fmt: skip


def _write_page(stream: IO[bytes], template: str, **values: Any) -> None:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    pages = Environment(
        loader=PackageLoader("trueup"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    pages.filters["money"] = money
    stream.writelines(part.encode() for part in pages.get_template(template).generate(values))


def client_notes(statement: "ClientStatement") -> list[str]:
    draft = f"This is a draft: {statement.party} has not closed {statement.month}, so any figure may change."
    pending = "An amount marked pending waits for an input. The rest of it will be on a later statement."
    gaps = f"Some of {statement.party}'s inputs for the month are missing, so these amounts may be short."
    return (
        [draft] * (statement.closed is None) + [pending] * statement.is_pending + [gaps] * statement.has_gaps
    )


def client_summary(statement: "ClientStatement") -> list[tuple[str, Decimal]]:
    own = [row.due for row in statement.charges if row.of_month == statement.month]
    earlier = [row.due for row in statement.charges if row.of_month != statement.month]
    return [
        (f"Charges of {statement.month}", _sum(own)),
        ("Resettlements of earlier months", _sum(earlier)),
        ("Net due", _sum(own + earlier)),
    ]


def write_client_statement(stream: IO[bytes], format: str, statement: "ClientStatement") -> None:
    from ledger.accounts.client_statement import ClientCharge, ClientDeal
    from ledger.rules.monthly.rulebook import RULES

    heading = [("Client", statement.client), ("From", statement.party), ("Month", statement.month)]
    if statement.closed is not None:
        heading.append(
            ("Closed", f"{market_time(statement.closed):%Y-%m-%d}, close {statement.close_number}")
        )
    notes, summary = client_notes(statement), client_summary(statement)
    titles = charge_titles() | {name: each.title for name, each in RULES.items()} | {"DEAL": "Due on deals"}
    if format == "xlsx":
        sheets: dict[str, Any] = {
            "Charges": (
                (*ClientCharge._fields, "title"),
                [(*r, titles.get(r.charge, "")) for r in statement.charges],
            ),
            "Deals": (ClientDeal._fields, statement.deals),
            "Summary": (("item", "amount"), summary),
            "Statement": (("item", "value"), [*heading, *(("Note", note) for note in notes)]),
        }
        write_workbook(stream, sheets)
        return
    own = [row for row in statement.charges if row.of_month == statement.month]
    _write_page(
        stream, "client_statement.html", statement=statement, heading=heading, notes=notes, summary=summary,
        title="Statement" if statement.closed else "Draft statement", titles=titles, own=own,
        earlier=statement.charges[len(own) :],
    )  # fmt: skip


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
