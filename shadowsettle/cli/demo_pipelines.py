"""What the demo plays its day through: Kafka and a worker, or the same ledger in process."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from subprocess import Popen
from typing import Protocol

from kafka import KafkaConsumer, TopicPartition

from shadowsettle.dashboard.kafka_follower import following
from shadowsettle.dashboard.state import DashboardState, now_ms
from shadowsettle.ledger.entries import read_entry
from shadowsettle.ledger.settlement import Settlement
from shadowsettle.publishing.publisher import Publisher
from shadowsettle.schemas.amounts import Final, Provisional, RunRecord
from shadowsettle.schemas.codec import decode
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.service.file_source import FileSource
from shadowsettle.service.intake import Intake
from shadowsettle.streams.broker.child_process import child_process, log_tail
from shadowsettle.streams.kafka_log import KafkaLog
from shadowsettle.streams.reader import committed_consumer
from shadowsettle.streams.topics import Cluster, open_topics

Result = Provisional | Settlement


class Pipeline(Protocol):
    state: DashboardState

    def send(self, events: Iterable[bytes]) -> None: ...

    def receive(self) -> list[Result]: ...


class InProcess:
    def __init__(self) -> None:
        self._source = FileSource(Intake(), keeps_snapshots=True)
        self.state = DashboardState("book", self._source)
        self._results: list[Result] = []

    def send(self, events: Iterable[bytes]) -> None:
        runs, changes = self._source.send(events)
        self._results += runs
        for run in runs:
            self.state.add_run(run, now_ms())
        running = [each.read() for each in changes]
        self._results += running
        self.state.add_running([(amount, now_ms()) for amount in running])

    def receive(self) -> list[Result]:
        results, self._results = self._results, []
        return results


class _Streaming:
    def __init__(
        self,
        cluster: Cluster,
        publisher: Publisher,
        consumer: KafkaConsumer,
        worker: Popen[bytes],
        worker_log: Path,
        state: DashboardState,
    ) -> None:
        self.state = state
        self._cluster, self._publisher, self._consumer = cluster, publisher, consumer
        self._worker, self._worker_log = worker, worker_log
        self._finals: list[Final] = []
        self._open_runs: list[RunRecord] = []

    def send(self, events: Iterable[bytes]) -> None:
        for event in events:
            self._publisher.append(read_entry(event))
        self._publisher.flush()

    def receive(self) -> list[Result]:
        if self._worker.poll() is not None:
            raise Unavailable(f"the worker stopped:\n{log_tail(self._worker_log)}")
        results: list[Result] = []
        for place, records in self._consumer.poll(10).items():
            if place.topic == self._cluster.provisional:
                results += [decode(Provisional, record.value) for record in records]
            elif place.topic == self._cluster.finals:
                self._finals += [decode(Final, record.value) for record in records]
            else:
                self._open_runs += [decode(RunRecord, record.value) for record in records]
        for run in list(self._open_runs):
            finals = [each for each in self._finals if (each.day, each.run) == (run.day, run.run)]
            if len(finals) == run.count:
                self._open_runs.remove(run)
                results.append(Settlement(run.day, run.run, finals))
        return results


@contextmanager
def streaming(cluster: Cluster, folder: Path) -> Iterator[Pipeline]:
    """Make the topics, and run a worker in a process of its own."""
    topics = open_topics(cluster, create=True, partitions=2)
    arguments = ["--broker", cluster.servers, "--prefix", cluster.prefix, "--state", "state"]
    log = folder / "worker.log"
    with (
        child_process(
            [sys.executable, "-m", "shadowsettle", "worker", *arguments], folder, log
        ) as worker,
        closing(KafkaLog(topics)) as kafka,
        Publisher(kafka) as publisher,
        closing(committed_consumer(cluster)) as consumer,
        following(topics) as state,
    ):
        names = (cluster.provisional, cluster.finals, cluster.runs)
        consumer.assign([TopicPartition(n, p) for n in names for p in range(topics.partitions)])
        yield _Streaming(cluster, publisher, consumer, worker, log, state)
