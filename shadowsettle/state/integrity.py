"""Refuses topics that do not belong together, or that have lost what amounts were taken from."""

from contextlib import suppress

import orjson

from shadowsettle.schemas.amounts import Final, RunRecord
from shadowsettle.schemas.codec import decode
from shadowsettle.state.anchors import LogChanged, require_records
from shadowsettle.state.log import EVENTS, FINALS, PROGRESS, RUNS, Log, Record, last_record
from shadowsettle.state.placement import PARTITIONS_HEADER, header, run_stamp
from shadowsettle.state.progress import Progress, read_progress

ANCHORED_HEADER = "shadowsettle-anchored"
"""Marks a run record whose transaction also put its anchor in the progress topic."""


def require_intact(log: Log) -> None:
    """It does not wait for open transactions, unless it has cause for doubt."""
    run_ends, progress_ends = log.stable_offsets(RUNS), log.stable_offsets(PROGRESS)
    for number in range(log.partitions):
        last_run = last_record(log, RUNS, number, run_ends[number])
        with suppress(ValueError):  # What this release cannot read is for a worker to refuse.
            progress = read_progress(log, number, progress_ends[number])
            if is_unknown := _is_unknown(last_run, number, progress):
                progress = read_progress(log, number)  # A commit shows in one topic after another.
            if progress or is_unknown:
                require_partition(log, number, progress, last_run)
    if not any(progress_ends):
        for number, end in enumerate(log.stable_offsets(EVENTS)):
            if first := next(log.read(EVENTS, number, 0, end), None):
                _require_placed_for(log, first)


def require_partition(
    log: Log, number: int, progress: Progress | None, last_run: Record | None
) -> None:
    """`last_run` is the last record of the runs topic, and was read before the progress."""
    if progress:
        _require_count(log, progress.partitions)
        require_records(log, progress.anchors)
    if _is_unknown(last_run, number, progress):
        raise LogChanged(
            f"{PROGRESS} partition {number} has lost records, or the topic was made again: "
            "it does not know of the last run that was published"
        )
    if progress is None or progress.last_written is None:
        _require_in_agreement(log, number, progress, last_run)


def _require_placed_for(log: Log, record: Record) -> None:
    """Shows a change of the partition count even if it came before any worker."""
    count = header(record, PARTITIONS_HEADER) or b""
    if count.isdigit() and len(count) < 6 and int(count) < log.partitions:
        _require_count(log, int(count))


def _require_count(log: Log, count: int) -> None:
    if count != log.partitions:
        raise LogChanged(
            f"the log was written with {count} partitions and now has {log.partitions}, so days "
            "have moved; the count must never change"
        )


def _is_unknown(last_run: Record | None, number: int, progress: Progress | None) -> bool:
    if last_run is None or header(last_run, ANCHORED_HEADER) is None:
        return False
    if progress and progress.last_written is None:
        return False  # A worker of the first release has had the partition since.
    anchor = progress and progress.written_to(RUNS, number)
    return not anchor or anchor.offset < last_run.offset


def _require_in_agreement(
    log: Log, number: int, progress: Progress | None, last_run: Record | None
) -> None:
    """Without anchors, the last run must at least have its event and its finals."""

    def lost(topic: str, sign: str) -> LogChanged:
        return LogChanged(
            f"{topic} partition {number} has lost records, or the topic was made again: {sign}"
        )

    if progress and (end := log.end_offset(EVENTS, number)) < progress.next_offset:
        raise lost(EVENTS, f"the workers are at offset {progress.next_offset}, beyond {end}")
    last_final = last_record(log, FINALS, number, log.stable_offsets(FINALS)[number])
    with suppress(ValueError):  # Something else has written there.
        final = decode(Final, last_final.value if last_final else b"")
        runs = (orjson.loads(each.value) for each in log.read(RUNS, number))
        if not any(_is_run(each, final.day, final.run) for each in runs):
            raise lost(RUNS, f"{final.day} {final.run} has finals and no record")
    with suppress(ValueError):
        run = decode(RunRecord, last_run.value if last_run else b"")
        log.require_from(EVENTS, number, 0)
        event = log.record_at(EVENTS, number, run.position.offset)
        is_a_run = event is not None and run_stamp(event.value) is not None
        if not (event and is_a_run and _is_run(orjson.loads(event.value), run.day, run.run)):
            raise lost(EVENTS, f"{run.day} {run.run} is not at offset {run.position.offset}")
        if run.count and not last_final:
            raise lost(FINALS, f"{run.day} {run.run} has no finals")


def _is_run(found: object, day: str, code: str) -> bool:
    return isinstance(found, dict) and (found.get("day"), found.get("run")) == (day, code)
