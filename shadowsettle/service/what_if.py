"""The amounts that some corrections would move. Nothing is published."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from shadowsettle.audit.refusals import Refusals
from shadowsettle.ledger.entries import Entry
from shadowsettle.ledger.failures import RuleFailed, rejection_of_day
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.ledger.settlement import Settlement
from shadowsettle.readers.choices import Choices
from shadowsettle.reports.typed_tables import Field, TypedTable, dollars_field
from shadowsettle.schemas.amounts import Final
from shadowsettle.schemas.codec import rejection
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.events import Run
from shadowsettle.schemas.numbers import EXACT
from shadowsettle.schemas.registrations import Registration
from shadowsettle.service.file_source import FileSource
from shadowsettle.service.intake import Intake
from shadowsettle.service.replay import Replay
from shadowsettle.state.log import Log

WHAT_IF = "what-if"


def without_runs(entries: Iterable[Entry], intake: Intake) -> Iterator[Entry]:
    for entry in entries:
        if entry.pieces and entry.blocks:  # A conflict refuses only its own row.
            yield from entry.split()
        elif isinstance(entry.event, Run):
            reason = f"corrections are shown as the run `{WHAT_IF}`"
            intake.say(f"note: {entry.source}: passed over; {reason}")
        else:
            yield entry


def moved_by(
    corrections: Sequence[Entry], ledger: Ledger, next_offset: int, intake: Intake
) -> Iterator[Settlement]:
    """Lay corrections over a ledger, which keeps them. Deltas are against it without them."""
    touched = {day for entry in corrections for day in _days_touched(entry, ledger)}
    days = sorted(filter(ledger.holds, touched))
    before: dict[str, Settlement] = {}
    for day in days:
        try:
            before[day] = ledger.as_if_run(day, WHAT_IF)
        except RuleFailed:
            # The corrections may be what mends it.
            before[day] = Settlement(day, WHAT_IF, ledger.last_finals(day))
    for offset, entry in enumerate(corrections, next_offset):
        try:
            ledger.add(entry, offset, filter(ledger.holds, entry.days))
        except BadInput as error:
            intake.refuse(rejection(entry.source, error, entry.data))
    for day in days:
        try:
            result = ledger.as_if_run(day, WHAT_IF, before[day].finals)
        except RuleFailed as failure:
            intake.refuse(rejection_of_day(failure))
        else:
            new = [text for text in result.warnings if text not in before[day].warnings]
            yield replace(result, finals=list(filter(_has_moved, result.finals)), warnings=new)


def what_if_in_log(log: Log, entries: Iterable[Entry], intake: Intake) -> list[Settlement]:
    corrections, again = list(without_runs(entries, intake)), Replay(log)
    is_for_all = any(not each.days for each in corrections)
    homes = {log.partition_of(day) for each in corrections for day in each.days}
    moved: list[Settlement] = []
    for number in range(log.partitions) if is_for_all else sorted(homes):
        replayed = again.partition(number, lambda amount: None)
        moved += moved_by(corrections, replayed.partition.ledger, replayed.next_offset, intake)
    return moved


def what_if_in_files(
    paths: Sequence[Path],
    choices: Choices,
    estimates_at: datetime | None,
    entries: Iterable[Entry],
    intake: Intake,
) -> list[Settlement]:
    """The files are read anew, since a ledger cannot give corrections up again."""
    source = FileSource(Intake(choices), estimates_at=estimates_at)
    for _ in source.read("Reading", paths):
        pass
    corrections = list(without_runs(entries, intake))
    return list(moved_by(corrections, source.ledger, source.ledger.next_offset, intake))


def moved_table(moved: Iterable[Settlement], refusals: Refusals) -> TypedTable:
    dollars = map(dollars_field, ("before", "amount", "delta"))
    fields = [*map(Field, ("day", "ao", "charge")), *dollars, Field("quality")]
    rows = (
        (
            *(f.day, f.ao, f.charge, EXACT.subtract(f.amount, f.delta), f.amount, f.delta),
            refusals.bearing_on(f.day).net_quality(f.quality),
        )
        for each in sorted(moved, key=lambda each: each.day)
        for f in each.finals
    )
    return TypedTable("What if", fields, rows)


def _days_touched(entry: Entry, ledger: Ledger) -> list[str]:
    if isinstance(entry.event, Registration):
        return list(filter(entry.event.covers, ledger.days))
    return entry.days


def _has_moved(final: Final) -> bool:
    return bool(final.delta) or any(hour.delta for hour in final.hours)
