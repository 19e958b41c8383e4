"""Who may come in, and what a party's token shows."""

import re
import shutil
import sqlite3
from collections import Counter
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.ledger.accounts.support import deal, right
from tests.support import ROOT, Commands, event
from tests.trueup.console.support import (
    CHANGES,
    DAY,
    DISPUTE,
    DOORS,
    GAPPED,
    NOT_FOR_A_PARTY,
    QUESTIONS,
    all_text,
    bearer,
    console,
    create,
    finished,
    questions,
    routes,
    words,
)
from trueup import Ledger


@pytest.fixture(scope="module")
def locked(market, tmp_path_factory):
    trueup = Commands(tmp_path_factory.mktemp("locked") / "market.db")
    shutil.copy(market, trueup.path)
    trueup("verify", "--jobs", 1)
    tokens = {name: create(trueup, name, "--market") for name in ("market", "revoked")}
    tokens["frio"] = create(trueup, "frio", "--party", "FRIO")
    trueup("token", "revoke", "revoked")
    with console(trueup.path) as client:
        yield SimpleNamespace(client=client, **{name: bearer(token) for name, token in tokens.items()})


@pytest.fixture(scope="module")
def secrets(market):
    """Finds what FRIO must not learn: the others' names, meters, resources and awards, and their totals."""
    with Ledger(market) as ledger:
        names = {
            getattr(each.data, field, "")
            for day in ledger.days()
            for each in ledger.books.day(day).events
            if getattr(each.data, "qse", "FRIO") != "FRIO"
            for field in ("qse", "meter", "resource", "award")
        }
        rows = ledger.totals(DAY, "party,charge") + ledger.totals(DAY, "party")
    amounts = {f"{abs(row[-1]):{comma}f}" for row in rows if row[0] != "FRIO" for comma in ("", ",")}
    return re.compile(
        "|".join(rf"(?<![A-Za-z0-9]){re.escape(each)}(?!\d)" for each in names - {""} | amounts)
    )


def test_every_route_has_a_question(locked):
    assert routes(locked.client, "GET") == QUESTIONS.keys() | {"/uploads/{id}", "/imports/{number}/withdraw"}
    assert routes(locked.client, "POST") == CHANGES.keys() | DOORS | {"/verify"}


@pytest.mark.parametrize("who", ["nobody", "wrong", "revoked", "another scheme", "made-up cookie"])
def test_without_a_token_in_force_every_route_gives_only_the_door(locked, who):
    headers = {
        "nobody": {},
        "wrong": bearer("trueup_wrong"),
        "revoked": locked.revoked,
        "another scheme": {"Authorization": locked.market["Authorization"].replace("Bearer", "Basic")},
        "made-up cookie": {"Cookie": "trueup_80=" + "0" * 64},
    }[who]
    answers = [locked.client.get(url, headers=headers) for url in [*questions("FRIO"), "/nowhere"]]
    answers += [locked.client.post(url, headers=headers) for url in DOORS]
    assert {(each.status_code, each.headers["WWW-Authenticate"]) for each in answers} == {(401, "Bearer")}
    # One answer each for a program, a visitor and a failed sign-in, so none can depend on the ledger.
    assert len(set(map(words, answers))) == 3


def test_a_partys_token_gets_nothing_of_another_from_any_route(locked, secrets):
    telling = set()
    for route, urls in QUESTIONS.items():
        for url in (each.replace("PARTY", "FRIO") for each in urls):
            own, whole = (finished(locked.client, url, headers=each) for each in (locked.frio, locked.market))
            assert (own.status_code, whole.status_code) == (403 if route in NOT_FOR_A_PARTY else 200, 200), (
                url
            )
            assert secrets.findall(all_text(own)) == [], url
            if secrets.search(all_text(whole)):
                telling.add(route)
    # The search can find: it does on every route whose answer holds several parties.
    plain = "deals differences imports prices ramp rights rules schema verification stamp"
    plain += " month/charges month/dates month/diff month/figures month/statements"
    plain += " client/assignments client/statement coverage"
    assert QUESTIONS.keys() - telling == {
        "/client",
        "/client/statement",
        "/reference",
        "/settings",
        "/sheets/{kind}",
        "/change/{name:path}",
        "/issue",
        "/disputes/{id}",
        "/disputes/{id}/notice",
        "/openapi.json",
        *(f"/api/{n}" for n in plain.split()),
    }


def test_a_partys_token_lists_only_its_own_deals_and_rights(trueup, ledger):
    ledger.import_events([deal(), deal("D2", qse="CONCHO", counterparty="ALAMO", mw="1"), right()])
    token = bearer(create(trueup, "concho", "--party", "CONCHO"))
    with console(trueup.path) as client:
        deals, rights = (
            client.get(f"/api/{name}?by=month&format=csv", headers=token).text.split()[1:]
            for name in ("deals", "rights")
        )
    assert (deals, rights) == (["2026-07,368,18400.00,,18400.00,"], [])


