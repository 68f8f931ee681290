"""The embedded log: the topics in one SQLite file. It is no broker, and has no network or copies.

SQLite lets several processes write, one at a time, so `run` and `retract` work while `up` does.
A commit is on the disk when it returns, and a reader never sees a part of one.
"""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from secrets import token_hex
from threading import RLock
from time import time
from typing import Any

import orjson

from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.log import (
    CHECKPOINTS,
    PROGRESS,
    PROVISIONAL_AMOUNTS,
    Closing,
    Message,
    Record,
)
from shadowsettle.streams.message_sizes import WANTED_BYTES
from shadowsettle.streams.topics import partition_of

VERSION = 1
COMPACTION_LAG_SECONDS = 600
"""A replaced record stays so long, for a reader that has learnt a topic's end and not read yet."""
_COMPACTED = (PROVISIONAL_AMOUNTS, PROGRESS, CHECKPOINTS)
_BUSY_SECONDS = 120
_PAGE_RECORDS, _PAGE_BYTES = 2000, 4 * 1024 * 1024
_SCHEMA = (
    "CREATE TABLE log (identity TEXT NOT NULL, partitions INTEGER NOT NULL)",
    """CREATE TABLE records (
        topic TEXT NOT NULL, part INTEGER NOT NULL, at INTEGER NOT NULL,
        timestamp_ms INTEGER NOT NULL, key BLOB, headers BLOB, value BLOB NOT NULL,
        UNIQUE (topic, part, at))""",
    """CREATE TABLE ends (
        topic TEXT, part INTEGER, next INTEGER NOT NULL, PRIMARY KEY (topic, part))""",
    "CREATE TABLE writers (name TEXT PRIMARY KEY, epoch INTEGER NOT NULL)",
    f"PRAGMA user_version = {VERSION}",
)
_INSERT = "INSERT INTO records VALUES (?, ?, ?, ?, ?, ?, ?)"
_SET_END = "INSERT OR REPLACE INTO ends VALUES (?, ?, ?)"
Partition = tuple[str, int, int, Iterable[Record]]
"""A topic, a partition, its end offset, and its records."""


class StorageFailed(Unavailable):
    """The disk is full, busy or failing. What was committed stands, so trying again may succeed."""


class Fenced(Unavailable):
    """Another writer of the same name has taken over."""


class _Connection:
    def __init__(self, path: Path, mode: str = "rw") -> None:
        self.path, self._lock = path, RLock()
        with self._explained():
            self._sqlite = sqlite3.connect(
                f"{path.absolute().as_uri()}?mode={mode}",
                _BUSY_SECONDS,
                isolation_level=None,
                check_same_thread=False,
                uri=True,
            )
            try:
                self._sqlite.execute("PRAGMA synchronous = FULL")
                self._sqlite.execute("PRAGMA fullfsync = ON")  # Only macOS needs it.
            except BaseException:
                self._sqlite.close()
                raise

    def close(self) -> None:
        with self._lock:
            self._sqlite.close()

    def rows(self, query: str, *values: object) -> list[Any]:
        with self.reading() as sqlite:
            return sqlite.execute(query, values).fetchall()

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        with self._lock, self._explained():
            yield self._sqlite

    @contextmanager
    def transaction(self, kind: str = "IMMEDIATE") -> Iterator[sqlite3.Connection]:
        with self.reading() as sqlite:
            try:
                sqlite.execute(f"BEGIN {kind}")
                yield sqlite
                sqlite.execute("COMMIT")
            finally:
                if sqlite.in_transaction:
                    with suppress(sqlite3.Error):
                        sqlite.execute("ROLLBACK")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise StorageFailed(f"cannot use the log {self.path}: {error}") from None
        except sqlite3.DatabaseError as error:
            problem = f"the log {self.path} is damaged: {error}"
            raise Unavailable(f"{problem}. Restore a backup; docs/up.md has the steps") from None


