"""Follows a book's folder for `up`: a new file is an import, and an edit is a correction."""

import shlex
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from shadowsettle.feeds.book_files import BookFile, name_of, read_file, unreadable
from shadowsettle.feeds.file_checkpoints import digest_of
from shadowsettle.feeds.folder_watch import Due, FolderWatch
from shadowsettle.publishing.importing import Say
from shadowsettle.publishing.imports import Imports
from shadowsettle.readers.book_survey import FolderSurvey
from shadowsettle.readers.choices import NO_CHOICES, Choices
from shadowsettle.readers.items import Note
from shadowsettle.readers.reading import shown
from shadowsettle.readers.report_days import HISTORY_DAYS
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.imports import ImportRecord
from shadowsettle.service.book_importer import BookImporter, Imported
from shadowsettle.state.log import Log

QUIET_SECONDS = 0.3
_LOG_SECONDS = 1
"""How often an idle watcher looks for days that other commands have imported."""
_GONE_SECONDS = 3
"""An editor may delete a file for a moment while it saves it."""
_MOST_NAMED = 3


class BookWatcher:
    def __init__(
        self,
        log: Log,
        folder: Path,
        say: Say,
        choices: Choices = NO_CHOICES,
        quiet_seconds: float = QUIET_SECONDS,
    ) -> None:
        """One thread may use it. Close it when done."""
        self._folder, self._say = folder.absolute(), say
        self._watch = FolderWatch(self._folder, quiet_seconds)
        self._choices = replace(choices, whole_terms=True, history_days=HISTORY_DAYS)
        self._survey = FolderSurvey(self._choices)
        self._importer = BookImporter(log, say)
        self.close = self._importer.close
        self._read: dict[str, BookFile | None] = {}
        """Those that may need more when others come, as read since the folder last changed."""
        self._reports: dict[str, str] = {}
        """For each public report, what of the book it was last read for."""
        self._is_revisit_due = False
        self._checked_at = float("-inf")
        self._gone_since: dict[str, float] = {}
        self._imported: list[Imported] = []

    @property
    def imports(self) -> Imports:
        return self._importer.imports

    @property
    def has_files_waiting(self) -> bool:
        return self._watch.has_files_waiting

    def look(self, now: float) -> list[Imported]:
        """Import what is new or changed, by name. `now` is a monotonic clock's seconds.

        If the log fails it raises, and the next look goes on, and returns what this one imported.
        """
        found = self._watch.look(now)
        for note in (each for each in found if isinstance(each, Note)):
            self._say(f"note: {note.text}", "")
        due = [each for each in found if isinstance(each, Due)]
        if due or now - self._checked_at >= _LOG_SECONDS:
            self._checked_at = now
            self._is_revisit_due |= self._importer.read_on()
            self._note_deleted(now)
        if due:
            self._choices = self._survey.choices(self._watch.stamps())
            reports = {name_of(path): text for path, text in self._survey.dependences().items()}
            unchanged = reports.items() & self._reports.items()
            self._read = {name: None for name, _ in unchanged if name in self._read}
            self._reports = reports
            self._is_revisit_due = True
        for each in due:
            if not self._take(each):
                break  # It is being written again, and later files must not get ahead of it.
        if self._is_revisit_due:
            self._revisit(set())
            self._is_revisit_due = False
        if self._imported:
            self._importer.compare_sources()
        imported, self._imported = self._imported, []
        return imported

    def _take(self, due: Due) -> bool:
        name, file, digest = name_of(due.path), None, ""
        try:
            digest = digest_of(due)
        except BadInput as error:
            file = unreadable(due, "", error)
        last = self._importer.files.get(name) or self._renamed(digest)
        if not due.stamp.size:
            self._say(f"note: {name}: the file is empty, so nothing changes", "")
        elif file or not self._is_done(last, name, digest):
            if (file := file or self._file(due, digest)) is None:
                return False
            # Rates go first, so that the file's own values and runs come after them.
            self._read[name] = None
            self._revisit(file.own_days)
            self._import(file, last, file.own_days)
            self._read[name] = file if file.has_terms or file.refusals else None
        self._watch.took(due)
        return True

    def _is_done(self, last: ImportRecord | None, name: str, digest: str) -> bool:
        if not (last and last.file and last.file.digest == digest):
            return False
        return self.imports.is_retracted(last.import_id) or (last.finished and last.source == name)

    def _renamed(self, digest: str) -> ImportRecord | None:
        """The last version of a file that had this content, and is gone."""
        files = self._importer.files.values()
        same = (each for each in files if digest and each.file and each.file.digest == digest)
        return next((each for each in same if each.source not in self._present()), None)

    def _file(self, due: Due, digest: str) -> BookFile | None:
        try:
            file = read_file(due, digest, self._choices)
            return file and replace(file, is_report=file.name in self._reports)
        except Exception as error:  # noqa: BLE001 - no one file may end the watch
            return unreadable(due, digest, error)

    def _import(self, file: BookFile, last: ImportRecord | None, more_days: set[str]) -> None:
        held = self.imports.days() | more_days if file.has_terms else set()
        if imported := self._importer.take(file, last, held):
            self._imported.append(imported)

    def _revisit(self, coming_days: set[str]) -> None:
        """Other files can bring days that a term covers, or what a refused file lacked."""
        for name, last in list(self._importer.files.items()):
            version = last.file
            if not (version and version.digest) or self.imports.is_retracted(last.import_id):
                continue
            may_pass = self._importer.may_pass_now(last)
            if not (may_pass or version.has_terms or version.refusals):
                continue
            if may_pass or name not in self._read:
                file = self._read_again(name, version.digest)
            elif (file := self._read[name]) and not file.has_terms:
                continue
            if file:
                self._import(file, last, coming_days | file.own_days)
            self._read[name] = file

    def _read_again(self, name: str, digest: str) -> BookFile | None:
        """None if it is gone or has changed."""
        with suppress(BadInput):
            if (due := self._present().get(name)) and digest_of(due) == digest:
                return self._file(due, digest)
        return None

    def _present(self) -> dict[str, Due]:
        stamps = self._watch.stamps().items()
        return {name_of(path): Due(path, stamp, is_growing=False) for path, stamp in stamps}

    def _note_deleted(self, now: float) -> None:
        files = self._importer.files
        gone = sorted(files.keys() - self._present().keys())
        self._gone_since = {name: self._gone_since.get(name, now) for name in gone}
        told = [name for name in gone if now - self._gone_since[name] >= _GONE_SECONDS]
        self._gone_since |= dict.fromkeys(told, float("inf"))
        counting = [found for name in told if (found := self._importer.standing(files[name]))]
        for versions in counting[:_MOST_NAMED]:
            words = f"{versions[-1].import_id}{' --all-versions' * (len(versions) > 1)}"
            command = f"shadowsettle retract {words} --book {shlex.quote(shown(self._folder))}"
            gone_file = f"{versions[-1].source} is gone, but what it gave still counts"
            self._say(f"note: {gone_file}. To take that back, run: {command}", "")
        if (more := len(counting) - _MOST_NAMED) > 0:
            self._say(f"note: so are {more:,} more; `shadowsettle imports` has their ids", "")
