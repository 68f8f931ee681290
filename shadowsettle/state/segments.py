"""The one stored form of checked facts: Arrow columns, sorted by series and then by log offset."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, chain, groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
import orjson
import pyarrow as pa
import pyarrow.compute as pc

from shadowsettle.engine.exact import Array
from shadowsettle.engine.facts import Rank
from shadowsettle.engine.grains import Step
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.state.fact_columns import NONE, FactColumns, Named, Role, Series, Slots, Texts
from shadowsettle.state.provenance import Provenance

_BYTES_PER_KEY = 250
_COMPRESSED = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)


class Origin(NamedTuple):
    """An event that a segment holds facts of."""

    offset: int
    source: str
    rows: Sequence[str] = ()
    """For a frame that a reader made, the file and line of each of its rows."""
    offer: bytes | None = None
    """The event itself, if it is an offer. Its checks read more of it than the rules do."""
    provenance: bytes | None = None
    """Its import, packed."""


@dataclass(frozen=True)
class Page:
    """A segment's facts of one series."""

    series: Series
    segment: Segment
    keys: Array
    """Numbers in the segment's keys."""
    times: Array
    revisions: Array
    offsets: Array
    rows: Array
    values: pa.Array


@dataclass(frozen=True)
class _Content:
    keys: Sequence[Named]
    numbers: dict[str, Array]
    """Page's columns other than `values`."""
    values: pa.Array
    origins: dict[str, pa.Array]
    restated: Mapping[tuple[int, int], tuple[int, int]] = field(default_factory=dict)
    """By offset and row, the row of a file's latest version that is cited for it. Never stored."""

    @cached_property
    def nbytes(self) -> int:
        arrays = (*self.numbers.values(), self.values, *self.origins.values())
        return int(sum(each.nbytes for each in arrays)) + _BYTES_PER_KEY * len(self.keys)


class Segment:
    """It never changes, so any thread may read it. Once encoded, it keeps only its bytes."""

    def __init__(
        self, counts: dict[Series, int], offer_count: int, content: _Content | bytes
    ) -> None:
        self.counts = counts
        self._offer_count = offer_count
        self._content = content

    @classmethod
    def of_bytes(cls, data: bytes) -> Segment:
        listed, offer_count = orjson.loads(pa.ipc.open_stream(data).schema.metadata[b"contents"])
        counts = {
            Series(CATALOG.determinants[name], Rank(kind, Step(step), tier), Role(role)): count
            for name, kind, step, tier, role, count in listed
        }
        return cls(counts, offer_count, data)

    def to_bytes(self) -> bytes:
        """One Arrow row of lists, since the columns are of several lengths."""
        if isinstance(content := self._content, bytes):
            return content
        columns = {name: pa.array(each) for name, each in content.numbers.items()}
        columns |= {"values": content.values, "names": pa.array([orjson.dumps(content.keys)])}
        columns |= {f"origin {name}": each for name, each in content.origins.items()}
        listed = [(s.determinant.name, *s.rank, s.role, n) for s, n in self.counts.items()]
        batch = pa.record_batch(
            {name: pa.ListArray.from_arrays([0, len(c)], c) for name, c in columns.items()},
            metadata={"contents": orjson.dumps([listed, self._offer_count])},
        )
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, batch.schema, options=_COMPRESSED) as writer:
            writer.write_batch(batch)
        self._content = data = bytes(sink.getvalue())
        return data

    @property
    def nbytes(self) -> int:
        if isinstance(content := self._content, bytes):
            return len(content)
        return content.nbytes

    @property
    def keys(self) -> Sequence[Named]:
        return self._opened().keys

    def decoded(self) -> Segment:
        """A copy that is quick to read again and again."""
        return Segment(self.counts, self._offer_count, self._opened())

    def pages(
        self, before: int | None = None, wanted: Container[Series] | None = None
    ) -> Iterator[Page]:
        """Of the facts before an offset, or of all."""
        opened: Segment | None = None
        bounds = pairwise(accumulate(self.counts.values(), initial=0))
        for series, (start, end) in zip(self.counts, bounds, strict=True):
            if wanted is None or series in wanted:
                opened = opened or self.decoded()
                content = opened._opened()
                if before is not None:
                    end = start + int(content.numbers["offsets"][start:end].searchsorted(before))
                if end > start:
                    numbers = {name: each[start:end] for name, each in content.numbers.items()}
                    yield Page(series, opened, values=content.values[start:end], **numbers)

    def source_of(self, offset: int, row: int) -> str:
        content = self._opened()
        origins, (offset, row) = content.origins, content.restated.get((offset, row), (offset, row))
        place = int(origins["offset"].to_numpy().searchsorted(offset))
        if packed := origins["provenance"][place].as_py():
            return Provenance.unpacked(packed).cited(origins["source"][place].as_py(), row)
        rows = origins["rows"][place].values
        return source_of(origins["source"][place].as_py(), rows, row)

    def table(self, before: int | None) -> FactTable:
        """Of the facts before an offset, or of all."""
        content = self._opened()
        offsets, count = content.numbers["offsets"], len(self.counts)
        order = np.lexsort((content.numbers["rows"], offsets))
        order = order if before is None else order[offsets[order] < before]
        packed = (content.origins[name].to_pylist() for name in ("offset", "provenance"))
        return FactTable(
            list(self.counts),
            content.keys,
            np.repeat(np.arange(count), list(self.counts.values()))[order],
            {name: each[order] for name, each in content.numbers.items()},
            content.values.take(order),
            [(at, Provenance.unpacked(e) if e else None) for at, e in zip(*packed, strict=True)],
            content.origins,
        )

    def offers(self) -> list[bytes]:
        if not self._offer_count:
            return []
        return list(self._opened().origins["offer"].drop_null().to_pylist())

    def _opened(self) -> _Content:
        if not isinstance(content := self._content, bytes):
            return content
        batch = pa.ipc.open_stream(content).read_next_batch()
        columns = {name: batch[name].values for name in batch.schema.names}
        keys = [(tuple(key), ao) for key, ao in orjson.loads(columns.pop("names")[0].as_py())]
        values = columns.pop("values")
        origins = {name: columns.pop(f"origin {name}") for name in Origin._fields}
        return _Content(keys, {name: c.to_numpy() for name, c in columns.items()}, values, origins)


