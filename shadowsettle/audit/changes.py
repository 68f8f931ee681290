"""The facts that changed between two runs, and the amounts that each one moved.

The changes are made one after another, so what they moved adds up to the delta exactly. Where a
price and its volume both changed, the later of the two carries the product of the changes.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from shadowsettle.audit.slots import Placed, place_of, summed_up, text_of, time_of
from shadowsettle.audit.trial import Cents, Trial, dollars
from shadowsettle.engine.evaluation import Evaluation
from shadowsettle.engine.facts import FactStore, remark_on
from shadowsettle.engine.grains import Book
from shadowsettle.ledger.plan import in_force
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.other_days import LAST_HOURS, LAST_RUN
from shadowsettle.rules.privacy import is_private, owners_of
from shadowsettle.schemas.market_time import INTERVALS
from shadowsettle.state.fact_history import Fact, Slot

_MOST_STEPS = 60
_MOST_REGISTRATIONS = 8
_REGISTERS = {"nodes": "node", "contracts": "contract", "offers": "default offer"}
_NONE = Fact(None, "")
_TAKEN_BACK = Fact(None, "retracted, or deleted from its file")


@dataclass(frozen=True)
class ChangedFact(Placed):
    before: str
    after: str
    source: str
    """Of the later value, with its revision."""


class Moved(NamedTuple):
    ao: str
    charge: str
    hour: int | None
    """None for the day's total."""
    delta: Decimal


@dataclass(frozen=True)
class Change:
    what: str
    moved: Sequence[Moved]
    facts: Sequence[ChangedFact] = ()
    source: str = ""
    """Of a registration."""


def changes_between(before: Snapshot, after: Snapshot, ao: str | None = None) -> list[Change]:
    """With `ao`, only its amounts, and the changes that moved them or are its own."""
    return steps_between(trial_of(before, ao), after, changed_facts(before, after), ao)


def trial_of(snapshot: Snapshot, ao: str | None, facts: FactStore | None = None) -> Trial:
    facts = facts or snapshot.own_facts()
    trial = Trial(Evaluation(CATALOG, facts, snapshot.book, []), facts, in_force().charges, ao)
    trial.give({slot: fact.value for slot, fact in snapshot.taken.items()})
    return trial


def steps_between(
    trial: Trial, after: Snapshot, changed: dict[Slot, tuple[Fact, Fact]], ao: str | None
) -> list[Change]:
    """Bring a trial to a snapshot: first its registrations, then its facts, then its run."""
    books, changes = (trial.evaluation.layout.book, after.book), []

    def rebook(book: Book) -> list[Moved]:
        if book == trial.evaluation.layout.book:
            return []
        return moves_of(trial.switch_to(Evaluation(CATALOG, trial.facts, book, [])))

    for what, source, book in _registered(books[0], after):
        if (moved := rebook(book)) or (ao is None and source):
            changes.append(Change(what, moved, (), source))
    for slots in _grouped(list(changed), lambda slot: all(_is_of(ao, slot, b) for b in books)):
        moved = moves_of(trial.give({slot: changed[slot][1].value for slot in slots}))
        if own := [s for s in slots if moved or ao is None or _is_of(ao, s, after.book)]:
            described = [_described(slot, *changed[slot]) for slot in own]
            changes.append(Change(summed_up(described), moved, described))
    for what, book in _of_the_run(trial.evaluation.layout.book, after):
        changes += [Change(what, moved)] if (moved := rebook(book)) else []
    return changes


def moves_of(cents: Cents) -> list[Moved]:
    return [Moved(*cell, dollars(count)) for cell, count in cents.items()]


def _is_of(ao: str | None, slot: Slot, book: Book) -> bool:
    scope = slot.determinant.per.scope
    return is_private(scope) and ao in owners_of(book, scope, slot.key)


