"""The rulebooks, ERCOT's kinds of charge, and the determinants, as rows."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from ledger.engine.rulebook import Rulebook
from ledger.rules.charge_types import CHARGE_TYPES


class RuleRow(NamedTuple):
    rulebook: str
    version: int
    standing: str
    charge: str
    title: str
    section: str
    per: str
    readings: str
    parameters: str
    family: str
    statement: str
    treatment: str
    first_day: date | None
    last_day: date | None


class KindRow(NamedTuple):
    statement: str
    section: str
    title: str
    family: str
    treatment: str
    charges: str


class DeterminantRow(NamedTuple):
    name: str
    meaning: str
    unit: str
    keys: str
    per: str
    if_absent: str
    visibility: str
    cause: str
    topic: str
    read_by: str


def rule_rows(rulebooks: Iterable[Rulebook]) -> list[RuleRow]:
    return [
        RuleRow(
            each.name, each.version, each.standing, rule.charge, rule.title, rule.section, rule.per,
            " ".join(rule.readings),
            " ".join(f"{parameter.name}={str(parameter.default).lower()}" for parameter in each.parameters),
            rule.family, rule.statement, "given" if rule.given else "computed",
            None if rule.first_day == date.min else rule.first_day,
            None if rule.last_day == date.max else rule.last_day,
        )
        for each in rulebooks
        for rule in each.rules
    ]  # fmt: skip


def kind_rows() -> list[KindRow]:
    return [KindRow(*each[:-1], " ".join(each.charges)) for each in CHARGE_TYPES]


def determinant_rows(rulebooks: Iterable[Rulebook]) -> list[DeterminantRow]:
    rules = {rule.charge: rule for each in rulebooks for rule in each.rules}.values()
    return [
        DeterminantRow(
            each.name, each.meaning, each.unit, " ".join(each.keys), each.per, each.absence,
            "public" if each.public else "private", each.cause, each.topic,
            " ".join(rule.charge for rule in rules if each in rule.reads),
        )
        for each in dict.fromkeys(determinant for rule in rules for determinant in rule.reads)
    ]  # fmt: skip
