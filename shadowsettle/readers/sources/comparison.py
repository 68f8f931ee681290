"""Follows the entries that a command reads, and then says where their sources disagree."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from operator import itemgetter

import numpy as np

from shadowsettle.engine.exact import Array
from shadowsettle.engine.grains import Key, Step
from shadowsettle.ledger.entries import Entry
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.readers.sources.facts import Displaced, displaced
from shadowsettle.readers.sources.registrations import Registrations
from shadowsettle.readers.sources.stamps import StampCheck
from shadowsettle.readers.sources.tally import Finding, Tally
from shadowsettle.readers.sources.values import Contest, compared_as, contest_of
from shadowsettle.schemas.errors import BadInput, Unavailable
from shadowsettle.schemas.market_time import INTERVALS
from shadowsettle.schemas.registrations import Registration
from shadowsettle.state.day_cache import DayCache
from shadowsettle.state.fact_columns import Role, Series, Slots

MOST_FACTS_KEPT = 100_000_000
"""A watch, which never ends, forgets the values that it has read once they are so many."""
_SEVERAL = -1
_CACHE_MB = 64
_MOST_SEEN = 200
_INDEX = re.compile(r"( rows)?\[[0-9]+\]$")


class Comparison:
    """A source is a file, or a sheet of a workbook. A watched file that changes is a new one."""

    def __init__(self, ledger: Ledger | None = None) -> None:
        """Each entry is in `ledger` by the time that it is added. Without one, it keeps its own."""
        self._shared = ledger
        self._forget()
        self._failure: Exception | None = None
        self._tally, self._stamps = Tally(), StampCheck()
        self._registrations = Registrations(self._tally)
        self._sources: list[str] = []
        self._reading: dict[str, int] = {}
        """The number of each source that was read since the last findings."""
        self._ends: dict[str, tuple[int, int]] = {}
        """By name, a source's number and the last line of events that was read of it."""

    def add(self, entry: Entry) -> None:
        source = self._source(entry.source, entry)
        if not entry.size:
            if isinstance(entry.event, Registration):
                self._registrations.add(source, entry.event)
        elif not self._failure:
            try:
                self._add_facts(source, entry)
            except (OSError, Unavailable) as error:
                self._failure = error

    def findings(self) -> Iterator[Finding]:
        """Of the entries since the last call, among themselves and against earlier ones."""
        try:
            if not self._failure:
                self._compare()
        except (OSError, Unavailable) as error:
            self._failure = error
        if self._failure:
            cause = f"a temporary file failed: {self._failure}"
            yield Finding(f"the files' values were not compared, as {cause}", is_warning=True)
        if self._failure or self._count > MOST_FACTS_KEPT:
            self._forget()
            self._failure = None
        self._reading.clear()
        yield from self._tally.findings(self._sources)
        yield from self._stamps.findings(self._sources)

    def _source(self, place: str, entry: Entry) -> int:
        name, _, digits = place.rpartition(":")
        line = int(digits) if name and digits.isascii() and digits.isdigit() else 0
        if not line:
            name = place if entry.origins else _INDEX.sub("", place)
        if (number := self._reading.get(name)) is None:
            number, last_line = self._ends.get(name, (0, 0))
            if not 0 < last_line < line:  # It has not merely grown.
                number = len(self._sources)
                self._sources.append(name)
            self._reading[name] = number
        self._ends[name] = number, 0 if entry.origins else line
        return number

    def _forget(self) -> None:
        self._ledger = self._shared or Ledger(cache=DayCache(_CACHE_MB))
        self._count = self._fresh_from = 0
        self._starts, self._numbers = [-1], [_SEVERAL]
        """From which offset on each source was being read."""
        self._seen: set[tuple[str, Slots]] = set()
        self._only: dict[tuple[str, str], int] = {}
        """By day and name, the only source or _SEVERAL."""
        self._highest: dict[tuple[str, str], int] = {}
        self._contested: set[tuple[str, str]] = set()

    def _add_facts(self, source: int, entry: Entry) -> None:
        if not self._shared:
            with suppress(BadInput):  # A worker would refuse the conflict.
                self._ledger.apply(entry)
        self._count += entry.size
        if source != self._numbers[-1] or len(self._seen) > _MOST_SEEN:
            self._starts.append(self._ledger.next_offset - 1)
            self._numbers.append(source)
            self._seen.clear()
        if (columns := entry.columns) and columns[:2] not in self._seen:
            self._seen.add(columns[:2])
            for series in columns.slots.series:
                self._note(source, columns.day, series)
        for block in entry.blocks:
            if not (block.is_of_statement or block.rank.is_estimate):  # They only fill gaps.
                self._note(
                    source, block.day, Series(block.determinant, block.rank), block.revisions
                )

    def _note(
        self, source: int, day: str, series: Series, revisions: Sequence[int] | None = None
    ) -> None:
        kind = day, compared_as(series)[0]
        if self._only.setdefault(kind, source) != source:
            self._only[kind] = _SEVERAL
            self._contested.add(kind)
        if revisions:
            self._highest[kind] = highest = max(*revisions, self._highest.get(kind, 0))
            if min(revisions) < highest:
                self._contested.add(kind)

    def _compare(self) -> None:
        """Most values are given once, and are never read back."""
        starts, numbers = np.array(self._starts), np.array(self._numbers)

        def sources_at(offsets: Array) -> Array:
            return np.take(numbers, starts.searchsorted(offsets, "right") - 1)

        for day, kinds in groupby(sorted(self._contested), itemgetter(0)):
            history = self._ledger.history(day).decoded()
            pages = defaultdict(list)
            for page in history.pages(lambda series: series.role != Role.STATEMENT):
                pages[compared_as(page.series)[0]].append(page)
            for _, name in kinds:
                if any(page.offsets[-1] >= self._fresh_from for page in pages[name]):
                    contest = contest_of(day, pages[name], sources_at, self._fresh_from)
                    for found in displaced(contest):
                        self._tally_up(contest, found)
                    self._stamps.add(contest)
        self._contested, self._fresh_from = set(), self._ledger.next_offset
        self._seen.clear()

    def _tally_up(self, contest: Contest, found: Displaced) -> None:
        values, name = found.values, contest.determinant.name
        pairs = found.winners * len(self._sources) + values.source
        columns = np.unique(pairs, return_index=True, return_counts=True)
        for pair, first, count in zip(*(each.tolist() for each in columns), strict=True):
            winner, loser = divmod(pair, len(self._sources))
            key = contest.keys[values.key[first]]
            place = _place(key, found.step, int(values.time[first]))
            self._tally.add_values(winner, loser, found.reason, count, name, contest.day, place)


def _place(key: Key, step: Step, time: int) -> str:
    hour, interval = divmod(time, INTERVALS)
    when = ("", f"HE {time + 1}", f"HE {hour + 1} interval {interval + 1}")[step]
    return ", ".join(filter(None, (*key, when)))
