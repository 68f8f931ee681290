"""A statement's amounts as facts. They settle nothing, and only estimates read them."""

from collections.abc import Container, Iterator

import orjson

from shadowsettle.audit.statement import Statement, order_of_run
from shadowsettle.engine.operations import CENT_PLACES
from shadowsettle.readers.items import RawEvent
from shadowsettle.rules.estimates.rates import BILLED
from shadowsettle.schemas.numbers import scaled


def billed_amounts(
    source: str, statement: Statement, kinds: Container[str | None]
) -> Iterator[RawEvent]:
    """`kinds` are the statements that were read whole, so that what they leave out is zero."""
    listed = [(name, hour, each.cents) for (name, hour), each in statement.amounts.items()]
    cents = {name: 0 for name in sorted(BILLED) if listed and name.partition("_")[0] in kinds}
    for name, hour, count in listed:
        if name in BILLED and (hour is None or (name, None) not in statement.amounts):
            cents[name] = cents.get(name, 0) + count
    if cents:
        event = {"type": "determinant", "day": statement.day, "statement": True, "ao": statement.ao}
        event |= {"revision": order_of_run(statement.run)} if statement.run else {}
        values = {name: f"{scaled(count, CENT_PLACES):f}" for name, count in cents.items()}
        yield RawEvent(source, orjson.dumps(event | {"values": values}))
