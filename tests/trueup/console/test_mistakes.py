"""The slips of someone who changes the ledger, and how each is put right."""

import re
from datetime import timedelta
from decimal import Decimal

import pytest

from ledger.day.books import today
from tests.support import price, read
from tests.trueup.console.support import console, create, finished, links, submit, words
from tests.trueup.console.test_changes import DAY, READS, drop, table

UNPLACED = table("day,qse,meter,location,kind,interval,mwh", DAY + ",,M1,,load,{},1")
PLACED = {"qse": "ALAMO", "location": "LZ_WEST"}


@pytest.fixture(autouse=True)
def priced(ledger):
    ledger.import_events([price("p", ["10"] * 96), price("n", ["20"] * 96, location="LZ_NORTH")])


def again(desk, page, files=None, **fields):
    return submit(desk, page, "/uploads", files, action="import", **fields)


def confirm(desk, page, **fields):
    return submit(desk, page, "/uploads", action="confirm", **fields)


def test_blank_columns_are_asked_for_at_once_and_a_field_changed_late_is_previewed(desk, ledger):
    refused = drop(desk, "/imports", UNPLACED)
    assert words(refused).count("no column gives the QSE or the location") == 1
    asked = refused.text.partition("Say what the file leaves out")[2].partition("<details")[0]
    assert re.findall(r'name="(qse|location)"', asked) == ["qse", "location"]
    preview = again(desk, refused, **PLACED)
    moved = confirm(desk, preview, qse="ALAMO", location="LZ_NORTH")
    assert "nothing was imported" in words(moved) and "+1,920.00" in words(moved) and not ledger.charges()
    confirm(desk, moved, qse="ALAMO", location="LZ_NORTH")
    assert ledger.totals() == [("ALAMO", Decimal("1920.00"))]


def test_a_field_never_fills_a_blank_among_names(desk):
    name, content = READS[1]
    holed = ("files", (name, content.replace(b"ALAMO", b"", 1)))
    assert "line 2: qse: is empty" in words(again(desk, drop(desk, "/imports", holed), qse="FRIO"))


def number_of(page, name):
    return re.search(rf'name="remove" value="(\d+)"> <span>Remove {name}', page.text)[1]


def test_a_bad_file_or_map_is_removed_or_replaced(desk, ledger):
    picture = ("files", ("photo.png", b"\x89PNG\r\n\x1a\n" + b"x" * 99))
    page = drop(desk, "/imports", UNPLACED, ("files", ("more.csv", b"")), picture)
    page = again(desk, page, [("map", ("wrong.csv", b"meter,qse,location\nM9,FRIO,LZ_WEST\n"))])
    page = again(desk, page, remove=number_of(page, "wrong.csv"), **PLACED)
    assert "more.csv: is empty" in words(page) and "wrong.csv" not in page.text
    page = again(desk, page, [("files", ("more.csv", READS[1][1].replace(b"M1", b"M2")))], **PLACED)
    assert "photo.png: is a picture" in words(page)
    confirm(desk, again(desk, page, remove=number_of(page, "photo.png"), **PLACED))
    assert ledger.imports()[-1].files == ("reads.csv", "more.csv")
    assert ledger.totals() == [("ALAMO", Decimal("1920.00"))]


def test_a_day_of_prices_alone_has_nothing_due(desk, trueup, ledger):
    assert not [each for each in links(finished(desk, "/")) if each.startswith("/issue")]
    assert "Nothing is due" in trueup("issue", "--due").stderr and ledger.statements() == []
    assert [(each.state, each.due) for each in ledger.status()] == [("waiting", None)]


