"""Where a log is: on a broker, or wherever a book keeps it."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from shadowsettle.state.integrity import require_intact
from shadowsettle.state.log import Log

if TYPE_CHECKING:  # A command on files needs none of these, and they take time to import.
    from shadowsettle.book.folder import Book
    from shadowsettle.streams.cluster import Cluster


@dataclass(frozen=True)
class LogAddress:
    servers: str | None = None
    prefix: str = "settlement"
    folder: Path | None = None

    @cached_property
    def book(self) -> "Book | None":
        from shadowsettle.book.folder import Book

        return Book(self.folder) if self.folder else None

    @property
    def cluster(self) -> "Cluster | None":
        """None for an embedded log."""
        from shadowsettle.streams.cluster import Cluster

        kept = self.book and self.book.settings()
        servers, prefix = (kept.broker, kept.prefix) if kept else (self.servers, self.prefix)
        return Cluster(servers, prefix) if servers else None

    @contextmanager
    def opened(self, create: bool = False, partitions: int | None = None) -> Iterator[Log]:
        """It is checked to be intact. Kafka's errors in the block are put in the user's words."""
        if cluster := self.cluster:
            from shadowsettle.streams.kafka_log import opened_log

            with opened_log(cluster, create and not self.book, partitions) as kafka:
                kafka.cache_folder = self.book.amounts if self.book else None
                yield kafka
        else:
            assert self.book
            with closing(self.book.open_log(create, partitions)) as log:
                require_intact(log)
                yield log

    @contextmanager
    def unchecked(self, *needed: str) -> Iterator[Log]:
        """For reading some topics whatever has become of the others."""
        if cluster := self.cluster:
            from shadowsettle.streams.kafka_log import unchecked_log

            with unchecked_log(cluster, *needed) as kafka:
                yield kafka
        else:
            assert self.book
            with closing(self.book.open_log()) as log:
                yield log
