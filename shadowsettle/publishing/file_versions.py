"""Appends one version of a followed file: the first, an edit, or more of the last one.

An edit sends only the days that it changes. Their facts are pending until a `replacement` puts them
in force, in the same transaction. A new run in the file starts another transaction, and after a
kill the digests in the import's record show where to go on.
"""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from hashlib import sha256

from shadowsettle.ledger.entries import Entry
from shadowsettle.publishing.publisher import WholePublisher
from shadowsettle.schemas.amounts import Rejected
from shadowsettle.schemas.codec import encode, rejection
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.events import Run
from shadowsettle.schemas.imports import FileVersion, ImportRecord, Replacement
from shadowsettle.state.placement import REGISTRATIONS

Mark = tuple[int, str]
"""The count and the digest of a part's events."""
_DIGITS = 16
_UNKNOWN = ""
"""The digest of a part on which an edit and the version before it both stand."""


@dataclass
class Part:
    """A file's events of one day, or its registrations."""

    entries: list[Entry] = field(default_factory=list)
    _digests: list[str] = field(default_factory=lambda: ["0"])

    def add(self, entry: Entry) -> None:
        """The digest covers the lines too, so that explanations cite them as they now are."""
        places = "\n".join((self._digests[-1], entry.source, *entry.origins, ""))
        self._digests.append(sha256(places.encode() + entry.data).hexdigest()[:_DIGITS])
        self.entries.append(entry)

    @property
    def mark(self) -> Mark:
        return len(self.entries), self._digests[-1]

    def starts_with(self, mark: Mark) -> bool:
        return mark[0] < len(self._digests) and self._digests[mark[0]] == mark[1]


_EMPTY = Part().mark


def digest_of_refusal(rejected: Rejected) -> str:
    """The same for a row that has only moved to another line."""
    text = rejected.reason.removeprefix(rejected.source) + rejected.event
    return sha256(text.encode(errors="replace")).hexdigest()[:_DIGITS]


class VersionWriter:
    def __init__(
        self,
        entries: Sequence[Entry],
        standing: Sequence[ImportRecord],
        runs_made: Iterable[tuple[str, str]],
    ) -> None:
        """Each entry has one day at most. `standing` are the file's versions, but the retracted."""
        self._marks: defaultdict[str, Mark] = defaultdict(lambda: _EMPTY)
        for version in standing:
            self._marks.update(version.file.parts if version.file else {})
        first, *self._later = _sections(entries, set(runs_made))
        self._parts: defaultdict[str, Part] = defaultdict(Part)
        for entry in first:
            self._parts[_part_of(entry)].add(entry)

    def changed(self) -> list[str]:
        """The parts that differ from what stands."""
        names = sorted({*self._parts, *self._marks})
        return [name for name in names if self._parts[name].mark != self._marks[name]]

    def grown(self) -> list[str]:
        """Those of them that only have more at their end."""
        return [name for name in self.changed() if self._parts[name].starts_with(self._marks[name])]

    def has_events(self, part: str) -> bool:
        return bool(self._parts[part].entries)

    def shrinkage(self, part: str) -> int:
        """How many fewer events it has than what stands."""
        return max(self._marks[part][0] - len(self._parts[part].entries), 0)

    def is_new(self, part: str) -> bool:
        return self._marks[part] == _EMPTY

    @property
    def has_new_runs(self) -> bool:
        return bool(self._later)

    def write(
        self,
        publisher: WholePublisher,
        record: ImportRecord,
        appended: Container[str],
        replaced: Sequence[str],
        refuse: Callable[[Rejected], None],
    ) -> Iterator[Entry]:
        """Commit the import that the publisher has begun. Yields each entry before it is sent.

        Of the `appended` parts it sends what is new at the end, and the `replaced` ones whole.
        """
        assert record.file
        version, marks = record.file, dict(record.file.parts)

        def sent(entries: Iterable[Entry]) -> Iterator[Entry]:
            for entry in entries:
                yield entry
                try:
                    publisher.append(entry)
                except BadInput as error:
                    refuse(rejection(entry.source, error, entry.data))

        def described() -> FileVersion:
            return version.model_copy(update={"parts": dict(marks)})

        for name, part in self._parts.items():
            if name in appended:
                yield from sent(part.entries[self._marks[name][0] :])
                marks[name] = part.mark
        publisher.set_pending(True)
        yield from sent(entry for name in replaced for entry in self._parts[name].entries)
        publisher.set_pending(False)
        for name in replaced:  # They come last and together, so that they arrive together.
            publisher.append(_replacement(record, name))
            count, digest = self._parts[name].mark
            marks[name] = count, _UNKNOWN if version.partial else digest
        for section in self._later:
            publisher.update_import(file=described())
            yield from sent(section)  # Its run commits all that is before it.
            for entry in section[1:]:
                self._parts[name := _part_of(entry)].add(entry)
                count, digest = self._parts[name].mark
                is_mixed = marks.get(name, self._marks[name])[1] == _UNKNOWN
                marks[name] = count, _UNKNOWN if is_mixed else digest
        publisher.end_import(file=described())
        publisher.flush()


def _sections(entries: Sequence[Entry], runs_made: set[tuple[str, str]]) -> list[list[Entry]]:
    """Each but the first starts with a run that the file has not had before."""
    sections: list[list[Entry]] = [[]]
    for entry in entries:
        if not isinstance(run := entry.event, Run):
            sections[-1].append(entry)
        elif (run.day, run.run) not in runs_made:
            runs_made.add((run.day, run.run))
            sections.append([entry])
    return sections


def _part_of(entry: Entry) -> str:
    return next(iter(entry.days), REGISTRATIONS)


def _replacement(record: ImportRecord, part: str) -> Entry:
    fields = {
        "type": "replacement",
        "day": None if part == REGISTRATIONS else part,
        "import": record.import_id,
        "edits": record.edits or record.import_id,
        "partial": bool(record.file and record.file.partial),
    }
    event = Replacement.model_validate(fields)
    return Entry(encode(event), event)
