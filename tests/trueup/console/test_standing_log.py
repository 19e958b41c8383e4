"""The standing log in the console, and an entry that carries the facts of several parties."""

from tests.ledger.standing.support import day_of, deal, expected, withdrawn
from tests.trueup.console.support import bearer, console, create, finished, words

DAY = "2024-06-03"


def test_each_party_is_shown_and_can_search_only_its_own_facts(trueup, ledger):
    secret = deal("theirs", deal="SECRET", qse="BRAZOS")
    ledger.import_events([deal("ours", mw=2), secret, expected("e", DAY), withdrawn("e"), *day_of(DAY)])
    entry = next(
        each.position for each in ledger.books.day(ledger.days()[0]).events if each.type == "facts.carried"
    )
    whole, own = bearer(create(trueup, "all", "--market")), bearer(create(trueup, "own", "--party", "ALAMO"))
    with console(trueup.path) as client:
        for url in ("/log?days=standing", f"/log/{DAY}/{entry}"):
            for headers, sees in ((whole, True), (own, False)):
                page = finished(client, url, headers=headers)
                assert (page.status_code, "D1" in words(page), "SECRET" in page.text) == (200, True, sees)
        assert [finished(client, f"/log/standing/{n}", headers=own).status_code for n in (1, 2, 3, 4)] == [
            200,
            404,
            200,
            200,
        ]
        for headers, found in ((whole, True), (own, False)):
            assert (f"/log/{DAY}/{entry}" in finished(client, "/log?q=SECRET", headers=headers).text) == found
        line = finished(client, f"/days/{DAY}/line?party=ALAMO&charge=RTEIAMT", headers=own)
        assert f"/log/{DAY}/{entry}" in line.text and "SECRET" not in line.text
