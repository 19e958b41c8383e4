"""Checks the sums and hashes of a month's evidence, in the folder that this file is in. See README.txt."""

import csv
import json
import sys
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from hashlib import sha256
from pathlib import Path

HERE = Path(__file__).parent


def rows(name: str) -> "list[dict[str, str]]":
    with open(HERE / name, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def sums(
    table: "list[dict[str, str]]", plus: str, minus: str = "", by: str = "party charge"
) -> "dict[str, Fraction]":
    found: defaultdict[str, Fraction] = defaultdict(Fraction)
    for row in table:
        key = " ".join(row[name] for name in by.split())
        found[key] += sum(Fraction(row[name]) for name in plus.split())
        found[key] -= sum(Fraction(row[name]) for name in minus.split())
    return found


def differing(what: str, one: "dict[str, Fraction]", other: "dict[str, Fraction]") -> "Iterator[str]":
    return (f"{key}: {what}" for key in sorted({*one, *other}) if one.get(key, 0) != other.get(key, 0))


def faults_in_sums() -> "Iterator[str]":
    close, lines, booked = rows("close.csv"), rows("lines.csv"), rows("booked.csv")
    earlier = [row for row in booked if close and row["month"] != close[0]["month"]]
    yield from differing("total is not its parts", sums(close, "total"), sums(close, "billed accrued prior"))
    changes = sums(earlier, "billed accrued", "was_billed was_accrued")
    yield from differing("prior is not the change in earlier months", sums(close, "prior"), changes)
    if not (HERE / "workings.csv").exists():
        yield from differing(
            "the lines are not the cost", sums(lines, "amount"), sums(close, "billed accrued")
        )
        return
    workings = rows("workings.csv")
    yield from differing("the lines are not ours", sums(lines, "amount"), sums(workings, "ours"))
    accrued = sums([row for row in workings if row["checked"]], "ours kept", "checked")
    yield from differing("accrued is not ours less what was checked", sums(workings, "accrued"), accrued)
    for name in ("billed", "accrued"):
        yield from differing(f"{name} is not that of the days", sums(close, name), sums(workings, name))
    yield from differing(
        "the journal does not balance", sums(rows("journal.csv"), "debit", "credit", "party"), {}
    )


def faults_in_logs() -> "Iterator[str]":
    for end in json.loads((HERE / "receipt.json").read_text())["days"]:
        if end["day"] != "standing":
            entries = (HERE / "logs" / f"{end['day']}.jsonl").read_bytes().split(b"\n")[:-1]
            link = sha256(f"trueup chain 1\n{end['day']}\n".encode()).digest()
            for entry in entries:
                link = sha256(link + entry).digest()
            if (len(entries), link.hex()) != (end["length"], end["head"]):
                yield f"{end['day']}: its log does not give the receipt's head"


if __name__ == "__main__":
    has_logs = (HERE / "receipt.json").exists()
    if faults := [*faults_in_sums(), *(faults_in_logs() if has_logs else ())]:
        sys.exit("\n".join(faults))
    print("The sums agree, and so do the hashes." if has_logs else "The sums agree. There are no logs.")
