"""What the demo plays its day through: Kafka and a Faust worker, or a book's embedded log."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from shadowsettle.book.folder import Book
from shadowsettle.book.workers import Worker
from shadowsettle.dashboard.kafka_follower import following_any
from shadowsettle.dashboard.state import DashboardState
from shadowsettle.ledger.entries import read_entry
from shadowsettle.ledger.settlement import Settlement
from shadowsettle.publishing.publisher import Publisher
from shadowsettle.schemas.amounts import Provisional
from shadowsettle.schemas.codec import decode
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.log import PROVISIONAL_AMOUNTS, Log
from shadowsettle.state.run_tail import Offsets, runs_from
from shadowsettle.streams.kafka_log import KafkaLog
from shadowsettle.streams.topics import Cluster, open_topics

Result = Provisional | Settlement


class Pipeline:
    def __init__(
        self,
        log: Log,
        day: str,
        publisher: Publisher,
        check_worker: Callable[[], object],
        state: DashboardState,
    ) -> None:
        self.state = state
        self._log, self._publisher, self._check_worker = log, publisher, check_worker
        self._partition = log.partition_of(day)
        self._next_amount, self._next_run = 0, Offsets()

    def send(self, events: Iterable[bytes]) -> None:
        for event in events:
            self._publisher.append(read_entry(event))
        self._publisher.flush()

    def receive(self) -> list[Result]:
        self._check_worker()
        log, number = self._log, self._partition
        end = log.stable_offsets(PROVISIONAL_AMOUNTS)[number]
        records = log.read(PROVISIONAL_AMOUNTS, number, self._next_amount, end)
        results: list[Result] = [decode(Provisional, each.value) for each in records]
        self._next_amount = end
        for arrival in runs_from(log, number, self._next_run):
            if run := arrival.run:
                results.append(Settlement(run.record.day, run.record.run, run.finals))
            self._next_run = arrival.following
        return results


@contextmanager
def pipeline_for(day: str, cluster: Cluster | None, folder: Path) -> Iterator[Pipeline]:
    """On new topics or, without a cluster, on a new embedded log in the folder."""
    book = Book(folder)
    if book.has_log:
        raise Unavailable(f"{folder} has a log already; give the demo an empty folder")
    topics = cluster and open_topics(cluster, create=True, partitions=2)
    with (
        closing(KafkaLog(topics)) if topics else closing(book.open_log(create=True)) as log,
        closing(Worker(book, log)) as worker,
        Publisher(log) as publisher,
        following_any(log) as state,
    ):
        worker.check()
        yield Pipeline(log, day, publisher, worker.check, state)
