"""The console over HTTPS, behind nginx as the guide sets it up."""

import os
import re
import shutil
import socket
import ssl
import subprocess
import time
from contextlib import suppress
from urllib.parse import urljoin

import httpx
import pytest

from tests.support import ROOT, Commands, lacking, price, read
from tests.trueup.console.support import bearer, create, serving, submit, words
from tests.trueup.console.test_changes import DAY, READS, drop
from trueup import Ledger

[SERVER] = re.findall(r"```nginx\n(.*?)```", (ROOT / "docs/guides/console.md").read_text(), re.DOTALL)
AROUND = """
daemon off; master_process off; pid nginx.pid; events {}
http {
    access_log off; client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path unused; uwsgi_temp_path unused; scgi_temp_path unused;
    SERVER
}
"""
NAME = "console.test"  # Only ever a Host header: every connection is to 127.0.0.1.


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The commands on its ledger, and a function that gives a new visitor."""
    nginx = shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if not (nginx and shutil.which("openssl")):
        lacking("nginx and openssl")
    folder = tmp_path_factory.mktemp("proxy")
    trueup = Commands(folder / "trueup.db")
    with Ledger(trueup.path) as ledger:
        ledger.import_events([price("p", ["10"] * 96)])
    request = "openssl req -x509 -newkey ed25519 -nodes -days 2 -subj /CN=test -keyout key.pem -out cert.pem"
    subprocess.run([*request.split(), "-addext", "subjectAltName=IP:127.0.0.1"], cwd=folder, check=True)
    trusted = ssl.create_default_context(cafile=folder / "cert.pem")
    with serving(trueup, "--allow-changes", "--allow-host", NAME, "--wait-for-token") as address:
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        server = SERVER.replace(":8443", f":{port}").replace("http://127.0.0.1:8000", address.rstrip("/"))
        (folder / "nginx.conf").write_text(AROUND.replace("SERVER", server))

        def visitor(**headers):
            site = f"https://127.0.0.1:{port}"
            return httpx.Client(base_url=site, verify=trusted, headers=headers, trust_env=False, timeout=60)

        with subprocess.Popen([nginx, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as proxy:
            try:
                while proxy.poll() is None:
                    with suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
                        break
                    time.sleep(0.05)
                assert proxy.poll() is None
                yield trueup, visitor
            finally:
                proxy.terminate()


def test_a_browser_signs_in_imports_issues_and_signs_out(site):
    trueup, visitor = site
    token = create(trueup, "clerk", "--market", "--allow-changes")
    with visitor() as browser:
        browser.headers["Origin"] = str(browser.base_url).rstrip("/")
        assert browser.get("/imports").status_code == 401
        entered = browser.post("/sign-in", data={"token": token, "onward": "/imports"})
        assert entered.headers["Location"] == "/imports"
        assert {"Secure", "HttpOnly"} <= set(entered.headers["Set-Cookie"].split("; "))
        imported = submit(browser, drop(browser, "/imports", READS), "/uploads", action="confirm")
        assert "This is import" in words(imported) and imported.url.scheme == "https"
        assert "Net amount 960.00" in words(submit(browser, browser.get("/issue?days=2024-06"), "/issue"))
        assert browser.get("/imports/").headers["Location"] == urljoin(str(browser.base_url), "/imports")
        assert browser.post("/sign-out", headers={"Origin": "https://elsewhere.test"}).status_code == 403
        browser.post("/sign-out")
        old = entered.headers["Set-Cookie"].partition(";")[0]
        assert browser.get("/", headers={"Cookie": old}).status_code == 401


def test_a_program_uploads_with_a_key_and_follows_pages_under_the_proxys_name(site):
    trueup, visitor = site
    day = "2024-07-01"
    with Ledger(trueup.path) as ledger:
        reads = (read(f"r{n}", ["1"] * 96, day=day, meter=f"M{n}") for n in range(105))
        ledger.import_events(reads)
    with visitor(Host=NAME, **bearer(create(trueup, "program", "--market", "--allow-changes"))) as program:
        name, content = READS[1]
        large = ("files", (name, content.replace(DAY.encode(), b"2024-08-01") + b"\n" * 1_100_000))
        first, again = (
            program.post("/api/import", files=[large], headers={"Idempotency-Key": "k"}) for _ in range(2)
        )
        assert first.json()["new"] == 1 and again.json() == first.json()
        page = program.get(f"/api/reads?days={day}")
        following = httpx.URL(urljoin(f"https://{NAME}/", page.links["next"]["url"]))
        assert (following.scheme, following.host) == ("https", NAME)
        assert len(page.json()) + len(program.get(following.raw_path.decode()).json()) == 105 * 96
        assert program.get("/", headers={"Host": "elsewhere.test"}).status_code == 400
