"""Requests that are repeated, that overlap, or that a kill cuts short."""

import re
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import pytest

from tests.support import price, read
from tests.trueup.console.support import CHANGES, bearer, console, create, submit, words
from tests.trueup.console.test_changes import DAY, READS, drop, table
from trueup import Ledger
from trueup.console.api import idempotency

RESETTLE = f"/api/issue?day={DAY}&kind=resettlement"
KEY = {"Idempotency-Key": "first"}


@pytest.fixture
def issued(ledger):
    ledger.import_events([price("p", ["10"] * 96), read("r", ["2"] * 96, meter="M0")])
    ledger.issue(DAY, "initial")
    return ledger


def together(count, send):
    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(send, range(count)))


def test_a_repeat_acts_once_at_the_same_time_on_another_console_and_after_a_restart(trueup, issued):
    with console(trueup.path, allow_changes=True) as one, console(trueup.path, allow_changes=True) as two:
        answers = together(4, lambda n: (one, two)[n % 2].post(RESETTLE, headers=KEY))
    issued.rebuild()
    with console(trueup.path, allow_changes=True) as restarted:
        answers.append(restarted.post(f"/api/issue?kind=resettlement&day={DAY}", headers=KEY))
        assert (
            restarted.post(RESETTLE, headers={"Idempotency-Key": "next"}).json()["issued"][0]["number"] == 3
        )
    assert {each.json()["issued"][0]["number"] for each in answers} == {2}
    assert sum("Idempotency-Replayed" in each.headers for each in answers) == 4
    assert len(issued.statements()) == 3 and issued.verify().ok


def test_a_key_is_for_one_request_with_its_files(desk, issued):
    assert desk.post("/api/import?dry_run=true", files=[READS], headers=KEY).json()["stored"] is False
    first, again = (desk.post("/api/import", files=[READS], headers=KEY).json() for _ in range(2))
    assert first == again and (first["new"], first["number"]) == (1, 2)
    other = ("files", (READS[1][0], READS[1][1].replace(b"M1", b"M2")))
    assert desk.post("/api/import", files=[other], headers=KEY).status_code == 422
    for url in (each for each in CHANGES.values() if each.startswith("/api/")):
        assert desk.post(url, headers=KEY).status_code == 422, url
    assert desk.post(RESETTLE, headers={"Idempotency-Key": ""}).status_code == 400
    assert (
        desk.post(RESETTLE, headers={"Idempotency-Key": "big"}, content=iter([bytes(70_000)])).status_code
        == 413
    )
    assert (len(issued.imports()), len(issued.statements())) == (2, 1)


def test_a_refusal_frees_its_key_and_each_token_has_its_own(trueup, desk, issued):
    one, two = (bearer(create(trueup, name, "--market", "--allow-changes")) | KEY for name in ("a", "b"))
    true_up = f"/api/issue?day={DAY}&kind=true-up"
    assert desk.post(true_up, headers=one).status_code == 400
    issued.issue(DAY, "final")
    assert desk.post(true_up, headers=one).json()["issued"][0]["number"] == 3
    assert desk.post(RESETTLE, headers=two).json()["issued"][0]["number"] == 4


@pytest.mark.parametrize(("step", "status"), [("_run", 200), ("_end", 409)])
def test_a_request_that_was_cut_short_is_made_again_only_if_it_did_nothing(desk, issued, step, status):
    with pytest.MonkeyPatch.context() as fault, pytest.raises(ZeroDivisionError):
        fault.setattr(idempotency, step, lambda *_: 1 / 0)
        desk.post(RESETTLE, headers=KEY)
    assert desk.post(RESETTLE, headers=KEY).status_code == status
    assert len(issued.statements()) == 2


def waiting_for_a_writer(trueup, send, count, have_come):
    """The answers to requests that all came while another program had the ledger locked."""
    with ThreadPoolExecutor(count) as pool, Ledger(trueup.path) as writer:
        with writer.books.store.writing():
            answers = [pool.submit(send, number) for number in range(count)]
            while not (have_come() or any(each.done() for each in answers)):
                time.sleep(0.01)
        return [each.result() for each in answers]


def test_imports_that_wait_for_a_writer_keep_their_files(trueup, desk, issued, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr("trueup.console.serving.uploads.MOST_KEPT", 2)

    def send(number):
        row = f"{DAY},ALAMO,N{number},LZ_WEST,load,{{}},1"
        return desk.post("/api/import", files=[table("day,qse,meter,location,kind,interval,mwh", row)])

    answers = waiting_for_a_writer(trueup, send, 12, lambda: len([*tmp_path.rglob("reads.csv")]) == 12)
    assert sorted(each.json()["number"] for each in answers) == list(range(2, 14))


def test_confirms_that_overlap_both_tell_of_the_one_import(trueup, desk, issued, monkeypatch):
    preview, uploads, come = drop(desk, "/imports", READS), desk.app.state.server.uploads, []
    held = uploads.held
    monkeypatch.setattr(uploads, "held", lambda *given: come.append(1) or held(*given))
    pages = waiting_for_a_writer(
        trueup, lambda _: submit(desk, preview, "/uploads", action="confirm"), 2, lambda: len(come) == 2
    )
    for page in map(words, pages):
        assert "This is import 2" in page and "nothing was imported" not in page


def test_the_next_console_clears_away_what_a_kill_left_and_nothing_else(
    trueup, issued, tmp_path, monkeypatch
):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    with trueup.start("serve", "--port", 0, "--allow-changes", stderr=subprocess.PIPE, text=True) as server:
        try:
            with closing(
                httpx.Client(base_url=re.search(r"http\S+/", server.stderr.readline())[0])
            ) as client:
                drop(client, "/imports", READS)
            with console(trueup.path):
                assert len([*folder.rglob("reads.csv")]) == 1
        finally:
            server.kill()
    with console(trueup.path):
        assert [*folder.iterdir()] == []
