"""The JSON API: the commands' rows, in pages, as OpenAPI describes them."""

import json
import re
import sqlite3
from contextlib import closing
from urllib.parse import parse_qsl, urlencode, urlsplit

import click
import httpx
import pytest
from fastapi.routing import iter_route_contexts
from jsonschema import Draft202012Validator

from tests.ledger.accounts.support import deal, right
from tests.support import Commands, event, price, read
from tests.trueup.console.support import CHANGES, DAY, GAPPED, QUESTIONS, console, questions, serving
from trueup.cli import cli
from trueup.console.api import paging

# A command line, and the same as a query.
LIKE_NAMED = {
    "status": "",
    f"charges {DAY}": f"days={DAY}",
    f"charges {DAY}..{GAPPED} --party FRIO --charge UCRP": f"days={DAY}..{GAPPED}&party=FRIO&charge=UCRP",
    "charges --by party,hour --by charge": "by=party,hour&by=charge",
    f"charges {DAY} --as-of 2006-08-22": f"days={DAY}&as-of=2006-08-22",
    f"charges {DAY} --rulebook prr676 --set netting=zone": f"days={DAY}&rulebook=prr676&set=netting=zone",
    "balances --party FRIO": "party=FRIO",
    "statements": "",
    "charges --by charge --quantities": "by=charge&quantities=true",
    "gaps": "",
    f"gaps {DAY} --as-of 2006-08-17": f"days={DAY}&as_of=2006-08-17",
    "prices": "",
    "prices --kind rprs --location NORTH": "kind=rprs&location=NORTH",
    "reads": "",
    "reads --party FRIO --meter FRIO_W": "party=FRIO&meter=FRIO_W",
    f"statement {DAY}": f"day={DAY}",
    f"statement {DAY} --kind final --party FRIO": f"day={DAY}&kind=final&party=FRIO",
    f"statement {GAPPED} --number 1": f"day={GAPPED}&number=1",
    "invoice 2006-10-11": "date=2006-10-11",
    f"ramp {DAY} FRIO": f"day={DAY}&qse=FRIO",
    f"ramp {DAY} FRIO --minutes": f"day={DAY}&qse=FRIO&minutes=true",
    f"postings {DAY}": f"day={DAY}",
    f"explain {DAY} FRIO USRP --hour 17 --kind final": f"day={DAY}&party=FRIO&charge=USRP&hour=17&kind=final",
    f"diff {DAY} --from initial --to final": f"day={DAY}&from=initial&to=final",
    f"diff {DAY} --from 1 --party FRIO --events": f"day={DAY}&from=1&party=FRIO&events=true",
    f"compare {DAY} prr405 prr676 --by-charge": f"days={DAY}&first=prr405&second=prr676&by-charge=true",
    "imports": "",
    "bills --party FRIO": "party=FRIO",
    f"disputes {DAY}": f"days={DAY}",
    f"charges {GAPPED} --quantities": f"days={GAPPED}&quantities=true",
    "rules": "",
    "rules --kinds": "kinds=true",
    "rules nodal --version 2 --determinants": "rulebook=nodal&version=2&determinants=true",
    "rules prr676": "rulebook=prr676",
}


def pages(client, url):
    found = [client.get(url)]
    while "next" in found[-1].links:
        found.append(client.get(found[-1].links["next"]["url"]))
    return [each.json() for each in found]


@pytest.mark.parametrize("command", LIKE_NAMED)
def test_a_route_gives_the_rows_of_its_command(client, market, command):
    rows = json.loads(Commands(market)(*command.split(), "--format", "json", code=None).stdout)
    assert rows and client.get(f"/api/{command.split()[0]}?{LIKE_NAMED[command]}&format=json").json() == rows


