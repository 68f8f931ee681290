"""Goes through what a log's days need, and fetches and appends one report at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path

from shadowsettle.feeds.download import FetchFailed
from shadowsettle.feeds.public_reports.cache import ReportCache
from shadowsettle.feeds.public_reports.client import ReportClient
from shadowsettle.feeds.public_reports.log_contents import LogContents
from shadowsettle.feeds.public_reports.needs import FINAL_HOURLY, FIVE_MINUTE, NEEDS, Need
from shadowsettle.feeds.public_reports.new_figures import new_events, zone_withdrawals
from shadowsettle.feeds.public_reports.reading import Reading, ReportReader
from shadowsettle.feeds.public_reports.schedule import ReportFile
from shadowsettle.publishing.importing import Say, publish_import
from shadowsettle.readers.choices import Edge
from shadowsettle.readers.formats.archives import is_binary
from shadowsettle.readers.items import RawEvent
from shadowsettle.readers.sources.comparison import Comparison
from shadowsettle.schemas.market_time import EST
from shadowsettle.state.log import Log

PAUSE_SECONDS = 2.0
"""Between two requests."""
IDLE_SECONDS = 10.0
"""Between two looks at the log, once there is nothing to fetch."""
_MOST_REFUSALS = 5


def now() -> datetime:
    return datetime.now(UTC)


class ReportFetcher:
    """For one thread. It raises what the log does, and OSError if the cache fails."""

    def __init__(
        self,
        log: Log,
        cache: Path,
        say: Say,
        base_url: str | None = None,
        weekly_stamps: Edge | None = None,
        appending: Callable[[], AbstractContextManager[object]] = nullcontext,
        clock: Callable[[], datetime] = now,
    ) -> None:
        self._log, self._say, self._appending, self._clock = log, say, appending, clock
        self._contents, self._weekly_stamps = LogContents(log), weekly_stamps
        self._client = ReportClient(ReportCache(cache), base_url, clock)
        self._reader = ReportReader(self._contents, weekly_stamps)
        self._round: Iterator[float] | None = None
        self._unusable: set[tuple[str, str]] = set()
        """A file, and what it was read with. A restart tries it again, maybe in a new release."""
        self._told: set[str] = set()
        self.unpublished: set[str] = set()
        self.is_behind = False
        """In the latest round, a report that is due could not be had or used."""

    def catch_up(self, sleep: Callable[[float], None]) -> None:
        """Goes once through all that is due."""
        for wait in self._one_round():
            sleep(wait)

    def step(self) -> float:
        """Makes at most one request. Returns the seconds to wait before the next step."""
        work, self._round = self._round or self._one_round(), None
        if (wait := next(work, None)) is None:
            return IDLE_SECONDS
        self._round = work
        return wait

    def _one_round(self) -> Iterator[float]:
        self._contents.catch_up()
        self.is_behind, self.unpublished = False, set()
        days = self._contents.days(self._clock().astimezone(EST).date().isoformat())
        for url, events in zone_withdrawals(days, self._contents).items():
            self._append(url, events, "Withdrew the zones that the book now registers, of")
        for need in NEEDS:
            waiting = [day for day in days if self._arises(need, day)]
            while waiting:
                by_file: dict[str, list[tuple[ReportFile, str]]] = {}
                for day in waiting:
                    if file := self._file_for(need, day):
                        by_file.setdefault(file.name, []).append((file, day))
                waiting = []
                for pairs in by_file.values():
                    file, its_days = pairs[0][0], [day for _, day in pairs]
                    yield from self._take(need, file, its_days)
                    if self._is_absent(need, file):
                        waiting += its_days

    def _arises(self, need: Need, day: str) -> bool:
        held = self._contents.holdings(day)
        return bool(held.nodes) and need.arises(held, self._contents.figures(day))

    def _file_for(self, need: Need, day: str) -> ReportFile | None:
        files = [f for f in need.files(need.report, day, self._clock()) if f.due <= self._clock()]
        if need.report.dated == "day":  # A day's own file and its month's zip hold the same.
            files.sort(key=lambda file: not self._client.state(need, file).digest)
        found = next((file for file in files if not self._is_absent(need, file)), None)
        if files and not found:
            self.unpublished.add(files[0].name)
        return found

    def _is_absent(self, need: Need, file: ReportFile) -> bool:
        state = self._client.state(need, file)
        is_waiting = state.next_try is not None and self._clock() < state.next_try
        return state.is_unpublished and is_waiting and not state.digest

    def _take(self, need: Need, file: ReportFile, days: Sequence[str]) -> Iterator[float]:
        state = self._client.state(need, file)
        unread = [day for day in days if self._is_unread(need, file, day)]
        cached = self._client.cache.content(file.name) if unread else None
        is_stale = bool(
            file.renewed_every
            and file.renewed_until
            and state.fetched_at
            and state.fetched_at < file.renewed_until
            and state.fetched_at + file.renewed_every <= self._clock()
        )
        if cached is not None:
            self._use(need, file, unread, self._read(need, file, cached, unread))
            yield 0
        if is_stale or (unread and cached is None):
            if self._client.may_ask(need, file):
                self._download(need, file, days)
                yield PAUSE_SECONDS
            elif not state.is_unpublished:
                self.is_behind = True

    def _download(self, need: Need, file: ReportFile, days: Sequence[str]) -> None:
        state = self._client.state(need, file)
        try:
            if (data := self._client.fetch(need, file)) is None:
                self._tell(need.advice)
                return
            reading = self._read(need, file, data, days)
            if reading.problem and not is_binary(data[:8]):  # It may be the text of an error.
                self._client.note_failure(
                    need, file, failure := FetchFailed(reading.problem, 0, 200)
                )
                raise failure
        except FetchFailed as error:
            assert state.next_try
            when = f"{state.next_try.astimezone(EST):%Y-%m-%d %H:%M} EST"
            self._say(f"warning: {state.url}: {error}; the next try is after {when}", "yellow")
            self._tell(need.advice)
            self.is_behind = True
            return
        self._client.keep(need, file, data)
        self._use(need, file, days, reading)

    def _read(self, need: Need, file: ReportFile, data: bytes, days: Sequence[str]) -> Reading:
        reading = self._reader.read(need, file, self._client.state(need, file).url, data, days)
        if need is FIVE_MINUTE and not reading.problem:
            reading.problem = self._wrong_stamps(reading)
        return reading

    def _wrong_stamps(self, reading: Reading) -> str:
        """Which end its stamps mark is unverified, and its prices would outrank the hourly ones."""
        comparison, entries = Comparison(), list(reading.entries)
        for day in reading.days:
            for file in FINAL_HOURLY.files(FINAL_HOURLY.report, day, self._clock()):
                url = self._client.state(FINAL_HOURLY, file).url
                if data := self._client.cache.content(file.name):
                    entries += self._reader.read(FINAL_HOURLY, file, url, data, [day]).entries
        for entry in entries:
            comparison.add(entry)
        if any("its stamps seem to be" in text for text, _ in comparison.findings()):
            other = "start" if self._weekly_stamps == "end" else "end"
            return f"its stamps do not fit MISO's hourly prices; try --weekly-stamps {other}"
        return ""

    def _use(self, need: Need, file: ReportFile, days: Sequence[str], reading: Reading) -> None:
        state = self._client.state(need, file)
        signatures = {day: self._signature(need, file, day) for day in days}
        if reading.problem:
            self._tell(f"{state.url} is not used, as {reading.problem}")
            self._unusable |= set(signatures.items())
            self.is_behind = True
            return
        for refusal in reading.refusals[:_MOST_REFUSALS]:
            self._tell(f"{refusal.source}: refused: {refusal.error}")
        if (more := len(reading.refusals) - _MOST_REFUSALS) > 0:
            self._tell(f"{state.url}: {more:,} more were refused")
        self.is_behind |= bool(reading.refusals)
        self._contents.catch_up()  # A user's correction may have come meanwhile.
        if events := new_events(reading, state.url, self._contents):
            self._append(state.url, events, "Fetched")
        if need.lists_all_nodes:
            self._name_absent_nodes(need, days, reading)
        state.read_for |= signatures
        self._client.cache.save(file.name)

    def _append(self, url: str, events: Sequence[RawEvent], deed: str) -> None:
        with self._appending():
            record = publish_import(self._log, url, events, "fetch", self._say)
        self._contents.catch_up()
        self._say(f"{deed} {url}, as import {record.import_id}.", "")

    def _name_absent_nodes(self, need: Need, days: Sequence[str], reading: Reading) -> None:
        blocks = [block for entry in reading.entries for block in entry.blocks]
        listed = {node for block in blocks for key in set(block.keys) for node in key}
        for day in {block.day for block in blocks}.intersection(days):
            for node in sorted(self._contents.holdings(day).nodes - listed):
                self._tell(f"MISO's {need.name} has no price for the node {node!r}")

    def _is_unread(self, need: Need, file: ReportFile, day: str) -> bool:
        signature = self._signature(need, file, day)
        if (day, signature) in self._unusable:
            self.is_behind = True
            return False
        return self._client.state(need, file).read_for.get(day) != signature

    def _signature(self, need: Need, file: ReportFile, day: str) -> str:
        """While it stays the same, the file has nothing more to give for the day."""
        held, digest = self._contents.holdings(day), self._client.state(need, file).digest
        names = [sorted(each) for each in (held.nodes, held.without_own_zone, held.zones or ())]
        facts = self._log.identity, digest, names, self._contents.figures(day).withdrawals
        return sha256(repr(facts).encode()).hexdigest()[:16]

    def _tell(self, warning: str) -> None:
        if warning and warning not in self._told:
            self._told.add(warning)
            self._say(f"warning: {warning}", "yellow")
