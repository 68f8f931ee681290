"""The imports of a log, and which of them stand. Their records are all in partition 0."""

from collections import defaultdict
from contextlib import suppress
from typing import Literal

from shadowsettle.schemas.codec import decode_event
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.imports import ImportRecord, Retraction
from shadowsettle.state.log import Log
from shadowsettle.state.placement import REGISTRATIONS
from shadowsettle.state.undated_records import UndatedRecords

Status = Literal["standing", "unfinished", "replaced", "retracted", "partly retracted"]


class Imports:
    def __init__(self, log: Log) -> None:
        self._undated = UndatedRecords(log)
        self.records: dict[str, ImportRecord] = {}
        """By id, the oldest first."""
        self._versions: defaultdict[str, list[str]] = defaultdict(list)
        self._retracted: dict[str, int] = {}
        """By id, how many events the import had when it was last retracted."""
        self._withdrawing: list[ImportRecord] = []
        """The retracted imports and the edits, in the order in which they took facts away."""
        self._withdrawn_before: dict[str, int] = {}
        self.read_on()

    def read_on(self) -> bool:
        """Take up what has been appended since. Returns whether that was anything of imports."""
        has_changed = False
        for record in self._undated.unread():
            if b'"import"' in record.value:
                with suppress(BadInput):  # The worker reports it.
                    has_changed |= self._add(decode_event(record.value))
        return has_changed

    @property
    def withdrawals(self) -> int:
        """How many retractions and edits there have been."""
        return len(self._withdrawing)

    def is_retracted(self, import_id: str) -> bool:
        return import_id in self._retracted

    def versions(self, record: ImportRecord) -> list[ImportRecord]:
        """Every version of its file, the oldest first. Most imports are their only one."""
        return [self.records[each] for each in self._versions[record.edits or record.import_id]]

    def later_versions(self, record: ImportRecord) -> list[ImportRecord]:
        """Those that are not retracted."""
        ids = self._versions[record.edits or record.import_id]
        later = ids[ids.index(record.import_id) + 1 :]
        return [self.records[each] for each in later if each not in self._retracted]

    def replaced_by(self, record: ImportRecord) -> ImportRecord | None:
        """An edit that could not be read replaces nothing."""
        return next(filter(_was_read, self.later_versions(record)), None)

    def status(self, record: ImportRecord) -> Status:
        if (events := self._retracted.get(record.import_id)) is not None:
            return "retracted" if events >= record.events else "partly retracted"
        if self.replaced_by(record):
            return "replaced"
        return "standing" if record.finished else "unfinished"

    def days(self) -> set[str]:
        """Of those that are not retracted."""
        standing = (each for name, each in self.records.items() if name not in self._retracted)
        return {day for each in standing for day in each.every_day}

    def standing_files(self) -> dict[str, ImportRecord]:
        """By name, the version in force of each file of a followed folder."""
        followed = (each for each in self.records.values() if each.file and _was_read(each))
        return {each.source: each for each in followed if self.status(each) == "standing"}

    def standing_statements(self) -> dict[tuple[str, str | None], list[ImportRecord]]:
        """By day and run, the files of a followed folder that hold its statements."""
        found = defaultdict(list)
        for record in self.records.values():
            for key in record.statements if record.file else ():
                if self.status(record) == "standing":
                    found[key].append(record)
        return found

    def withdrawn_since(self, record: ImportRecord) -> set[str]:
        """The days, and REGISTRATIONS, of the retractions and edits that came after an import."""
        later = self._withdrawing[self._withdrawn_before[record.import_id] :]
        days = {day for each in later for day in each.every_day}
        has_registrations = any(each.registrations or each.edits for each in later)
        return days | {REGISTRATIONS} if has_registrations else days

    def _add(self, event: object) -> bool:
        if isinstance(event, Retraction) and not event.day:
            known = self.records.get(event.import_id)
            self._retracted[event.import_id] = known.events if known else 0
            self._withdrawing += filter(None, [known])
            return True
        if not isinstance(event, ImportRecord):
            return False
        if (known := self.records.get(event.import_id)) is None:
            versions = self._versions[event.edits or event.import_id]
            last = self.records[versions[-1]].file if versions else None
            if last and event.file and last.digest != event.file.digest:
                self._withdrawing.append(event)
            versions.append(event.import_id)
            self._withdrawn_before[event.import_id] = len(self._withdrawing)
        # The forwarder's copy of a record can come after a later one.
        if known is None or (event.edits == known.edits and _progress(event) >= _progress(known)):
            self.records[event.import_id] = event
        return True


def _progress(record: ImportRecord) -> tuple[int, bool]:
    return record.events + record.refusals, record.finished


def _was_read(version: ImportRecord) -> bool:
    return bool(version.events or not (version.file and version.file.partial))
