"""Computes a day's determinants, and recomputes only what later facts touch.

The unit of work is one determinant in one hour, for all its rows at once. It is redone when a
fact of its own arrives for that hour, or when something that it reads really changed there.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache, partial, reduce
from operator import or_

import numpy as np

from shadowsettle.engine.absence import Kind
from shadowsettle.engine.arithmetic import NOUGHT
from shadowsettle.engine.catalog import Catalog
from shadowsettle.engine.column import ESTIMATED, MISSING, UNNAMED, ZERO, Column
from shadowsettle.engine.determinants import GIVEN, PLACES, Determinant, Unit
from shadowsettle.engine.estimates import estimates_in
from shadowsettle.engine.exact import Array, Mask
from shadowsettle.engine.extent import Extent
from shadowsettle.engine.facts import FactStore, Table
from shadowsettle.engine.given import Given, overlaid, overlaid_by_period
from shadowsettle.engine.grains import Book, Key, Scope, Step
from shadowsettle.engine.layout import Layout
from shadowsettle.engine.masks import merged
from shadowsettle.engine.operations import known, where
from shadowsettle.engine.roll_up import added_up, at_wholes, leaves_parts_alone, rolled_up
from shadowsettle.engine.stand_ins import completed
from shadowsettle.engine.terms import column_of
from shadowsettle.engine.thinning import thinned
from shadowsettle.engine.time_operations import sum_of_hours, sum_of_intervals
from shadowsettle.engine.timeline import WHOLE_DAY, Hours, Timeline
from shadowsettle.engine.tracing import Operation, Tape, is_recording, recording, traced
from shadowsettle.schemas.market_time import HOURS

_NO_PLACES = np.empty(0, dtype=np.intp)
_ROW_BYTES = 400
"""About what a row takes in the layout: its key, its number and where it leads."""

Changes = dict[str, Mask]
"""For each recomputed determinant, which of its cells changed, as an array of (hour, row)."""


class Evaluation:
    """Follows one fact store under one set of registrations."""

    def __init__(
        self, catalog: Catalog, facts: FactStore, book: Book, wanted: Iterable[Determinant]
    ) -> None:
        self.layout = Layout(book, catalog.scopes, catalog.links, facts.curves)
        self._facts = facts
        self._catalog = catalog
        self._wanted = set(wanted)
        self._order = catalog.needed_for(self._wanted)
        self._names = {each.name for each in self._order}
        self._timelines: dict[str, Timeline] = {}
        self._places: dict[str, Array] = {}
        self._signs: dict[tuple[str, Step, tuple[int, ...]], Column] = {}
        self._version = 0
        self._has_new_book = False
        for each in catalog.determinants.values():
            if each.rows:
                self.layout.extend({each.per.scope: each.rows(book)})

    @property
    def nbytes(self) -> int:
        """An estimate of the memory that it holds, without the facts."""
        rows = sum(map(len, self.layout.rows.values()))
        return rows * _ROW_BYTES + sum(each.nbytes for each in self._timelines.values())

    def column(self, determinant: Determinant, hours: Hours = WHOLE_DAY) -> Column:
        """A wanted determinant, or one that it reads, as of the last `refresh`."""
        return self._timelines[determinant.name].in_full(hours)

    def has(self, determinant: Determinant) -> bool:
        """It has been computed, and no fact has come since."""
        is_current = self._version == self._facts.version and not self._has_new_book
        return is_current and determinant.name in self._timelines

    def follows(self, book: Book) -> bool:
        """Go on under a book that differs only in its runs and figures. False for any other."""
        old = self.layout.book
        if book == old:
            return True
        listings = [each.rows for each in self._catalog.determinants.values() if each.rows]
        if replace(book, runs=old.runs, figures=old.figures) != old or any(
            set(rows(book)) != set(rows(old)) for rows in listings
        ):
            return False
        self.layout.book, self._has_new_book = book, True
        return True

    def has_facts_of(self, determinant: Determinant) -> bool:
        """Withdrawn ones count."""
        name = determinant.fact_name
        return name in self._facts.tables or name in self._facts.estimates

    def want(self, more: Iterable[Determinant]) -> None:
        """Compute more determinants from the next `refresh` on."""
        fresh = self._catalog.needed_for(more, without=self._names)
        self._order += fresh
        self._names.update(each.name for each in fresh)

    def retraced(self, determinant: Determinant) -> tuple[Column, Tape]:
        """Compute a determinant again, with the operations that lead to it from what it reads.

        Its own estimates and its stand-in are left out.
        """
        tape: Tape = {
            self._timelines[name].in_full(WHOLE_DAY): Operation(
                "determinant", (self._catalog.determinants[name],)
            )
            for name in determinant.reads
        }
        with recording(tape):
            return self._worked_out(determinant, WHOLE_DAY), tape

    def compute_once(self) -> None:
        """In place of `refresh`. It keeps only what is wanted, which halves a market's memory."""
        self._place_new_rows()
        self._signs.clear()
        needs = self._catalog.needs
        last_readers = {name: each for each in self._order for name in needs[each.name]}
        for name in (each.name for each in self._wanted):
            last_readers.pop(name, None)
        for each in self._order:
            self._timelines[each.name] = Timeline(self._compute(each, WHOLE_DAY))
            for name in needs[each.name]:
                if last_readers.get(name) is each:
                    self._timelines.pop(name, None)

    def refresh(self) -> Changes:
        sizes = {scope: len(rows) for scope, rows in self.layout.rows.items()}
        grown = self._place_new_rows()
        self._signs.clear()
        is_current = self._version == self._facts.version and not (self._has_new_book or grown)
        changes: Changes = {}
        changed_hours: dict[str, Hours] = {}
        written = set() if is_current else self._written_since_refresh()
        for each in self._order[len(self._timelines) if is_current else 0 :]:
            if each.name not in self._timelines:
                column = self._compute(each, WHOLE_DAY)
                self._timelines[each.name] = Timeline(column)
                changes[each.name] = _all_cells(column.extent.row_count)
            elif each.per.scope in grown:
                column, before = self._compute(each, WHOLE_DAY), sizes[each.per.scope]
                changes[each.name] = self._timelines[each.name].widen(before, column)
                changed_hours[each.name] = WHOLE_DAY  # A new row can matter even if it is blank.
            elif hours := self._stale_hours(each, changed_hours, written):
                column = self._compute(each, hours)
                changes[each.name] = self._timelines[each.name].rewrite(hours, column)
                if changed := np.flatnonzero(changes[each.name].any(axis=1)).tolist():
                    changed_hours[each.name] = changed
        self._version, self._has_new_book = self._facts.version, False
        return changes

    def _place_new_rows(self) -> set[Scope]:
        tables = {
            name: table
            for name, table in self._facts.tables.items()
            if len(table.rows) > len(self._places.get(name, ()))
        }
        if not tables:
            return set()
        keys: dict[Scope, list[Key]] = {}
        for table in tables.values():
            keys.setdefault(table.determinant.per.scope, []).extend(table.rows)
        grown = self.layout.extend(keys)
        for name, table in tables.items():
            rows = self.layout.rows[table.determinant.per.scope]
            self._places[name] = np.array([rows[key] for key in table.rows], dtype=np.intp)
        return grown

    def _written_since_refresh(self) -> set[str]:
        """The determinants that may have new facts or estimates to read."""
        tables = (*self._facts.tables.items(), *self._facts.estimates.items())
        names = (name for name, table in tables if max(table.written_at) > self._version)
        return {reader for name in names for reader in self._catalog.fact_readers.get(name, ())}

    def _stale_hours(
        self, each: Determinant, changed_hours: dict[str, Hours], written: set[str]
    ) -> Hours:
        if each.lookup and self._has_new_book:
            return WHOLE_DAY
        needs = self._catalog.needs[each.name]
        if each.name not in written and changed_hours.keys().isdisjoint(needs):
            return ()
        hours = {hour for name in needs if name in changed_hours for hour in changed_hours[name]}
        tables = map(self._facts.tables.get, (each.fact_name, *each.due_with))
        for table in (*tables, self._estimates_of(each)) if self._facts.estimates else tables:
            if table and max(table.written_at) > self._version:
                hours.update(hour for hour in WHOLE_DAY if table.written_at[hour] > self._version)
        return WHOLE_DAY if hours and each.needs_whole_day else sorted(hours)

    def _estimates_of(self, each: Determinant) -> Table | None:
        return self._facts.estimates.get(self._catalog.estimated_as.get(each.name, ""))

    def _compute(self, each: Determinant, hours: Hours) -> Column:
        """An estimate counts only where neither a fact nor the formula gives a whole value."""
        column = own = self._worked_out(each, hours)
        if not own.marks:
            return own
        if table := self._estimates_of(each):
            column = completed(column, estimates_in(table, each, own.extent, hours))
        if stand_in := self._catalog.stand_ins.get(each.name):
            column = completed(column, self._timelines[stand_in.name].window(hours))
        return own if column is own else _finished(each, column)

    def _worked_out(self, each: Determinant, hours: Hours) -> Column:
        extent = Extent(each.per.scope, self.layout, is_whole_day=len(hours) == HOURS)
        if not self.layout.rows[extent.scope]:
            return ZERO.spread(extent)
        if not each.holds_on(self.layout.book.day):
            return _finished(each, each.before.spread(extent))
        given = self._given(each.fact_name, extent, hours)
        column = _at_grain(each, self._derived(each, given), extent)
        return _finished(each, self._with_facts(each, given, column) if given.table else column)

    def _given(self, name: str, extent: Extent, hours: Hours) -> Given:
        places = self._places.get(name, _NO_PLACES)
        return Given(self._facts.tables.get(name), extent, hours, places)

    def _is_due(self, each: Determinant, given: Given) -> Column:
        """Where a row's own facts call for an input."""
        with recording(None):
            names = (name for name in each.due_with if name in self._facts.tables)
            signs = (self._sign_of(name, each.per.step, given) for name in names)
            return reduce(or_, signs, ZERO.spread(given.extent))

    def _sign_of(self, name: str, step: Step, given: Given) -> Column:
        """Where an input has a fact that is not zero. Many other inputs may ask."""
        key = name, step, tuple(given.hours)
        if key not in self._signs:
            count = known(self._given(name, given.extent, given.hours).standing())
            count = sum_of_intervals(count) if step < Step.INTERVAL else count
            self._signs[key] = (sum_of_hours(count) if step < Step.HOUR else count) > 0
        return self._signs[key]

    def _default(self, each: Determinant, given: Given) -> Column:
        assert each.default is not None, f"{each.name} has neither a formula nor a default"
        if not each.absent or each.absent.kind != Kind.IMPLIED:
            return each.default
        with recording(None):  # An explanation shows an input that was not given as a leaf.
            if each.absent.flag:
                is_implied = known(self._timelines[each.absent.flag].window(given.hours))
            elif roll_up := self.layout.roll_up_of(each.per.scope):
                is_implied = at_wholes(roll_up, self._is_due(each, given))
            else:
                is_implied = self._is_due(each, given)
            column = where(is_implied, each.absent.then, each.default)
        return _spelled_out(column) if is_recording() else column

    def _derived(self, each: Determinant, given: Given) -> Column:
        if each.lookup:
            rows = self.layout.rows[each.per.scope]
            column = column_of([each.lookup(self.layout.book, key) for key in rows], given.extent)
            return Timeline(column).window(given.hours)
        if each.formula is None:
            return self._default(each, given)
        read = Timeline.in_full if is_recording() else Timeline.window
        applies = read(self._timelines[each.only_if], given.hours) if each.only_if else None
        if applies is not None and not applies.values.nonzero().any():
            return MISSING
        arguments = [
            given if name == GIVEN else read(self._timelines[name], given.hours)
            for name in each.arguments
        ]
        column = each.formula(*arguments)
        return column if applies is None else where(applies, column, MISSING)

    def _with_facts(self, each: Determinant, given: Given, derived: Column) -> Column:
        roll_up = self.layout.roll_up_of(each.per.scope)
        if roll_up and (each.unit == Unit.CURVE or (roll_up.keeps_parts and each.unit.is_price)):
            roll_up = None
        if GIVEN in each.arguments:
            return added_up(each, roll_up, derived) if roll_up else derived
        overlay = partial(overlaid, each, given)
        if each.period:
            read = Timeline.in_full if is_recording() else Timeline.window
            member = read(self._timelines[each.period], given.hours)
            overlay = partial(overlaid_by_period, each, given, member=member)
        if not roll_up or (leaves_parts_alone(each, roll_up, given) and not is_recording()):
            return overlay(derived)
        return rolled_up(each, roll_up, overlay, derived, partial(self._is_due, each, given))