def create_log(
    path: Path,
    partitions: int,
    contents: Callable[[str], Iterable[Partition]] = lambda identity: (),
) -> None:
    """It gets its name only when it is whole. The caller must keep other makers off."""
    identity = token_hex(8)
    draft = path.with_name(f"{path.name}.partial")
    leftovers = [Path(f"{draft}{suffix}") for suffix in ("", "-journal", "-wal", "-shm")]
    # SQLite would lay the write-ahead log of a deleted file over the new one.
    for each in (*leftovers, Path(f"{path}-wal"), Path(f"{path}-shm")):
        each.unlink(missing_ok=True)
    try:
        with closing(_Connection(draft, "rwc")) as connection:
            connection.rows("PRAGMA auto_vacuum = INCREMENTAL")
            with connection.transaction() as sqlite:
                for statement in _SCHEMA:
                    sqlite.execute(statement)
                sqlite.execute("INSERT INTO log VALUES (?, ?)", (identity, partitions))
                for topic, number, end, records in contents(identity):
                    sqlite.executemany(_INSERT, (_row_of(topic, number, r) for r in records))
                    sqlite.execute(_SET_END, (topic, number, end))
            connection.rows("PRAGMA journal_mode = WAL")
        draft.replace(path)
    finally:
        for each in leftovers:
            each.unlink(missing_ok=True)


class BookLog:
    """Any thread may use it."""

    largest_message_bytes = WANTED_BYTES
    """As on Kafka, so that a book can move there."""
    delivery_seconds = 0.0
    errors = (StorageFailed,)
    cache_folder: Path | None = None

    def __init__(self, path: Path, name: str) -> None:
        self.name, self._connection = name, _Connection(path)
        try:
            ((version,),) = self._connection.rows("PRAGMA user_version")
            if version != VERSION:
                way_out = "upgrade shadowsettle" if version else "restore a backup"
                raise Unavailable(
                    f"{path} is not a log of format version {VERSION}, which this release "
                    f"reads; {way_out}"
                )
            ((identity, partitions),) = self._connection.rows("SELECT * FROM log")
        except BaseException:
            self.close()
            raise
        self.identity: str = identity
        self.partitions: int = partitions

    def close(self) -> None:
        self._connection.close()

    def partition_of(self, day: str) -> int:
        return partition_of(day, self.partitions)

    def end_offset(self, topic: str, partition: int) -> int:
        return self.end_offsets(topic)[partition]

    def end_offsets(self, topic: str) -> list[int]:
        ends = dict(self._connection.rows("SELECT part, next FROM ends WHERE topic = ?", topic))
        return [ends.get(number, 0) for number in range(self.partitions)]

    def stable_offsets(self, topic: str) -> list[int]:
        return self.end_offsets(topic)

    def record_at(self, topic: str, partition: int, offset: int) -> Record | None:
        return next(self.read(topic, partition, offset, offset + 1), None)

    def require_from(self, topic: str, partition: int, offset: int) -> None:
        """Nothing is ever deleted but by compaction."""

    def read(
        self, topic: str, partition: int, start: int = 0, end: int | None = None
    ) -> Iterator[Record]:
        end = self.end_offset(topic, partition) if end is None else end
        while start < end and (page := self._page(topic, partition, start, end)):
            yield from page
            start = page[-1].offset + 1

    def why_too_large(self, message: Message) -> str | None:
        size = len(message.value) + sum(len(value) for _, value in message.headers)
        is_too_large = size > self.largest_message_bytes
        return f"its record of {size} bytes is more than the log takes" if is_too_large else None

    def writer(self, partition: int) -> "_Writer":
        return self.appender(f"worker.{partition}")

    def appender(self, name: str | None = None) -> "_Writer":
        return _Writer(self._connection.path, name)

    @contextmanager
    def frozen(self) -> Iterator[None]:
        """In the block, every topic reads as it stood at one instant. Writers can go on."""
        with self._connection.transaction("DEFERRED"):
            yield

    def compact(self, lag_seconds: float = COMPACTION_LAG_SECONDS) -> None:
        """Of the topics that Kafka compacts, drop each record that a later one has replaced."""
        old = "topic = :topic AND timestamp_ms <= :limit"
        latest = f"SELECT max(rowid) FROM records WHERE {old} GROUP BY part, key"
        limit = int((time() - lag_seconds) * 1000)
        with self._connection.transaction() as sqlite:
            for topic in _COMPACTED:
                sqlite.execute(
                    f"DELETE FROM records WHERE {old} AND rowid NOT IN ({latest})",
                    {"topic": topic, "limit": limit},
                )
        self._connection.rows("PRAGMA incremental_vacuum")

    def _page(self, topic: str, partition: int, start: int, end: int) -> list[Record]:
        """No cursor stays open between pages, since it would keep the write-ahead log growing."""
        query = (
            "SELECT at, value, headers, key, timestamp_ms FROM records "
            "WHERE topic = ? AND part = ? AND at >= ? AND at < ? ORDER BY at LIMIT ?"
        )
        page, size, values = [], 0, (topic, partition, start, end, _PAGE_RECORDS)
        with self._connection.reading() as sqlite, closing(sqlite.execute(query, values)) as rows:
            for offset, value, headers, key, timestamp_ms in rows:
                page.append(Record(offset, value, _headers_in(headers), key, timestamp_ms))
                if (size := size + len(value)) > _PAGE_BYTES:
                    break
        return page


