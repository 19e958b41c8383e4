"""A console with or without a socket, and a question for each of its routes."""

import io
import re
import subprocess
import time
import zipfile
from contextlib import contextmanager
from html import unescape

from fastapi.routing import iter_route_contexts
from fastapi.testclient import TestClient

from trueup.console.app import create_app

DAY = "2006-08-17"  # The demo's.
GAPPED = "2024-06-03"
DOORS = {"/sign-in", "/sign-out"}
# Each character that means something in markup, a query, a path, a header or a spreadsheet.
MARKUP = '=<mark x="1">\'&amp;/../?#%é'
# Of the `market` fixture. Ids are made from what is billed.
BILL, WAITING_BILL, DISPUTE = "6a6bcd27", "0fd1d681", "2c162918"

# A request to each route that changes the ledger.
CHANGES = {
    "/uploads": "/uploads",
    "/imports/{number}/withdraw": "/imports/1/withdraw",
    "/issue": "/issue",
    "/disputes": "/disputes",
    "/disputes/{id}": f"/disputes/{DISPUTE}",
    "/change/{name:path}": "/change/expect",
    "/api/expect": "/api/expect?days=2024-06&qse=FRIO&input=awards",
    "/api/expect/learn": "/api/expect/learn?days=2024-06",
    "/api/expect/waive": "/api/expect/waive?days=2024-06&qse=FRIO&reason=none",
    "/api/expect/end": "/api/expect/end?last_day=2024-06-01&qse=FRIO",
    "/api/adopt": "/api/adopt?days=2024-06&rulebook=nprr444",
    "/api/client/assign": "/api/client/assign?days=2024-06&qse=FRIO&client=Mill&meter=FRIO_W",
    "/api/month/issue": "/api/month/issue?month=2024-06&kind=final&allow_missing=true",
    "/api/month/close": "/api/month/close?month=2024-06&allow_missing=true",
    "/api/month/reopen": "/api/month/reopen?month=2024-06",
    "/api/dismiss": "/api/dismiss?id=0&reason=none",
    "/api/dismiss/undo": "/api/dismiss/undo?id=0",
    "/api/import": "/api/import",
    "/api/withdraw": "/api/withdraw?number=1",
    "/api/issue": f"/api/issue?day={DAY}&kind=resettlement",
    "/bills/{id}/withdraw": f"/bills/{WAITING_BILL}/withdraw",
    "/api/bills": "/api/bills",
    "/api/bills/withdraw": f"/api/bills/withdraw?id={WAITING_BILL}",
    "/api/disputes": f"/api/disputes?bill={BILL}&party=FRIO&charge=USRP&late=true",
    "/api/disputes/update": f"/api/disputes/update?id={DISPUTE}&status=open",
}
NOT_FOR_A_PARTY = {"/change/{name:path}", "/imports", "/api/imports"}

