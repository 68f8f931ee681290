"""All the days of some files or of a log, each with its runs and its latest amounts."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import pyarrow as pa

from shadowsettle.audit.refusals import Refusals
from shadowsettle.ledger.failures import blamed_on
from shadowsettle.ledger.finals import finals_of, packed, unpacked
from shadowsettle.ledger.ledger import differ
from shadowsettle.ledger.plan import in_force
from shadowsettle.ledger.settlement import PROVISIONAL, Settlement
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.publishing.rejections import read_refusals
from shadowsettle.reports.allocation.parts import parts_of
from shadowsettle.reports.allocation.tables import table_of, weights_in, without_hours
from shadowsettle.schemas.amounts import Final
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.service.amount_cache import AmountCache, key_of, table_bytes, table_in
from shadowsettle.service.file_source import FileSource
from shadowsettle.service.intake import Intake
from shadowsettle.service.log_contents import PartitionContents
from shadowsettle.service.log_source import LogSource
from shadowsettle.service.source import NotInTheLog, Source
from shadowsettle.state.log import Log

_HOURS, _SUMS, _MOVED, _TOTALS = "hours", "sums", "provisional", "runs"
"""The files that the cache keeps of a day."""
_SEPARATOR = b"\0"


class SettledDays(ABC):
    source: Source
    refusals: Refusals
    """While one may bear on a day, no sum over that day is complete."""

    @property
    @abstractmethod
    def days(self) -> list[str]:
        """In order. Some may have no amounts."""

    @abstractmethod
    def runs(self, day: str) -> Sequence[Settlement]:
        """In the order in which they were made. Of a log, they are the published ones."""

    @abstractmethod
    def latest(self, day: str) -> Settlement:
        """Its last run, or its provisional amounts if it has had none or they have moved since."""

    def run_totals(self, day: str) -> Sequence[Settlement]:
        """As `runs`, but no final has its hours. A book gives these far more quickly."""
        return list(map(_totals, self.runs(day)))

    def latest_totals(self, day: str) -> Settlement:
        """As `latest`, but no final has its hours."""
        return _totals(self.latest(day))

    def snapshot(self, day: str, run: str) -> Snapshot:
        """The facts and determinants behind a run, or behind PROVISIONAL."""
        return self.source.snapshot(day, run)

    def parts(self, day: str, by_hour: bool) -> pa.Table:
        """The latest amounts, allocated as far as the day's own facts allow."""
        table = self._parts(day, by_hour)
        if not any(each[:4] == day[:4] for each in islice(self._weights, 1)):
            self._weights.clear()
        self._weights[day] = weights_in(table)
        return table

    def weights(self, day: str) -> pa.Table:
        """The few of its parts that a month's or a year's amount goes by. A year's are held."""
        if day not in self._weights:
            self.parts(day, by_hour=False)
        return self._weights[day]

    @cached_property
    def _weights(self) -> dict[str, pa.Table]:
        return {}

    @abstractmethod
    def _parts(self, day: str, by_hour: bool) -> pa.Table: ...

    def _allocated(
        self, latest: Settlement, pause: Callable[[], object] = lambda: None
    ) -> pa.Table:
        day, snapshot = latest.day, None
        with suppress(NotInTheLog):  # Today's rules may refuse a run that was published.
            snapshot = self.snapshot(day, latest.run)
        with blamed_on(day, "cannot be allocated"):
            return table_of(day, parts_of(latest.finals, snapshot, pause))


class FileDays(SettledDays):
    def __init__(
        self,
        paths: Sequence[Path],
        intake: Intake,
        refusals: Refusals,
        estimates_at: datetime | None = None,
    ) -> None:
        """`intake` must add what it refuses to `refusals`."""
        self.source = files = FileSource(intake, keeps_snapshots=True, estimates_at=estimates_at)
        self.refusals, self._settled = refusals, defaultdict[str, list[Settlement]](list)
        for each in chain(files.read("Settling", paths), files.unsettled()):
            self._settled[each.day].append(each)
        self._tables: dict[tuple[str, bool], bytes] = {}

    @property
    def days(self) -> list[str]:
        return self.source.days

    def runs(self, day: str) -> Sequence[Settlement]:
        return [each for each in self._settled.get(day, ()) if each.run != PROVISIONAL]

    def latest(self, day: str) -> Settlement:
        return (self._settled.get(day) or [Settlement(day, PROVISIONAL, ())])[-1]

    def _parts(self, day: str, by_hour: bool) -> pa.Table:
        if (day, by_hour) not in self._tables:
            self._tables[day, True] = table_bytes(hours := self._allocated(self.latest(day)))
            self._tables[day, False] = table_bytes(without_hours(hours))
        return table_in(self._tables[day, by_hour])


