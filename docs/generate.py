"""Writes the reference parts of the docs from the code. With --check, fails if any is stale."""

import re
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

import click
from pydantic import TypeAdapter

from ledger import limits
from ledger.events import INPUT_TYPES
from ledger.rules import latest_rulebooks
from trueup.cli import SECTIONS, cli

BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- /generated -->)", re.DOTALL)


def table(columns: str, rows: Any) -> str:
    header = columns.split(",")
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def codes(names: Any) -> str:
    return ", ".join(f"`{name}`" for name in dict.fromkeys(names))


def market(name: str) -> str:
    rulebooks = [each for each in latest_rulebooks() if each.market == name]
    charges, parameters, readings = defaultdict(list), defaultdict(list), defaultdict(list)
    for rulebook in rulebooks:
        for rule in rulebook.rules:
            charges[f"`{rule.charge}`", rule.title, f"§{rule.section}", rule.per].append(rulebook.name)
            for reading in rule.readings:
                readings[reading].append((rule.charge, rulebook.name))
        for each in rulebook.parameters:
            parameters[f"`{each.name}`", f"`{str(each.default).lower()}`", each.meaning].append(rulebook.name)

    def under(names: Any) -> str:
        return "all" if len(set(names)) == len(rulebooks) else codes(names)

    books = ([f"`{each.name}`", str(each.version), each.title, each.standing] for each in rulebooks)
    read = ([codes(c for c, _ in uses), under([r for _, r in uses]), text] for text, uses in readings.items())
    return "\n".join(
        [
            table("rulebook,version,the idea,standing", books),
            table(
                "charge,what it is,section,a line each,rulebooks",
                ([*k, under(v)] for k, v in charges.items()),
            ),
            table("parameter,default,meaning,rulebooks", ([*k, under(v)] for k, v in parameters.items())),
            table("charge,rulebooks,our reading", read),
        ]
    )


def events() -> str:
    rows = []
    for name, model in INPUT_TYPES.items():
        schema, fields = TypeAdapter(model).json_schema(), []
        for field, about in schema["properties"].items():
            if field not in ("day", "first"):
                listed = field in getattr(model, "LISTS", ())
                period = (
                    "[]" if name == "price.posted" else "[h]" if getattr(model, "HOURLY", False) else "[i]"
                )
                choices = about.get("enum") or about.get("anyOf", [{}])[0].get("enum")
                text = f"`{field}{period * listed}{'?' * (field not in schema['required'])}`"
                fields.append(f"{text} ({', '.join(choices)})" if choices else text)
        rows.append(
            [f"`{name}`", model.__doc__ or "", ", ".join(fields), codes(model.FACT) or "the day", model.CAUSE]
        )
    return table("type,what it says,fields of `data`,one fact for each,cause in `diff`", rows)


def event_limits() -> str:
    return table(
        "what,limit",
        [
            ["An event", f"{limits.EVENT_BYTES // 1024} KB"],
            [
                "A name",
                f"{limits.NAME_CHARACTERS} characters; no control character, and no space at either end",
            ],
            ["`id`, `source`", f"{limits.ID_CHARACTERS} characters"],
            ["A number", f"{limits.WHOLE_DIGITS} digits before the point, {limits.DECIMAL_PLACES} after"],
            ["A curve", f"{limits.CURVE_POINTS} points"],
            ["A day", f"{limits.FIRST_DAY} to {limits.LAST_DAY}"],
            ["A time", f"The years {limits.FIRST_YEAR} to {limits.LAST_YEAR}, to the nanosecond"],
            ["Nesting", "No deeper than the fields above; an extension attribute holds one value"],
        ],
    )


def commands() -> str:
    root = click.Context(cli, info_name="trueup", terminal_width=100)

    def helps(command: Any, name: str, parent: click.Context) -> str:
        context = click.Context(command, info_name=name, parent=parent)
        within = [helps(each, sub, context) for sub, each in getattr(command, "commands", {}).items()]
        return "\n\n".join([command.get_help(context), *within])

    return "\n".join(
        f"## {title}\n\n"
        + "\n".join(
            f"### {name}\n\n```text\n{helps(cli.get_command(root, name), name, root)}\n```\n"
            for name in section
        )
        for title, section in SECTIONS.items()
    )


MAKERS = {
    "zonal": lambda: market("zonal"),
    "nodal": lambda: market("nodal"),
    "events": events,
    "limits": event_limits,
    "commands": commands,
}


def main() -> None:
    stale = []
    for page in sorted(Path(__file__).parent.glob("*.md")):
        text = page.read_text(encoding="utf-8")
        made = BLOCK.sub(lambda block: f"{block[1]}\n{MAKERS[block[2]]()}\n{block[3]}", text)
        if made != text and "--check" in sys.argv:
            stale.append(page.name)
        elif made != text:
            page.write_text(made, encoding="utf-8")
    sys.exit(f"Stale: {', '.join(stale)}. Run: make docs" if stale else 0)


if __name__ == "__main__":
    main()