@dataclass(frozen=True)
class FactTable:
    """A segment's facts in the order of the log, to choose some of them."""

    series: Sequence[Series]
    keys: Sequence[Named]
    series_numbers: Array
    numbers: dict[str, Array]
    values: pa.Array
    records: Sequence[tuple[int, Provenance | None]]
    """The offset and the import of each event."""
    origins: dict[str, pa.Array]

    def segment(
        self, kept: Array, roles: Array, is_current: Array, restated: Mapping[int, int]
    ) -> Segment:
        """Of some facts, with new roles. It has the offers of the events that are current.

        `restated` gives, for some facts, another whose row is cited for them.
        """
        series: dict[Series, int] = {}
        every = (each._replace(role=role) for each in self.series for role in Role)
        numbers = _numbered(every, series, np.int32)[self.series_numbers[kept] * len(Role) + roles]
        chosen = kept[np.argsort(numbers, kind="stable")]
        counts = zip(series, np.bincount(numbers, minlength=len(series)).tolist(), strict=True)
        offsets, rows = self.numbers["offsets"], self.numbers["rows"]
        cited = np.concatenate([kept, np.fromiter(restated.values(), np.intp)])
        is_cited = np.isin(self.origins["offset"], offsets[cited])
        offers = pc.if_else(pa.array(is_current & is_cited), self.origins["offer"], None)
        places = (
            zip(offsets[at].tolist(), rows[at].tolist(), strict=True)
            for at in (list(restated), list(restated.values()))
        )
        content = _Content(
            self.keys,
            {name: each[chosen] for name, each in self.numbers.items()},
            self.values.take(chosen),
            self.origins | {"offer": offers},
            dict(zip(*places, strict=True)),
        )
        return Segment({s: n for s, n in counts if n}, len(offers) - offers.null_count, content)


