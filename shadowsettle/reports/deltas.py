"""What changed between two settlements of a day, as invoices, accruals and journals list it."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import reduce
from typing import NamedTuple, TypeVar, get_args

from shadowsettle.ledger.settlement import Settlement
from shadowsettle.schemas.amounts import Final, Quality
from shadowsettle.schemas.numbers import EXACT

ZERO = Decimal("0.00")
_QUALITIES: tuple[Quality, ...] = get_args(Quality)
_Key = TypeVar("_Key", bound=Hashable)


class Delta(NamedTuple):
    day: str
    run: str
    date: str | None
    """Of the run's statement, if it has one."""
    ao: str
    charge: str
    amount: Decimal
    quality: Quality
    """The worse of the two amounts that it lies between."""
    estimated: Decimal
    """The part of `amount` in the hours in which either is not complete."""
    charged: Decimal
    """The part of `amount` that moves a day's net charge. The rest moves its net credit."""


def total(amounts: Iterable[Decimal]) -> Decimal:
    return reduce(EXACT.add, amounts, ZERO)


def worst(qualities: Iterable[Quality]) -> Quality:
    return max(qualities, key=_QUALITIES.index, default="complete")


def deltas_between(
    before: Settlement | None, after: Settlement, date: str | None = None
) -> Iterator[Delta]:
    """A zero is left out unless it is incomplete, since it may then hide an amount."""
    old = {(each.ao, each.charge): each for each in (before.finals if before else ())}
    new = {(each.ao, each.charge): each for each in after.finals}
    for key in sorted(old.keys() | new.keys()):
        was, now = old.get(key), new.get(key)
        start, end = was.amount if was else ZERO, now.amount if now else ZERO
        amount = _less(end, start)
        quality = worst(each.quality for each in (was, now) if each)
        if amount or quality == "incomplete":
            estimated = ZERO if quality == "complete" else _less(amount, _firm(was, now))
            charged = _less(max(end, ZERO), max(start, ZERO))
            yield Delta(after.day, after.run, date, *key, amount, quality, estimated, charged)


def grouped(deltas: Iterable[Delta], key: Callable[[Delta], _Key]) -> dict[_Key, list[Delta]]:
    groups: dict[_Key, list[Delta]] = {}
    for each in deltas:
        groups.setdefault(key(each), []).append(each)
    return groups


def merged(deltas: Sequence[Delta]) -> Delta:
    """Their sum, under the last one's names."""
    return deltas[-1]._replace(
        amount=total(each.amount for each in deltas),
        quality=worst(each.quality for each in deltas),
        estimated=total(each.estimated for each in deltas),
        charged=total(each.charged for each in deltas),
    )


def _less(amount: Decimal, other: Decimal) -> Decimal:
    return EXACT.subtract(amount, other) or ZERO


def _firm(was: Final | None, now: Final | None) -> Decimal:
    """The change in the hours that are complete on both sides."""
    old, new = (each.hours if each else () for each in (was, now))
    doubtful = {each.hour for each in (*old, *new) if each.quality != "complete"}
    start, end = (total(e.amount for e in hours if e.hour not in doubtful) for hours in (old, new))
    return _less(end, start)