class LogDays(SettledDays):
    """It holds one or two days at a time. A book keeps what is worked out, for the next reader."""

    def __init__(self, log: Log, pause: Callable[[], object] = lambda: None) -> None:
        """`pause` is called between the short steps of allocating a day."""
        self.log, self.refusals, self._pause = log, read_refusals(log), pause
        self.source = self._source = LogSource(log)
        self.cache = AmountCache(log.cache_folder)
        self._contents = [PartitionContents(log, number) for number in range(log.partitions)]
        self._days = sorted(day for each in self._contents for day in each.days)

    @property
    def days(self) -> list[str]:
        return self._days

    def runs(self, day: str) -> Sequence[Settlement]:
        found = self._contents_of(day).runs(day)
        if faulty := next((each for each in found if each.fault), None):
            raise Unavailable(f"{day} {faulty.record.run} cannot be used: {faulty.fault}")
        return [Settlement(day, e.record.run, e.finals, e.record.warnings) for e in found]

    def latest(self, day: str) -> Settlement:
        if moved := self._moved(day):
            return moved
        return [Settlement(day, PROVISIONAL, ()), *self.runs(day)][-1]

    def run_totals(self, day: str) -> Sequence[Settlement]:
        if not (records := self._contents_of(day).run_records(day)):
            return []
        if (data := self._get(day, _TOTALS)) is None:
            data = _SEPARATOR.join(packed(_totals(each).finals) for each in self.runs(day))
            self._put(day, {_TOTALS: data})
        finals = map(unpacked, data.split(_SEPARATOR))
        return [Settlement(day, e.run, f, e.warnings) for e, f in zip(records, finals, strict=True)]

    def latest_totals(self, day: str) -> Settlement:
        if moved := self._moved(day):
            return _totals(moved)
        return [Settlement(day, PROVISIONAL, ()), *self.run_totals(day)][-1]

    def _parts(self, day: str, by_hour: bool) -> pa.Table:
        kind = _HOURS if by_hour else _SUMS
        if (data := self._get(day, kind)) is not None:
            return table_in(data)
        hours = self._allocated(self.latest(day), self._pause)
        sums = without_hours(hours)
        self._put(day, {_HOURS: table_bytes(hours), _SUMS: table_bytes(sums, None)})
        return hours if by_hour else sums

    @property
    def asset_count(self) -> int:
        return len(self._contents[0].registrations.assets)

    def is_cached(self, day: str) -> bool:
        kinds = [_HOURS, _SUMS, _MOVED, *[_TOTALS] * bool(self._contents_of(day).run_records(day))]
        return all(self.cache.has(f"{day}.{kind}", self._key(day)) for kind in kinds)

    def fill_cache(self, day: str) -> None:
        self.latest_totals(day)
        self.run_totals(day)
        self.parts(day, by_hour=True)
        self.parts(day, by_hour=False)

    def _moved(self, day: str) -> Settlement | None:
        """Its provisional amounts, if they differ from its last run's."""
        if (data := self._get(day, _MOVED)) is not None:
            return Settlement(day, PROVISIONAL, unpacked(data)) if data else None
        finals = self._moved_finals(day)
        self._put(day, {_MOVED: packed(finals) if finals else b""})
        return Settlement(day, PROVISIONAL, finals) if finals else None

    def _moved_finals(self, day: str) -> Sequence[Final]:
        if not self.source.has_day(day):
            return ()
        *_, last = Settlement(day, PROVISIONAL, ()), *self.runs(day)
        if last.run != PROVISIONAL and not self._source.has_changed_since(day, last.run):
            # The next day's first hour matters to a run that lacked something.
            contents = self._contents_of(day)
            lacks = any(each.missing for each in last.finals)
            if not (lacks and contents.has_events_after(day, contents.run_records(day)[-1])):
                return ()
        with blamed_on(day, "has no provisional amounts"):
            evaluation, charges = self.snapshot(day, PROVISIONAL).evaluation, in_force().charges
            for charge in charges:
                self._pause()
                evaluation.want(charge.totals)
                evaluation.refresh()
            now = finals_of(evaluation, charges, day, PROVISIONAL, last.finals)
        return now if differ(now, last.finals) else ()

    def _contents_of(self, day: str) -> PartitionContents:
        return self._contents[self.log.partition_of(day)]

    def _key(self, day: str) -> bytes:
        return key_of(day, self._contents_of(day).basis(day)) if self.log.cache_folder else b""

    def _get(self, day: str, kind: str) -> bytes | None:
        return self.cache.get(f"{day}.{kind}", self._key(day))

    def _put(self, day: str, files: Mapping[str, bytes]) -> None:
        """What was read of a day that has grown meanwhile does not belong under its old key."""
        contents, key = self._contents_of(day), self._key(day)
        if self.log.cache_folder and not contents.is_current():
            contents = PartitionContents(self.log, self.log.partition_of(day))
        if key and key == key_of(day, contents.basis(day)):
            for kind, data in files.items():
                self.cache.put(f"{day}.{kind}", key, data)


def _totals(settlement: Settlement) -> Settlement:
    finals = [each.model_copy(update={"hours": ()}) for each in settlement.finals]
    return replace(settlement, finals=finals)
