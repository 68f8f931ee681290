"""Keeps a rate for a month from opening the days on which a book has nothing else."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from shadowsettle.ledger.entries import Entry
from shadowsettle.readers.items import Item, Note, RawEvent
from shadowsettle.state.placement import days_written


def on_days_held(items: Iterable[Item]) -> Iterator[Item]:
    """A term's event waits for the first other event of its day, and goes just before it."""
    held: set[str] = set()
    waiting: dict[str, list[RawEvent]] = defaultdict(list)
    used: set[str] = set()
    for item in items:
        if isinstance(item, RawEvent) and item.day_of_term:
            if item.day_of_term not in held:
                waiting[item.day_of_term].append(item)
                continue
            used.add(item.source)
        elif isinstance(item, RawEvent | Entry):
            days = set(item.days) if isinstance(item, Entry) else days_written(item.data)
            for day in sorted(days - held):
                held.add(day)
                used.update(each.source for each in waiting[day])
                yield from waiting.pop(day)
        yield item
    for source in sorted({each.source for events in waiting.values() for each in events} - used):
        yield Note(f"{source}: not used; nothing else is given for any day of its term")
