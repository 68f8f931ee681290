"""The graph of a set of rules, taken from their declarations."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping
from graphlib import TopologicalSorter

from shadowsettle.engine.column import ZERO
from shadowsettle.engine.determinants import Caution, Charge, Determinant, Unit
from shadowsettle.engine.grains import MARKET, Link, Scope, Step

_PER_INTERVAL = "_INT"


class Catalog:
    def __init__(self, declarations: Iterable[object]) -> None:
        """Collect the scopes, links, determinants, charges and cautions in `declarations`."""
        found = list({id(each): each for each in _unpacked(declarations)}.values())
        self.cautions = [each.flag for each in found if isinstance(each, Caution)]
        self.links = [each for each in found if isinstance(each, Link)]
        self.charges = sorted((c for c in found if isinstance(c, Charge)), key=lambda c: c.name)
        self.determinants = _in_order(each for each in found if isinstance(each, Determinant))
        self._places = {name: place for place, name in enumerate(self.determinants)}
        every = self.determinants.values()
        self.stand_ins = {each.stands_in_for: each for each in every if each.stands_in_for}
        """By the name of the amount that each can stand in for."""
        self.needs = _needs(self.determinants)
        """By name, what each determinant reads, and its stand-in."""
        self.estimated_as = _estimated_as(self.determinants)
        """For each determinant that can take estimates, the name that they are given under."""
        self.fact_readers: dict[str, list[str]] = {}
        """By the name of a table of facts or estimates, the determinants that look into it."""
        for name, each in self.determinants.items():
            for table in {each.fact_name, *each.due_with, self.estimated_as.get(name, name)}:
                self.fact_readers.setdefault(table, []).append(name)
        declared = [each for each in found if isinstance(each, Scope)]
        used = [each.per.scope for each in self.determinants.values()]
        self.scopes = list(dict.fromkeys([MARKET, *declared, *used]))
        self.names = [name for name, each in self.determinants.items() if not each.internal]
        self.spellings = self._spellings()
        """Every name under which a fact is accepted, and the determinants that it may mean."""

    def needed_for(
        self, wanted: Iterable[Determinant], without: Container[str] = ()
    ) -> list[Determinant]:
        """The wanted determinants and all that they read, each after what it reads.

        Those named in `without` are at hand already, with all that they read.
        """
        names: set[str] = set()
        waiting = [each.name for each in wanted]
        while waiting:
            if (name := waiting.pop()) not in names and name not in without:
                names.add(name)
                waiting += self.needs[name]
        return [self.determinants[name] for name in sorted(names, key=self._places.__getitem__)]

    def _spellings(self) -> dict[str, list[Determinant]]:
        public = [self.determinants[name] for name in self.names]
        exact = {each.name: [self.determinants[each.fact_name]] for each in public}
        for each in public:
            for alias in (*each.aliases, *each.printed_as):
                exact.setdefault(alias, []).append(each)
        with_suffix = {
            name + _PER_INTERVAL: meant
            for name, meant in exact.items()
            if not name.endswith(_PER_INTERVAL)
        }
        without_suffix = {
            name.removesuffix(_PER_INTERVAL): meant
            for name, meant in exact.items()
            if meant[0].per.step == Step.INTERVAL
        }
        return with_suffix | without_suffix | exact


def _unpacked(declarations: Iterable[object]) -> Iterator[object]:
    for each in declarations:
        yield each
        if isinstance(each, tuple):
            yield from _unpacked(each)
        elif isinstance(each, Charge):
            yield from each.determinants
        elif isinstance(each, Caution):
            yield each.flag


def _in_order(determinants: Iterable[Determinant]) -> dict[str, Determinant]:
    by_name: dict[str, Determinant] = {}
    for each in determinants:
        if by_name.setdefault(each.name, each) is not each:
            raise ValueError(f"{each.name} is declared twice")
    for each in by_name.values():
        if undeclared := [name for name in (*each.reads, *each.due_with) if name not in by_name]:
            raise ValueError(f"{each.name} reads {min(undeclared)}, which is not declared")
        if any(by_name[name].per.scope is not each.per.scope for name in each.due_with):
            raise ValueError(f"{each.name} is due with an input of another scope")
    return {name: by_name[name] for name in TopologicalSorter(_needs(by_name)).static_order()}


def _needs(by_name: Mapping[str, Determinant]) -> dict[str, tuple[str, ...]]:
    needs = {name: each.reads for name, each in by_name.items()}
    for each in by_name.values():
        if each.stands_in_for:
            needs[each.stands_in_for] += (each.name,)
    return needs


def _estimated_as(by_name: Mapping[str, Determinant]) -> dict[str, str]:
    """An input whose absence means zero is never lacking, and a word or a curve has no mean."""
    holders = {name: each.estimate_of for name, each in by_name.items() if each.estimate_of}
    return holders | {
        name: each.fact_name
        for name, each in by_name.items()
        if not (each.internal or each.default is ZERO or name in holders.values())
        and each.unit not in (Unit.FLAG, Unit.CODE, Unit.CURVE)
    }