def test_the_journal_the_schema_and_csv_are_as_the_commands_print_them(client, market):
    trueup = Commands(market)
    assert client.get("/api/journal").json() == list(map(json.loads, trueup("journal").stdout.splitlines()))
    assert client.get("/api/schema").json() == json.loads(trueup("schema").stdout)
    assert client.get("/api/charges?format=csv").text == trueup("charges", "--format", "csv").stdout


def test_a_route_takes_every_flag_of_its_command(client):
    paths = client.get("/openapi.json").json()["paths"]
    for name in {command.split()[0] for command in LIKE_NAMED}:
        options = [each for each in cli.get_command(None, name).params if isinstance(each, click.Option)]
        flags = {each.opts[0].removeprefix("--").replace("-", "_") for each in options} - {"output"}
        assert flags <= {each["name"] for each in paths[f"/api/{name}"]["get"]["parameters"]}, name


def figure(name, value, day):
    stated = {"name": name, "value": value, "first_day": GAPPED, "last_day": GAPPED}
    return event("figure.posted", f"{name}/{day}", f"2024-06-0{day}T00:00:00Z", **stated)


def test_answers_fit_the_openapi_description_and_hold_no_float(client, ledger, trueup):
    paths = client.get("/openapi.json").json()["paths"]
    assert paths.keys() == {route for route in QUESTIONS | CHANGES if route.startswith("/api/")}
    span = {"qse": "ALAMO", "first_day": GAPPED}
    ledger.import_events(
        [deal(), right(), event("input.expected", "e", f"{GAPPED}T00:00:00Z", input="bill", **span)]
    )
    ledger.assign("Mill", f"{GAPPED}..", qse="ALAMO", meter="M1")
    ledger.import_events([price("p", ["10"] * 96), read("r", ["1"] * 96), figure("SUCDA", 100, 1)])
    ledger.import_events([figure("DERCOTQSELSERTAML", 960, 1)])
    ledger.month_issue("2024-06", "initial")
    ledger.import_events([figure("SUCDA", 200, 2)])
    with console(trueup.path) as with_standing_facts:
        for route in sorted(paths.keys() & QUESTIONS.keys()):
            schema = paths[route]["get"]["responses"]["200"]["content"]["application/json"]["schema"]
            url = QUESTIONS[route][0].replace("PARTY", "FRIO")
            text = client.get(url).text
            text = with_standing_facts.get(url).text if text.strip() == "[]" else text
            # The bounds in a JSON Schema are no figures.
            value = json.loads(text, parse_float=None if route == "/api/schema" else pytest.fail)
            assert value, route
            Draft202012Validator(schema).validate(value[:50] if isinstance(value, list) else value)
    charge = paths["/api/charges"]["get"]["responses"]["200"]["content"]["application/json"]["schema"]
    assert {each["properties"]["amount"]["type"] for each in charge["items"]["anyOf"]} == {"string"}


def test_past_10000_rows_a_list_comes_in_pages(trueup, ledger):
    reads = [read(f"r{n}", ["1.5"] * 96, qse=f"Q{n}", meter=f"M{n}") for n in range(105)]
    ledger.import_events([price("p", ["20"] * 96), *reads])
    with console(trueup.path) as client:
        first, second = pages(client, "/api/charges?days=2024-06-03")
        assert (len(first), len(second)) == (10_000, 80)
        assert first + second == json.loads(trueup("charges", "--format", "json").stdout)

        following = client.get("/api/charges").links["next"]["url"]
        ledger.import_events([read("late", ["0"], "2024-07-01T00:00:00Z", qse="Q0", meter="M0")])
        assert client.get(following).status_code == 409


