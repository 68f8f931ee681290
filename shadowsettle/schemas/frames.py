"""A frame's rows as columns. A market's day has millions, so nothing here loops over rows."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from itertools import groupby, repeat
from operator import itemgetter
from typing import Any, NamedTuple, get_type_hints

import orjson
from pydantic import TypeAdapter, ValidationError

from shadowsettle.schemas.events import Facts, Frame, Row
from shadowsettle.schemas.fields import STRICT

Fields = dict[str, Any]
_SPLITTING = ("day", "preliminary", "basis", "statement", "estimate")
"""Like rows agree on these."""
_NOTHING: Fields = {}
_AS_WRITTEN = {str, int, bool, type(None)}
_MOST_REMEMBERED = 100_000


class Stretch(NamedTuple):
    """Neighbouring rows with the same fields and determinants, as columns."""

    size: int
    columns: dict[str, list[Any]]
    values: dict[str, list[Any]]


class LikeRows(NamedTuple):
    """Neighbouring rows that state the same fields and determinants."""

    first_row: int | None
    size: int
    shared: Fields
    """What holds for all of them, with no nulls."""
    columns: dict[str, list[Any]]
    values: dict[str, list[Any]]

    def column(self, field: str) -> list[Any]:
        return self.columns.get(field) or [self.shared[field]] * self.size

    @property
    def sample(self) -> Fields:
        return self.shared | {field: column[0] for field, column in self.columns.items()}


def like_rows(frame: Frame) -> list[LikeRows]:
    outer: Fields = dict(frame)
    if (rows := outer.pop("rows", None)) is not None:
        return list(_under(outer, _stretches(rows) if rows else ()))
    values = {name: [each] for name, each in outer.pop("values", _NOTHING).items()}
    return [LikeRows(None, 1, _stated(outer), {}, values)]


def _under(outer: Fields, stretches: Iterable[Stretch]) -> Iterator[LikeRows]:
    start = 0
    for size, columns, values in stretches:
        own = {name: c for name, c in columns.items() if name not in _SPLITTING}
        shared = {name: each for name, each in outer.items() if name not in (*own, "values")}
        shared |= {name: columns[name][0] for name in _SPLITTING if name in columns}
        outer_values = {name: [each] * size for name, each in outer.get("values", {}).items()}
        stated = {name: column for name, column in own.items() if column[0] is not None}
        yield LikeRows(start, size, _stated(shared), stated, outer_values | values)
        start += size


def _stated(fields: Fields) -> Fields:
    return {name: each for name, each in fields.items() if each is not None}


def _stretches(rows: list[Fields]) -> Iterator[Stretch]:
    for some, columns in _alike(rows):
        if _must_split(columns):
            for _, group in groupby(some, _what_splits):
                yield from _stretches(list(group))
            continue
        start = 0
        for dicts, values in _alike(columns.pop("values", []) or [_NOTHING] * len(some)):
            end = start + len(dicts)
            own = {name: each[start:end] for name, each in columns.items()}
            yield Stretch(len(dicts), own, values)
            start = end


def _alike(dicts: list[Fields]) -> Iterator[tuple[list[Fields], dict[str, list[Any]]]]:
    """Stretches of dicts that have the same keys, each with its columns."""
    if columns := _columns(dicts):
        yield dicts, columns
        return
    start = 0
    for _, group in groupby(map(tuple, dicts)):
        some = dicts[start : (start := start + len(list(group)))]
        yield some, _columns(some)


def _columns(dicts: list[Fields]) -> dict[str, list[Any]]:
    """Empty unless all have the first one's keys and no others."""
    names = dicts[0].keys()
    try:
        if sum(map(len, dicts)) == len(names) * len(dicts):
            return {name: list(map(itemgetter(name), dicts)) for name in names}
    except KeyError:
        pass
    return {}


def _must_split(columns: Mapping[str, list[Any]]) -> bool:
    if any(len(set(map(repr, columns[name]))) > 1 for name in _SPLITTING if name in columns):
        return True
    with_gaps = (each for name, each in columns.items() if name != "values" and not all(each))
    return any(0 < each.count(None) < len(each) for each in with_gaps)


def _what_splits(row: Fields) -> tuple[object, ...]:
    return *map(repr, map(row.get, _SPLITTING)), *(
        name for name, each in row.items() if each is None
    )


def plain_frame(data: bytes) -> tuple[Facts, Sequence[LikeRows]] | None:
    """The outer fields and the rows of a frame that is sound as it is written.

    Any other is left to the models, which say why. Each distinct hour or name is put to its model
    once. The ledger checks the values.
    """
    try:
        outer = orjson.loads(data)
        rows = outer.pop("rows")
        if type(rows) is not list or Facts.model_validate(outer).root != outer:
            return None
        if not {*map(type, outer.values())} <= {*_AS_WRITTEN, dict} or outer.get("v", 1) is True:
            return None
        if stretches := _sound_stretches(rows):
            return Facts.model_construct(outer), list(_under(outer, stretches))
    except (ValueError, TypeError, KeyError, AttributeError):
        pass
    return None


def _sound_stretches(rows: list[Any]) -> list[Stretch] | None:
    if set(map(type, rows)) != {dict}:
        return None
    if set(map(type, map(dict.get, rows, repeat("values"), repeat(_NOTHING)))) != {dict}:
        return None
    stretches = list(_stretches(rows))
    return stretches if all(_is_sound(each.columns) for each in stretches) else None


def _is_sound(columns: Mapping[str, list[Any]]) -> bool:
    for field, column in columns.items():
        sound = _sound_values(field)
        if type(column[0]) is not str and len(set(map(type, column))) > 1:
            return False  # 1, 1.0 and true are equal.
        if type(column[0]) is not str or not sound.issuperset(column):
            if not all(_is_as_written(field, each) for each in set(column)):
                return False
            if len(sound) > _MOST_REMEMBERED:
                sound.clear()
            sound.update(each for each in column if type(each) is str)
    return True


@cache
def _sound_values(field: str) -> set[str]:
    model_of(field)
    return set()


@cache
def model_of(field: str) -> TypeAdapter[Any]:
    return TypeAdapter(get_type_hints(Row, include_extras=True)[field], config=STRICT)


@lru_cache(maxsize=4096, typed=True)
def _is_as_written(field: str, value: object) -> bool:
    try:
        checked = model_of(field).validate_python(value)
    except ValidationError:
        return False
    return type(value) in _AS_WRITTEN and type(checked) is type(value)