def test_asking_for_another_party_is_refused_alike_whether_or_not_it_exists(locked):
    for url in (url for url in questions("PARTY") if "PARTY" in url):
        real, unreal = (
            locked.client.get(url.replace("PARTY", party), headers=locked.frio)
            for party in ("BRAZOS", "NOBODY")
        )
        assert (real.status_code, real.text) == (403, unreal.text), url


def test_another_partys_entry_looks_like_none_at_all(locked):
    def positions(headers):
        rows = locked.client.get(f"/api/events?days={DAY}", headers=headers).json()
        return {row["event"]["type"]: row["position"] for row in rows if "BRAZOS" in str(row)}

    assert positions(locked.frio) == {}
    nothing = locked.client.get(f"/log/{DAY}/9999", headers=locked.frio)
    others = positions(locked.market)
    assert len(others) >= 3
    for position in others.values():
        answer = locked.client.get(f"/log/{DAY}/{position}", headers=locked.frio)
        assert (answer.status_code, answer.text) == (404, nothing.text)


def test_another_partys_dispute_looks_like_none_at_all(locked):
    rows = {row["party"]: row for row in locked.client.get("/api/disputes", headers=locked.market).json()}
    theirs = rows["BRAZOS"]["dispute"]
    for url in ("/disputes/{}", "/disputes/{}/notice"):
        real, unreal = (locked.client.get(url.format(id), headers=locked.frio) for id in (theirs, "0" * 8))
        assert (real.status_code, real.text.replace(theirs, "0" * 8)) == (404, unreal.text)
    [own] = locked.client.get("/api/disputes", headers=locked.frio).json()
    assert (own["dispute"], own["amount"]) == (DISPUTE, rows["FRIO"]["amount"])
    # It was worked out with every party in view.
    assert "Our calculation" in rows["FRIO"]["notice"] and "Our calculation" not in own["notice"]


def test_a_partys_token_gets_all_of_its_own_and_the_public_prices(locked):
    for url in ("/api/charges", "/api/reads", "/api/statements", f"/api/statement?day={DAY}"):
        own = locked.client.get(url, headers=locked.frio).json()
        filtered = url + "?&"["?" in url] + "party=FRIO"
        assert own and own == locked.client.get(filtered, headers=locked.market).json()
    own, whole = (
        locked.client.get("/api/prices", headers=each).json() for each in (locked.frio, locked.market)
    )
    assert own and own == whole
    assert "84,919.50 −84,919.50 0.00 balanced" in words(
        locked.client.get(f"/days/{DAY}", headers=locked.frio)
    )
    [gap] = locked.client.get(f"/api/gaps?days={GAPPED}", headers=locked.frio).json()
    assert "other parties" in gap["detail"]


def test_on_the_whole_bill_a_party_meets_no_determinant_or_resource_of_another(trueup, ledger):
    ledger.import_file(ROOT / "tests/cases/whole-bill/events.jsonl")
    day, charges = ledger.days()[-1], ledger.totals(by="party,charge")
    party = Counter(row[0] for row in charges).most_common(1)[0][0]
    stated = [each.data for each in ledger.books.day(day).events if getattr(each.data, "qse", None)]
    others = {
        name for each in stated if each.qse != party for name in (each.qse, getattr(each, "resource", None))
    }
    secrets = re.compile("|".join(rf"\b{re.escape(name)}\b" for name in others if name))
    urls = [
        "/",
        f"/days/{day}",
        "/log?type=determinant.posted",
        "/api/events?type=determinant.posted",
        "/api/events?type=resource.registered",
        "/api/charges?quantities=true",
    ]
    urls += [f"/days/{day}/line?party={party}&charge={row[1]}" for row in charges if row[0] == party]
    whole, own = bearer(create(trueup, "all", "--market")), bearer(create(trueup, "one", "--party", party))
    with console(trueup.path) as client:
        assert secrets.search(finished(client, urls[2], headers=whole).text)
        answers = {url: finished(client, url, headers=own) for url in urls}
    assert {each.status_code for each in answers.values()} == {200}
    assert {url: found for url, each in answers.items() if (found := secrets.findall(each.text))} == {}


def test_a_party_is_told_of_a_price_that_its_own_line_lacks(trueup, own_market):
    token = bearer(create(trueup, "brazos", "--party", "BRAZOS"))
    with console(own_market) as client:
        url = f"/api/explain?day={GAPPED}&party=BRAZOS&charge=RTEIAMT"
        lacks = {
            lack.partition(":")[0]
            for line in client.get(url, headers=token).json()
            for lack in line["missing"]
        }
    assert lacks == {"price.posted BRAZOS_NODE", "meter.read BRAZOS LZ_WEST"}


