"""The worker's Prometheus metrics. docs/operations.md lists them for users."""

from collections import Counter as Tally
from collections.abc import Iterable, Sequence
from time import time
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from shadowsettle.ledger.deferral import Settled
from shadowsettle.schemas.amounts import Graded, Quality, Rejected
from shadowsettle.schemas.provisional_records import Running
from shadowsettle.state.log import Record

_SECONDS = (0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800)

REGISTRY = CollectorRegistry()
ProcessCollector(registry=REGISTRY)


def _counter(name: str, summary: str, *labels: str) -> Counter:
    return Counter(f"shadowsettle_{name}", summary, labels, registry=REGISTRY)


def _gauge(name: str, summary: str, *labels: str) -> Gauge:
    return Gauge(f"shadowsettle_{name}", summary, labels, registry=REGISTRY)


def _histogram(name: str, summary: str) -> Histogram:
    return Histogram(f"shadowsettle_{name}", summary, buckets=_SECONDS, registry=REGISTRY)


READY = _gauge("ready", "1 while /readyz answers 200.")
PARTITIONS = _gauge("partitions", "The log's partition count.")
LAG = _gauge("lag_offsets", "How far a held partition is behind its high watermark.", "partition")
STUCK = _gauge("stuck_seconds", "How long an open transaction has stopped it.", "partition")
STALE_DAYS = _gauge("stale_days", "Days whose provisional amounts are put off.")
MEMORY = _gauge("day_cache_bytes", "What the days in memory are estimated to hold.")
BATCH = _histogram("batch_seconds", "The time to apply and commit a batch of one partition.")
RETAKES = _counter("retakes", "Partitions given up after a failure, to be taken again.")
_REJECTIONS = _counter("rejections", "Records written to the rejected topic.")
_LATENCY = _histogram("latency_seconds", "From a record's timestamp to the commit of its amounts.")
_RECORDS = _counter("records", "Records of the log applied, also while rebuilding.")
_RUNS = _counter("runs", "Runs published.")
_FINALS = _counter("finals", "Finals published.", "quality")
_RUNNING = _counter("provisional_amounts", "Provisional amounts published.", "quality")

# A series that first appears at 1 shows no increase, so the first incomplete amount would pass.
for _quality in get_args(Quality):
    _FINALS.labels(_quality)
    _RUNNING.labels(_quality)


def count_records(records: Sequence[Record], runs: Sequence[Settled], is_news: bool) -> None:
    _RECORDS.inc(len(records))
    _RUNS.inc(len(runs))
    _count_by_quality(_FINALS, (final for run in runs for final in run.settlement.finals))
    if is_news:
        now = time()
        for record in records:
            if record.timestamp_ms > 0:
                _LATENCY.observe(max(now - record.timestamp_ms / 1000, 0))


def count_published(amounts: Iterable[Running], rejected: Sequence[Rejected]) -> None:
    _count_by_quality(_RUNNING, amounts)
    _REJECTIONS.inc(len(rejected))


def _count_by_quality(counter: Counter, amounts: Iterable[Graded | Running]) -> None:
    for quality, count in Tally(each.quality for each in amounts).items():
        counter.labels(quality).inc(count)