def test_a_mistyped_year_is_warned_of_and_leaves_no_mark(desk, trueup, ledger):
    preview = drop(desk, "/imports", ("files", ("reads.csv", READS[1][1].replace(b"2024", b"2052"))))
    assert "Check the year" in words(preview)
    confirm(desk, preview)
    ledger.withdraw(2)
    assert "June 2024" in words(desk.get("/"))
    ledger.import_events([read("r", ["1"] * 96)])
    for what in (
        ["issue", DAY, "--kind", "initial"],
        ["issue", "--due"],
        ["month", "issue", DAY[:7], "--kind", "initial"],
    ):
        assert "check the year" in trueup(*what, "--as-of", "2052-06-10", code=1).stderr
    soon = today() + timedelta(30)
    assert "is in the future" in trueup("issue", DAY, "--kind", "initial", "--as-of", soon).stderr


def test_a_bare_date_is_the_end_of_that_day_as_it_is_for_the_command(desk, ledger):
    confirm(desk, again(desk, drop(desk, "/imports", READS), time="2024-07-16"))
    assert ledger.charges(as_of="2024-07-16") and not ledger.charges(as_of="2024-07-16T23:59:59-05:00")


def test_the_button_says_what_it_will_issue_and_the_outcome_can_be_loaded_again(desk, ledger):
    ledger.import_events([read("r", ["1"] * 96), read("unpriced", ["1"] * 96, day="2024-06-04")])
    preview = desk.get("/issue?days=2024-06")
    assert "Issue 3 statements Issue all 6 statements, though inputs are missing" in words(preview)
    outcome = submit(desk, preview, "/issue")
    assert "Issued 3 statements" in words(desk.get(outcome.url)) and len(ledger.statements()) == 3
    back = words(desk.get(preview.url))
    assert "Issue 3 statements, though inputs are missing" in back and DAY not in back


def test_the_import_that_keeps_the_right_prices_out_is_named_with_a_button(desk, ledger):
    right, wrong = (
        table("day,location,interval,price", f"{DAY},LZ_SOUTH,{{}},{value}", f"{value}.csv")
        for value in (30, 3)
    )
    ledger.import_events([read("r", ["1"] * 96, location="LZ_SOUTH")])
    confirm(desk, drop(desk, "/imports", wrong))
    held = confirm(desk, drop(desk, "/imports", right))
    for page in (held, drop(desk, "/imports", right)):
        assert "Import 3, 3.csv, is in the way" in words(page) and "alert good" not in page.text
    assert "in the way" not in words(drop(desk, "/imports", wrong))
    asked = desk.get(next(each for each in links(page) if each.endswith("/withdraw")))
    submit(desk, asked, "/imports/3/withdraw")
    assert "in the way" not in words(again(desk, page))
    assert ledger.totals() == [("ALAMO", Decimal("2880.00"))]
    assert "Import 3 is withdrawn" in words(desk.get(asked.url, follow_redirects=True))  # Back.


def test_signing_out_ends_that_session_on_the_server_and_no_other(trueup, desk):
    token = create(trueup, "clerk", "--market")
    first, second = (
        {"Cookie": desk.post("/sign-in", data={"token": token}).headers["Set-Cookie"].partition(";")[0]}
        for _ in range(2)
    )
    desk.post("/sign-out", headers=first)
    assert [desk.get("/", headers=each).status_code for each in (first, second)] == [401, 200]
    assert "Nothing was changed: sign in" in words(desk.post("/issue", headers=first))
    assert desk.get("/imports/1/withdraw", headers=second).status_code == 403


def test_no_token_is_made_where_there_is_no_ledger(trueup, tmp_path):
    trueup.path = tmp_path / "mistyped.db"
    assert "there is no ledger" in trueup("token", "create", "a", "--market", code=1).stderr
    assert not [*tmp_path.glob("mistyped*")]


def test_a_preview_outlasts_a_colleagues_uploads_and_a_restart_is_told(trueup, desk, ledger):
    hers, form = drop(desk, "/imports", READS), desk.get("/imports")
    for _ in range(9):
        last = submit(desk, form, "/uploads", [("files", ("other.csv", b""))])
    assert "This is import 2" in words(confirm(desk, hers))
    with console(trueup.path, allow_changes=True) as restarted:
        for page in (again(restarted, last), restarted.get(last.url)):
            assert re.search("out of date .* restart.* Nothing was changed. Start again", words(page))
