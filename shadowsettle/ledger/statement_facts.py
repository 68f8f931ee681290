"""The determinants of MISO's statements. They stand in only where we have nothing of our own."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import reduce
from itertools import groupby
from typing import NamedTuple

from shadowsettle.engine.absence import Kind
from shadowsettle.engine.cell_references import CellRef
from shadowsettle.engine.column import ESTIMATED, ZERO, graded
from shadowsettle.engine.determinants import Determinant, Unit
from shadowsettle.engine.evaluation import Evaluation
from shadowsettle.engine.facts import Block, FactStore, Rank
from shadowsettle.engine.grains import Book, Key, Scope, Step
from shadowsettle.ledger.digests import Remembered, digest_of
from shadowsettle.ledger.entries import Entry
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.market import whole_market
from shadowsettle.rules.privacy import is_private
from shadowsettle.rules.registrations import aggregate_of
from shadowsettle.rules.scopes import ASSET
from shadowsettle.schemas.market_time import HOURS, INTERVALS
from shadowsettle.schemas.numbers import EXACT
from shadowsettle.state.fact_columns import NONE
from shadowsettle.state.fact_history import Fact, Slot, block_of
from shadowsettle.state.segments import source_of

_METERS = ("RT_ACT_MTR", "RT_QTR_MTR")
_ALSO_OURS = dict.fromkeys(("RT_ACT_MTR", "RT_BLL_MTR", "RES_LP_VOL", "NXE"), _METERS)
_PLACE = {name: place for place, name in enumerate(CATALOG.determinants)}
_BY_INTERVAL = {
    each.facts_of: each
    for each in CATALOG.determinants.values()
    if each.facts_of and not each.internal
}

_NONE = Fact(None, "")
Facts = Mapping[Slot, Fact]


class StatementFacts(dict[Slot, Fact]):
    """The value with the highest revision holds, and of those the last."""

    def add(self, facts: Iterable[tuple[Slot, Fact]]) -> bool:
        """Returns False if no value changed."""
        has_changed = False
        for given, fact in facts:
            for slot in _by_hour(given):
                earlier = self.get(slot, _NONE)
                if fact.revision is None or fact.revision >= (earlier.revision or 0):
                    has_changed |= earlier.value != fact.value
                    if earlier is not _NONE:
                        del self[slot]
                    if fact.value:
                        self[slot] = fact
        return has_changed


def facts_in(entry: Entry, blocks: Iterable[Block]) -> Iterator[tuple[Slot, Fact]]:
    for block in blocks:
        for index, (key, time) in enumerate(zip(block.keys, block.times, strict=True)):
            row = NONE if block.first_row is None else block.first_row + index
            revision = block.revisions[index] if block.revisions else None
            of = entry.provenance
            source = of.cited(entry.source, row) if of else None
            source = source or source_of(entry.source, entry.origins, row)
            fact = Fact(block.values[index], source, revision)
            yield Slot(block.determinant, block.rank, key, time), fact


def _by_hour(slot: Slot) -> list[Slot]:
    if slot.rank.step == Step.DAY and slot.determinant.per.step != Step.DAY:
        return [slot._replace(rank=Rank(False, Step.HOUR), time=n) for n in range(HOURS)]
    return [slot]


def in_order(stated: Facts) -> Iterator[tuple[Determinant, Facts]]:
    """The facts of one determinant and step at a time, with the determinant to compare them with.

    Inputs come first, and each formula after all that it reads.
    """
    groups: dict[tuple[Determinant, Step], dict[Slot, Fact]] = {}
    for slot, fact in stated.items():
        groups.setdefault((slot.determinant, slot.rank.step), {})[slot] = fact
    for each, step in sorted(groups, key=lambda g: (bool(g[0].formula), _PLACE[g[0].name], -g[1])):
        yield (
            _BY_INTERVAL.get(each.name, each) if step == Step.INTERVAL else each,
            groups[each, step],
        )


def refs_of(evaluation: Evaluation, slot: Slot, reader: Determinant) -> list[CellRef]:
    """The cells of a determinant that a fact's slot covers or lies in."""
    scope, step = reader.per.scope, slot.rank.step
    ref = CellRef(evaluation.layout, scope, evaluation.layout.rows[scope][slot.key])
    start = slot.time * (INTERVALS if step == Step.HOUR else 1)
    count = INTERVALS if step < reader.per.step else 1
    return [ref.at(start + each, reader.per.step) for each in range(count)]


