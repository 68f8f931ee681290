"""Backs a book's embedded log up, restores one, and moves a book's home to Kafka and back."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from shadowsettle.book.folder import Book
from shadowsettle.book.log import BookLog, Partition, create_log
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.anchors import Anchor
from shadowsettle.state.log import CHECKPOINTS, EVENTS, Log, Record, last_record
from shadowsettle.streams.backup.backup import write_backup
from shadowsettle.streams.backup.backup_files import Backup, Manifest, Part, places

Progress = Callable[[int], None]


def take_backup(log: BookLog, folder: Path, on_progress: Progress) -> Manifest:
    with log.frozen():
        ends = {place: log.end_offset(*place) for place in places(log.partitions)}
        return write_backup(log, "settlement", ends, folder, on_progress)


def restore_backup(backup: Backup, book: Book, on_progress: Progress) -> None:
    """Every record keeps its offset. A book that was on Kafka is its own home again."""

    def records(part: Part, identity: str) -> Iterator[Record]:
        for record in backup.records(part):
            on_progress(1)
            is_keyed_by_log = part.topic == CHECKPOINTS
            key = f"{identity}/".encode() + (record.key or b"") if is_keyed_by_log else record.key
            yield record._replace(key=key)

    def contents(identity: str) -> Iterator[Partition]:
        for part in backup.manifest.parts:
            yield part.topic, part.partition, part.end, records(part, identity)

    with book.lock("upkeep", 1) as is_free, book.lock("worker", 0) as is_idle, book.lock("log"):
        if not (is_free and is_idle):
            raise Unavailable(f"`up` or a worker is running on {book.folder}; stop it first")
        if _holds_events(book):
            raise Unavailable(
                f"{book.folder} has a log already. Restore to another folder, or move "
                f"{book.hidden} away first"
            )
        create_log(book.log_file, backup.manifest.partitions, contents)
        book.keep(book.settings().model_copy(update={"broker": None}))
        shutil.rmtree(book.state, ignore_errors=True)


def move_to_broker(book: Book, kafka: Log, servers: str, prefix: str) -> Path | None:
    """Make a broker the book's home. Returns where its embedded log was set aside, if it had one.

    Two logs of one book would each make its runs, so the broker must hold all that the book does.
    """
    aside, before = None, book.settings()
    if book.log_file.exists():
        with closing(book.open_log()) as own:
            if not _is_copied(own, kafka):
                raise Unavailable(
                    f"{book.folder} has a log of its own, and {kafka.name} does not hold all of "
                    f"it. Copy it to new topics first: `shadowsettle backup COPY --book "
                    f"{book.folder}`, and then `shadowsettle restore COPY --broker {servers} "
                    "--prefix NEW`"
                )
        aside = book.log_file.with_name(f"log-until-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.sqlite")
    book.keep(before.model_copy(update={"broker": servers, "prefix": prefix}))
    if aside:
        for suffix in ("-wal", "-shm", ""):  # The first two are there only if a reader is.
            if (path := Path(f"{book.log_file}{suffix}")).exists():
                path.rename(f"{aside}{suffix}")
    return aside


def _holds_events(book: Book) -> bool:
    if not book.log_file.exists():
        return False
    with closing(book.open_log()) as log:
        return any(log.end_offsets(EVENTS))


def _is_copied(own: Log, other: Log) -> bool:
    lasts = {n: last for n in range(own.partitions) if (last := last_record(own, EVENTS, n))}
    anchors = (Anchor.of_record(EVENTS, number, last) for number, last in lasts.items())
    is_alike = own.partitions == other.partitions
    return not lasts or (is_alike and all(anchor.stands_in(other) for anchor in anchors))
