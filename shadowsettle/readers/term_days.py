"""Keeps a rate for a month, or a public report, from opening days that a book does not hold."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from shadowsettle.ledger.entries import Entry
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.items import Item, Note, RawEvent
from shadowsettle.readers.report_days import Found, ReportDay, Use, beyond_the_book, unused_note
from shadowsettle.state.placement import days_written

_is_run = re.compile(rb'.{0,200}"type"\s*:\s*"run"').match


def on_days_held(found: Iterable[Found], choices: Choices) -> Iterator[Item]:
    """A term's event waits for the first other event of its day, and goes just before it."""
    days = _HeldDays(choices)
    yield from days.passing(found)
    yield from days.beyond(Use.PRICES)  # The days that they open are then the book's.
    yield from days.beyond(Use.HISTORY, Use.MONTH)
    yield from days.notes()


class _HeldDays:
    def __init__(self, choices: Choices) -> None:
        self._choices = choices
        self._held: set[str] = set()
        self._offered: list[ReportDay] = []
        """Those that may be wanted though the book never holds their day."""
        self._reports: set[str] = set()
        self._waiting: dict[str, list[RawEvent | ReportDay]] = defaultdict(list)
        self._used: set[str] = set()

    def passing(self, found: Iterable[Found]) -> Iterator[Item]:
        for item in found:
            if isinstance(item, ReportDay):
                self._reports.add(item.source)
                self._offered += [item] * (item.use not in (Use.RECENT, Use.NEVER))
                yield from self._once_held(item.day, item)
            elif isinstance(item, RawEvent) and item.day_of_term:
                yield from self._once_held(item.day_of_term, item)
            else:
                if isinstance(item, RawEvent | Entry):
                    days = set(item.days) if isinstance(item, Entry) else days_written(item.data)
                    for day in sorted(days - self._held):
                        yield from self._hold(day)
                if self._choices.history_days and isinstance(item, RawEvent) and _is_run(item.data):
                    yield from self.beyond(Use.HISTORY, Use.MONTH)  # Its estimates need them.
                yield item

    def beyond(self, *uses: Use) -> Iterator[Item]:
        offered = [each for each in self._offered if each.use in uses]
        for day in sorted({day for _, day in beyond_the_book(offered, self._held, self._choices)}):
            yield from self._hold(day)

    def _hold(self, day: str) -> Iterator[Item]:
        self._held.add(day)
        for each in self._waiting.pop(day, ()):
            yield from self._once_held(day, each)

    def notes(self) -> Iterator[Note]:
        left = {each.source for events in self._waiting.values() for each in events} - self._used
        for source in sorted(left - self._reports):
            yield Note(f"{source}: not used; nothing else is given for any day of its term")
        yield from unused_note(left & self._reports)

    def _once_held(self, day: str, item: RawEvent | ReportDay) -> Iterator[Item]:
        if day not in self._held:
            self._waiting[day].append(item)
            return
        self._used.add(item.source)
        yield from item.read() if isinstance(item, ReportDay) else [item]
