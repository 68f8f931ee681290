"""`publish --watch`: follows a folder, and publishes what is new in it."""

from collections.abc import Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from time import monotonic, sleep

from shadowsettle.cli.event_warnings import EventWarnings
from shadowsettle.cli.following import Stop, until_stopped
from shadowsettle.cli.intake import Intake
from shadowsettle.cli.terminal import plural, say
from shadowsettle.feeds import file_checkpoints
from shadowsettle.feeds.file_checkpoints import FileCheckpoints, Reading
from shadowsettle.feeds.folder_watch import Due, FolderWatch
from shadowsettle.publishing.checkpoints import WatchPublisher, writer_name
from shadowsettle.publishing.day_lookup import DayLookup
from shadowsettle.publishing.importing import statements_held
from shadowsettle.readers.book_survey import FolderSurvey
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.items import Item, Note, RawEvent
from shadowsettle.readers.reading import shown
from shadowsettle.schemas.codec import rejection
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.events import Run
from shadowsettle.schemas.file_checkpoint import Checkpoint
from shadowsettle.schemas.imports import started
from shadowsettle.state.log import Log
from shadowsettle.streams.checkpoint_publisher import CheckpointPublisher
from shadowsettle.streams.kafka_log import KafkaLog
from shadowsettle.streams.topics import Cluster, Topics

QUIET_SECONDS = 2
_LOOK_SECONDS = 0.5
_RETRY_SECONDS = 5


def watch(cluster: Cluster, folder: Path, quiet_seconds: float, choices: Choices) -> None:
    until_stopped(cluster, partial(_follow, folder, quiet_seconds, choices), _RETRY_SECONDS)


def watch_into_book(log: Log, folder: Path, quiet_seconds: float, choices: Choices) -> None:
    """For an embedded log, whose commits an interrupt cannot leave open."""
    writer = log.appender(writer_name(str(folder.resolve())))
    with suppress(KeyboardInterrupt), WatchPublisher(log, writer) as publisher:
        _look_for_ever(log, publisher, folder, quiet_seconds, choices, Stop())
    say("Stopped.")


def _follow(folder: Path, quiet: float, choices: Choices, topics: Topics, stop: Stop) -> None:
    with (
        CheckpointPublisher(topics, str(folder.resolve())) as publisher,
        closing(KafkaLog(topics)) as log,
    ):
        _look_for_ever(log, publisher, folder, quiet, choices, stop)


def _look_for_ever(
    log: Log, publisher: WatchPublisher, folder: Path, quiet: float, choices: Choices, stop: Stop
) -> None:
    earlier = DayLookup(log, is_live=True)
    watcher = Watcher(FolderWatch(folder, quiet), publisher, choices, stop, earlier)
    say(f"Watching {folder} for {log.name}.")
    while True:
        watcher.look(monotonic())
        sleep(_LOOK_SECONDS)


def _has_events(reading: Reading) -> bool:
    return any(isinstance(part, RawEvent) for part in reading.parts)


class Watcher:
    def __init__(
        self,
        folder: FolderWatch,
        publisher: WatchPublisher,
        choices: Choices,
        stop: Stop,
        earlier: DayLookup | None = None,
    ) -> None:
        self._warnings = EventWarnings(earlier)
        self._folder, self._publisher, self._choices, self._stop = folder, publisher, choices, stop
        self._checkpoints = FileCheckpoints(publisher.checkpoints())
        self._intake = Intake(choices, on_refusal=publisher.reject)
        self._survey = FolderSurvey(choices)
        self._refused_whole: dict[Path, Due] = {}
        self._reports: dict[Path, str] = {}
        """For each public report, what of the book it is read for."""
        self._taken: dict[Path, Due] = {}

    def look(self, now: float) -> None:
        found, before = self._folder.look(now), self._publisher.committed
        if any(isinstance(each, Due) for each in found):
            stamps = self._folder.stamps()
            self._choices = self._survey.choices(stamps)
            earlier, self._reports = self._reports, self._survey.dependences()
            # They go first, so that a new day's own values and runs come after them.
            found[:0] = (
                due
                for path, due in self._taken.items()
                if stamps.get(path) == due.stamp and self._reports.get(path) != earlier.get(path)
            )
        for each in found:
            if isinstance(each, Note):
                say(f"note: {each.text}")
            elif not self._take(each):
                break
        if self._publisher.committed > before:
            self._try_refused_again(skipped=found)

    def _try_refused_again(self, skipped: list[Due | Note]) -> None:
        """A later file may register the nodes of an earlier one, or prove its order of dates."""
        for due in [each for each in self._refused_whole.values() if each not in skipped]:
            reading = None
            with suppress(Exception):  # It has been refused already.
                reading = file_checkpoints.read(due, file_checkpoints.digest_of(due), self._choices)
            if reading is None or _has_events(reading):
                del self._refused_whole[due.path]
            if reading and _has_events(reading):
                self._checkpoints.place(reading)
                self._publish(due, reading)

    def _take(self, due: Due) -> bool:
        """False if the file is being written again, so that later ones must wait."""
        self._refused_whole.pop(due.path, None)
        try:
            whole = file_checkpoints.digest_of(due) + self._reports.get(due.path, "")
            if due.path in self._reports:
                self._taken[due.path] = due
            if self._checkpoints.is_done(due.path, whole, self._choices):
                self._folder.took(due)
                return True
            reading = file_checkpoints.read(due, whole, self._choices)
        except Exception as error:  # noqa: BLE001 - no one file may end the watch
            unreadable = BadInput("", f"cannot be read: {error!r}")
            cause = error if isinstance(error, BadInput) else unreadable
            self._intake.refuse(rejection(str(due.path), cause, b""))
            with self._stop.held():
                self._publisher.flush()
            self._folder.took(due)
            return True
        if reading is None:
            return False
        if reading.parts and not due.is_growing and not _has_events(reading):
            self._refused_whole[due.path] = due
        self._checkpoints.place(reading)
        if not (due.is_growing and reading.is_correction):
            self._publish(due, reading)
        self._folder.took(due)
        return True

    def _publish(self, due: Due, reading: Reading) -> None:
        before, done = self._publisher.committed, reading.start

        def items() -> Iterator[Item]:
            """Each is through by the time that the next is asked for."""
            nonlocal done
            size = 0
            yield from reading.notes
            for part in reading.parts[reading.start :]:
                yield part
                done, size = done + 1, size + len(part.data)
                if size >= self._publisher.transaction_bytes:
                    self._commit(reading.checkpoint(done))
                    size = 0
            yield from reading.torn

        is_new = len(reading.parts) > reading.start or bool(reading.torn)
        if is_new:
            self._publisher.begin_import(started(shown(due.path), "watch"))
        for entry in self._intake.checked(items()):
            self._warnings.admits(entry)
            if isinstance(entry.event, Run):
                self._commit(reading.checkpoint(done))
            try:
                self._publisher.append(entry)
            except BadInput as error:
                self._intake.refuse_entry(entry, error)
        if is_new:
            self._publisher.end_import(statements=statements_held(reading.notes))
        # A file that is emptied and filled again keeps its checkpoint meanwhile.
        if reading.parts or reading.torn:
            self._commit(reading.checkpoint(done, is_whole=True))
        self._warnings.finish()
        if count := self._publisher.committed - before:
            how = ", as a correction" if reading.is_correction else ""
            say(f"Published {plural(count, 'event')} from {due.path}{how}.")

    def _commit(self, checkpoint: Checkpoint) -> None:
        with self._stop.held():
            self._publisher.commit(checkpoint)
        self._checkpoints.add(checkpoint)
