"""A client's token shows that client's own figures, and opens nothing else."""

import json
import re
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.ledger.accounts.support import DAY, deal, prices
from tests.ledger.accounts.test_clients import assigned, read
from tests.support import Commands, write_events
from tests.trueup.console.support import (
    DOORS,
    all_text,
    bearer,
    console,
    create,
    links,
    questions,
    routes,
    words,
)
from trueup.console.access import tokens

# Bay's and the house's names, meters, deal and amounts, and the QSE's whole amount.
SECRETS = re.compile(
    r"Bay|house|METER_B|METER_H|BAYDEAL|PECOS|(?<![\d,])(3,?200|26,?880|35,?200|15,?360|236,?800|202,?400)\.00"
)
OWN = {
    "/client": "month=2026-07",
    "/client/statement": "month=2026-07",
    "/api/clients": "days=2026-07",
    "/api/client/lines": f"days={DAY}",
    "/api/client/assignments": "",
    "/api/month/show": "month=2026-07",
    "/api/month/preview": "month=2026-08",
    "/api/client/statement": "month=2026-07&client=Ash",
}
PUBLIC = {"/api/prices", "/api/rules"}


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clients")
    trueup = Commands(folder / "qse.db")
    events = [
        *(*prices(), read("METER_A", 3), read("METER_B", 1), read("METER_H", 7)),
        *(assigned("Ash", meter="METER_A"), assigned("Bay", meter="METER_B"), deal(client="Ash")),
        deal("BAYDEAL", client="Bay", counterparty="PECOS", mw="1"),
    ]
    trueup("import", write_events(folder / "events.jsonl", events))
    trueup("month", "close", "2026-07", "--allow-missing")
    august = [*prices("2026-08-03"), *(read(meter, 2, "2026-08-03") for meter in ("METER_A", "METER_B"))]
    trueup("import", write_events(folder / "events.jsonl", august))
    secret = create(trueup, "ash", "--party", "ALAMO", "--client", "Ash")
    party = bearer(create(trueup, "alamo", "--party", "ALAMO"))
    with console(trueup.path, allow_changes=True) as client:
        yield SimpleNamespace(trueup=trueup, client=client, secret=secret, ash=bearer(secret), party=party)


def test_every_route_is_refused_but_those_made_for_a_client(locked):
    opened = set()
    for method in ("GET", "POST"):
        for route in routes(locked.client, method) - DOORS - {"/"}:
            url = re.sub(r"\{day\}|\{dated\}", DAY, route)
            url = re.sub(r"\{\w+\}", "1", url) + f"?{OWN.get(route, '')}"
            answer = locked.client.request(method, url, headers=locked.ash)
            assert SECRETS.findall(all_text(answer)) == [], url
            opened.update([route] * (answer.status_code != 403))
    assert opened - PUBLIC == OWN.keys()
    for url in questions("ALAMO"):
        assert SECRETS.findall(all_text(locked.client.get(url, headers=locked.ash))) == [], url


@pytest.mark.parametrize("route", OWN)
def test_its_own_routes_show_only_the_client(locked, route):
    url = f"{route}?{OWN[route]}"
    formats = ["&format=csv"] if route.startswith("/api") else ["&format=xlsx"] * route.endswith("statement")
    for more in ("", *formats):
        answer = locked.client.get(url + more, headers=locked.ash)
        assert (answer.status_code, "Ash" in all_text(answer)) == (200, True)
        assert SECRETS.findall(all_text(answer)) == []
    for other in ("client=Bay", "client=(house)", "client=Nobody", "party=CONCHO"):
        asked = f"{url.replace('&client=Ash', '')}&{other}" + "&client=Ash" * (
            "client=Ash" in url and "party" in other
        )
        assert locked.client.get(asked, headers=locked.ash).status_code == 403
    # The search can find: the QSE's own token is shown the other client.
    as_qse = f"{url.replace('&client=Ash', '')}&client=Bay"
    assert SECRETS.search(all_text(locked.client.get(as_qse, headers=locked.party)))


def test_a_total_is_only_the_clients(locked):
    answer = locked.client.get("/api/clients?days=2026-07&by=party", headers=locked.ash)
    assert answer.json() == [{"party": "ALAMO", "amount": "5120.00"}]


def test_signing_in_leads_to_its_month_and_every_link_opens(locked):
    page = locked.client.post("/sign-in", data={"token": locked.secret}, follow_redirects=True)
    assert page.url.path == "/client"
    assert "RTEIAMT Real-time energy imbalance 7,680.00" in words(page)
    assert {locked.client.get(url, follow_redirects=True).status_code for url in links(page)} == {200}
    locked.client.post("/sign-out")


def test_an_older_release_refuses_the_file_and_old_lines_stay_as_they_were(locked, monkeypatch):
    lines = Path(f"{locked.trueup.path}.tokens").read_text().splitlines()
    assert [json.loads(line)["format"] for line in lines] == [3, 1]
    listed = [(row["scope"], row["client"]) for row in locked.trueup.rows("token", "list")]
    assert listed == [("client", "Ash"), ("party", "")]
    monkeypatch.setattr(tokens, "FORMATS", (1, 2))
    assert "from a newer trueup" in locked.trueup("token", "list", code=1).stderr


@pytest.mark.parametrize(
    ("flags", "code", "cause"),
    [
        ("--client Ash", 2, "needs --party"),
        ("--market --client Ash", 2, "needs --party"),
        ("--party ALAMO --client ASH", 1, "spells it"),
        ("--party ALAMO --client (house)", 1, "no client"),
        ("--party ALAMO --client Ash --allow-changes", 1, "changes nothing"),
    ],
)
def test_a_token_that_cannot_be_made(locked, flags, code, cause):
    assert cause in locked.trueup("token", "create", "other", *flags.split(), code=code).stderr
