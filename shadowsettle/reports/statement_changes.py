"""What moved between two of MISO's own statements for a day. No amount of ours is involved."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from shadowsettle.audit.statement import Statement, order_of_run
from shadowsettle.audit.trial import dollars
from shadowsettle.readers.statements.lines import Line
from shadowsettle.reports.sheets import Cell
from shadowsettle.reports.typed_tables import Field, TypedTable, dollars_field
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.numbers import is_plain

_TOTALS = {each for charge in CATALOG.charges for each in charge.totals}
_Slot = tuple[str, str, int, int]
"""A determinant, its place, and its hour and interval or else 0."""


class StatementWithLines(NamedTuple):
    statement: Statement
    lines: Sequence[Line]
    """They also have the determinants that no rule of ours reads."""


class MovedAmount(NamedTuple):
    charge: str
    hour: int | None
    """None for the day, or for the part of it that the statements put in no hour."""
    earlier: Decimal
    later: Decimal
    change: Decimal


class ChangedDeterminant(NamedTuple):
    determinant: str
    place: str | None
    hour: int | None
    interval: int | None
    earlier_value: str | None
    later_value: str | None


@dataclass(frozen=True)
class StatementChanges:
    earlier: Statement
    later: Statement
    amounts: Sequence[MovedAmount]
    determinants: Sequence[ChangedDeterminant]
    warnings: Sequence[str]

    @property
    def title(self) -> str:
        runs = self.earlier.run or "the first", self.later.run or "the second"
        return f"{self.later.day} {self.later.ao}, {runs[0]} to {runs[1]}"

    def amounts_table(self) -> TypedTable:
        amounts = map(dollars_field, ("earlier", "later", "change"))
        return TypedTable(self.title, [Field("charge"), Field("hour", 0), *amounts], self.amounts)

    def determinants_table(self) -> TypedTable:
        fields = [
            Field(n, 0 if n in ("hour", "interval") else None) for n in ChangedDeterminant._fields
        ]
        return TypedTable("Determinants that changed", fields, self.determinants)

    def table(self) -> TypedTable:
        """A row is an amount or a determinant. `change` adds up to the change of the day."""
        fields = [
            *map(
                Field, ("day", "ao", "earlier_run", "later_run", "charge", "determinant", "place")
            ),
            *(Field("hour", 0), Field("interval", 0)),
            *map(dollars_field, ("earlier", "later", "change")),
            *map(Field, ("earlier_value", "later_value")),
        ]
        about = self.later.day, self.later.ao, self.earlier.run, self.later.run
        rows: list[Sequence[Cell]] = [
            (*about, e.charge, None, None, e.hour, None, e.earlier, e.later, e.change, None, None)
            for e in self.amounts
        ]
        rows += [(*about, None, *e[:4], None, None, None, *e[4:]) for e in self.determinants]
        return TypedTable(self.title, fields, rows)


def changes_between(first: StatementWithLines, second: StatementWithLines) -> StatementChanges:
    """Raises BadInput unless they are of one day and owner, and share a charge type."""
    earlier, later = first.statement, second.statement
    both = f"{earlier.title} and {later.title}"
    if (earlier.day, earlier.ao) != (later.day, later.ao):
        raise BadInput(
            "", f"{both} are of different {'owners' if earlier.day == later.day else 'days'}"
        )
    listed = sorted({charge for charge, _ in (*earlier.amounts, *later.amounts)})
    shared = [name for name in listed if earlier.covers(name) and later.covers(name)]
    if not (shared or earlier.kinds & later.kinds):
        raise BadInput("", f"{both} have no charge type in common")
    warnings = []
    if alone := [name for name in listed if name not in shared]:
        warnings.append(f"only one statement covers these, so they are left out: {' '.join(alone)}")
    if later.run and order_of_run(earlier.run) > order_of_run(later.run):
        warnings.append(f"{later.run} came before {earlier.run}, so every change is reversed")
    kinds = earlier.kinds & later.kinds if earlier.kinds != later.kinds else None
    old, new = _values(first.lines, kinds), _values(second.lines, kinds)
    if bool(old) != bool(new):
        warnings.append("only one statement has determinants, so none is compared")
    amounts = [each for name in shared for each in _moved(name, earlier, later)]
    changed = list(_changed(old, new)) if old and new else []
    return StatementChanges(earlier, later, amounts, changed, warnings)


def _moved(charge: str, *statements: Statement) -> Iterator[MovedAmount]:
    """By the hour, unless a statement has only a day's total other than zero."""
    days = [each.daily_cents(charge) for each in statements]
    hours = [each.hourly_cents(charge) for each in statements]
    if not all(by_hour or not cents for by_hour, cents in zip(hours, days, strict=True)):
        hours = [{}, {}]
    parts: dict[int | None, list[int]] = {
        hour: [each.get(hour, 0) for each in hours] for hour in sorted({*hours[0], *hours[1]})
    }
    parts[None] = [cents - sum(each.values()) for each, cents in zip(hours, days, strict=True)]
    for hour, (old, new) in parts.items():
        if old != new:
            yield MovedAmount(charge, hour, dollars(old), dollars(new), dollars(new - old))


def _values(lines: Iterable[Line], kinds: set[str] | None) -> dict[_Slot, list[str]]:
    """One that the layout cannot place, such as a zone's, may have several values in a slot."""
    found = defaultdict(list)
    for line in lines:
        name = line.name.upper()
        is_total = not line.place and not _TOTALS.isdisjoint(CATALOG.spellings.get(name, ()))
        is_shared = kinds is None or line.heading.kind in (None, *kinds)
        if name and is_shared and not (line.is_amount or is_total):
            place = ", ".join(text for key, text in sorted(line.place.items()) if key != "ao")
            found[name, place, line.hour or 0, line.interval or 0].append(line.value)
    return found


def _changed(
    old: dict[_Slot, list[str]], new: dict[_Slot, list[str]]
) -> Iterator[ChangedDeterminant]:
    for slot in sorted({*old, *new}):
        sides = old.get(slot, []), new.get(slot, [])
        was, now = ({Decimal(e) if is_plain(e) else e.upper() for e in side} for side in sides)
        if was != now:
            name, place, hour, interval = slot
            shown = ["; ".join(dict.fromkeys(side)) or None for side in sides]
            yield ChangedDeterminant(name, place or None, hour or None, interval or None, *shown)
