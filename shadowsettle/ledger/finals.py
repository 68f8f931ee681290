"""A day's amounts as a run states them, with deltas from the run before."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import compress, repeat
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import orjson

from shadowsettle.engine.column import Grade
from shadowsettle.engine.determinants import Charge
from shadowsettle.engine.evaluation import Evaluation
from shadowsettle.engine.exact import Array, Mask
from shadowsettle.engine.operations import CENT_PLACES
from shadowsettle.ledger.cells import BLANK, COMPLETE, Cell, Cells
from shadowsettle.rules.scopes import AO
from shadowsettle.schemas.amounts import Final, HourAmount, final_id
from shadowsettle.schemas.codec import decode, encode
from shadowsettle.schemas.market_time import HOURS
from shadowsettle.schemas.numbers import EXACT, scaled

OF_DAY = HOURS + 1
"""In place of an hour ending, for a final's own amount."""
_CENT = scaled(1, CENT_PLACES)
_Key = tuple[str, str]
"""An owner and a charge type."""
_Statement = tuple[Cell, Sequence[HourAmount]]
"""An owner's total for a charge type, and its hours that are not blank, as if new."""


class Parts(NamedTuple):
    """Field by field, each final's hours that are not blank and then its own amount."""

    finals: Array
    hours: Array
    cents: Array
    grades: Array


class FirstFinals(Sequence[Final]):
    """The finals of a day's first run, so that each delta is its amount.

    A market's have 400,000 parts, and printing them needs no objects. So they are made on demand.
    """

    def __init__(
        self, day: str, run: str, keys: Sequence[_Key], parts: Parts, grades: Sequence[Grade]
    ) -> None:
        self.day, self.run, self.keys, self.parts, self.grades = day, run, keys, parts, grades

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, index: Any) -> Any:
        return self._finals[index]

    def __iter__(self) -> Iterator[Final]:
        return iter(self._finals)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._finals == list(other)

    def __reduce__(self) -> tuple[Any, ...]:
        return FirstFinals, (self.day, self.run, self.keys, self.parts, self.grades)

    def not_complete(self) -> "FirstFinals":
        is_kept = np.zeros(len(self), dtype=bool)
        is_kept[self.parts.finals[self.parts.grades != 0]] = True
        finals, *others = (field[is_kept[self.parts.finals]] for field in self.parts)
        keys, parts = (
            list(compress(self.keys, is_kept)),
            Parts(is_kept.cumsum()[finals] - 1, *others),
        )
        return FirstFinals(self.day, self.run, keys, parts, self.grades)

    def statements(self) -> Iterator[tuple[_Key, _Statement]]:
        _, hours, cents, numbers = self.parts
        amounts = list(map(EXACT.multiply, cents.tolist(), repeat(_CENT)))
        qualities, missing, assumed, estimates = (
            list(map(field.__getitem__, numbers.tolist()))
            for field in zip(*self.grades, strict=True)
        )
        parts = list(
            map(
                HourAmount, amounts, qualities, missing, hours.tolist(), amounts, assumed, estimates
            )
        )
        start = 0
        for key, end in zip(self.keys, np.flatnonzero(hours == OF_DAY).tolist(), strict=True):
            total = Cell(amounts[end], qualities[end], missing[end], assumed[end], estimates[end])
            yield key, (total, parts[start:end])
            start = end + 1

    @cached_property
    def _finals(self) -> list[Final]:
        return [_final(self.day, self.run, key, now, None) for key, now in self.statements()]


def finals_of(
    evaluation: Evaluation, charges: Sequence[Charge], day: str, run: str, previous: Sequence[Final]
) -> Sequence[Final]:
    """Leaves out what is zero and complete both now and in `previous`."""
    first = FirstFinals(day, run, *_read(evaluation, charges))
    before = {(final.ao, final.charge): final for final in previous if _has_content(final)}
    if not before:
        return first
    now = dict(first.statements())
    return [
        _final(day, run, key, now.get(key, (BLANK, ())), before.get(key))
        for key in sorted(now.keys() | before.keys())
    ]


def may_lack(finals: Iterable[Final]) -> Iterable[Final]:
    """At least the finals in which some part is incomplete or estimated."""
    return finals.not_complete() if isinstance(finals, FirstFinals) else finals


