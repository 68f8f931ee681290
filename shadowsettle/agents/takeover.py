"""Learns how far a partition's last worker came, and where each of its days lies."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from shadowsettle.agents.restoration import some_of
from shadowsettle.ledger.record_filter import RecordFilter, Verdict
from shadowsettle.rules.catalog import RULES_VERSION
from shadowsettle.schemas.amounts import RunRecord
from shadowsettle.schemas.codec import decode
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.anchors import Anchor
from shadowsettle.state.day_index import DayIndex
from shadowsettle.state.integrity import require_partition
from shadowsettle.state.log import (
    EVENTS,
    FINALS,
    PROVISIONAL_AMOUNTS,
    REJECTED,
    RUNS,
    Log,
    last_record,
)
from shadowsettle.state.progress import ForwarderProgress, Forwarding, Progress, read_progress
from shadowsettle.state.store import Positions, Store

_LAST_REJECTIONS = 1000


def basis_of(log: Log) -> str:
    return f"{RULES_VERSION} {log.identity}"


def checked_progress(
    log: Log, index: DayIndex, number: int, store: Store, folder: Path
) -> Progress:
    """Refuses topics that lack what was published, or what the state was built from.

    What can be made again from the rest is dropped: the index, and the state.
    """
    log.require_from(EVENTS, number, store.positions.events)
    last_run = last_record(log, RUNS, number)
    found = index.load()
    require_partition(log, number, found, last_run)
    progress = found or Progress(next_offset=0, partitions=log.partitions, basis=basis_of(log))
    _require_state_of_this_log(log, number, store, progress, folder)
    provisional = _last_written(log, PROVISIONAL_AMOUNTS, number)
    if progress.last_written is None:
        progress = progress.model_copy(update=_first_anchors(log, number, progress, provisional))
    elif progress.written_to(PROVISIONAL_AMOUNTS, number) != provisional:
        kept = [each for each in progress.last_written if each.topic != PROVISIONAL_AMOUNTS]
        kept += filter(None, [provisional])
        progress = progress.model_copy(update={"last_written": tuple(kept), "index_from": None})
        index.clear()
    if _holds_what_was_lost(log, store.positions, progress):
        store.clear()
    index.forwarding_start = start = _forwarding_start(log, number, found)
    forwarder = progress.forwarder or (None if number else _first_forwarder(log, start))
    forwarding = progress.forwarding or Forwarding(start=start)
    return progress.model_copy(update={"forwarding": forwarding, "forwarder": forwarder})


def index_topics(
    log: Log, index: DayIndex, number: int, end: int, records_filter: RecordFilter
) -> Iterator[None]:
    """Make the index, in steps, for topics that have none. `end` is that of the events."""
    for topic in (EVENTS, RUNS, FINALS, PROVISIONAL_AMOUNTS):
        start, last = 0, end if topic == EVENTS else log.end_offset(topic, number)
        if topic != PROVISIONAL_AMOUNTS:
            log.require_from(topic, number, 0)
        while start < last:
            records = some_of(log.read(topic, number, start, last))
            start = records[-1].offset + 1 if records else last
            for record in records:
                if topic == EVENTS:
                    verdict = records_filter.judge(record, days := index.days_in(record))
                    for day in days:
                        index.add_event(day, record, verdict is not Verdict.COUNTS)
                elif keyed := index.day_of_key(record):
                    index.add(keyed, topic, record.offset)
            yield


def rejected_before(log: Log, number: int, progress: Progress) -> set[int]:
    """The last rejections' hashes. If the progress has lost records, they would come again."""
    end = log.stable_offsets(REJECTED)[number]
    start = max(end - _LAST_REJECTIONS, 0) if progress.next_offset else 0
    return {hash(each.value) for each in log.read(REJECTED, number, start, end)}


def _require_state_of_this_log(
    log: Log, number: int, store: Store, progress: Progress, folder: Path
) -> None:
    """If all the topics have lost their ends alike, only the state shows it."""
    anchors = (each for each in store.positions.anchors if each not in progress.anchors)
    lost = next((each for each in anchors if not each.stands_in(log)), None)
    if lost or store.positions.events > log.end_offset(EVENTS, number):
        where = f"{lost.topic} partition {lost.partition}" if lost else f"partition {number}"
        raise Unavailable(
            f"the broker has lost records of {where} that this worker has seen. The topics agree "
            f"with one another, so to go on from them delete {folder}, and send again what was "
            "lost. Billing may have posted runs that are gone; docs/recovery.md has the steps"
        )


def _holds_what_was_lost(log: Log, stored: Positions, progress: Progress) -> bool:
    """Progress or provisional amounts. An amount that was compacted away cannot be told apart."""
    last = stored.last_provisional
    return (
        stored.events > progress.next_offset
        or (progress.index_from is None and bool(stored.anchors))
        or (last is not None and not last.stands_in(log))
    )


def _first_anchors(
    log: Log, number: int, progress: Progress, provisional: Anchor | None
) -> dict[str, object]:
    last = last_record(log, EVENTS, number, progress.next_offset)
    read = last and Anchor.of_record(EVENTS, number, last)
    written = _last_written(log, FINALS, number), provisional, _last_written(log, RUNS, number)
    return {"last_read": read, "last_written": tuple(filter(None, written))}


def _last_written(log: Log, topic: str, number: int) -> Anchor | None:
    """As its writer would have anchored it, and so without the timestamp."""
    last = last_record(log, topic, number)
    return last and Anchor.of_record(topic, number, last).model_copy(update={"timestamp_ms": None})


def _forwarding_start(log: Log, number: int, progress: Progress | None) -> int:
    """It is where the first release stopped, so that its records count as they always did."""
    if progress:
        return progress.forwarding.start if progress.forwarding else progress.next_offset
    offsets = [-1]
    for record in log.read(RUNS, number):
        with suppress(ValueError):
            offsets.append(decode(RunRecord, record.value).position.offset)
    return max(offsets) + 1


def _first_forwarder(log: Log, own_start: int) -> ForwarderProgress:
    others = (_forwarding_start(log, n, read_progress(log, n)) for n in range(1, log.partitions))
    return ForwarderProgress(next_offsets=(own_start, *others))
