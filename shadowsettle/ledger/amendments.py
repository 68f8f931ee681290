"""Decides which items of a log count, after retractions and the edits of files.

A retracted import counts as if it had never come. An edit counts in place of the file's earlier
versions, but what it gives unchanged keeps its old place in the order, so that it does not override
a correction that came between the two.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import orjson

from shadowsettle.engine.exact import Array
from shadowsettle.schemas.imports import Amendment, Replacement
from shadowsettle.state.provenance import Provenance

RETRACTION, REPLACEMENT, PENDING = "retraction", "replacement", "pending"


class Amended(NamedTuple):
    """A retraction, a replacement, or the first of an edit's pending records."""

    offset: int
    kind: str
    import_id: str
    edits: str = ""
    is_partial: bool = False

    @classmethod
    def by(cls, event: Amendment, offset: int) -> "Amended":
        if isinstance(event, Replacement):
            return cls(offset, REPLACEMENT, event.import_id, event.edits, event.partial)
        return cls(offset, RETRACTION, event.import_id)

    @classmethod
    def of_bytes(cls, data: bytes) -> "Amended":
        return cls(*orjson.loads(data))

    def to_bytes(self) -> bytes:
        return orjson.dumps(tuple(self))


class Standing(NamedTuple):
    counts: Array
    """For each item, whether it counts."""
    is_current: Array
    """For each record, whether it is of a version that is in force."""
    restated: dict[int, int]
    """For an item that an edit left unchanged, the same item in the latest version."""


Describe = Callable[[Array], Iterable[tuple[Hashable, Hashable]]]
"""Gives some items' places, in which a later item corrects an earlier one, and their contents."""


def retracted_by(amendments: Iterable[Amended]) -> set[str]:
    return {each.import_id for each in amendments if each.kind == RETRACTION}


def standing(
    records: Sequence[tuple[int, Provenance | None]],
    record_of: Array,
    amendments: Sequence[Amended],
    describe: Describe,
) -> Standing:
    """`records` have their offsets, and `record_of` has the number of each item's record.

    The items of one place must be in the order of the log.
    """
    retracted = retracted_by(amendments)

    def chosen(test: Callable[[int, Provenance], bool]) -> Array:
        return np.array([bool(each and test(at, each)) for at, each in records], bool)

    is_current = ~chosen(lambda _, each: each.is_pending or each.import_id in retracted)
    found = Standing(is_current[record_of], is_current, {})
    since: dict[str, int] = {}
    for edit in amendments:
        if edit.kind != REPLACEMENT or edit.import_id in retracted:
            continue
        start, since[edit.import_id] = since.get(edit.import_id, -1), edit.offset

        def is_of_file(at: int, each: Provenance, edit: Amended = edit) -> bool:
            return at < edit.offset and each.first_version == edit.edits

        def is_new(at: int, each: Provenance, edit: Amended = edit, start: int = start) -> bool:
            return start < at < edit.offset and each.is_pending and each.import_id == edit.import_id

        old, new = chosen(is_of_file), chosen(is_new)
        items = np.flatnonzero(old[record_of] & found.counts), np.flatnonzero(new[record_of])
        _replace(found, *items, describe, edit.is_partial)
        is_current[old] &= edit.is_partial
        is_current[new] = True
    return found


def _replace(found: Standing, old: Array, new: Array, describe: Describe, is_partial: bool) -> None:
    before, after = _by_place(old, describe), _by_place(new, describe)
    gone: list[int] = []
    kept: list[int] = []
    for place, (numbers, contents) in after.items():
        earlier, earlier_contents = before.pop(place, ([], []))
        gone += earlier
        unmatched = zip(earlier, earlier_contents, strict=True)
        # After the first change to a place, the rest is new too, so that the file's order holds.
        for number, content in zip(numbers, contents, strict=True):
            first = next((each for each, was in unmatched if was == content), number)
            kept.append(first)
            if first != number:
                found.restated[first] = number
    if not is_partial:
        gone += (number for numbers, _ in before.values() for number in numbers)
    found.counts[gone] = False
    found.counts[kept] = True


def _by_place(items: Array, describe: Describe) -> dict[Hashable, tuple[list[int], list[Hashable]]]:
    found: dict[Hashable, tuple[list[int], list[Hashable]]] = {}
    for number, (place, content) in zip(items.tolist(), describe(items), strict=True):
        numbers, contents = found.setdefault(place, ([], []))
        numbers.append(number)
        contents.append(content)
    return found