def part_count(finals: Sequence[Final]) -> int:
    """How many amounts they hold, of hours and of days."""
    if isinstance(finals, FirstFinals):
        return len(finals.parts.hours)
    return sum(len(final.hours) + 1 for final in finals)


def packed(finals: Sequence[Final]) -> bytes:
    """For the state: a line of JSON for each final, or one JSON array of a first run's columns."""
    if not isinstance(finals, FirstFinals) or finals.parts.cents.dtype == object:
        return b"\n".join(map(encode, finals))
    columns = list(map(np.ascontiguousarray, finals.parts))
    grades = [tuple(each if each.estimates else each[:-1]) for each in finals.grades]
    fields = [finals.day, finals.run, finals.keys, columns, grades]
    return orjson.dumps(fields, option=orjson.OPT_SERIALIZE_NUMPY)


def unpacked(data: bytes) -> Sequence[Final]:
    if not data.startswith(b"["):
        return [decode(Final, line) for line in data.splitlines()]
    day, run, keys, columns, grades = orjson.loads(data)
    return FirstFinals(
        day,
        run,
        [(ao, charge) for ao, charge in keys],
        Parts(*(np.array(each, np.int64) for each in columns)),
        [Grade(quality, *map(tuple, names)) for quality, *names in grades],
    )


def _has_content(final: Final) -> bool:
    return not (final.is_blank and all(hour.is_blank for hour in final.hours))


def _read(
    evaluation: Evaluation, charges: Sequence[Charge]
) -> tuple[list[_Key], Parts, list[Grade]]:
    owners, charges = (
        sorted(evaluation.layout.rows[AO].items()),
        sorted(charges, key=attrgetter("name")),
    )
    cents: Array = np.zeros((len(owners), len(charges), OF_DAY), np.int64)
    grades: Array = np.zeros(cents.shape, np.int32)
    is_stated: Mask = np.zeros(cents.shape, bool)
    numbers = {COMPLETE: 0}
    for place, charge in enumerate(charges):
        for each, start, stop in ((charge.hourly, 0, HOURS), (charge.daily, HOURS, OF_DAY)):
            if each:
                cells, at = (
                    Cells(evaluation.column(each), stop - start, CENT_PLACES),
                    np.s_[:, place, start:stop],
                )
                cents = cents.astype(np.result_type(cents, cells.counts), copy=False)
                cents[at], is_stated[at] = cells.counts.T, cells.not_blank.T
                grades[at] = cells.grades(numbers).T
    order = np.array([row for _, row in owners], np.intp)
    cents, grades, is_stated = (x[order].reshape(-1, OF_DAY) for x in (cents, grades, is_stated))
    is_stated[:, -1] = is_stated.any(axis=1)
    every_key = [(ao, charge.name) for (ao,), _ in owners for charge in charges]
    finals, places = np.nonzero(is_stated[is_stated[:, -1]])
    parts = Parts(finals, places + 1, cents[is_stated], grades[is_stated])
    return list(compress(every_key, is_stated[:, -1].tolist())), parts, list(numbers)


def _with_deltas(hours: Sequence[HourAmount], before: Final) -> Iterator[HourAmount]:
    now = {each.hour: each for each in hours}
    earlier = {each.hour: each.amount for each in before.hours if not each.is_blank}
    for hour in sorted(now.keys() | earlier.keys()):
        part = now.get(hour, BLANK)
        delta = EXACT.subtract(part.amount, earlier.get(hour, 0))
        yield HourAmount(
            part.amount, part.quality, part.missing, hour, delta, part.assumed, part.estimates
        )


def _final(day: str, run: str, key: _Key, now: _Statement, before: Final | None) -> Final:
    (ao, charge), (total, hours) = key, now
    return Final(
        id=final_id(day, run, ao, charge),
        day=day,
        run=run,
        ao=ao,
        charge=charge,
        amount=total.amount,
        quality=total.quality,
        missing=total.missing,
        assumed=total.assumed,
        estimates=total.estimates,
        delta=EXACT.subtract(total.amount, before.amount if before else 0),
        hours=tuple(_with_deltas(hours, before) if before else hours),
    )