HOUSE_MONTH = "month=2006-08&party=PARTY&client=(house)"
# PARTY stands for whoever is asked about. The first question of each route is a plain one.
QUESTIONS = {
    "/": ["/", f"/?to={DAY}", "/?days=2006&parties=all", "/?days=2006-08&party=PARTY&charge=UCRP"],
    "/days/{day}": [f"/days/{DAY}", f"/days/{GAPPED}", f"/days/{DAY}?price=rprs&charge=UCRP"],
    "/days/{day}/statement": [
        f"/days/{DAY}/statement?party=PARTY",
        f"/days/{DAY}/statement?party=PARTY&from=final&to=1",
        f"/days/{GAPPED}/statement?party=PARTY",
    ],
    "/days/{day}/line": [
        f"/days/{DAY}/line?party=PARTY&charge=UCRP",
        f"/days/{DAY}/line?party=PARTY&charge=USRP&number=1",
        f"/days/{GAPPED}/line?party=PARTY&charge=LARTRNAMT",
    ],
    "/log": ["/log", "/log?q=actual", "/log?type=rprs.awarded", "/log?party=PARTY&type=meter.read"],
    "/log/{day}/{position}": [f"/log/{DAY}/275", f"/log/{DAY}/271", f"/log/{DAY}/273"],
    "/what-if": [f"/what-if?days={DAY}..{GAPPED}&first=prr405&second=prr676", "/what-if"],
    "/bills": ["/bills"],
    "/bills/{id}": [f"/bills/{BILL}", f"/bills/{WAITING_BILL}"],
    "/bills/{id}/difference": [f"/bills/{BILL}/difference?day={DAY}&party=PARTY&charge=UCRP"],
    "/disputes": ["/disputes"],
    "/disputes/{id}": [f"/disputes/{DISPUTE}"],
    "/disputes/{id}/notice": [f"/disputes/{DISPUTE}/notice"],
    "/invoices": ["/invoices", "/invoices?month=2006-10&party=PARTY"],
    "/invoices/{dated}": ["/invoices/2006-10-11", "/invoices/2006-10-11?party=PARTY"],
    "/imports": ["/imports"],
    "/issue": ["/issue?days=2024-06", f"/issue?days={DAY}&kind=resettlement"],
    "/expected": ["/expected", "/expected?month=2024-06&party=PARTY"],
    "/attention": ["/attention"],
    "/close": ["/close", "/close?month=2024-06&party=PARTY&by=client"],
    "/close/journal": ["/close/journal?month=2024-06", "/close/journal?month=2024-06&format=beancount"],
    "/close/evidence": ["/close/evidence?month=2024-06"],
    "/cash": ["/cash", "/cash?month=2006-10&party=PARTY"],
    "/settings": ["/settings", "/settings?month=2006-08"],
    "/sheets/{kind}": ["/sheets/rulebooks"],
    "/deals": ["/deals", "/deals?party=PARTY"],
    "/month": ["/month", "/month?month=2024-06&party=PARTY"],
    "/month/line": ["/month/line?month=2024-06&party=PARTY&charge=LASUCAMT"],
    "/clients": ["/clients", "/clients?party=PARTY&client=(house)"],
    "/change/{name:path}": ["/change/expect", "/change/adopt?first_day=2024-06-01&preview=true"],
    "/api/coverage": ["/api/coverage", "/api/coverage?days=2024-06&party=PARTY&format=csv"],
    "/reference": ["/reference"],
    "/openapi.json": ["/openapi.json"],
    "/api/attention": ["/api/attention", "/api/attention?party=PARTY&dismissed=true&format=csv"],
    "/api/status": ["/api/status"],
    "/api/expectations": ["/api/expectations", f"/api/expectations?days={GAPPED}&learn=true"],
    "/api/balances": ["/api/balances", "/api/balances?party=PARTY&format=csv"],
    "/api/deals": ["/api/deals", "/api/deals?party=PARTY&by=counterparty&format=csv"],
    "/api/rights": ["/api/rights", "/api/rights?party=PARTY&by=auction&format=csv"],
    "/api/clients": ["/api/clients", "/api/clients?party=PARTY&billed=true&format=csv"],
    "/api/client/assignments": ["/api/client/assignments", "/api/client/assignments?party=PARTY"],
    "/client": ["/client?month=2006-08&party=PARTY&client=(house)"],
    "/client/statement": [f"/client/statement?{HOUSE_MONTH}", f"/client/statement?{HOUSE_MONTH}&format=xlsx"],
    "/api/client/statement": [f"/api/client/statement?{HOUSE_MONTH}"],
    "/api/client/lines": [f"/api/client/lines?days={DAY}", "/api/client/lines?party=PARTY&format=csv"],
    "/api/charges": [
        f"/api/charges?days={DAY}",
        "/api/charges?party=PARTY&format=csv",
        "/api/charges?by=party,resource",
        "/api/charges?quantities=true",
        "/api/charges?by=party,charge&quantities=true",
        f"/api/charges?days={DAY}&rulebook=prr676&as_of=2006-08-22",
    ],
    "/api/month/charges": [
        "/api/month/charges?month=2024-06",
        "/api/month/charges?month=2024-06&party=PARTY",
    ],
    "/api/month/show": [
        "/api/month/show?month=2024-06",
        "/api/month/show?month=2024-06&by=party&party=PARTY",
    ],
    "/api/month/preview": ["/api/month/preview?month=2024-06", "/api/month/preview?month=2024-07&by=client"],
    "/api/month/notes": ["/api/month/notes?month=2024-06"],
    "/api/month/closes": ["/api/month/closes"],
    "/api/month/journal": ["/api/month/journal", "/api/month/journal?month=2024-06&after=0&format=csv"],
    "/api/cash": ["/api/cash", "/api/cash?days=2006-10&party=PARTY"],
    "/api/month/gaps": ["/api/month/gaps?month=2024-06"],
    "/api/month/explain": ["/api/month/explain?month=2024-06&party=PARTY&charge=LASUCAMT"],
    "/api/month/statement": [
        "/api/month/statement?month=2024-06",
        "/api/month/statement?month=2024-06&format=csv",
    ],
    "/api/month/statements": ["/api/month/statements"],
    "/api/month/figures": ["/api/month/figures?month=2024-06"],
    "/api/month/diff": ["/api/month/diff?month=2024-06&events=true"],
    "/api/month/dates": ["/api/month/dates?month=2024-06"],
    "/api/gaps": ["/api/gaps", "/api/gaps?format=csv", f"/api/gaps?days={DAY}&as_of=2006-08-17"],
    "/api/prices": [f"/api/prices?days={DAY}&kind=rprs"],
    "/api/reads": [f"/api/reads?days={GAPPED}", "/api/reads?meter=BRAZOS_NORTH", "/api/reads?party=PARTY"],
    "/api/statements": ["/api/statements", "/api/statements?party=PARTY"],
    "/api/statement": [
        f"/api/statement?day={DAY}",
        f"/api/statement?day={DAY}&party=PARTY",
        *(
            f"/api/statement?day={day}&format={form}"
            for day in (DAY, GAPPED)
            for form in ("csv", "xlsx", "html")
        ),
    ],
    "/api/invoice": ["/api/invoice?date=2006-10-11"],
    "/api/ramp": [f"/api/ramp?day={DAY}&qse=PARTY"],
    "/api/postings": [f"/api/postings?day={DAY}"],
    "/api/explain": [
        f"/api/explain?day={DAY}&party=PARTY&charge=UCRP&hour=17",
        f"/api/explain?day={DAY}&party=PARTY&charge=PCRP&hour=17&kind=initial",
        f"/api/explain?day={DAY}&party=PARTY&charge=USRP&hour=17&rulebook=prr676",
        f"/api/explain?day={GAPPED}&party=PARTY&charge=LARTRNAMT&interval=1",
    ],
    "/api/diff": [f"/api/diff?day={DAY}&from=initial&events=true", f"/api/diff?day={DAY}&from=1&party=PARTY"],
    "/api/compare": [f"/api/compare?days={DAY}&first=prr405&second=prr676&by_charge=true"],
    "/api/journal": ["/api/journal"],
    "/api/events": [
        f"/api/events?days={GAPPED}",
        "/api/events?q=BRAZOS",
        "/api/events?party=PARTY",
        "/api/events",
    ],
    "/api/imports": ["/api/imports"],
    "/api/bills": ["/api/bills", "/api/bills?party=PARTY&format=csv"],
    "/api/differences": [f"/api/differences?bill={BILL}"],
    "/api/disputes": ["/api/disputes", "/api/disputes?party=PARTY&format=csv"],
    "/api/rules": ["/api/rules"],
    "/api/schema": ["/api/schema"],
    "/api/verification": ["/api/verification"],
    "/api/stamp": ["/api/stamp"],
}


