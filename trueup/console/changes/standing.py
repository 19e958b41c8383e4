"""The changes to what outlasts a day: expectations, settings, clients, and the month."""

from functools import partial
from typing import Any

from trueup.api.scope import Scope
from trueup.api.vocabulary import MONTH_KINDS, Refusal, latest_rulebooks, quoted
from trueup.arguments import to_settings
from trueup.console.changes.declared import Change, Field, Outcome, Typed
from trueup.console.display.tables import listed
from trueup.wording import days_text

_GAPS_NAMED = 20
_OPEN_DAYS = Field("days", "Last day, or blank to run on", "days", True, example="2021-02-01.. runs on.")
_MONTH = Field("month", "Month", "month", True, example="2021-02")
_ROW = Field("id", "The row's id", "hidden", True)
_INPUT = (
    Field("input", "Input", choices=("meter", "awards", "trades", "determinant", "bill")),
    Field("qse", "QSE"),
    Field("meter", "Meter"),
    Field("location", "Settlement point"),
    Field("kind", "The meter's kind", choices=("load", "generation"), example="–"),
    Field("name", "Determinant", rare=True),
    Field("resource", "Resource", rare=True),
    Field("sink", "Sink", rare=True),
    Field("run", "Run", rare=True),
    Field("tdsp", "TDSP", rare=True),
    Field("loss_code", "Loss code", rare=True),
)
_WHICH = (_INPUT[0]._replace(example="Any"), _INPUT[1], *(each._replace(rare=True) for each in _INPUT[2:]))


def _expect(scope: Scope, days: str, **given: Any) -> Outcome:
    if not given.keys() & {"input", "meter", "name"}:
        raise Refusal("input: say what to expect")
    return Outcome(scope.ledger.expect(days, **given))


def _learn(scope: Scope, days: str, dry_run: bool, qse: str | None = None) -> Outcome:
    tables = {"Proposed": listed(scope, "expectations", days=days, party=qse, learn=True)} if dry_run else {}
    proposed = scope.ledger.expectations(days, party=qse, learn=True)
    return Outcome(scope.ledger.expect_all(proposed, dry_run=dry_run), tables=tables)


def _end(scope: Scope, last_day: str, **given: Any) -> Outcome:
    if given.keys() == {"dry_run"}:
        raise Refusal("say which to end, such as by its QSE or its meter")
    return Outcome(scope.ledger.end_expectations(last_day, **given))


def _adopt(scope: Scope, days: str, rulebook: str | None = None, version: str = "", **given: Any) -> Outcome:
    if version and not (version.isascii() and version.isdecimal() and len(version) < 10):
        raise Refusal(f"version: {quoted(version)} is not a whole number")
    settings = to_settings(given.pop("set", ()))
    adopted = scope.ledger.adopt(rulebook, days, settings, version=int(version) if version else None, **given)
    notes = [f"It drops the setting {setting}." for setting in adopted.dropped]
    if adopted.until:
        notes.append(f"It holds until {adopted.until}: a standing adoption begins the day after.")
    if adopted.own_days:
        notes.append(f"These days keep an adoption of their own: {days_text(adopted.own_days)}.")
    return Outcome(adopted.report, notes)


def _issue_month(scope: Scope, month: str, kind: str, **given: Any) -> Outcome:
    issued = scope.ledger.month_issue(month, kind, **given)
    return Outcome(answer={"month": issued.month, "kind": issued.kind, "number": issued.number})


def _close_month(scope: Scope, month: str, dry_run: bool, party: str | None = None, **given: Any) -> Outcome:
    close = scope.ledger.close_month(month, party=party, dry_run=dry_run, **given)
    answer = {"month": month, "entry": close.number, "totals": close.event.data.totals}
    if not dry_run:
        return Outcome(answer=answer)
    table = listed(scope, "month preview", month=month, party=party, by="party")
    own = [row for row in table.rows if row["party"] in close.parties]
    notes = [f"{gap.level.capitalize()}: {gap}" for gap in close.gaps[:_GAPS_NAMED]]
    notes += [f"And {len(close.gaps) - _GAPS_NAMED:,} more."] * (len(close.gaps) > _GAPS_NAMED)
    return Outcome(None, notes, {"Totals": table._replace(rows=own, notes=[])}, answer)


def _reopen_month(scope: Scope, **given: Any) -> Outcome:
    rows = scope.ledger.reopen_month(**given)
    return Outcome(
        answer={"month": rows[0].month, "entry": rows[0].entry, "parties": [r.party for r in rows]}
    )


