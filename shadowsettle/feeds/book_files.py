"""Reads a file of a book into checked events, under its name within the book's folder."""

from collections.abc import Container, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from shadowsettle.feeds import file_checkpoints
from shadowsettle.feeds.folder_watch import Due
from shadowsettle.ledger.entries import Entry
from shadowsettle.publishing.framing import frames_of
from shadowsettle.publishing.importing import statements_held
from shadowsettle.readers.checking import checked_event
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.items import Note, RawEvent, Refusal
from shadowsettle.readers.reading import shown
from shadowsettle.schemas.amounts import Rejected
from shadowsettle.schemas.codec import rejection
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.imports import ImportMessage

_OF_ANOTHER_LOG = "holds the retractions or edits of a log, so it needs `publish` and not `up`"


@dataclass
class BookFile:
    name: str
    digest: str
    """Of its bytes. It is empty while the file is being written, or cannot be opened."""
    events: list[tuple[Entry, str]] = field(default_factory=list)
    """Each has one day at most, and comes with that day if only a term's row gives it."""
    refusals: list[Rejected] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    statements: list[tuple[str, str | None]] = field(default_factory=list)
    is_report: bool = False
    """It is one of MISO's, which is read only for the book's days and nodes."""

    @property
    def has_terms(self) -> bool:
        return self.is_report or any(term for _, term in self.events)

    @property
    def own_days(self) -> set[str]:
        """Those that it opens. A row for a month or a term opens none."""
        return {day for entry, term in self.events if not term for day in entry.days}

    def entries(self, held: Container[str]) -> list[Entry]:
        """A term reaches only the days that the book holds."""
        return [entry for entry, term in self.events if not term or term in held]


def name_of(path: Path) -> str:
    return path.name.encode(errors="replace").decode()


def unreadable(due: Due, digest: str, error: Exception) -> BookFile:
    cause = error if isinstance(error, BadInput) else BadInput("", f"cannot be read: {error!r}")
    return BookFile(name := name_of(due.path), digest, refusals=[rejection(name, cause, b"")])


def read_file(due: Due, digest: str, choices: Choices) -> BookFile | None:
    """None if the file changed meanwhile. Its path must be absolute."""
    if (reading := file_checkpoints.read(due, digest, choices)) is None:
        return None
    found = BookFile(name_of(due.path), "" if due.is_growing else digest)
    folder = shown(due.path).removesuffix(found.name)
    found.statements = statements_held(reading.notes)
    found.notes = [e.text.replace(folder, "") for e in reading.notes if isinstance(e, Note)]
    for part in (*reading.parts, *reading.torn):
        source = part.source.removeprefix(folder)
        if isinstance(part, Refusal):
            found.refusals.append(_rejected(replace(part, source=source), folder))
            continue
        origins = [each.removeprefix(folder) for each in part.origins]
        checked = checked_event(RawEvent(source, part.data, origins))
        if isinstance(checked, Note):
            found.notes.append(checked.text)
        elif isinstance(checked, Refusal):
            found.refusals.append(_rejected(checked, folder))
        elif isinstance(checked.event, ImportMessage):
            return unreadable(due, found.digest, BadInput("", _OF_ANOTHER_LOG))
        else:
            found.events += ((each, part.day_of_term) for each in _by_day(checked))
    return found


def _rejected(refusal: Refusal, folder: str) -> Rejected:
    error = refusal.error
    shorter = BadInput(error.field, error.problem.replace(folder, ""), error.days)
    return rejection(refusal.source, shorter, refusal.data)


def _by_day(entry: Entry) -> Iterator[Entry]:
    if len(entry.days) < 2:
        yield entry
        return
    for _, data, source, origins in frames_of([entry]):
        piece = checked_event(RawEvent(source, data, origins))
        assert isinstance(piece, Entry)
        yield piece