def test_a_gap_does_not_name_the_award_of_somebody_elses_claim(trueup, ledger):
    ledger.import_file(ROOT / "tests/cases/short-qse/events.jsonl")
    [day] = ledger.days()
    claim = {"day": str(day), "award": "HIDDEN-7", "maintenance": "5"}
    ledger.import_events([event("claim.approved", "c", "2007-01-01T00:00:00Z", **claim)])
    tokens = create(trueup, "all", "--market"), create(trueup, "one", "--party", ledger.charges()[0].party)
    with console(trueup.path) as client:
        whole, own = (client.get("/api/gaps", headers=bearer(token)).text for token in tokens)
    assert "HIDDEN-7" in whole and "HIDDEN-7" not in own


def test_a_damaged_ledger_tells_a_party_nothing_of_the_damage(trueup, own_market):
    with closing(sqlite3.connect(own_market)) as file, file:
        file.execute("UPDATE runs SET body = replace(body, 'BRAZOS', 'BRAZOZ')")
    trueup("verify", "--jobs", 1, code=1)
    whole, own = bearer(create(trueup, "all", "--market")), bearer(create(trueup, "one", "--party", "FRIO"))
    with console(own_market) as client:
        for url in ("/api/charges", "/api/verification", f"/days/{DAY}"):
            assert "table runs" in client.get(url, headers=whole).text
            assert "table runs" not in client.get(url, headers=own).text


def test_signing_in_lasts_until_the_token_is_revoked(trueup, own_market):
    with console(own_market) as client:
        assert client.get("/").status_code == 200
        token = create(trueup, "frio", "--party", "FRIO")
        assert client.get("/").status_code == 401
        answer = client.post("/sign-in", data={"token": token, "onward": "//elsewhere.invalid/"})
        assert answer.headers["Location"] == "/"
        assert "HttpOnly" in answer.headers["Set-Cookie"] and token not in answer.headers["Set-Cookie"]
        assert "June 2024 FRIO" in words(client.get("/"))
        assert client.post("/sign-out", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
        trueup("token", "revoke", "frio")
        assert client.get("/").status_code == 401


def test_tokens_are_stored_hashed_and_a_lost_or_damaged_file_keeps_the_door_shut(trueup, own_market):
    token, file = create(trueup, "all", "--market"), Path(f"{own_market}.tokens")
    assert token.removeprefix("trueup_") not in file.read_text()
    assert file.stat().st_mode & 0o077 == 0
    assert [(row["name"], row["scope"]) for row in trueup.rows("token", "list")] == [("all", "market")]
    assert "already" in trueup("token", "create", "all", "--market", code=1).stderr
    trueup("token", "create", "neither", code=2)
    trueup("token", "revoke", "unknown", code=1)
    with console(own_market) as client:
        assert client.get("/", headers=bearer(token)).status_code == 200
        file.write_text(file.read_text() + "{\n")
        assert client.get("/", headers=bearer(token)).status_code == 503
        file.unlink()
        assert client.get("/").status_code == 401


@pytest.mark.parametrize("host", ["elsewhere.invalid", "127.0.0.1.elsewhere.invalid", "a@127.0.0.1", ""])
def test_a_foreign_host_header_is_refused_on_every_route(client, host):
    urls = [*questions("FRIO"), "/static/console.css"]
    assert {client.get(url, headers={"Host": host}).status_code for url in urls} == {400}


def test_this_machines_names_and_an_allowed_one_are_answered(trueup, own_market):
    token = bearer(create(trueup, "all", "--market"))
    with console(own_market, other_hosts=["Books.invalid"]) as client:
        for host in ("localhost:8000", "127.0.0.1", "[::1]:8000", "books.invalid"):
            assert client.get("/api/stamp", headers=token | {"Host": host}).status_code == 200


@pytest.mark.parametrize("flags", [("--host", "0.0.0.0"), ("--host", ""), ("--allow-host", "books.invalid")])
def test_it_will_not_face_other_machines_without_a_token_in_force(trueup, monkeypatch, flags):
    trueup("adopt", "nodal", "2026-07-01")  # A token needs a ledger.
    monkeypatch.setattr("socket.create_server", lambda *_, **__: pytest.fail("it tried to listen"))
    assert "needs an access token" in trueup("serve", *flags, code=1).stderr
    create(trueup, "gone", "--market")
    trueup("token", "revoke", "gone")
    assert "needs an access token" in trueup("serve", *flags, code=1).stderr


def test_a_console_that_waits_for_a_token_lets_nobody_in_until_there_is_one(trueup, own_market):
    with console(own_market, wait_for_token=True, allow_changes=True) as client:
        assert {client.get("/").status_code, client.post(CHANGES["/api/issue"]).status_code} == {401}
        assert client.get("/", headers=bearer(create(trueup, "all", "--market"))).status_code == 200