def _dismiss(scope: Scope, id: str, reason: str = "", *, undo: bool = False) -> Outcome:
    scope.ledger.dismiss(id, reason, undo=undo)
    return Outcome(answer={"id": id})


def _row_named(scope: Scope, typed: Typed, dismissed: bool = False) -> str:
    for row in scope.ledger.attention(dismissed=dismissed):
        if row.id == typed["id"]:
            return " ".join(
                map(str, filter(None, (f"{row.what.capitalize()}:", row.party, row.day, "·", row.facts)))
            )
    return "That row has changed, or has left the list."


CHANGES = (
    Change(
        "expect",
        "Expect an input",
        "Each of these days then waits for it. A meter needs its QSE, its settlement point and its kind.",
        "Expect it",
        (*_INPUT, _OPEN_DAYS),
        _expect,
        "/expected",
    ),
    Change(
        "expect/learn",
        "Learn what to expect",
        "Expect each meter that was read on these days, and each other input that came on half of them.",
        "Expect them all",
        (Field("days", "Last day", "days", True), Field("qse", "Only this QSE")),
        _learn,
        "/expected",
    ),
    Change(
        "expect/waive",
        "Waive an expected input",
        "These days are settled without it. This applies to every expectation that has the fields given.",
        "Waive it",
        (*_WHICH, _OPEN_DAYS, Field("reason", "Why nothing will come", "sentence", True)),
        lambda scope, **given: Outcome(scope.ledger.waive(**given)),
        "/expected",
    ),
    Change(
        "expect/end",
        "End an expectation",
        "This applies to every expectation that has the fields given.",
        "End it",
        (*_WHICH, Field("last_day", "The last day on which it is expected", "date", True)),
        _end,
        "/expected",
    ),
    Change(
        "adopt",
        "Change the rulebook or a setting",
        "These days are settled again. Issued statements stand, and the next ones bill the difference.",
        "Adopt it",
        (
            Field(
                "rulebook", "Rulebook", choices=[each.name for each in latest_rulebooks()], example="As it is"
            ),
            _OPEN_DAYS,
            Field("set", "Settings, one a line", "lines", example="whole_market=true"),
            Field("keep", "Keep the other settings. Otherwise they go back to their defaults.", "tick"),
            Field("version", "Stay on this version", example="Always the latest", rare=True),
        ),
        _adopt,
        "/settings",
    ),
    Change(
        "client/assign",
        "Assign to a client",
        "Make meters, resources or settlement points a client's. The client “(house)” takes them back.",
        "Assign them",
        (
            Field("client", "Client", required=True),
            Field("qse", "QSE", required=True),
            _OPEN_DAYS,
            Field("meter", "Meters, one a line", "lines"),
            Field("resource", "Resources, one a line", "lines", rare=True),
            Field("location", "Settlement points, one a line", "lines", rare=True),
        ),
        lambda scope, **given: Outcome(scope.ledger.assign(**given)),
        "/clients",
    ),
    Change(
        "month/issue",
        "Issue the month's statement",
        "It bills every party's charges that are billed apart, as they stand now, and can never be changed.",
        "Issue it",
        (
            _MONTH,
            Field("kind", "Statement", required=True, choices=MONTH_KINDS),
            Field("allow_missing", "Issue even where inputs are missing", "tick"),
        ),
        _issue_month,
        "/month",
        previews=False,
    ),
    Change(
        "month/close",
        "Close the month",
        "These figures are frozen for the general ledger. Whatever comes later goes into the next close.",
        "Close it",
        (
            _MONTH,
            Field("party", "Only this party", example="All that have not closed it"),
            Field("allow_missing", "Close even where inputs are missing", "tick"),
        ),
        _close_month,
        "/close",
    ),
    Change(
        "month/reopen",
        "Reopen the month",
        "Only the latest close can be undone. It stays in the log, and a new journal entry reverses it.",
        "Reopen it",
        (_MONTH, Field("party", "Only this party", example="All"), Field("reason", "Why", "sentence")),
        _reopen_month,
        "/close",
        previews=False,
    ),
    Change(
        "dismiss",
        "Dismiss a row",
        "It leaves the list of what needs attention, and comes back if it changes. The log keeps the reason.",
        "Dismiss it",
        (_ROW, Field("reason", "Why it needs no more attention", "sentence", True)),
        _dismiss,
        "/attention",
        previews=False,
        subject=_row_named,
    ),
    Change(
        "dismiss/undo",
        "Restore a row",
        "It goes back on the list of what needs attention.",
        "Restore it",
        (_ROW,),
        partial(_dismiss, undo=True),
        "/attention",
        previews=False,
        subject=partial(_row_named, dismissed=True),
    ),
)
