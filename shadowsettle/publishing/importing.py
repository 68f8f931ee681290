"""Publishes what a reader found in one file or download, as one import."""

from collections.abc import Callable, Iterable, Iterator

from shadowsettle.ledger.entries import Entry
from shadowsettle.publishing.publisher import Publisher
from shadowsettle.readers.checking import checked_items
from shadowsettle.readers.items import Item, Note
from shadowsettle.readers.statements.lines import StatementLines
from shadowsettle.schemas.codec import rejection
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.imports import ImportRecord, started
from shadowsettle.state.log import Log

Say = Callable[[str, str], None]
"""Takes a message and its style, which is empty, `yellow` or `red`."""


def publish_import(
    log: Log, source: str, items: Iterable[Item], via: str, say: Say = lambda *_: None
) -> ImportRecord:
    """`source` is the file or URL, and `via` the command. Returns the import's record.

    If it is interrupted, `Imports` shows what is in the log as an import that is not finished.
    """
    with Publisher(log) as publisher:
        for item in checked_items(as_import(publisher, started(source, via), items)):
            if isinstance(item, Note):
                say(f"note: {item.text}", "")
                continue
            try:
                if not isinstance(item, Entry):
                    raise item.error
                publisher.append(item)
            except BadInput as error:
                publisher.reject(rejected := rejection(item.source, error, item.data))
                say(f"refused: {rejected.reason}", "red")
    (record,) = publisher.imports
    return record


def as_import(publisher: Publisher, record: ImportRecord, items: Iterable[Item]) -> Iterator[Item]:
    """Passes the items on. What is appended or rejected meanwhile belongs to the import."""
    publisher.begin_import(record)
    statements: dict[tuple[str, str | None], None] = {}
    for item in items:
        if isinstance(item, StatementLines):
            statements |= dict.fromkeys(statements_held([item]))
        yield item
    publisher.end_import(statements=list(statements))


def statements_held(items: Iterable[Item]) -> list[tuple[str, str | None]]:
    """The day of each, and its run if it names one."""
    lines = (line for each in items if isinstance(each, StatementLines) for line in each.lines)
    return list(dict.fromkeys((e.heading.day, e.heading.run) for e in lines if e.heading.day))
