"""The rulebooks. Nothing in this package does I/O or reads a clock."""

from dataclasses import replace
from datetime import date

from ledger.engine.rulebook import Rulebook
from ledger.errors import Refusal, quoted
from ledger.rules.expectations import CHECKS
from ledger.rules.nodal.versions.rulebooks import NODAL_RULEBOOKS
from ledger.rules.zonal.rulebooks import ZONAL_RULEBOOKS

NODAL_GO_LIVE = date(2010, 12, 1)

# Every released version stays here for ever: statements replay under the version that they name.
RULEBOOKS = [replace(each, checks=(*each.checks, *CHECKS)) for each in (*ZONAL_RULEBOOKS, *NODAL_RULEBOOKS)]


def latest_rulebooks() -> list[Rulebook]:
    return [find_rulebook(name) for name in dict.fromkeys(rulebook.name for rulebook in RULEBOOKS)]


def find_rulebook(name: str, version: int | None = None) -> Rulebook:
    """A rulebook by name: the latest version, unless one is given."""
    versions = {rulebook.version: rulebook for rulebook in RULEBOOKS if rulebook.name == name}
    if not versions:
        names = ", ".join(dict.fromkeys(rulebook.name for rulebook in RULEBOOKS))
        raise Refusal(f"there is no rulebook {quoted(name)}; there are {names}")
    if version is not None and version not in versions:
        raise Refusal(f"version {version} of {name} is not in this release of trueup; upgrade it")
    return versions[max(versions) if version is None else version]


def charge_titles() -> dict[str, str]:
    """Every charge of any rulebook, in the order of the rules."""
    return {rule.charge: rule.title for rulebook in RULEBOOKS for rule in rulebook.rules}


def charge_families() -> dict[str, str]:
    """The family of every charge of any rulebook, in the order of the rules."""
    return {rule.charge: rule.family for rulebook in RULEBOOKS for rule in rulebook.rules}


def default_rulebook(day: date) -> str:
    return "prr405" if day < NODAL_GO_LIVE else "nodal"
