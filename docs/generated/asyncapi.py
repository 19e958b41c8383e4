"""JSON Schemas of the emitted events, and an AsyncAPI description of the topics. Tests hold both to Kafka."""

import json
from functools import partial
from typing import Any

from generated.markdown import table
from ledger.events import INPUT_TYPES
from ledger.events.months import MONTH_KINDS
from ledger.events.own import SOURCE, STATEMENT_KINDS
from streams.connection import topics
from streams.connection.binding import STRUCTURED
from streams.connection.messages import ASKED, REJECTIONS

Schema = dict[str, Any]
DRAFT = "http://json-schema.org/draft-07/schema#"


def field(type: str | list[str], description: str, **more: Any) -> Schema:
    return {"type": type, "description": description, **more}


def record(**fields: Schema) -> Schema:
    """Later releases may add fields, so others are allowed."""
    return {"type": "object", "properties": fields, "required": list(fields)}


text = partial(field, "string")
count = partial(field, "integer", minimum=0)
moment = partial(text, format="date-time")
DOLLARS = {"type": "string", "pattern": r"^-?[0-9]+\.[0-9]{2}$"}
DAY = text("The operating day.", format="date")
MONTH = text("The month.", pattern="^[0-9]{4}-[0-9]{2}$")
PARTY = text("Who owes a positive amount, and is paid a negative one.")
RUN = text("The run's id, unique within its day.")
NUMBER = count("Counts the day's runs from 1, with no holes.")
SERIES = {
    "charge": text("ERCOT's code for the charge."),
    "location": text("The settlement point or zone; empty if the charge has none."),
    "resource": text("Empty if the charge has none."),
}
LINE = record(
    day=DAY,
    party=PARTY,
    **SERIES,
    hour=count("From 1, by elapsed time."),
    interval=field(["integer", "null"], "The quarter hour of the day, from 1; null on an hourly line."),
    amount=DOLLARS | {"description": "In dollars; 0.00 when the line goes away."},
    delta=DOLLARS | {"description": "The change since the line's last event."},
    version=count("Counts the line's events from 1."),
    run=RUN,
)
CHANGED = record(
    **SERIES,
    per=text("What `periods` counts.", enum=["hour", "interval"]),
    periods=field("array", "The periods that changed, from 1.", items={"type": "integer", "minimum": 1}),
    amounts=field(
        "array",
        "One for each period: 0.00 where the line went away, null where it became pending.",
        items=DOLLARS | {"type": ["string", "null"]},
    ),
)

# By type: the topic, when it is emitted, and its data.
EMITTED: dict[str, tuple[str, str, Schema]] = {
    "charges.changed": (
        topics.RUNS,
        "A run changed a party's lines. A party with very many gets several of these.",
        record(
            day=DAY,
            run=RUN,
            number=NUMBER,
            party=PARTY,
            lines=field("array", "One item for each series of lines that changed.", items=CHANGED),
        ),
    ),
    "run.completed": (
        topics.RUNS,
        "Ends every run, even one that changed nothing.",
        record(
            day=DAY,
            run=RUN,
            number=NUMBER,
            parties=count("How many parties the run moved."),
            events=count("How many `charges.changed` it has."),
            lines=count("How many amounts those hold."),
            pending=count("How many of them are null."),
        ),
    ),
    "charge.assessed": (topics.CHARGES, "A line first has an amount.", LINE),
    "charge.resettled": (topics.CHARGES, "A line's amount changes.", LINE),
    "statement.issued": (
        topics.STATEMENTS,
        "A statement is issued.",
        record(
            day=DAY,
            kind=text("The kind of statement.", enum=list(STATEMENT_KINDS)),
            number=count("Counts the day's statements from 1."),
            as_of=moment("It settles the events timed up to here."),
            rulebook=text("The rulebook that it was settled under."),
            version=count("That rulebook's version."),
            totals=field("object", "Each party's amount.", additionalProperties=DOLLARS),
            due=field("object", "The same, less the last statement's.", additionalProperties=DOLLARS),
            gaps=count("How many inputs were missing."),
            left_out=count("How many events were timed after `as_of`."),
            request=text("The id of its `statement.requested` in the log."),
            length=count("How many entries the day's log had then."),
            head=text("The head of the day's hash chain then.", pattern="^[0-9a-f]{64}$"),
        ),
    ),
    "month.statement.issued": (
        topics.MONTHS,
        "A monthly statement is issued.",
        record(
            month=MONTH,
            kind=text("The kind of statement.", enum=list(MONTH_KINDS)),
            number=count("Counts the month's statements from 1."),
            as_of=moment("It settles the events timed up to here."),
            version=count("The version of the monthly rules."),
            totals=field("object", "Each party's amount.", additionalProperties=DOLLARS),
            due=field("object", "The same, less the last statement's.", additionalProperties=DOLLARS),
            gaps=count("How many inputs were missing."),
            heads=field(
                "object",
                "The length and head of each day's log then, and of the standing log.",
                additionalProperties={"type": "string", "pattern": "^[0-9]+ [0-9a-f]{64}$"},
            ),
        ),
    ),
    "event.rejected": (
        topics.REJECTED,
        "A message could not be accepted.",
        record(
            code=text("The kind of cause.", enum=list(REJECTIONS)),
            reason=text("The field and the cause, in words."),
            topic=text("Where the message was sent."),
            partition=count("Its partition there."),
            offset=count("Its offset there."),
            bytes=count("Its size."),
            message=text("Its first 16 KiB; for a conflict, in canonical form."),
        ),
    ),
}


