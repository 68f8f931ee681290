"""Chooses the days of a public report that are read. It may cover years, and a book a week."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from shadowsettle.readers.choices import Choices
from shadowsettle.readers.items import Item, Note, Refusal
from shadowsettle.schemas.errors import BadInput

LATEST_DAYS = 140
"""How many are read where the book's days are not known. S105 falls within them."""
HISTORY_DAYS = 7
"""How many the estimator takes the mean of."""
_MOST_NAMED = 5


class Use(Enum):
    """When a day is read although the book holds nothing for it."""

    RECENT = auto()
    """If it is among the report's latest, and the files are only a part of the book."""
    HISTORY = auto()
    """As RECENT, and also for estimates of later days."""
    MONTH = auto()
    """As HISTORY, for a month's first day, on which the month's totals stand."""
    PRICES = auto()
    """If the book holds none of the report's days, since it may be a book of prices."""
    NEVER = auto()


@dataclass(frozen=True)
class ReportDay:
    """One operating day of a report. Its cells are read only if the day is wanted."""

    source: str
    day: str
    reader: Callable[[], Iterable[Item]]
    use: Use = Use.RECENT

    def read(self) -> Iterator[Item]:
        try:
            yield from self.reader()
        except BadInput as error:
            yield Refusal(self.source, error.on(self.day))


Found = Item | ReportDay


def for_a_log(found: Iterable[Found], choices: Choices) -> Iterator[Item]:
    """For files that join a log, whose days are known only from the files beside them."""
    offered: list[ReportDay] = []
    for each in found:
        if isinstance(each, ReportDay):
            offered.append(each)
            continue
        if offered and not isinstance(each, Note | Refusal):
            yield from _chosen(offered, choices)
            offered = []
        yield each
    yield from _chosen(offered, choices)


def _chosen(offered: Sequence[ReportDay], choices: Choices) -> Iterator[Item]:
    """In the order of the days, so that a book's new day only adds to what was read before."""
    if not offered:
        return
    held = choices.known.own_days(choices.dates)
    if choices.only_days:
        first, last = choices.only_days
        wanted = {(each.source, each.day) for each in offered if first <= each.day <= last}
    else:
        wanted = {(each.source, each.day) for each in offered if each.day in held}
        wanted |= beyond_the_book(offered, held, choices)
        if not choices.known.is_whole_book:
            wanted |= _latest(offered, (Use.RECENT, Use.HISTORY, Use.PRICES), LATEST_DAYS)
            wanted |= _latest(offered, [Use.MONTH], 1)
    left = []
    for each in sorted(offered, key=lambda each: each.day):
        if (each.source, each.day) in wanted:
            yield from each.read()
        else:
            left.append(each)
    if choices.known.is_whole_book or choices.only_days:
        yield from unused_note({each.source for each in left} - {source for source, _ in wanted})
    elif older := {each.source for each in left if each.use in (Use.RECENT, Use.HISTORY)}:
        yield Note(
            f"{listed(older)}: read for its latest {LATEST_DAYS} days, and for those of the "
            "other files; to have an earlier day read, give a file of that day with it"
        )


def beyond_the_book(
    offered: Sequence[ReportDay], held: Collection[str], choices: Choices
) -> set[tuple[str, str]]:
    """The sources and days that are wanted whether or not the book holds them."""
    last = max(held, default="")
    current = {each.source for each in offered if each.day == last and each.use is Use.HISTORY}
    earlier = [each for each in offered if each.day <= last and each.source not in current]
    touched = {each.source for each in offered if each.day in held}
    prices = [each for each in offered if each.use is Use.PRICES and each.source not in touched]
    return {
        *((each.source, each.day) for each in prices),
        *_latest(earlier, [Use.HISTORY], choices.history_days),
        *_latest(earlier, [Use.MONTH], min(choices.history_days, 1)),
    }


def _latest(
    offered: Iterable[ReportDay], uses: Collection[Use], count: int
) -> set[tuple[str, str]]:
    days = defaultdict(set)
    for each in offered:
        if each.use in uses:
            days[each.source].add(each.day)
    return {(name, day) for name in days for day in sorted(days[name], reverse=True)[:count]}


def unused_note(sources: Collection[str]) -> Iterator[Note]:
    if sources:
        yield Note(f"{listed(sources)}: not used; the book holds nothing for the days reported")


def listed(names: Collection[str], most: int = _MOST_NAMED) -> str:
    """As in `a, b and 2 more`."""
    more = len(names) - most
    return ", ".join(sorted(names)[:most]) + f" and {more:,} more" * (more > 0)
