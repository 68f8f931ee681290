"""Counts what each import has appended, so that every transaction can say so in its own record."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from shadowsettle.schemas.imports import ImportRecord, spans_of


class Added(NamedTuple):
    """What some messages add to an import."""

    import_id: str
    days: Sequence[str] = ()
    events: int = 0
    registrations: int = 0
    refusals: int = 0
    runs: Sequence[tuple[str, str]] = ()
    fields: Mapping[str, object] = {}
    """New values for other fields of its record."""


def tallied(record: ImportRecord, additions: Iterable[Added]) -> ImportRecord:
    own = [each for each in additions if each.import_id == record.import_id]
    changes: dict[str, object] = {
        "days": spans_of({*record.every_day, *(day for each in own for day in each.days)}),
        "events": record.events + sum(each.events for each in own),
        "registrations": record.registrations + sum(each.registrations for each in own),
        "refusals": record.refusals + sum(each.refusals for each in own),
        "runs": [*record.runs, *(run for each in own for run in each.runs)],
    }
    for each in own:
        changes |= each.fields
    return record.model_copy(update=changes)


def is_news(before: ImportRecord, after: ImportRecord) -> bool:
    """A pipe commits twice a second, and higher counts alone can wait for its end."""
    counts = {"events": before.events, "refusals": before.refusals}
    is_first = not (before.events or before.refusals)
    return is_first or after.finished or after.model_copy(update=counts) != before