def envelope(type: Schema, source: Schema, data: Schema) -> Schema:
    return record(
        specversion={"const": "1.0"},
        id=text("With `source`, it names the event. A repeat has the same id and content."),
        source=source,
        type=type,
        time=moment("When it was stated."),
        data=data,
    )


def schema(type: str) -> Schema:
    _, when, data = EMITTED[type]
    about = {"$schema": DRAFT, "title": type, "description": when}
    return about | envelope({"const": type}, {"const": SOURCE}, data)


def asyncapi() -> Schema:
    kinds = {"enum": [*INPUT_TYPES, ASKED]}
    inputs = envelope(kinds, text("The system that states it."), record(day=DAY))
    payloads = {"input": inputs} | {type: {"$ref": f"./schemas/{type}.json"} for type in EMITTED}
    summaries = {
        "input": "An input event, in structured or binary mode. reference/events.md lists its fields."
    }
    channels, operations = {}, {}
    for topic in (*topics.INPUTS, *topics.OUTPUTS):
        carried = [type for type, (where, _, _) in EMITTED.items() if where == topic] or ["input"]
        channels[topic] = {
            "address": f"{{prefix}}.{topic}",
            "parameters": {"prefix": {"default": "trueup"}},
            "messages": {type: {"$ref": f"#/components/messages/{type}"} for type in carried},
        }
        action = "receive" if topic in topics.INPUTS else "send"
        operations[f"{action}-{topic}"] = {"action": action, "channel": {"$ref": f"#/channels/{topic}"}}
    messages = {
        type: {"name": type, "summary": summaries.get(type) or EMITTED[type][1], "payload": payload}
        for type, payload in payloads.items()
    }
    keys = {topics.REJECTED: text("Its id."), topics.MONTHS: MONTH}
    for type, (topic, _, _) in EMITTED.items():
        messages[type]["headers"] = record(**{STRUCTURED[0]: {"const": STRUCTURED[1].decode()}})
        messages[type]["bindings"] = {"kafka": {"key": keys.get(topic, DAY)}}
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "trueup",
            "version": "2",
            "description": "What trueup's workers receive and send. Delivery is at least once.",
        },
        "defaultContentType": "application/cloudevents+json",
        "servers": {"local": {"host": "127.0.0.1:9092", "protocol": "kafka"}},
        "channels": channels,
        "operations": operations,
        "components": {"messages": messages},
    }


def emitted() -> str:
    rows = [
        [
            f"[`{type}`](../schemas/{type}.json)",
            f"`{topic}`",
            when,
            ", ".join(f"`{n}`" for n in data["required"]),
        ]
        for type, (topic, when, data) in EMITTED.items()
    ]
    return table("type and schema,topic,when,fields of `data`", rows)


def _as_text(maker: Any, *arguments: str) -> str:
    return json.dumps(maker(*arguments), indent=2) + "\n"


MAKERS = {"emitted": emitted}
FILES = {"asyncapi.json": partial(_as_text, asyncapi)} | {
    f"schemas/{type}.json": partial(_as_text, schema, type) for type in EMITTED
}