def evaluation_for(stated: Iterable[Slot], facts: FactStore, book: Book) -> Evaluation:
    """An evaluation that has a row for each slot, and wants nothing yet."""
    evaluation = Evaluation(CATALOG, facts, book, [])
    keys: dict[Scope, list[Key]] = {}
    for slot in stated:
        keys.setdefault(slot.determinant.per.scope, []).append(slot.key)
    evaluation.layout.extend(keys)
    return evaluation


@dataclass(frozen=True)
class Filled:
    facts: FactStore
    taken: Facts
    over_estimates: frozenset[Slot] = frozenset()
    """Those of `taken` for which we had a value."""

    def warnings(self) -> list[str]:
        used = (slot for slot, fact in self.taken.items() if Decimal(str(fact.value)))
        names = {slot.determinant.name for slot in used if is_private(slot.determinant.per.scope)}
        text = f"taken unchecked from MISO's statement, for want of ours: {' '.join(sorted(names))}"
        return [text] if names else []


class _Gaps(NamedTuple):
    """Slots by their places `in_order`, which keeps a year of them small."""

    blocks: list[array[int]]
    """In the order that they are filled."""
    over_estimates: array[int]


_FOUND = Remembered[_Gaps](most=1200)
"""Running amounts, runs, estimates and reconciliations ask about the same day many times."""


def filled(own: FactStore, stated: Facts, book: Book) -> Filled:
    """Our facts, with a statement's in the gaps. Ours are left as they are."""
    if not stated:
        return Filled(own, {})
    # Running amounts name the run that they follow a second time, which means nothing to a rule.
    book = replace(book, runs=tuple(code for code, _ in groupby(book.runs)))
    stated = at_plants(stated, book)
    slots = [slot for _, group in in_order(stated) for slot in group]
    given = [(s.determinant.name, *map(int, s.rank), *s[2:], stated[s].value) for s in slots]
    found = _FOUND.get(digest_of(own, book, given), lambda: _gaps_in(own, stated, slots, book))
    facts = own.fork({slot.determinant.name for slot in stated})
    taken: dict[Slot, Fact] = {}
    for numbers in found.blocks:
        gaps = [slots[number] for number in numbers]
        taken |= {slot: stated[slot] for slot in gaps}
        facts.apply([block_of(book.day, gaps, [stated[slot].value for slot in gaps])])
    return Filled(facts, taken, frozenset(slots[number] for number in found.over_estimates))


def _gaps_in(own: FactStore, stated: Facts, slots: list[Slot], book: Book) -> _Gaps:
    facts = own.fork({slot.determinant.name for slot in stated})
    facts.estimates = {}  # What has only an estimate is a gap.
    found, untaken = _Gaps([], array("I")), {slot: number for number, slot in enumerate(slots)}
    evaluation = evaluation_for(slots, facts, book)
    fillable = [
        (reader, group)
        for reader, group in in_order(stated)
        if not _is_an_amount(reader) and reader is not whole_market
    ]
    # Twice, since a value that is taken can imply another, which was no gap before it.
    checked: set[tuple[str, int]] = set()
    for number, (reader, group) in list(enumerate(fillable)) * 2:
        evaluation.want([reader])
        changes = evaluation.refresh()
        checked -= {each for each in checked if each[0] in changes and changes[each[0]].any()}
        if (reader.name, number) in checked:
            continue
        checked.add((reader.name, number))
        if gaps := [s for s in group if s in untaken and _is_gap(s, reader, own, evaluation)]:
            estimated = (slot for slot in gaps if _is_estimate(slot, reader, evaluation))
            found.over_estimates.extend(untaken[slot] for slot in estimated)
            found.blocks.append(array("I", map(untaken.pop, gaps)))
            facts.apply([block_of(book.day, gaps, [group[slot].value for slot in gaps])])
    return found


