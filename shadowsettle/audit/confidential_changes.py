"""The changes between two runs, for a reader who may see only one asset owner.

Between two runs, changes pass through states that never stood, such as the old owner's node with
the new owner's meter. So the steps are worked from what the owner may see and from nothing else.
The other owners' facts are used only for the owner's amounts at the two runs, which it knows.
"""

from dataclasses import replace

from shadowsettle.audit.access import Access
from shadowsettle.audit.changes import (
    Change,
    ChangedFact,
    changed_facts,
    moves_of,
    steps_between,
    trial_of,
)
from shadowsettle.audit.owner_view import only_rows, owner_view
from shadowsettle.audit.trial import Cents
from shadowsettle.engine.determinants import Determinant
from shadowsettle.engine.evaluation import Evaluation
from shadowsettle.engine.grains import Book, Key
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.rules.catalog import CATALOG

OTHER = "an input of another owner's"
SHARED = "market totals and other inputs, taken together"


def confidential_changes(before: Snapshot, after: Snapshot, ao: str) -> list[Change]:
    """A charge type that other owners' inputs bear on has its whole delta in the last change."""
    real = _delta(*(trial_of(each, ao).cents for each in (before, after)))
    steps, traced = _own_steps(before, after, ao)
    shared = {cell.charge for cell in _delta(real, traced)}
    changes: list[Change] = []
    facts: list[ChangedFact] = []
    for step in steps:
        moved = [each for each in step.moved if each.charge not in shared]
        if moved or not step.moved:
            # The file of a registration may bear another owner's name.
            changes.append(replace(step, moved=moved, source=""))
        else:
            facts += step.facts
    rest = moves_of({cell: cents for cell, cents in real.items() if cell.charge in shared})
    if rest or facts:
        changes.append(Change(SHARED if steps else OTHER, rest, facts))
    return changes


def _own_steps(before: Snapshot, after: Snapshot, ao: str) -> tuple[list[Change], Cents]:
    """With what they move in all. A node or a contract changes owner with its facts."""
    saw, sees = (Access(each.book, ao).may_see for each in (before, after))

    def is_gained(each: Determinant, key: Key) -> bool:
        return sees(each, key) and not saw(each, key)

    first, last = owner_view(before, ao), owner_view(after, ao)
    # The rows that the owner gains count for nothing until their registration is taken up.
    facts = only_rows(after, is_gained).history.lay_on(first.own_facts())
    trial = trial_of(first, ao, facts)
    trial.give({s: fact.value for s, fact in last.taken.items() if is_gained(s.determinant, s.key)})
    start, steps = trial.cents, []
    if (book := _with_places_of(last.book, first.book)) != first.book:
        moved = moves_of(trial.switch_to(Evaluation(CATALOG, facts, book, [])))
        steps += [Change(OTHER, moved)] if moved else []
    changed = {
        slot: pair
        for slot, pair in changed_facts(first, last).items()
        if saw(slot.determinant, slot.key) and sees(slot.determinant, slot.key)
    }
    steps += steps_between(trial, last, changed, ao)
    return steps, _delta(start, trial.cents)


def _with_places_of(later: Book, book: Book) -> Book:
    """Take up at once all nodes that the owner has in neither, so that their number is not told."""
    own = {name for each in (book, later) for name, node in each.nodes.items() if node.owner}
    places = {name: node for name, node in later.nodes.items() if name not in own}
    return replace(book, nodes=places | {n: node for n, node in book.nodes.items() if n in own})


def _delta(before: Cents, after: Cents) -> Cents:
    cells = sorted(before.keys() | after.keys(), key=lambda cell: (cell.charge, cell.hour or 0))
    return {cell: cents for cell in cells if (cents := after.get(cell, 0) - before.get(cell, 0))}
