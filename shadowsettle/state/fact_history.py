"""Every fact that a day was given, with its log offset and its source.

The day as a run saw it is the facts before that run's offset.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shadowsettle.engine.curves import Curve
from shadowsettle.engine.determinants import Determinant, Unit
from shadowsettle.engine.facts import Block, FactStore, Rank
from shadowsettle.engine.grains import Key
from shadowsettle.state.fact_columns import NONE, FactColumns, Role, Series, slots_of
from shadowsettle.state.segments import FactTable, Origin, Page, Segment, merged, segment_of

_MOST_PENDING = 500_000
_FEW_SEGMENTS = 8
_BYTES_PER_PENDING = 60
_COST_OF_A_BLOCK = 10
"""In pending facts."""
_Blocks = Sequence[tuple[Block, Role]]


class Slot(NamedTuple):
    """What a fact is a value for. A later fact for the same slot corrects it."""

    determinant: Determinant
    rank: Rank
    key: Key
    time: int


class Fact(NamedTuple):
    value: str | Curve | None
    source: str
    revision: int | None = None

    def cited(self) -> str:
        return self.source + ("" if self.revision is None else f", revision {self.revision}")


def block_of(day: str, slots: Sequence[Slot], values: Sequence[str | Curve | None]) -> Block:
    """The slots must share a determinant and a rank."""
    keys, times = [each.key for each in slots], [each.time for each in slots]
    texts = [each.text if isinstance(each, Curve) else each for each in values]
    return Block(slots[0].determinant, day, slots[0].rank, keys, times, texts)


class FactHistory:
    """Facts are appended in the order of their offsets, and become a segment when they are read."""

    def __init__(self, segments: Iterable[Segment] = (), before: int | None = None) -> None:
        self._segments, self._before = list(segments), before
        self._pending: list[tuple[Origin, FactColumns | _Blocks]] = []
        self._pending_count = 0

    @property
    def nbytes(self) -> int:
        sealed = sum(each.nbytes for each in self._segments)
        return sealed + _BYTES_PER_PENDING * self._pending_count

    def append(self, origin: Origin, facts: FactColumns | _Blocks) -> None:
        self._pending.append((origin, facts))
        if isinstance(facts, FactColumns):
            self._pending_count += len(facts.slots)
        else:
            self._pending_count += sum(len(each.keys) + _COST_OF_A_BLOCK for each, _ in facts)
        if self._pending_count > _MOST_PENDING:
            self._seal()

    @property
    def segments(self) -> Sequence[Segment]:
        if self._pending:
            self._seal()
        return self._segments

    @property
    def count(self) -> int:
        return sum(sum(each.counts.values()) for each in self.segments)

    def is_fragmented(self) -> bool:
        """As a day is that came a few facts at a time."""
        return len(self.segments) > _FEW_SEGMENTS + 2 * self.count // _MOST_PENDING

    def merge(self) -> None:
        self._segments = [merged(self.segments)]

    def as_of(self, before: int | None) -> FactHistory:
        """The facts before an offset, or all so far. Any thread may read it."""
        return FactHistory(self.segments, self._before if before is None else before)

    def table(self) -> FactTable:
        """There must be a segment."""
        return merged(self.segments).table(self._before)

    def names(self) -> set[str]:
        """The determinants that have had a fact of our own."""
        every = (series for segment in self.segments for series in segment.counts)
        own = (each for each in every if each.role == Role.OWN)
        return {each.determinant.name for each in own if not each.rank.is_estimate}

    def offers(self) -> list[bytes]:
        return [offer for each in self.segments for offer in each.offers()]

    def decoded(self) -> FactHistory:
        return FactHistory([each.decoded() for each in self.segments], self._before)

    def pages(self, is_wanted: Callable[[Series], bool]) -> Iterator[Page]:
        for segment in self.segments:
            yield from segment.pages(self._before, set(filter(is_wanted, segment.counts)))

    def lay_on(
        self, facts: FactStore, start: int = 0, names: Container[str] | None = None
    ) -> FactStore:
        """Write our own facts that count, from a segment on, into a store of arrays."""
        for segment in self.segments[start:]:
            own = {each for each in segment.counts if each.role == Role.OWN}
            own = own if names is None else {each for each in own if each.determinant.name in names}
            for page in segment.pages(self._before, own):
                table, keys = facts.table(*page.series[:2]), page.segment.keys
                used = pc.unique(pa.array(page.keys)).to_numpy()
                named = [keys[number] for number in used.tolist()]
                rows = np.empty(len(keys), np.int32)
                rows[used] = table.numbers([key for key, _ in named])
                table.stated_owners.update([each for each in named if each[1]])
                facts.write(table, page.series.rank, rows[page.keys], page.times, page.values)
        return facts

    def touched_since(self, offset: int) -> dict[Determinant, set[Key]]:
        """In the order in which the determinants first had such a fact."""
        firsts = [
            ((int(page.offsets[at]), int(page.rows[at])), page, at)
            for page in self.pages(lambda series: series.role == Role.OWN)
            if (at := int(page.offsets.searchsorted(offset))) < len(page.offsets)
        ]
        found: dict[Determinant, set[Key]] = {}
        for _, page, at in sorted(firsts, key=lambda each: each[0]):
            keys = (page.segment.keys[n][0] for n in np.unique(page.keys[at:]).tolist())
            found.setdefault(page.series.determinant, set()).update(keys)
        return found

    def standing(self, determinant: Determinant, keys: Iterable[Key]) -> dict[Slot, Fact]:
        """The fact that holds each slot of some rows, withdrawals included."""
        wanted = set(keys)
        found: dict[Slot, Fact] = {}
        for page in self.pages(lambda s: s.determinant is determinant and s.role == Role.OWN):
            is_wanted = np.array([key in wanted for key, _ in page.segment.keys])
            found.update(each[1:] for each in _facts(page, np.flatnonzero(is_wanted[page.keys])))
        return found

    def of_statements(self) -> Iterator[tuple[Slot, Fact]]:
        """In the order of the log."""
        pages = self.pages(lambda series: series.role == Role.STATEMENT)
        found = [each for page in pages for each in _facts(page, np.arange(len(page.keys)))]
        return (each[1:] for each in sorted(found, key=lambda each: each[0]))

    def _seal(self) -> None:
        parts, offsets, sizes = [], [], []
        for are_columns, group in groupby(self._pending, lambda e: isinstance(e[1], FactColumns)):
            blocks: list[tuple[Block, Role]] = []
            for origin, facts in group:
                offsets.append(origin.offset)
                if isinstance(facts, FactColumns):
                    parts.append(facts)
                    sizes.append(len(facts.slots))
                else:
                    blocks += facts
                    sizes.append(sum(len(block.keys) for block, _ in facts))
            if not are_columns:
                slots, values = slots_of(blocks)
                parts.append(FactColumns("", slots, [values]))
        origins = [origin for origin, _ in self._pending]
        self._segments.append(segment_of(parts, np.repeat(offsets, sizes), origins))
        self._pending, self._pending_count = [], 0


def _facts(page: Page, chosen: np.ndarray) -> Iterator[tuple[tuple[int, int], Slot, Fact]]:
    """Each with its offset and its row."""
    determinant, rank, _ = page.series
    columns = (page.keys, page.times, page.revisions, page.offsets, page.rows)
    values = page.values.take(chosen).to_pylist()
    for text, key, time, revision, offset, row in zip(
        values, *(each[chosen].tolist() for each in columns), strict=True
    ):
        value = Curve.of_text(text) if text and determinant.unit == Unit.CURVE else text
        source = page.segment.source_of(offset, NONE if rank.is_estimate else row)
        if rank.is_estimate:
            source = f"estimate: {page.segment.keys[key][1]}" + f" ({source})" * bool(source)
        fact = Fact(value, source, None if revision == NONE else revision)
        yield (offset, row), Slot(determinant, rank, page.segment.keys[key][0], time), fact
