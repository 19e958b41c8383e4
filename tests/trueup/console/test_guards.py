"""Who may change the ledger, and how much they may send."""

import sqlite3
from contextlib import closing

import pytest

from ledger.reports.log import stamp
from tests.support import price, write_events
from tests.trueup.console.support import CHANGES, bearer, console, create, submit, words
from trueup import Ledger
from trueup.console.serving import uploads


def statuses(client, urls=None, **options):
    """Of a request to every route that changes the ledger, which must be left as it was."""
    with Ledger(client.app.state.server.path) as ledger:
        before = stamp(ledger.books.store)
        found = {client.post(url, **options).status_code for url in urls or CHANGES.values()}
        assert stamp(ledger.books.store) == before
    return found


def test_without_the_flag_nothing_changes_even_for_a_token_that_may(trueup, own_market):
    with console(own_market) as client:
        assert statuses(client) == {403}
        assert "this console is read-only" in words(client.get("/bills"))
        for page in ("/bills", "/imports", "/issue?days=2024-06"):
            assert 'method="post"' not in client.get(page).text
        token = create(trueup, "clerk", "--market", "--allow-changes")
        assert statuses(client, headers=bearer(token)) == {403}


def test_once_there_are_tokens_a_change_needs_one_made_for_that(trueup, own_market, desk):
    clerk = bearer(create(trueup, "clerk", "--market", "--allow-changes"))
    for scope in (["--market"], ["--party", "FRIO"]):
        assert statuses(desk, headers=bearer(create(trueup, scope[-1].strip("-"), *scope))) == {403}
    assert statuses(desk) == {401}
    assert (
        "changes nothing"
        in trueup("token", "create", "x", "--party", "FRIO", "--allow-changes", code=1).stderr
    )
    assert desk.post(CHANGES["/api/disputes/update"], headers=clerk).json()[0]["status"] == "open"
    trueup("token", "revoke", "clerk")
    assert desk.post(CHANGES["/api/issue"], headers=clerk).status_code == 401


def test_a_signed_in_browser_changes_by_its_forms_alone(trueup, own_market, desk):
    desk.post("/sign-in", data={"token": create(trueup, "clerk", "--market", "--allow-changes")})
    assert statuses(desk) == {403}
    url = CHANGES["/disputes/{id}"]
    assert "by clerk Sent today." in words(submit(desk, desk.get(url), url, note="Sent today."))


@pytest.mark.parametrize(
    "headers",
    [
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Origin": "http://127.0.0.1:9"},
        {"Origin": "null"},
        {"X-Forwarded-For": "192.0.2.1"},
    ],
    ids=str,
)
def test_another_sites_page_or_a_proxys_visitor_is_not_the_local_user(own_market, desk, headers):
    assert statuses(desk, headers=headers, data={"form_key": desk.app.state.access.form_key(None)}) == {403}


def test_a_form_needs_the_key_of_this_consoles_own_page(own_market, desk):
    forms = [url for url in CHANGES.values() if not url.startswith("/api/")]
    with console(own_market, allow_changes=True) as other:
        for key in ("", "é", other.app.state.access.form_key(None)):
            assert statuses(desk, forms, data={"form_key": key}) == {403}


def test_an_upload_is_limited_whether_or_not_it_states_its_size(trueup):
    big = b"x" * (2**20 + 1)
    head = b'--b\r\nContent-Disposition: form-data; name="files"; filename="a.csv"\r\n\r\n'
    streamed = {"Content-Type": "multipart/form-data; boundary=b"}
    with console(trueup.path, allow_changes=True, upload_megabytes=1) as client:
        for url in ("/uploads", "/api/import", "/api/bills"):
            stated = client.post(url, files={"files": ("a.csv", big)})
            unstated = client.post(url, content=iter([head, big]), headers=streamed)
            assert (stated.status_code, unstated.status_code) == (413, 413), url
            assert "an upload may hold 1 mb" in unstated.text.lower()
        assert client.post("/disputes", data={"reason": "x" * 70_000}).status_code == 413
    assert not trueup.path.exists()


def test_uploads_stay_in_their_folder_are_few_and_go_when_the_console_does(trueup, tmp_path, monkeypatch):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    monkeypatch.setattr(uploads, "MOST_KEPT", 3)
    content = write_events(tmp_path / "e", [price("p", ["1"])]).read_bytes()
    with console(trueup.path, allow_changes=True) as client:
        form = client.get("/imports")
        pages = [
            submit(client, form, "/uploads", {"files": ("../../../p.jsonl", content)})
            for _ in range(uploads.MOST_KEPT + 1)
        ]
        assert (
            len([*folder.glob("*/*/*/*/p.jsonl")]) == len([*tmp_path.rglob("p.jsonl")]) == uploads.MOST_KEPT
        )
        assert "drop the files in again" in words(submit(client, pages[0], "/uploads", action="confirm"))
        assert str(folder) not in pages[-1].text
    assert [*folder.iterdir()] == []


def test_an_upload_is_its_senders_and_no_option_names_a_file_of_the_server(trueup, ledger, desk, tmp_path):
    desk.headers = bearer(create(trueup, "one", "--market", "--allow-changes"))
    sent = {"files": ("p.jsonl", write_events(tmp_path / "e", [price("p", ["1"])]).read_bytes())}
    page = submit(desk, desk.get("/imports"), "/uploads", sent)
    other = bearer(create(trueup, "two", "--market", "--allow-changes"))
    assert (page.status_code, desk.get(page.url, headers=other).status_code) == (200, 404)
    for name in ("map", "reference"):
        named = {name: str(tmp_path / "e")}
        assert "no parameter" in desk.post("/api/import", params=named, files=sent).text
        assert "only files" in desk.post("/api/import", data=named, files=sent).text


def test_a_followers_ledger_cannot_be_opened_for_changes(trueup, own_market):
    with closing(sqlite3.connect(own_market)) as file, file:
        file.execute("UPDATE settings SET value = 'follower' WHERE name = 'role'")
    assert "read-only copy" in trueup("serve", "--allow-changes", "--port", 0, code=1).stderr
