"""A day's determinants, an explanation and a comparison, each as a typed table."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import product

from shadowsettle.audit.changes import Change
from shadowsettle.audit.reconciliation import Reconciliation
from shadowsettle.audit.tree_lines import Line
from shadowsettle.engine.cell_references import CellRef
from shadowsettle.engine.column import graded
from shadowsettle.engine.determinants import Determinant, Unit
from shadowsettle.engine.grains import UNSTATED, Step
from shadowsettle.engine.notation import value_text
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.reports.dispute_workbook import largest_first
from shadowsettle.reports.sheets import Cell
from shadowsettle.reports.typed_tables import Field, TypedTable, dollars_field
from shadowsettle.schemas.events import COORDINATES
from shadowsettle.schemas.market_time import HOURS, INTERVALS
from shadowsettle.schemas.numbers import rounded

PLACES = 12
_TIME = Field("hour", 0), Field("interval", 0)
_Rows = Iterator[Sequence[Cell]]


def _texts(*names: str) -> list[Field]:
    return [Field(name) for name in names]


def determinants_table(snapshot: Snapshot, wanted: Sequence[Determinant]) -> TypedTable:
    """A row for each place and time. It has the coordinates that any of them takes."""
    used = [c for c in COORDINATES if any(c in each.per.scope.coordinates for each in wanted)]
    fields = [
        *_texts("day", "run", "determinant", *used),
        *_TIME,
        Field("value", PLACES),
        *_texts("exact", "unit", "quality", "missing"),
    ]
    rows = (row for each in wanted for row in _cells(snapshot, each, used))
    return TypedTable("Determinants", fields, rows)


def _cells(snapshot: Snapshot, each: Determinant, coordinates: Sequence[str]) -> _Rows:
    column, scope, step = snapshot.column(each.name), each.per.scope, each.per.step
    layout, curves = snapshot.evaluation.layout, snapshot.filled.facts.curves
    hours: Sequence[int | None] = range(HOURS) if step else [None]
    intervals: Sequence[int | None] = range(INTERVALS) if step == Step.INTERVAL else [None]
    is_word = each.unit in (Unit.CURVE, Unit.CODE, Unit.FLAG)
    for key, row in sorted(layout.rows[scope].items()):
        place = {
            c: name for c, name in zip(scope.coordinates, key, strict=True) if name != UNSTATED
        }
        for hour, interval in product(hours, intervals):
            ref = CellRef(layout, scope, row, hour, interval)
            value, grade = ref.value(column), graded(ref.marks(column))
            has_number = value is not None and each.unit not in (Unit.CURVE, Unit.CODE)
            yield (
                *(snapshot.day, snapshot.run, each.name, *map(place.get, coordinates)),
                *(None if time is None else time + 1 for time in (hour, interval)),
                rounded(value, PLACES) if value is not None and has_number else None,
                None
                if value is None
                else value_text(each, value, curves)
                if is_word
                else _exact(value),
                each.unit.value,
                "incomplete" if value is None else grade.quality,
                " ".join(grade.missing),
            )


def _exact(value: Fraction) -> str:
    """`Fraction` reads it back."""
    return f"{value.numerator}/{value.denominator}".removesuffix("/1")


def explanation_table(lines: Iterable[Line]) -> TypedTable:
    names = ("value", "unit", "section", "formula", "working", "quality", "source")
    fields = [Field("depth", 0), *_texts("name", "place"), *_TIME, *_texts(*names, "missing")]
    rows = (
        (
            *(depth, step.name, " ".join(step.place.values()), step.hour, step.interval),
            *(getattr(step, name) for name in names),
            " ".join(step.missing),
        )
        for depth, step, _ in lines
    )
    return TypedTable("Explanation", fields, rows)


def changes_table(changes: Iterable[Change]) -> TypedTable:
    """`delta` adds up to the difference between the two runs."""
    fields = [*_texts("change", "source", "ao", "charge"), dollars_field("delta")]
    rows = (
        (each.what, _sources(each), moved.ao, moved.charge, moved.delta)
        for each in changes
        for moved in each.moved
        if moved.hour is None
    )
    return TypedTable("Changes", fields, rows)


def _sources(change: Change) -> str:
    return change.source or "; ".join(dict.fromkeys(fact.source for fact in change.facts))


def differences_table(results: Sequence[Reconciliation]) -> TypedTable:
    """A row for each cause. `difference` adds up to MISO's amounts less ours."""
    names = "day", "run", "ao", "charge", "kind", "cause", "quality", "deadline"
    fields = [*_texts(*names), dollars_field("difference")]

    def rows() -> _Rows:
        for result, each in largest_first(results):
            head = result.statement.day, result.ours.run, result.statement.ao, each.charge
            quality = result.refused.net_quality(each.quality)
            for cause in each.causes:
                yield *head, cause.kind, cause.what, quality, result.deadline, cause.amount
        for result in results:
            for left in result.not_calculated:
                head = result.statement.day, result.ours.run, result.statement.ao, left.charge
                yield *head, "not calculated", str(left), "incomplete", result.deadline, None

    return TypedTable("Differences", fields, rows())
