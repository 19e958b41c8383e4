"""`eventsourcing` storing EVENTS.jsonl in OUT.db, a meter an aggregate, 500 events a transaction."""

import json
import sys
from itertools import islice
from typing import Any

from eventsourcing.application import Application
from eventsourcing.domain import Aggregate, event


class Meter(Aggregate):
    @event("Read")
    def read(self, reading: dict[str, Any]) -> None:
        pass


def main(source: str, target: str) -> None:
    application: Any = Application(
        env={"PERSISTENCE_MODULE": "eventsourcing.sqlite", "SQLITE_DBNAME": target}
    )
    meters: dict[str, Meter] = {}
    with open(source) as file:
        while lines := list(islice(file, 500)):
            touched = {}
            for reading in map(json.loads, lines):
                name = reading["data"]["meter"]
                if name not in meters:
                    meters[name] = Meter()
                touched[name] = meters[name]
                meters[name].read(reading)
            application.save(*touched.values())


if __name__ == "__main__":
    main(*sys.argv[1:])
