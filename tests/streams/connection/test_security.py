"""Signing in to a real broker over SASL and TLS, and the settings for it."""

import re
import subprocess
from contextlib import closing

import pytest
from kafka.admin import (
    ACL,
    ACLOperation,
    ACLPermissionType,
    ResourcePattern,
    ResourceType,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

from streams.local_broker import LocalBroker, free_ports
from tests.streams.events import DAY, price, read
from tests.streams.rig import Market, refusal_of, until
from tests.support import ROOT, lacking, write_events

PASSWORD = "right-horse-battery"
WRONG = "wrong-horse-battery"
ROLES = ("producer", "worker", "follower", "operator")
# The manual's table: a role, its operations, a kind of resource, and the names.
GRANTS = re.findall(
    rf"^\| ({'|'.join(ROLES)}) \| (.+?) \| (topic|group) \| (.+?) \|",
    (ROOT / "docs/kafka/security.md").read_text(),
    re.MULTILINE,
)


@pytest.fixture(scope="module")
def secured(java, tmp_path_factory):
    folder = tmp_path_factory.mktemp("secured")
    request = "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -keyout key.pem -out cert.pem"
    try:
        subprocess.run([*request.split(), "-addext", "subjectAltName=IP:127.0.0.1"], cwd=folder, check=True)
    except FileNotFoundError:
        lacking("openssl")
    (folder / "both.pem").write_text((folder / "key.pem").read_text() + (folder / "cert.pem").read_text())
    plain, *others = free_ports(4)
    ports = dict(zip(["SASL_PLAINTEXT", "SASL_SSL", "SSL"], others, strict=True))
    properties = {
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": "both.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": "cert.pem",
        "ssl.client.auth": "required",
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS;User:trueup;User:CN=test",
    }
    users = " ".join(f'user_{name}="{PASSWORD}"' for name in ("trueup", *ROLES))
    for listener in ("sasl_plaintext", "sasl_ssl"):
        modules = "org.apache.kafka.common.security"
        properties[f"listener.name.{listener}.plain.sasl.jaas.config"] = (
            f"{modules}.plain.PlainLoginModule required {users};"
        )
        properties[f"listener.name.{listener}.scram-sha-512.sasl.jaas.config"] = (
            f"{modules}.scram.ScramLoginModule required;"
        )
    with LocalBroker(folder, plain, ports, properties) as broker:
        with Market(broker.address, folder).admin() as admin:
            admin.alter_user_scram_credentials(
                [UserScramCredentialUpsertion("trueup", ScramMechanism.SCRAM_SHA_512, PASSWORD)]
            )
        broker.ports = ports
        yield broker


@pytest.fixture
def sign_in(secured, tmp_path, monkeypatch):
    """Sets the environment, and gives a market whose commands use that listener."""
    with closing(Market(secured.address, tmp_path)) as market:

        def choose(protocol, **settings):
            for name, value in {"protocol": protocol, **settings}.items():
                monkeypatch.setenv(f"TRUEUP_KAFKA_{name.upper()}", str(value))
            market.options[1] = f"127.0.0.1:{secured.ports[protocol]}"
            return market

        monkeypatch.chdir(secured.folder)
        yield choose


@pytest.mark.parametrize(
    ("protocol", "settings"),
    [
        ("SASL_PLAINTEXT", {"username": "trueup", "password": PASSWORD}),
        (
            "SASL_SSL",
            {
                "username": "trueup",
                "password_file": "password",
                "mechanism": "SCRAM-SHA-512",
                "ca_file": "cert.pem",
            },
        ),
        ("SSL", {"ca_file": "cert.pem", "certificate_file": "cert.pem", "key_file": "key.pem"}),
    ],
)
def test_the_right_credentials_are_accepted(secured, sign_in, trueup, tmp_path, protocol, settings):
    (secured.folder / "password").write_text(PASSWORD + "\n")
    market = sign_in(protocol, **settings)
    worker = market.worker()
    trueup("publish", write_events(tmp_path / "a.jsonl", [price(), read()]), *market.options)
    market.settle()
    trueup("follow", "--once", *market.options)
    assert [row["amount"] for row in trueup.rows("charges")] == ["40.00"]
    worker.stop()
    assert PASSWORD not in worker.output


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-512"])
def test_a_wrong_password_is_refused_clearly_and_never_shown(sign_in, trueup, mechanism):
    market = sign_in("SASL_PLAINTEXT", username="trueup", password=WRONG, mechanism=mechanism)
    worker = market.worker()
    refused = trueup("follow", "--once", *market.options, code=1)
    assert worker.exit_code() == 1
    for output in (worker.output, refused.output):
        assert "refused the user name or password" in output
        assert WRONG not in output


def test_a_broker_whose_certificate_is_not_trusted_is_refused(sign_in, trueup):
    market = sign_in("SASL_SSL", username="trueup", password=PASSWORD)
    assert "certificate verify failed" in trueup("follow", "--once", *market.options, code=1).stderr


def grant(market, but=None):
    """The manual's ACLs, less one role, operation and name."""
    acls = [
        ACL(
            f"User:{role}",
            "*",
            ACLOperation[operation.upper().replace("CONFIGS", "_CONFIGS")],
            ACLPermissionType.ALLOW,
            ResourcePattern(ResourceType[kind.upper()], market.settings.topic(name)),
        )
        for role, operations, kind, names in GRANTS
        for operation in operations.split(", ")
        for name in re.findall("`(\\w+)`", names)
        if (role, operation, name) != but
    ]
    market.create_topics()
    with market.admin() as admin:
        assert not admin.create_acls(acls)["failed"]


def test_each_role_can_do_its_work_with_the_manuals_acls_and_no_other_work(sign_in, trueup, tmp_path):
    def as_the(role):
        return sign_in("SASL_PLAINTEXT", username=role, password=PASSWORD)

    grant(market := as_the("worker"))
    worker = market.worker().ready()
    events = write_events(tmp_path / "a.jsonl", [price(), read()])
    issue = ["issue", DAY, "--kind", "initial"]
    trueup("publish", events, *as_the("producer").options)
    market.send("meters", b"junk")
    trueup("adopt", "nodal", DAY, *as_the("operator").options)
    trueup(*issue, *market.options)
    as_the("follower").start("follow", "running").ready().stop()
    trueup("follow", "--once", *market.options)
    assert [row["amount"] for row in trueup.rows("statement", DAY)] == ["40.00"]
    trueup("withdraw", events, *as_the("operator").options)
    assert worker.process.poll() is None
    assert [each["code"] for each in market.rejections()] == ["invalid"]

    other = type(trueup)(tmp_path / "other.db")
    for role, command in [
        ("producer", ["follow", "--once"]),
        ("producer", ["adopt", "nodal", DAY]),
        ("follower", ["publish", events]),
        ("follower", issue),
        ("operator", ["publish", events]),
    ]:
        assert "does not let this user" in other(*command, *as_the(role).options, code=1).stderr


@pytest.mark.parametrize(
    ("operation", "name", "said"),
    [("Read", "workers", "offsets"), ("Read", "meters", ".meters"), ("Write", "runs", ".runs")],
)
def test_a_worker_that_lacks_an_acl_says_which(sign_in, operation, name, said):
    market = sign_in("SASL_PLAINTEXT", username="worker", password=PASSWORD)
    grant(market, but=("worker", operation, name))
    market.publish([price(), read()])
    refusal = refusal_of(market.worker()).splitlines()[-1]
    assert "does not let this user" in refusal
    assert said in refusal


# Last in this file: it leaves the broker dead.
def test_a_worker_says_that_the_broker_is_away_and_still_stops_cleanly(secured, sign_in):
    market = sign_in("SASL_PLAINTEXT", username="trueup", password=PASSWORD)
    services = [market.worker().ready(), market.start("follow", "follower").ready()]
    secured.kill()
    for service in services:
        until(lambda service=service: "broker unreachable" in service.get("/health")[1], "ill health")
        assert service.get("/health")[0] == 503
        service.process.terminate()
    assert [service.exit_code() for service in services] == [0, 0]
    assert not any("Traceback" in service.output for service in services)