def _registered(book: Book, after: Snapshot) -> Iterator[tuple[str, str, Book]]:
    """Books that take up the later registrations, a few one by one and many at once."""
    last = after.book
    differing = [
        (field, key, new.get(key))
        for field in _REGISTERS
        for old, new in [(getattr(book, field), getattr(last, field))]
        for key in sorted(old.keys() | new.keys())
        if old.get(key) != new.get(key)
    ]
    is_few = len(differing) <= _MOST_REGISTRATIONS
    for field, key, value in differing if is_few else ():
        entries: dict[Any, Any] = {**getattr(book, field), key: value}
        changed: dict[str, Any] = {field: {name: each for name, each in entries.items() if each}}
        book = replace(book, **changed)
        sources = (after.registered_at.get(id(e), "") for e in _as_list(value))
        name = key if isinstance(key, str) else key[0]
        yield f"the registration of {_REGISTERS[field]} {name}", "; ".join(sources), book
    what = "the calendar, or other days' registrations" if is_few else "many registrations"
    source = "" if is_few else f"{len(differing):,} of them"
    yield what, source, replace(last, runs=book.runs, figures=book.figures)


def _as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value] if value else []


def _of_the_run(book: Book, after: Snapshot) -> Iterator[tuple[str, Book]]:
    of_last_run = (LAST_RUN, LAST_HOURS)
    figures = {key: each for key, each in book.figures.items() if key[0] in of_last_run}
    figures |= {key: each for key, each in after.book.figures.items() if key[0] not in of_last_run}
    yield "what other days sent", replace(book, figures=figures)
    yield f"the rules of run {after.run}, which differ from the earlier run's", after.book


def changed_facts(before: Snapshot, after: Snapshot) -> dict[Slot, tuple[Fact, Fact]]:
    earlier, later = sorted((before, after), key=lambda each: each.offset)
    # A retraction or an edit can take away, or bring back, a fact of any age.
    is_amended = any(earlier.offset <= each.offset < later.offset for each in later.amendments)
    touched = later.history.touched_since(0 if is_amended else earlier.offset)
    for determinant, keys in (earlier.history.touched_since(0) if is_amended else {}).items():
        touched.setdefault(determinant, set()).update(keys)
    for slot in (*before.taken, *after.taken):
        touched.setdefault(slot.determinant, set()).add(slot.key)
    changed = {}
    for determinant, keys in touched.items():
        old, new = (side.standing(determinant, keys) for side in (before, after))
        for slot in sorted(old.keys() | new.keys(), key=lambda slot: slot[1:]):
            pair = old.get(slot, _NONE), new.get(slot, _TAKEN_BACK if is_amended else _NONE)
            if _exact(pair[0]) != _exact(pair[1]):
                changed[slot] = pair
    return changed


def _exact(fact: Fact) -> object:
    return Fraction(fact.value) if isinstance(fact.value, str) else fact.value


def _grouped(slots: Sequence[Slot], is_own: Callable[[Slot], bool]) -> list[list[Slot]]:
    """Fact by fact if they are few, else row by row, else determinant by determinant."""

    def hour_of(slot: Slot) -> Hashable:
        return slot.determinant, slot.key, time_of(slot)[0]

    # An hour that is given anew, or at another step, passes through states that never stood.
    in_hour = Counter(map(hour_of, slots))
    whole = {hour_of(s) for s in slots if in_hour[hour_of(s)] >= INTERVALS or not time_of(s)[1]}
    groupings: list[Callable[[Slot], Hashable]] = [
        lambda slot: hour_of(slot) if hour_of(slot) in whole else slot,
        lambda slot: (slot.determinant, slot.key),
        lambda slot: (slot.determinant, slot.key) if is_own(slot) else slot.determinant,
        lambda slot: (slot.determinant, is_own(slot)),
    ]
    few = (each for each in groupings if len(set(map(each, slots))) <= _MOST_STEPS)
    grouping = next(few, groupings[-1])
    groups: dict[Hashable, list[Slot]] = {}
    for slot in slots:
        groups.setdefault(grouping(slot), []).append(slot)
    return list(groups.values())


def _described(slot: Slot, old: Fact, new: Fact) -> ChangedFact:
    source = new.cited() + remark_on(slot.determinant, slot.rank)
    was, now = (text_of(slot, fact.value) for fact in (old, new))
    return ChangedFact(slot.determinant.name, place_of(slot), *time_of(slot), was, now, source)
