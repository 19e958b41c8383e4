"""Keeps the ledger's lines in an SQLite file, from the topic trueup.runs alone.

python consumer.py 127.0.0.1:9092 trueup.runs lines.db
"""

import json
import sqlite3
import sys

from kafka import KafkaConsumer, TopicPartition

SCHEMA = """
CREATE TABLE IF NOT EXISTS days (day PRIMARY KEY, last_run);
CREATE TABLE IF NOT EXISTS last_read (partition PRIMARY KEY, offset, timestamp);
CREATE TABLE IF NOT EXISTS staged (day, id, data, PRIMARY KEY (day, id));
CREATE TABLE IF NOT EXISTS lines (
    day, party, charge, location, resource, per, period, amount,
    PRIMARY KEY (day, party, charge, location, resource, per, period)
) WITHOUT ROWID;
"""
FORGET = "DELETE FROM lines WHERE (day, party, charge, location, resource, per, period) = (?,?,?,?,?,?,?)"


def open_lines(path):
    db = sqlite3.connect(path)
    db.executescript(SCHEMA)
    return db


def take(db, event):
    """Hold a run's changes back until it is complete, then apply them together."""
    day, number = event["data"]["day"], event["data"]["number"]
    (last,) = db.execute("SELECT last_run FROM days WHERE day = ?", [day]).fetchone() or (0,)
    if number <= last:
        return  # A repeat, however old.
    if number > last + 1:
        raise RuntimeError(f"run {last + 1} of {day} was missed: read the topic from its start")
    if event["type"] == "charges.changed":
        db.execute(
            "INSERT OR IGNORE INTO staged VALUES (?,?,?)", [day, event["id"], json.dumps(event["data"])]
        )
        return
    taken = 0
    for (changed,) in db.execute("SELECT data FROM staged WHERE day = ?", [day]):
        change_lines(db, json.loads(changed))
        taken += 1
    if taken != event["data"]["events"]:
        raise RuntimeError(f"a part of run {number} of {day} was missed: read the topic from its start")
    db.execute("DELETE FROM staged WHERE day = ?", [day])
    db.execute("INSERT OR REPLACE INTO days VALUES (?,?)", [day, number])


def change_lines(db, changed):
    for series in changed["lines"]:
        key = [
            changed["day"],
            changed["party"],
            *(series[n] for n in ("charge", "location", "resource", "per")),
        ]
        for period, amount in zip(series["periods"], series["amounts"], strict=True):
            if amount in (None, "0.00"):  # Pending, or gone.
                db.execute(FORGET, [*key, period])
            else:
                db.execute("INSERT OR REPLACE INTO lines VALUES (?,?,?,?,?,?,?,?)", [*key, period, amount])


def main(broker, topic, path):
    """The file keeps its own place. A group's offsets would outlive it, and skip what a new file lacks."""
    db = open_lines(path)
    consumer = KafkaConsumer(bootstrap_servers=broker, auto_offset_reset="none", enable_auto_commit=False)
    partitions = [TopicPartition(topic, number) for number in consumer.partitions_for_topic(topic) or ()]
    if not partitions:
        raise RuntimeError(f"there is no topic {topic}")
    consumer.assign(partitions)
    last_read = {number: place for number, *place in db.execute("SELECT * FROM last_read")}
    for each in partitions:  # From the last message read, to see that it is still there.
        consumer.seek(each, last_read.get(each.partition, [0])[0])
    while True:
        with db:
            for each, messages in consumer.poll(timeout_ms=1000).items():
                first, last = ([one.offset, one.timestamp] for one in (messages[0], messages[-1]))
                if last_read.pop(each.partition, first) != first:
                    raise RuntimeError(f"{path} was read from another {topic}: start a new file")
                for message in messages:
                    take(db, json.loads(message.value))
                db.execute("INSERT OR REPLACE INTO last_read VALUES (?,?,?)", [each.partition, *last])


if __name__ == "__main__":
    main(*sys.argv[1:])
