"""Finds the operating days in the log, the runs that each has had, and what came after them."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime

from shadowsettle.ledger.changes_since_run import ChangedDay, ChangesSinceRun, Place
from shadowsettle.ledger.due_dates import DueDates
from shadowsettle.ledger.records import read_record, source_of
from shadowsettle.ledger.void_days import VoidDays
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.market_time import EST
from shadowsettle.state.log import EVENTS, Log, Record
from shadowsettle.state.placement import days_named
from shadowsettle.state.progress import failed_runs
from shadowsettle.state.provenance import provenance_of

_NOT_PLAIN_FACTS = b'"run"', b'"import"', b'"estimate"'


def calendar_of(log: Log, on_progress: Callable[[int], None]) -> tuple[DueDates, list[ChangedDay]]:
    found, changes, void = DueDates(), ChangesSinceRun(), VoidDays()

    def is_before_any_run(day: str, number: int) -> bool:
        is_at_home = day in found.runs and log.partition_of(day) == number
        return is_at_home and not changes.has_run(day)

    for number in range(log.partitions):
        # A run that was refused is still due.
        failed = {each.offset for each in failed_runs(log, number)}
        for record in log.read(EVENTS, number):
            place, days = _place_of(record, number), days_named(record.value)
            # Nearly all frames can tell nothing new, and need not be checked.
            is_known = len(days) == 1 and is_before_any_run(min(days), number)
            if record.offset in failed:
                changes.note_refused_run(place)
                continue
            with suppress(BadInput):  # What the worker rejects belongs to no day.
                provenance = provenance_of(record)
                if is_known and not any(word in record.value for word in _NOT_PLAIN_FACTS):
                    void.note_facts(days, provenance)
                    continue
                entry = read_record(record.value, log.partitions)
                entry.provenance = provenance
                found.note(entry, _date_of(record.timestamp_ms))
                changes.note(entry, place, number)
                void.note(entry)
        on_progress(1)
    for day in void.days():
        if not found.runs.get(day):
            found.runs.pop(day, None)
    return found, list(changes.days(log.partition_of))


def _place_of(record: Record, partition: int) -> Place:
    with suppress(BadInput):
        if source := source_of(record):
            return Place(*source, record.timestamp_ms, is_copy=True)
    return Place(partition, record.offset, record.timestamp_ms)


def _date_of(timestamp_ms: int) -> str | None:
    """A producer may stamp a record with any number."""
    with suppress(ValueError, OverflowError, OSError):
        if 2000 < (moment := datetime.fromtimestamp(timestamp_ms // 1000, EST)).year < 9000:
            return moment.date().isoformat()
    return None