class _Writer:
    transaction_bytes = 16 * 1024 * 1024

    def __init__(self, path: Path, name: str | None) -> None:
        self._connection, self._name, self._epoch = _Connection(path), name, 0
        self.close = self._connection.close
        try:
            if name:
                with self._connection.transaction() as sqlite:
                    self._epoch = self._epoch_in(sqlite) + 1
                    sqlite.execute("REPLACE INTO writers VALUES (?, ?)", (name, self._epoch))
        except BaseException:
            self.close()
            raise

    def commit(self, messages: Iterable[Message], closing: Closing | None = None) -> list[int]:
        with self._connection.transaction() as sqlite:
            if self._epoch_in(sqlite) != self._epoch:
                raise Fenced(f"another process has taken over as {self._name}")
            offsets = _appended(sqlite, messages)
            return offsets + _appended(sqlite, closing(offsets) if closing else ())

    def _epoch_in(self, sqlite: sqlite3.Connection) -> int:
        found = sqlite.execute("SELECT epoch FROM writers WHERE name = ?", (self._name,)).fetchall()
        return int(found[0][0]) if found else 0


def _appended(sqlite: sqlite3.Connection, messages: Iterable[Message]) -> list[int]:
    before = {(topic, number): end for topic, number, end in sqlite.execute("SELECT * FROM ends")}
    ends: dict[tuple[str, int], int] = {}
    rows, now_ms = [], int(time() * 1000)
    for topic, number, key, value, headers in messages:
        offset = ends.get((topic, number)) or before.get((topic, number), 0)
        rows.append(_row_of(topic, number, Record(offset, value, headers, key.encode(), now_ms)))
        ends[topic, number] = offset + 1
    sqlite.executemany(_INSERT, rows)
    sqlite.executemany(_SET_END, [(*place, end) for place, end in ends.items()])
    return [row[2] for row in rows]


def _row_of(topic: str, number: int, record: Record) -> tuple[Any, ...]:
    """Latin-1 lets JSON hold a header's bytes, whatever they are."""
    pairs = [(name, (value and value.decode("latin-1")) or "") for name, value in record.headers]
    headers = orjson.dumps(pairs) if pairs else None
    return topic, number, record.offset, record.timestamp_ms, record.key, headers, record.value


def _headers_in(stored: bytes | None) -> Sequence[tuple[str, bytes]]:
    return [(name, text.encode("latin-1")) for name, text in orjson.loads(stored or b"[]")]
