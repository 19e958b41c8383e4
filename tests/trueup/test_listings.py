"""What follows from declaring a listing: its command and frame, its notes, and its privacy."""

import json
from decimal import Decimal
from typing import NamedTuple

import click
import pytest
from click.testing import CliRunner

from ledger.events import parse_event
from tests.support import price, read
from tests.trueup.console.support import console
from trueup.api.listing import LISTINGS, Filter, Forbidden, Rows, listing
from trueup.cli.listings import with_listings

DAY = "2024-06-03"


class Fee(NamedTuple):
    party: str
    client: str
    amount: Decimal


FEES = [
    Fee("ALAMO", "Mill", Decimal("1.00")),
    Fee("ALAMO", "Mine", Decimal(2)),
    Fee("FRIO", "Mill", Decimal(4)),
]


@pytest.fixture
def declare():
    """A listing whose method forgets its filters."""

    def declared(**how):
        @listing(Fee, name="month fees", filters={"billed": Filter("As billed.", "flag")}, **how)
        def fees(ledger, month, *, party=None, client=None, billed=False):
            """The month's fees."""
            return Rows(FEES, notes=[f"Of {month}."], failed=billed)

        return LISTINGS["month fees"]

    yield declared
    del LISTINGS["month fees"]


@pytest.fixture
def gapped(ledger):
    whole = read("whole", [1] * 96, qse="FRIO", meter="F")
    ledger.import_events([price("p", [10] * 96), read("r", [1] * 90), whole])
    return ledger


def test_one_declaration_gives_a_subcommand_and_a_frame(declare, ledger, tmp_path):
    declare()
    month = with_listings(click.Group("month"))

    def run(*arguments):
        return CliRunner().invoke(month, ["fees", *map(str, arguments)], obj=str(tmp_path / "trueup.db"))

    done = run("2024-06", "--billed", "--output", tmp_path / "fees.csv")
    assert (done.exit_code, done.stderr) == (1, "Of 2024-06.\n")
    assert (tmp_path / "fees.csv").read_text().splitlines()[:2] == ["party,client,amount", "ALAMO,Mill,1.00"]
    assert run(DAY).exit_code == 2 and "The month's fees." in run("--help").stdout
    frame = ledger.frame("month fees", "2024-06")
    assert frame.to_pylist() == [each._asdict() for each in FEES]
    assert json.loads(frame.schema.metadata[b"notes"]) == ["Of 2024-06."]


@pytest.mark.parametrize(
    ("how", "token", "asked", "rows"),
    [
        ({}, {}, {}, 3),
        ({}, {"viewer": "ALAMO"}, {}, None),
        ({"seen_by": "party"}, {"viewer": "ALAMO"}, {}, 2),
        ({"seen_by": "party"}, {"viewer": "ALAMO"}, {"party": "FRIO"}, None),
        ({"seen_by": "party"}, {"viewer": "ALAMO", "client": "Mill"}, {}, None),
        ({"seen_by": "client"}, {"viewer": "ALAMO", "client": "Mill"}, {}, 1),
        ({"seen_by": "client"}, {"viewer": "ALAMO", "client": "Mill"}, {"client": "Mine"}, None),
    ],
)
def test_no_limited_token_sees_a_listing_unless_it_says_so(declare, ledger, how, token, asked, rows):
    declared, filters = declare(**how), {"month": "2024-06", **asked}
    if rows is None:
        with pytest.raises(Forbidden):
            declared.ask(ledger, filters, **token)
    else:
        assert list(declared.ask(ledger, filters, **token).every_row(ledger)) == FEES[:rows]


def test_a_listing_that_cannot_be_held_to_a_party_cannot_be_offered_to_one():
    with pytest.raises(AssertionError, match="cannot be held"):
        listing(Fee, name="fees", seen_by="party")(lambda ledger, days=None: FEES)
    assert "fees" not in LISTINGS


@pytest.mark.parametrize(
    ("question", "pending"),
    [
        ({}, 6),
        ({"by": "month"}, 6),
        ({"party": "ALAMO", "charge": "RTEIAMT"}, 6),
        ({"party": "FRIO"}, 0),
        ({"rulebook": "nodal"}, 6),
        ({"as-of": "2024-06-04"}, 0),
    ],
)
def test_a_total_that_leaves_out_pending_lines_says_so(gapped, trueup, question, pending):
    said = trueup("charges", *(f"--{name}={value}" for name, value in question.items())).stderr
    assert ("Left out: 6 pending lines" in said) == bool(pending)
    with console(trueup.path) as client:
        for format in ("json", "csv"):
            headers = client.get("/api/charges", params=question | {"format": format}).headers
            assert int(headers.get("Trueup-Lines-Pending", 0)) == pending
            assert ("pending lines" in headers.get("Trueup-Notes", "")) == bool(pending)


def test_a_day_that_is_not_settled_yet_is_flagged_everywhere(ledger, trueup):
    ledger.import_events([price("p", [10] * 96), read("r", [1] * 96)])
    with ledger.books.transaction():  # As on a follower, between an event and its run.
        ledger.books.accept(parse_event(read("late", [2], "2024-07-01T00:00:00Z")))
    note = f"{DAY} has events that no worker has settled yet."
    assert note in trueup("charges", "--by", "party").stderr
    with console(trueup.path) as client:
        answer = client.get("/api/charges?by=party")
    assert answer.json() == [{"party": "ALAMO", "amount": "960.00"}]
    assert (answer.headers["Trueup-Days-Unsettled"], json.loads(answer.headers["Trueup-Notes"])) == (
        "1",
        [note],
    )


def test_a_refusal_leaves_the_output_file_as_it_was(gapped, trueup, tmp_path):
    (file := tmp_path / "kept.csv").write_text("mine")
    trueup("statement", DAY, "--output", file, code=1)
    assert file.read_text() == "mine"