@lru_cache(maxsize=64)
def _all_cells(rows: int) -> Mask:
    """It is read-only, and so can be shared."""
    return np.broadcast_to(True, (HOURS, rows))


def _spelled_out(column: Column) -> Column:
    """A formula shows a column of one cell as a constant, so give it a cell for each mark."""
    column = column.in_full()
    shape = np.broadcast_shapes(column.values.shape, *(m.shape for m in column.marks.values()))
    return column.with_values(column.values.rearranged(lambda cells: np.broadcast_to(cells, shape)))


@traced
def _at_grain(each: Determinant, column: Column, extent: Extent) -> Column:
    hours, intervals = each.per.step.shape
    is_finer = column.values.shape[0] > hours or column.values.shape[1] > intervals
    for mask in column.marks.values():
        is_finer |= mask.shape[0] > hours or mask.shape[1] > intervals
    if is_finer or not extent.scope.lies_within(column.extent.scope):
        raise TypeError(f"the formula of {each.name} gives more than a value per {each.per}")
    return column.repeated(extent)


@traced
def _finished(each: Determinant, column: Column) -> Column:
    marks = column.marks
    if UNNAMED in marks or ESTIMATED + UNNAMED in marks:
        rest = dict(marks)
        kinds = [kind for kind in ("", ESTIMATED) if kind + UNNAMED in rest]
        own = {kind + each.fact_name: rest.pop(kind + UNNAMED) for kind in kinds}
        marks = merged(rest, own)
    column = thinned(Column(column.known_values(), column.extent, marks, each.unit.is_price))
    if each.rounded and column.values is not NOUGHT:
        return column.with_values(column.values.rounded(PLACES[each.unit]))
    return column
