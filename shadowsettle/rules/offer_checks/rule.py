"""What a submission rule sees, and the few forms in which most rules are written."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from operator import ge
from typing import NamedTuple

from gmpy2 import mpq

from shadowsettle.schemas.offer_terms import as_number

Pairs = tuple[tuple[str, str], ...]


@lru_cache(maxsize=65536)
def number(text: str) -> mpq:
    return mpq(as_number(text))


def is_tenths(mw: mpq) -> bool:
    return bool((mw * 10).denominator == 1)


class Place(NamedTuple):
    """Where an offer is made. An unregistered node has no kind or asset."""

    market: str
    kind: str | None = None
    asset: str | None = None
    is_dispatchable: bool = True


class Fault(NamedTuple):
    name: str
    """The value, or the curve's product, by which its event is found."""
    text: str
    is_null: bool = False


Faults = Iterator[Fault]


@dataclass(frozen=True)
class InEffect:
    """One hour's values, or one of its curves, after the hierarchy."""

    place: Place
    values: Mapping[str, str]
    curves: Mapping[str, Pairs] = field(default_factory=dict)
    nulls: frozenset[str] = frozenset()
    """The limits that were given as null beside a limit that is in effect."""
    replaced: Mapping[str, str] = field(default_factory=dict)
    """What a value was until another was given in its place, with no revision."""
    usual: Mapping[str, str] = field(default_factory=dict)
    """What a start-up cost is in most hours of the day, if it varies."""

    def __getitem__(self, name: str) -> mpq:
        return number(self.values[name])

    def given(self, *names: str) -> list[str]:
        return [name for name in names if name in self.values]

    def says(self, name: str, *words: str) -> bool:
        return self.values.get(name) in words

    def denies(self, name: str, *words: str) -> bool:
        """A word that is not given may stand at MISO, so it is not held against the offer."""
        return name in self.values and self.values[name] not in words

    def shown(self, *names: str) -> Faults:
        for name in names:
            if name in self.values:
                yield Fault(name, f"{name}={self.values[name]}")
            elif name in self.curves:
                yield Fault(name, f"{name} curve")


class Check(NamedTuple):
    names: tuple[str, ...]
    """It is made only if one of these values or curves is in effect."""
    faults: Callable[[InEffect], Faults]


class Rule(NamedTuple):
    name: str
    section: str
    requirement: str
    check: Check


def check(*names: str) -> Callable[[Callable[[InEffect], Faults]], Check]:
    return lambda faults: Check(names, faults)


def each(names: Iterable[str], is_allowed: Callable[[mpq], bool]) -> Check:
    listed = tuple(names)

    @check(*listed)
    def faults(offer: InEffect) -> Faults:
        return offer.shown(*(name for name in offer.given(*listed) if not is_allowed(offer[name])))

    return faults


def descending(*names: str, by: Callable[[mpq, mpq], bool] = ge) -> Check:
    """Those of the values that are given stand in this order, the highest first."""

    @check(*names)
    def faults(offer: InEffect) -> Faults:
        for high, low in pairwise(offer.given(*names)):
            if not by(offer[high], offer[low]):
                yield from offer.shown(high, low)

    return faults


def absent(*names: str) -> Check:
    return Check(names, lambda offer: offer.shown(*names))


def all_or_none(*names: str) -> Check:
    @check(*names)
    def faults(offer: InEffect) -> Faults:
        lacking = [name for name in names if name not in offer.values]
        for name in offer.given(*names) if lacking else ():
            yield Fault(name, f"no {' or '.join(lacking)}")

    return faults


def all_of(*checks: Check) -> Check:
    names = tuple(name for one in checks for name in one.names)
    return Check(names, lambda offer: (fault for one in checks for fault in one.faults(offer)))


def only_if(applies: Callable[[InEffect], bool], inner: Check) -> Check:
    return Check(inner.names, lambda offer: inner.faults(offer) if applies(offer) else iter(()))


def when(name: str, words: Iterable[str], inner: Check) -> Check:
    """Under a status or a flag, which is then shown with the values at fault."""
    listed = tuple(words)

    @check(*inner.names)
    def faults(offer: InEffect) -> Faults:
        if offer.says(name, *listed) and (found := list(inner.faults(offer))):
            yield from (*found, *offer.shown(name))

    return faults


def one_of(name: str, *words: str) -> Check:
    return only_if(lambda offer: offer.denies(name, *words), absent(name))