def console(path, **options):
    """Use it in a `with`, which closes its ledgers."""
    return TestClient(create_app(str(path), **options), base_url="http://127.0.0.1", follow_redirects=False)


@contextmanager
def serving(trueup, *flags):
    """A real `trueup serve`. Gives its address."""
    with trueup.start("serve", "--port", 0, *flags, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/", server.stderr.readline())[0]
        finally:
            server.terminate()
        assert "Traceback" not in server.stderr.read()


def routes(client, method):
    """From the application itself, so that a new route cannot be forgotten."""
    return {each.path for each in iter_route_contexts(client.app.routes) if method in (each.methods or ())}


def questions(party):
    return [url.replace("PARTY", party) for urls in QUESTIONS.values() for url in urls]


def create(trueup, name, *scope):
    return trueup("token", "create", name, *scope).stdout.strip()


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def submit(client, page, path, /, files=None, **fields):
    """Send the page's last form that has this path and these hidden fields. Gives the next page."""
    for form in reversed(re.findall(rf'<form method="post" action="{path}".*?</form>', page.text, re.DOTALL)):
        found = re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', form)
        hidden = {name: unescape(value) for name, value in found}
        if all(hidden.get(name, value) == value for name, value in fields.items()):
            return client.post(path, data=hidden | fields, files=files, follow_redirects=True)
    raise AssertionError(f"no form for {path} with {fields} in: {words(page)}")


def finished(client, url, **options):
    """The answer once no part of it shows progress."""
    while "data-unfinished" in (answer := client.get(url, **options)).text:
        time.sleep(0.1)
    return answer


def all_text(answer):
    """Headers and body, with a workbook unpacked."""
    if answer.content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(answer.content)) as workbook:
            return str(answer.headers) + "".join(workbook.read(name).decode() for name in workbook.namelist())
    return str(answer.headers) + answer.text


def words(answer):
    """A page as it reads."""
    return " ".join(unescape(re.sub("<[^>]*>", " ", answer.text)).split())


def links(answer):
    return [unescape(url) for url in re.findall(r'<a [^>]*?href="(/[^"]*)"', answer.text)]
