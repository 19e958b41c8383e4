"""The container files, as far as they can be checked with no Docker engine."""

import re
import subprocess

import httpx
import pytest
import yaml

from ledger.day.books import Books
from streams.connection.settings import Settings
from streams.local_broker import KAFKA_VERSION, free_ports
from streams.monitor import DEFAULT_PORT
from tests.support import ROOT
from trueup.cli import cli

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]
OURS = [name for name, service in SERVICES.items() if "build" in service]
DOCKERFILE = (ROOT / "Dockerfile").read_text()


def parsed(name, *arguments):
    return cli.get_command(None, name).make_context(name, list(arguments)).params


@pytest.mark.parametrize("name", OURS)
def test_a_service_runs_a_real_command_on_the_port_that_it_publishes_and_checks(name, monkeypatch):
    service = SERVICES[name]
    for variable, value in service["environment"].items():
        monkeypatch.setenv(variable, value)
    options = parsed(*service["command"])
    port = options.get("port") or options["metrics_port"] or DEFAULT_PORT
    assert [each.rpartition(":")[2] for each in service["ports"]] == [str(port)]
    *_, check = service["healthcheck"]["test"]
    assert str(port) in check
    compile(check, name, "exec")


def test_workers_and_the_follower_are_pointed_at_a_listener_that_the_broker_advertises():
    kafka = SERVICES["kafka"]
    assert kafka["image"] == f"apache/kafka:{KAFKA_VERSION}"
    advertised = re.findall(r"://([^,]+)", kafka["environment"]["KAFKA_ADVERTISED_LISTENERS"])
    for name in ("worker-1", "worker-2", "follower", "console"):
        assert Settings(SERVICES[name]["environment"]["TRUEUP_BROKER"]).broker in advertised
    assert kafka["ports"][0].rpartition(":")[0] in advertised
    assert kafka["volumes"] == [f"kafka:{kafka['environment']['KAFKA_LOG_DIRS']}"]


def test_ports_are_published_on_loopback_only():
    assert all(port.startswith("127.0.0.1:") for service in SERVICES.values() for port in service["ports"])


def test_each_writer_has_a_volume_of_its_own_and_the_console_reads_the_followers():
    for name in ("worker-1", "worker-2", "follower"):
        assert SERVICES[name]["volumes"] == [f"{name}:/data"]
        assert name in COMPOSE["volumes"]
    assert SERVICES["console"]["volumes"] == SERVICES["follower"]["volumes"]
    assert "TRUEUP_LEDGER=/data/" in DOCKERFILE


def test_the_console_comes_up_with_no_token_and_admits_the_one_that_the_manual_makes(trueup, monkeypatch):
    """On loopback under another name, which locks it as the container's open address does."""
    command = [
        {"0.0.0.0": "127.0.0.1", "8000": "0"}.get(word, word) for word in SERVICES["console"]["command"]
    ]
    [making] = re.findall(
        r"compose exec follower trueup (.+)", (ROOT / "docs/kafka/operating.md").read_text()
    )
    Books(trueup.path, role="follower", create=True).close()
    monkeypatch.setenv("TRUEUP_BROKER", f"127.0.0.1:{free_ports(1)[0]}")  # Only a change needs it.
    with trueup.start(*command, "--allow-host", "console", stderr=subprocess.PIPE, text=True) as console:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+", console.stderr.readline())[0]
            with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
                assert client.get("/").status_code == 401
                token = trueup(*making.split()).stdout.strip()
                assert client.get("/", headers={"Authorization": f"Bearer {token}"}).status_code == 200
        finally:
            console.terminate()


def test_nothing_runs_as_root():
    assert re.findall(r"^USER (\S+)", DOCKERFILE, re.MULTILINE) == ["10001"]
    assert {service.get("user") for service in SERVICES.values()} == {None, "appuser"}


def test_all_that_the_image_copies_exists_and_is_let_into_the_build():
    allowed = re.findall(r"^!(\S+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    lines = re.findall(r"^COPY (?!--from)(.+) \S+$", DOCKERFILE, re.MULTILINE)
    sources = " ".join(lines).split()
    assert sorted(sources) == sorted(allowed)
    assert all((ROOT / source).exists() for source in sources)
