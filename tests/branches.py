"""Finds the branches of the rules that no scenario takes. Run it with globs of scenario files.

Rules work on whole columns, so line coverage says nothing. Here a branch is taken when, in some
cell, it is chosen and the other branch would have given something else. Only the determinants
behind a scenario's own charge types count.
"""

import linecache
import sys
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from unittest.mock import patch

import numpy as np
import scenario_tables
from support import as_bytes, fact

from shadowsettle.engine import operations
from shadowsettle.engine.column import NEVER, Column, aligned
from shadowsettle.engine.evaluation import Evaluation
from shadowsettle.engine.facts import FactStore
from shadowsettle.ledger.entries import read_entry
from shadowsettle.ledger.registry import Registry
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.events import Registration, Run

RULES = str(Path(operations.__file__).parent.parent / "rules")


def holds(column):
    return column.values.nonzero() & ~column.absent


def fails(column):
    return ~column.values.nonzero() & ~column.absent


def of_where(condition, then, otherwise=0):
    (test, yes, no), extent = aligned(condition, then, otherwise)
    differ = yes.known_values().compared(no.known_values(), np.not_equal)
    for mark in {*yes.marks, *no.marks}:
        differ = differ | (yes.marks.get(mark, NEVER) != no.marks.get(mark, NEVER))
    return extent, {"then": holds(test) & differ, "else": fails(test) & differ}


def of_extreme(first, second):
    (left, right), extent = aligned(first, second)
    return extent, {"first is greater": holds(left > right), "first is less": holds(left < right)}


def of_divide(dividend, divisor, if_zero):
    (top, bottom), extent = aligned(dividend, divisor)
    is_zero = ~bottom.values.nonzero() & ~bottom.incomplete
    return extent, {"divides": holds(top) & holds(bottom), "by zero": is_zero}


def of_and(first, second):
    (left, right), extent = aligned(first, second)
    return extent, {
        "only the left fails": fails(left) & ~fails(right),
        "only the right fails": ~fails(left) & fails(right),
    }


def of_or(first, second):
    (left, right), extent = aligned(first, second)
    return extent, {
        "only the left holds": holds(left) & ~holds(right),
        "only the right holds": ~holds(left) & holds(right),
    }


class Recorder:
    def __init__(self):
        self.taken = {}  # (code, offset of the call) -> branch -> whether it was taken

    def watching(self, operation, branches_of):
        def watched(*arguments, **options):
            caller = sys._getframe(1)
            site = (caller.f_code, caller.f_lasti)
            if caller.f_code.co_filename.startswith(RULES):
                taken = self.taken.setdefault(site, {})
                if not taken or not all(taken.values()):
                    extent, masks = branches_of(*arguments, **options)
                    for branch, mask in masks.items():
                        taken[branch] = taken.get(branch) or bool(extent.row_count and mask.any())
            return operation(*arguments, **options)

        return watched

    def patches(self):
        functions = {"where": of_where, "minimum": of_extreme, "maximum": of_extreme}
        for name, module in list(sys.modules.items()):
            for function, branches_of in {**functions, "divide": of_divide}.items():
                if name.startswith("shadowsettle.rules.") and hasattr(module, function):
                    watched = self.watching(getattr(operations, function), branches_of)
                    yield patch.object(module, function, watched)
        yield patch.object(Column, "__and__", self.watching(Column.__and__, of_and))
        yield patch.object(Column, "__or__", self.watching(Column.__or__, of_or))


def settle(events, day, charges):
    wanted = [charge.daily for charge in CATALOG.charges if charge.name in charges]
    registry, facts, has_run = Registry(), FactStore(), False
    for number, event in enumerate(events, 1):
        entry = read_entry(as_bytes(event))
        has_run |= isinstance(entry.event, Run)
        if isinstance(entry.event, Registration):
            registry.add(entry.event)
        facts.apply(entry.blocks)
        if isinstance(entry.event, Run) or number == len(events):
            Evaluation(CATALOG, facts, registry.book(day, has_run), wanted).refresh()


def described(site, branch):
    code, offset = site
    first, last, start, end = next(islice(code.co_positions(), offset // 2, None))
    lines = linecache.getlines(code.co_filename)[first - 1 : last]
    lines[-1] = lines[-1][:end]
    text = " ".join("".join(lines)[start:].split())
    return f"{Path(code.co_filename).name}:{first} {code.co_qualname}: {text}: {branch}"


def not_taken(scenarios):
    recorder = Recorder()
    charges = {charge for scenario in scenarios for charge in scenario.charges}
    with ExitStack() as stack:
        for each in recorder.patches():
            stack.enter_context(each)
        # An empty whole-market day reaches every formula, and takes no branch.
        settle([fact({"WHOLE_MARKET": "Y"})], scenario_tables.DAY, charges)
        for scenario in scenarios:
            settle(scenario.events, scenario.day, scenario.charges)
    return sorted(
        described(site, branch)
        for site, taken in recorder.taken.items()
        for branch, is_taken in taken.items()
        if not is_taken
    )


if __name__ == "__main__":
    patterns = sys.argv[1:] or ["*"]
    print(*not_taken([s for each in patterns for s in scenario_tables.load(each)]), sep="\n")