def source_of(source: str, rows: Sequence[object], row: int) -> str:
    if row == NONE:
        return source
    return str(rows[row]) if len(rows) else f"{source} rows[{row}]"


def segment_of(parts: Sequence[FactColumns], offsets: Array, origins: Sequence[Origin]) -> Segment:
    """`offsets` has one for each fact of the parts, which are in the order of the log."""
    columns = zip(*origins, strict=True)
    types = (pa.int64(), pa.string(), pa.list_(pa.string()), pa.binary(), pa.binary())
    arrays = map(pa.array, columns, types)
    return _sorted(parts, offsets, dict(zip(Origin._fields, arrays, strict=True)))


def merged(segments: Iterable[Segment]) -> Segment:
    contents = [(each.counts, each._opened()) for each in segments]
    parts = [
        FactColumns(
            "",
            Slots(
                list(counts),
                each.keys,
                np.repeat(np.arange(len(counts)), list(counts.values())),
                *(each.numbers[name] for name in ("keys", "times", "rows", "revisions")),
            ),
            [each.values],
        )
        for counts, each in contents
    ]
    offsets = np.concatenate([each.numbers["offsets"] for _, each in contents])
    origins = {n: pa.concat_arrays([e.origins[n] for _, e in contents]) for n in Origin._fields}
    return _sorted(parts, offsets, origins)


def _sorted(parts: Sequence[FactColumns], offsets: Array, origins: dict[str, pa.Array]) -> Segment:
    """Whatever is done for each part costs a microsecond or so: a day can have thousands."""
    series: dict[Series, int] = {}
    keys: dict[Named, int] = {}
    slots = [each.slots for each in parts]
    renumbered = {
        each: (
            _numbered(each.series, series, np.int16)[each.series_numbers],
            _numbered(each.keys, keys, np.int32)[each.key_numbers],
            np.arange(len(each)) if each.picks is None else each.picks,
            np.full(len(each), NONE) if each.revisions is None else each.revisions,
        )
        for each in dict.fromkeys(slots)
    }
    in_series, in_keys, picks, revisions = zip(*map(renumbered.__getitem__, slots), strict=True)
    sizes = list(map(len, in_series))
    numbers = np.concatenate(in_series)
    order = np.argsort(numbers, kind="stable")

    def repeated(each_part: Iterable[int], dtype: Any) -> Array:
        return np.repeat(np.fromiter(each_part, dtype, len(parts)), sizes)

    steps = np.concatenate([each.steps_per_hour for each in slots])
    times = np.concatenate([each.times for each in slots], dtype=np.int16)
    times += steps * repeated((each.later_hours for each in parts), np.int16)
    times += repeated((each.later_intervals for each in parts), np.int16)
    starts = accumulate((sum(map(len, each.values)) for each in parts), initial=0)
    places = np.concatenate(picks) + repeated(starts, np.intp)
    has_revisions = any(each.revisions is not None for each in renumbered)
    content = _Content(
        list(keys),
        {
            "keys": np.concatenate(in_keys)[order],
            "times": times[order],
            "revisions": np.concatenate(revisions)[order]
            if has_revisions
            else np.broadcast_to(np.int64(NONE), order.shape),
            "offsets": offsets[order],
            "rows": np.concatenate([each.rows for each in slots], dtype=np.int32)[order],
        },
        _joined([piece for each in parts for piece in each.values]).take(places[order]),
        origins,
    )
    counts = np.bincount(numbers, minlength=len(series)).tolist()
    offer_count = len(origins["offer"]) - origins["offer"].null_count
    return Segment(dict(zip(series, counts, strict=True)), offer_count, content)


def _numbered(names: Iterable[Any], numbers: dict[Any, int], dtype: Any) -> Array:
    return np.array([numbers.setdefault(each, len(numbers)) for each in names], dtype)


def _joined(pieces: Sequence[Texts]) -> pa.Array:
    arrays: list[pa.Array] = []
    for is_arrow, group in groupby(pieces, lambda piece: isinstance(piece, pa.Array)):
        some = list(group)
        arrays += some if is_arrow else [pa.array(list(chain.from_iterable(some)), pa.string())]
    return pa.concat_arrays(arrays)
