"""Reads a partition's runs in order, each with its finals, and can go on from where it stopped."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from pydantic import ValidationError

from shadowsettle.schemas.amounts import Final, RunRecord, final_id
from shadowsettle.state.log import FINALS, RUNS, Log, Record
from shadowsettle.state.published_runs import PublishedRun

_RECORDS_AT_ONCE = 1000


class Offsets(NamedTuple):
    """Where the next run's record and its finals are looked for."""

    runs: int = 0
    finals: int = 0


@dataclass(frozen=True)
class Arrival:
    run: PublishedRun | None
    """None if the record is not a run's."""
    fault: str | None
    timestamp_ms: int
    following: Offsets


def runs_from(log: Log, partition: int, at: Offsets) -> Iterator[Arrival]:
    log.require_from(RUNS, partition, at.runs)
    while records := list(islice(log.read(RUNS, partition, at.runs), _RECORDS_AT_ONCE)):
        for arrival in with_their_finals(log, partition, records, at):
            at = arrival.following
            yield arrival


def with_their_finals(
    log: Log, partition: int, records: Sequence[Record], at: Offsets
) -> Iterator[Arrival]:
    """Holds one run at a time. A worker writes a partition's runs and finals in the same order."""
    finals = log.read(FINALS, partition, at.finals)
    for record in records:
        arrival = _arrival(record, finals, at)
        at = arrival.following
        if arrival.fault:
            # The search may have gone past the finals of later runs.
            finals = log.read(FINALS, partition, at.finals)
        yield arrival


def _arrival(record: Record, finals: Iterator[Record], at: Offsets) -> Arrival:
    following = at._replace(runs=record.offset + 1)
    try:
        closing = RunRecord.model_validate_json(record.value)
    except ValidationError:
        fault = "it is not a run's record that this release can read"
        return Arrival(None, fault, record.timestamp_ms, following)
    found = list(islice(_finals_of(closing, finals), max(closing.count, 0)))
    run = PublishedRun(closing, [final for _, final in found])
    if found and not run.fault:
        following = following._replace(finals=found[-1][0] + 1)
    return Arrival(run, run.fault, record.timestamp_ms, following)


def _finals_of(run: RunRecord, records: Iterator[Record]) -> Iterator[tuple[int, Final]]:
    """What is passed over here cannot go unnoticed: its own run would then lack it."""
    for record in records:
        try:
            final = Final.model_validate_json(record.value)
        except ValidationError:
            continue
        # The checksum covers the id, and the id covers the owner and the charge type.
        is_own = final.id == final_id(run.day, run.run, final.ao, final.charge)
        if is_own and (final.day, final.run) == (run.day, run.run):
            yield record.offset, final