def _is_an_amount(each: Determinant) -> bool:
    """An owner's dollars that the guide itself works out, and does not list as an input."""
    is_worked_out = each.unit == Unit.USD and each.formula and not each.absent
    return bool(is_worked_out) and is_private(each.per.scope)


def _is_estimate(slot: Slot, reader: Determinant, evaluation: Evaluation) -> bool:
    column = evaluation.column(reader)
    refs = refs_of(evaluation, slot, reader) if ESTIMATED in column.marks else []
    return any(ESTIMATED in ref.marks(column) for ref in refs)


def _is_gap(slot: Slot, reader: Determinant, own: FactStore, evaluation: Evaluation) -> bool:
    """We have no fact for it, and nothing but a default or a part of it."""
    name, book = slot.determinant.name, evaluation.layout.book
    keys = [slot.key, *units_of(book, slot), *plant_of(book, slot)]
    refs, column = refs_of(evaluation, slot, reader), evaluation.column(reader)
    ours, kind = (name, *_ALSO_OURS.get(name, ())), reader.absent and reader.absent.kind

    def holds(names: Iterable[str], hour: int | None, only_firm: bool = False) -> bool:
        tables = [own.tables[each] for each in names if each in own.tables]
        return any(table.holds(key, hour, only_firm) for table in tables for key in keys)

    hour, values = refs[0].hour, (ref.value(column) for ref in refs)
    quality, _, assumed, _ = graded(mark for ref in refs for mark in ref.marks(column))
    if reader.default is ZERO and quality == "complete" and kind != Kind.DEFAULT:
        # A schedule that we gave for some hours says that the others are zero.
        return not holds(ours, None)
    if not is_private(reader.per.scope) and quality != "complete":
        return set(values) == {None} or not holds(ours, hour, only_firm=True)
    if holds(ours, hour):
        return False
    if kind == Kind.DEFAULT or quality == "incomplete" or name in assumed:
        return True
    if any(values):
        return False
    if kind != Kind.WORKED_OUT or quality != "complete":
        return bool(assumed)
    # A zero is ours only if we have something that it was worked out from.
    if reader.due_with or name in _ALSO_OURS:
        return not holds(reader.due_with, hour)
    return not any(refs[0].at(each * INTERVALS).value(column) for each in range(HOURS))


def plant_of(book: Book, slot: Slot) -> list[Key]:
    is_asset = slot.determinant.per.scope is ASSET
    return [(plant,)] if is_asset and (plant := aggregate_of(book, slot.key[0])) else []


def units_of(book: Book, slot: Slot) -> list[Key]:
    return book.units.get(slot.key[0], []) if slot.determinant.per.scope is ASSET else []


def at_plants(stated: Facts, book: Book) -> dict[Slot, Fact]:
    """Units' volumes and dollars are added up at their plant, where it has none of its own."""
    found, parts = dict(stated), defaultdict(list)
    for slot in stated:
        for key in plant_of(book, slot) if slot.determinant.unit.is_quantity else ():
            parts[slot._replace(key=key)].append(found.pop(slot))
    for slot, facts in parts.items():
        may_be_sparse = slot.determinant.default is ZERO or slot.determinant.due_with
        if may_be_sparse or len(facts) == len(units_of(book, slot)):
            total = reduce(EXACT.add, (Decimal(str(fact.value)) for fact in facts))
            source = facts[0].source + " and others" * (len(facts) > 1)
            found.setdefault(slot, Fact(f"{total:f}", source))
    return found
