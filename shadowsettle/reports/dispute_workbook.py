"""Reconciliations as tables, and as the workbook that goes with a dispute."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import islice

from shadowsettle.audit.cause_totals import Totals
from shadowsettle.audit.differences import CHARGES, Difference
from shadowsettle.audit.explanation import explain
from shadowsettle.audit.reconciliation import Reconciliation, refused_of
from shadowsettle.audit.slots import place_of, text_of, time_of
from shadowsettle.audit.tree_lines import Outline, equations, heading, quality
from shadowsettle.reports.sheets import Cell, Table, xlsx_bytes
from shadowsettle.rules.catalog import RULES_VERSION
from shadowsettle.rules.privacy import is_private
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.numbers import is_plain

_HEAD = ("day", "run", "ao")
_PLACE = ("determinant", "place", "hour", "interval")
_DOUBTS = ("left_out", "restated_by", "refused", "assumed")
_IN_ALL = "In all, the statement less ours"
_MOST_WORKINGS = 400
_MOST_HOURS_WORKED = 3
_Rows = Iterator[Sequence[Cell]]


def causes_table(results: Sequence[Reconciliation]) -> Table:
    """A row for each cause of each difference. `share` adds up to the differences."""
    columns = (
        *_HEAD, "charge", "ours", "statement", "difference", "quality",
        "kind", "cause", "share", "hours", "section", "deadline", *_DOUBTS,
    )  # fmt: skip
    totals = Totals(results)
    rows = [
        (
            *(*_head(result), each.charge, each.ours, each.theirs, each.difference, each.quality),
            *(cause.kind, cause.what, cause.amount, " ".join(map(str, cause.hours))),
            *(cause.section, result.deadline, *_doubts(totals, result, each)),
        )
        for result, each in largest_first(results)
        for cause in each.causes
    ]
    return Table("Causes", columns, rows)


def by_cause_table(results: Sequence[Reconciliation]) -> Table:
    """`share` adds up to the difference in all."""
    refused = str(refused_of(results))
    rows = [
        (
            *(each.kind, each.cause, each.amount, len(each.days), min(each.days), max(each.days)),
            *("; ".join(sorted(each.owners)), " ".join(sorted(each.charges)), refused),
        )
        for each in Totals(results).by_cause()
    ]
    columns = ("kind", "cause", "share", "days", "from", "to", "owners", "charges", "refused")
    return Table("By cause", columns, rows)


def largest_first(results: Sequence[Reconciliation]) -> list[tuple[Reconciliation, Difference]]:
    pairs = [(result, each) for result in results for each in result.differences]
    return sorted(pairs, key=lambda pair: pair[1].size, reverse=True)


def dispute_workbook(results: Sequence[Reconciliation]) -> bytes:
    """An owner's workings withhold other owners' determinants."""
    amounts = ("ours", "statement", "difference")
    sources = ("our source", "statement's source")
    tables = [
        Table(
            "Disputes",
            (
                *_HEAD,
                "deadline",
                "charge",
                "title",
                *amounts,
                "quality",
                "source",
                "rules",
                *_DOUBTS,
            ),
            _disputes(results),
        ),
        causes_table(results),
        Table("Hours", (*_HEAD, "charge", "hour", *amounts), _hours(results)),
        Table("Evidence", (*_HEAD, *_PLACE, *amounts[:2], *sources), _evidence(results)),
        Table(
            "Our workings",
            (*_HEAD, "charge", "step", "formula", "with values", "section", "quality", "source"),
            _workings(results),
        ),
        Table(
            "Taken from the statement",
            (*_HEAD, *_PLACE, "value", "kind", "source"),
            _taken(results),
        ),
        Table("Not compared", (*_HEAD, "name", "reason"), _not_compared(results)),
        _with_total(by_cause_table(results), results),
    ]
    return xlsx_bytes(tables)


def _with_total(table: Table, results: Sequence[Reconciliation]) -> Table:
    total = (None, _IN_ALL, Totals(results).difference, *[None] * 5, str(refused_of(results)))
    return table._replace(rows=[*table.rows, total])


def _doubts(totals: Totals, result: Reconciliation, each: Difference) -> list[Cell]:
    later = totals.later_run(result, each)
    return [
        text or None for text in (each.left_out, later, str(result.refused), " ".join(each.assumed))
    ]


def _head(result: Reconciliation) -> tuple[str, str, str]:
    return result.statement.day, result.ours.run, result.statement.ao


def _number(text: str) -> Cell:
    return Decimal(text) if is_plain(text) else text


def _disputes(results: Sequence[Reconciliation]) -> _Rows:
    totals, refused = Totals(results), refused_of(results)
    for result, each in largest_first(results):
        title = CHARGES[each.charge].title if each.charge in CHARGES else ""
        head = (*_head(result), result.deadline, each.charge, title)
        amounts = (each.ours, each.theirs, each.difference, each.quality)
        yield (*head, *amounts, each.source, RULES_VERSION, *_doubts(totals, result, each))
    doubts = ("incomplete", *[None] * 4, str(refused)) if refused else ()
    yield (*[None] * 5, _IN_ALL, None, None, totals.difference, *doubts)


def _hours(results: Sequence[Reconciliation]) -> _Rows:
    for result, each in largest_first(results):
        yield from ((*_head(result), each.charge, *hour) for hour in each.hours)


def _evidence(results: Sequence[Reconciliation]) -> _Rows:
    rows = (
        (
            *(*_head(result), e.determinant, " ".join(e.place.values()), e.hour, e.interval),
            *(_number(e.ours), _number(e.theirs), e.our_source, e.their_source),
        )
        for result, each in largest_first(results)
        for cause in each.causes
        for e in cause.evidence
    )
    return iter(dict.fromkeys(rows))


def _workings(results: Sequence[Reconciliation]) -> _Rows:
    for result, each in largest_first(results):
        ours = result.ours_by_charge.get(each.charge, result.ours)
        for hour in _hours_to_work(each):
            try:
                root = explain(ours, result.statement.ao, each.charge, hour, True)
            except BadInput:
                continue  # We have no such amount, as the first sheet shows.
            for line in islice(Outline().lines(root), _MOST_WORKINGS):
                step, texts = line.step, [*equations(line), "", ""]
                title = "  " * line.depth + heading(step)
                notes = (step.section, quality(step), step.source or line.note)
                yield (*_head(result), each.charge, title, *texts[:2], *notes)


def _hours_to_work(difference: Difference) -> list[int | None]:
    largest = sorted(difference.hours, key=lambda each: each.difference.copy_abs(), reverse=True)
    hours = [each.hour for each in largest] or [h for c in difference.causes for h in c.hours]
    return [*list(dict.fromkeys(hours))[:_MOST_HOURS_WORKED]] or [None]


def _taken(results: Sequence[Reconciliation]) -> _Rows:
    for result in results:
        for slot, fact in result.taken.items():
            kind = "private" if is_private(slot.determinant.per.scope) else "market-wide"
            place = (slot.determinant.name, " ".join(place_of(slot).values()), *time_of(slot))
            yield (*_head(result), *place, _number(text_of(slot, fact.value)), kind, fact.source)


def _not_compared(results: Sequence[Reconciliation]) -> _Rows:
    for result in results:
        yield from ((*_head(result), *each) for each in result.statement.passed_over.items())
        for each in result.not_calculated:
            yield *_head(result), each.charge, f"{each.part}: we lack {' '.join(each.missing)}"
        yield from ((*_head(result), None, f"refused: {e.reason}") for e in result.refused.inputs)
        warnings = [*map(str, result.gaps_filled), *result.warnings]
        yield from ((*_head(result), None, warning) for warning in warnings)
