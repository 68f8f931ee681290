"""Remembers a result under a digest of all that it was worked out from, so it cannot go stale."""

import hashlib
import pickle
from collections.abc import Callable, Iterator
from dataclasses import fields
from threading import Lock
from types import SimpleNamespace
from typing import Generic, TypeVar

from shadowsettle.engine.facts import FactStore
from shadowsettle.engine.grains import Book

_Result = TypeVar("_Result")


def digest_of(facts: FactStore, book: Book, more: object) -> bytes:
    """Equal digests mean equal contents. Estimates are left out."""
    digest = hashlib.sha256()
    pickler = pickle.Pickler(SimpleNamespace(write=digest.update), pickle.HIGHEST_PROTOCOL)
    pickler.fast = True  # Otherwise equal objects would differ from one that is there twice.
    for part in (*_contents(facts), [getattr(book, each.name) for each in fields(book)], more):
        pickler.dump(part)
    return digest.digest()


def _contents(facts: FactStore) -> Iterator[object]:
    yield facts.curves
    for name, table in sorted(facts.tables.items()):
        yield name, table.rows
        for rank, layer in sorted(table.layers.items()):
            values, present = layer.read()
            yield rank, values.numerators, values.denominator, present


class Remembered(Generic[_Result]):
    """The results that were last asked for. Any thread may use it."""

    def __init__(self, most: int) -> None:
        self._most, self._lock = most, Lock()
        self._results: dict[bytes, _Result] = {}

    def get(self, digest: bytes, work_out: Callable[[], _Result]) -> _Result:
        with self._lock:
            result = self._results.pop(digest, None)
        result = work_out() if result is None else result
        with self._lock:
            self._results[digest] = result
            if len(self._results) > self._most:
                del self._results[next(iter(self._results))]
        return result
