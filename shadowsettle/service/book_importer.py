"""Imports the files of a book, so that the log follows their edits.

All that it knows comes from the log, so a book can be moved, renamed or restored from a backup.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from typing import NamedTuple

from shadowsettle.feeds.book_files import BookFile
from shadowsettle.ledger.entries import Entry
from shadowsettle.publishing.day_lookup import DayLookup
from shadowsettle.publishing.file_versions import VersionWriter, digest_of_refusal
from shadowsettle.publishing.import_refusals import ImportRefusals, dismissals
from shadowsettle.publishing.importing import Say
from shadowsettle.publishing.imports import Imports
from shadowsettle.publishing.publisher import WholePublisher
from shadowsettle.readers.sources.comparison import Comparison
from shadowsettle.reports.repeats import RepeatedNotes
from shadowsettle.schemas.amounts import Rejected
from shadowsettle.schemas.events import Run
from shadowsettle.schemas.imports import FileVersion, ImportRecord, spans_of, started
from shadowsettle.service.event_checks import EventChecks
from shadowsettle.state.log import Log, LogWriter
from shadowsettle.state.placement import REGISTRATIONS

VIA = "up"
_WRITER = "book"
_MOST_TOLD = 20
_EVENT_SUFFIXES = (".jsonl", ".ndjson")


class Imported(NamedTuple):
    file: str
    """Its name within the folder."""
    import_id: str
    days: Sequence[str]
    """Those whose facts have changed."""
    statements: Sequence[tuple[str, str | None]]
    """The day of each statement that the file holds, and its run if it names one."""
    is_correction: bool
    events: int
    refusals: int


class BookImporter:
    def __init__(self, log: Log, say: Say) -> None:
        self._log, self._say = log, say
        self._writer: LogWriter | None = log.appender(_WRITER)
        try:
            self.imports, self._refusals = Imports(log), ImportRefusals(log)
        except BaseException:
            self.close()
            raise
        self._comparison, self._notes = Comparison(), RepeatedNotes()
        self.files: dict[str, ImportRecord] = {}
        """By name, the last version of each file, retracted or not."""
        self._list_files()

    def close(self) -> None:
        writer, self._writer = self._writer, None
        if writer:
            writer.close()

    def read_on(self) -> bool:
        """Learn of other processes' imports, retractions and refusals. False if there are none."""
        # A new writer first decides whatever the last one left open.
        self._writer = self._writer or self._log.appender(_WRITER)
        withdrawals = self.imports.withdrawals
        if has_changed := self.imports.read_on():
            self._list_files()
        if self.imports.withdrawals > withdrawals:  # Its values may no longer stand.
            self._comparison = Comparison()
        return self._refusals.read_on() or has_changed

    def may_pass_now(self, last: ImportRecord) -> bool:
        """A worker refused some of the file, and what that conflicted with may since have gone."""
        refused = self._refusals.standing({each.import_id for each in self.standing(last)})
        days = {each.day for each in refused if each.day}
        return bool(days) and not days.isdisjoint(self.imports.withdrawn_since(last))

    def standing(self, last: ImportRecord | None) -> list[ImportRecord]:
        """A file's versions that are not retracted."""
        versions = self.imports.versions(last) if last else []
        return [each for each in versions if not self.imports.is_retracted(each.import_id)]

    def take(
        self, file: BookFile, last: ImportRecord | None, held: Collection[str]
    ) -> Imported | None:
        """Import a file as the version after `last`, or go on with `last` if it is still that.

        `held` are the days that its terms reach. None if there was nothing to append.
        """
        standing = self.standing(last)
        runs = [run for each in (self.imports.versions(last) if last else ()) for run in each.runs]
        writer = VersionWriter(file.entries(held), standing, runs)
        changed, grown = writer.changed(), writer.grown()
        refused = sorted(set(map(digest_of_refusal, file.refusals)))
        if (
            last
            and last.file
            and last in standing
            and last.source == file.name
            and not self.may_pass_now(last)
        ):
            is_growing = not last.file.digest and changed == grown
            is_same = file.digest == last.file.digest and not (file.is_report and changed != grown)
            if (is_growing or is_same) and refused == last.file.refusals:
                is_due = grown or writer.has_new_runs or file.digest != last.file.digest
                return self._go_on(file, last, writer) if is_due or not last.finished else None
        if not file.digest and file.events and changed != grown:
            return None  # It is being written anew, so what it lacks may be yet to come.
        return self._add_version(file, last, standing, writer, refused)

    def compare_sources(self) -> None:
        """Say where the files that were taken since the last call replace another's values."""
        for text, is_warning in self._comparison.findings():
            self._say(f"{'warning' if is_warning else 'note'}: {text}", "yellow" * is_warning)

    def _go_on(self, file: BookFile, last: ImportRecord, writer: VersionWriter) -> Imported:
        """Its terms reach more days, lines were added, or a kill came before its last run."""
        assert last.file
        record = last.model_copy(
            update={"file": last.file.model_copy(update={"digest": file.digest})}
        )
        grown = writer.grown()
        with self._publishing(record) as publisher:
            self._check(writer.write(publisher, record, grown, [], self._refuser(publisher)), False)
        after, days = publisher.imports[0], [each for each in grown if each != REGISTRATIONS]
        statements = [] if last.finished else file.statements
        counts = after.events - last.events, after.refusals - last.refusals
        return Imported(file.name, last.import_id, days, statements, False, *counts)

    def _add_version(
        self,
        file: BookFile,
        last: ImportRecord | None,
        standing: Sequence[ImportRecord],
        writer: VersionWriter,
        refused: list[str],
    ) -> Imported:
        ids = {each.import_id for each in standing}
        earlier = self._refusals.standing(ids)
        dismissed = (each for each in self._refusals.dismissed_by() if each.import_id in ids)
        accepted = {digest_of_refusal(each.rejected) for each in dismissed}
        whole = [each.file for each in standing if each.file and not each.file.partial]
        has_new_refusals = not accepted.union(*(e.refusals for e in whole[-1:])).issuperset(refused)
        is_unreadable = bool(refused) and not file.events
        is_partial = bool(standing) and (has_new_refusals or is_unreadable)

        # What a worker refused is sent again, since what it conflicted with may have gone.
        retried = {each.day for each in earlier if each.day}
        is_of_lines = file.name.lower().endswith(_EVENT_SUFFIXES)
        grown = [
            e for e in writer.grown() if not standing or (is_of_lines and not writer.is_new(e))
        ]
        appended = set(grown) - retried
        replaced = sorted({*writer.changed(), *retried} - appended)
        replaced = [each for each in replaced if not is_partial or writer.has_events(each)]

        version = FileVersion(
            digest=file.digest, refusals=refused, partial=is_partial, has_terms=file.has_terms
        )
        edits = last and (last.edits or last.import_id)
        record = started(file.name, VIA, edits=edits, file=version, statements=file.statements)
        with self._publishing(record) as publisher:
            mended = (each for each in earlier if each.day is None or each.day in replaced)
            publisher.add(dismissals(mended, record.import_id))
            refuse = self._refuser(publisher)
            for rejected in file.refusals:
                if digest_of_refusal(rejected) not in accepted:
                    refuse(rejected)
            self._check(writer.write(publisher, record, appended, replaced, refuse), not standing)
        (record,) = publisher.imports
        self._tell(file, record, bool(standing))
        if standing and not is_partial:
            self._warn_of_removals(file.name, record, writer, replaced)
        counts = record.events, record.refusals
        statements = file.statements
        return Imported(
            file.name, record.import_id, record.every_day, statements, bool(standing), *counts
        )

    @contextmanager
    def _publishing(self, record: ImportRecord) -> Iterator[WholePublisher]:
        """After a failure, only the log can tell whether the commit is in it."""
        publisher = WholePublisher(self._log, self._writer)
        publisher.begin_import(record)
        try:
            yield publisher
        except BaseException:
            with suppress(*self._log.errors):
                self.close()
            raise
        self.read_on()

    def _refuser(self, publisher: WholePublisher) -> Callable[[Rejected], None]:
        told = count(1)

        def refuse(rejected: Rejected) -> None:
            publisher.reject(rejected)
            if (number := next(told)) <= _MOST_TOLD:
                self._say(f"refused: {rejected.reason}", "red")
            elif number == _MOST_TOLD + 1:
                self._say("and more; `shadowsettle refusals` lists them all", "red")

        return refuse

    def _check(self, entries: Iterator[Entry], is_first: bool) -> None:
        """Warn of doubtful runs and end dates, and keep a new file's values to compare them.

        The rows of an edit keep their old places, so they are not compared as if they came last.
        """
        checks, sent = EventChecks(DayLookup(self._log, is_live=True)), []
        for entry in entries:
            if isinstance(run := entry.event, Run):
                for _, text in checks.of_run(run.day, run.run):
                    self._say(f"warning: {entry.source}: {text}", "yellow")
            checks.note(entry)
            sent.append(entry)
        for text in checks.of_end_dates():
            self._say(f"warning: {text}", "yellow")
        for entry in sent if is_first else ():
            self._comparison.add(entry)

    def _tell(self, file: BookFile, record: ImportRecord, is_edit: bool) -> None:
        for note in (
            each for each in file.notes if not file.statements or self._notes.admits(each)
        ):
            self._say(f"note: {note}", "")
        name, events = file.name, f"{record.events:,} event{'s' * (record.events != 1)}"
        is_partial = bool(record.file and record.file.partial)
        if is_partial and not file.events:
            self._say(f"{name} cannot be read, so its last good version still stands.", "red")
        elif file.refusals and not file.events:
            self._say(f"Nothing of {name} could be read.", "red")
        else:
            what = f"an edit of {name}" if is_edit else name
            self._say(f"Imported {what} as {record.import_id}: {events}.", "")
        if is_partial and file.events:
            self._say(
                f"warning: until {name} is mended or its refusals are dismissed, the values of its "
                "last good version still stand wherever it now gives none",
                "yellow",
            )

    def _warn_of_removals(
        self, name: str, record: ImportRecord, writer: VersionWriter, replaced: Sequence[str]
    ) -> None:
        """A daily export that is saved over yesterday's is an edit too."""
        days = [each for each in replaced if each != REGISTRATIONS and not writer.has_events(each)]
        lost = [" to ".join(dict.fromkeys(span)) for span in spans_of(days)]
        removed = [f"every row of {', '.join(lost)}"] * bool(lost)
        if count := writer.shrinkage(REGISTRATIONS):
            removed.append(f"{count:,} registration{'s' * (count != 1)}")
        if removed:
            advice = " Give each day's export a name of its own." * bool(lost)
            self._say(
                f"warning: the edit of {name} removed {' and '.join(removed)}, and the amounts "
                f"follow.{advice} `shadowsettle retract {record.import_id}` undoes the edit.",
                "yellow",
            )

    def _list_files(self) -> None:
        followed = (each for each in self.imports.records.values() if each.file)
        last = {each.edits or each.import_id: each for each in followed}
        self.files = {each.source: each for each in last.values()}
