"""Settings last: `adopt` over an open span, what it says that it drops, and `--keep`."""

from tests.ledger.standing.support import day_of
from tests.support import event

DAYS = ["2024-06-03", "2024-06-04", "2024-06-05"]


def totals(ledger):
    return [amount for _, amount in ledger.totals(by="day")]


def test_an_open_span_reaches_later_days_and_names_those_that_keep_their_own(trueup, ledger):
    ledger.import_events([*day_of(DAYS[0]), *day_of(DAYS[1])])
    trueup("adopt", "nodal", DAYS[1], "--set", "admin_fee=1")
    said = trueup("adopt", "nodal", "2024-01-01..", "--set", "admin_fee=0.50").stderr
    assert f"keep an adoption of their own: {DAYS[1]}." in said and "48.00" in said
    ledger.import_events(day_of(DAYS[2]))
    assert totals(ledger) == [1008, 1056, 1008]
    assert "already" in trueup("adopt", "nodal", "2024-02-01..", "--set", "admin_fee=0.5").stderr
    assert "holds until 2023-12-31" in trueup("adopt", "nodal", "2023-01..").stderr


def test_it_names_each_setting_that_it_drops_and_the_money_that_moved(trueup, ledger):
    ledger.import_events(day_of(DAYS[0]))
    trueup("adopt", "nodal", "2024-01-01..", "--set", "admin_fee=0.50", "--version", "3")
    for days in (DAYS[0], "2024-06-01.."):
        said = trueup("adopt", "nodal", days, "--set", "initial_days=6", "--dry-run").stderr
        assert "Dropped admin_fee=0.5" in said and "Dropped version=3" in said and "-48.00" in said
    assert totals(ledger) == [1008]


def test_keep_changes_only_what_is_given_on_each_day(trueup, ledger):
    ledger.import_events([*day_of(DAYS[0]), *day_of(DAYS[1])])
    ledger.adopt("nodal", "2024-01-01..", {"admin_fee": "0.50"})
    ledger.adopt("nodal", DAYS[1], {"admin_fee": "1"})
    for arguments in (["nodal", "2024-06"], ["2024-05-01.."]):
        assert "Dropped" not in trueup("adopt", *arguments, "--keep", "--set", "initial_days=6").stderr
    ledger.import_events(day_of("2024-07-01"))
    assert totals(ledger) == [1008, 1056, 1008]
    assert {
        ledger.books.day(day).terms().parameters["initial_days"] for day in ledger.books.store.days()
    } == {"6"}
    assert list(ledger.adopt("prr405", DAYS[0], keep=True).dropped) == ["admin_fee=0.5"]
    trueup("adopt", DAYS[0], code=2)


def test_a_standing_registration_counts_unless_the_day_has_its_own(ledger):
    from ledger.events.nodal import ResourceRegistered

    def registered(id, time, kind, **when):
        return event("resource.registered", id, time) | {
            "data": {**when, "resource": "R", "qse": "ALAMO", "type": kind}
        }

    ledger.import_events([
        *(each for day in DAYS for each in day_of(day)),
        registered("standing", "2024-09-01T00:00:00Z", "storage", first_day=DAYS[0], last_day=DAYS[1]),
        registered("own", "2024-01-01T00:00:00Z", "generator", day=DAYS[1]),
    ])  # fmt: skip
    found = [ledger.books.day(day).facts().records(ResourceRegistered, qse="ALAMO") for day in ledger.days()]
    assert [[each.type for each in records] for records in found] == [["storage"], ["generator"], []]