def test_every_list_is_the_same_in_pages(client, monkeypatch):
    urls = [
        "/api/status",
        "/api/charges",
        "/api/charges?by=party&by=charge",
        "/api/gaps",
        "/api/prices",
        "/api/reads",
        "/api/statements",
        f"/api/statement?day={DAY}",
        f"/api/diff?day={DAY}&from=1",
        "/api/journal",
        "/api/events",
    ]
    for url, whole in [(url, client.get(url).json()) for url in urls]:
        monkeypatch.setattr(paging, "PAGE_ROWS", max(1, len(whole) // 3))
        parts = pages(client, url)
        assert len(parts) > 1 and all(parts) and [row for part in parts for row in part] == whole, url


@pytest.mark.parametrize(
    ("url", "status", "cause"),
    [
        ("/api/charges?days=2021-02-30", 400, "2021-02-30"),
        ("/api/charges?day=2021-02-01", 400, "no parameter 'day'"),
        ("/api/charges?party=A&party=B", 400, "give party once"),
        ("/api/charges?days=2001-01-01&charge=NONE", 400, "no charge 'NONE'"),
        ("/api/charges?rulebook=prr676&set=netting", 400, "KEY=VALUE"),
        ("/api/charges?cursor=7", 400, "Link header"),
        ("/api/explain?party=FRIO&charge=USRP", 400, "day: Field required"),
        (f"/api/statement?day={DAY}&number=9", 404, "no statement number 9"),
        ("/api/nothing", 404, "Not Found"),
    ],
)
def test_a_bad_question_is_told_its_fault(client, url, status, cause):
    answer = client.get(url)
    assert answer.status_code == status and cause in answer.json()["detail"]


ODD = ["", "\0'\"<é%", "9" * 30, "-1", "9999-12-31", "0001-01-01T00:00:00+14:00", "2099-12-31.9.9."]


def test_no_odd_parameter_earns_a_server_error(client):
    """The client raises whatever the application does not turn into an answer."""
    for route in iter_route_contexts(client.app.routes):
        if route.path not in QUESTIONS or "GET" not in route.methods or route.path == "/openapi.json":
            continue
        plain = urlsplit(QUESTIONS[route.path][0].replace("PARTY", "FRIO"))
        names = {each.alias for each in route.dependant.query_params}
        names |= {each.alias for part in route.dependant.dependencies for each in part.query_params}
        # One small day, where the route takes days, keeps this quick.
        asked = dict(parse_qsl(plain.query)) | ({"days": GAPPED} if "days" in names else {})
        urls = [f"{plain.path}?{urlencode(asked | {name: odd})}" for name in names for odd in ODD]
        for odd in ("x", "9" * 30, "0001-01-01", "1990-01-01", "2099-12-31") if "{" in route.path else ():
            urls += [
                f"{path}?{plain.query}"
                for path in (plain.path.replace(DAY, odd), re.sub("275", odd, plain.path))
            ]
        assert [url for url in urls if client.get(url).status_code >= 500] == []


def test_with_no_ledger_every_route_answers_and_none_makes_one(trueup):
    with console(trueup.path) as client:
        assert {client.get(url).status_code for url in questions("FRIO")} <= {200, 400, 404}
        assert client.get("/api/charges").json() == []
    assert not trueup.path.exists()


def test_a_download_that_meets_damage_does_not_end_as_if_whole(trueup, own_market):
    with closing(sqlite3.connect(own_market)) as file, file:
        file.execute("DELETE FROM runs WHERE day = ?", [GAPPED])
    with serving(trueup) as address, pytest.raises(httpx.RemoteProtocolError, match="incomplete"):
        httpx.get(f"{address}api/charges?format=csv", trust_env=False)


def test_a_followers_ledger_is_served_and_left_as_it_was(trueup, own_market, client):
    with closing(sqlite3.connect(own_market)) as file, file:
        file.execute("UPDATE settings SET value = 'follower' WHERE name = 'role'")
    assert "follower's read-only copy" in trueup("adopt", "prr676", DAY, code=1).stderr
    trueup("verify", "--jobs", 1)
    before = own_market.read_bytes()
    with console(own_market) as follower:
        assert {follower.get(url).status_code for url in questions("FRIO")} == {200}
        assert follower.get("/api/charges").json() == client.get("/api/charges").json()
    assert own_market.read_bytes() == before
