"""Downloads report files into the cache, and knows when each may be asked for again."""

import io
import re
from collections.abc import Callable
from datetime import datetime, timedelta
from urllib.parse import quote, urlsplit
from zipfile import ZipFile

from shadowsettle.feeds.download import Answer, FetchFailed, download
from shadowsettle.feeds.public_reports.cache import FileState, ReportCache
from shadowsettle.feeds.public_reports.needs import Need
from shadowsettle.feeds.public_reports.schedule import ReportFile
from shadowsettle.readers.formats.archives import DAMAGE, is_binary

_NOT_PUBLISHED = (404, 410)
_FIRST_WAIT, _SHORTEST_RECHECK = timedelta(minutes=1), timedelta(minutes=30)
_LONGEST_HOST_WAIT, _LONGEST_ASKED_WAIT = timedelta(hours=1), timedelta(days=1)
_LONGEST_FILE_WAIT = timedelta(days=7)
_LATENESS_PER_WAIT = 4
_is_markup = re.compile(rb"(\xef\xbb\xbf)?\s*[<{]").match
_ends_within_a_number = re.compile(rb",[-0-9.]*").fullmatch


class ReportClient:
    def __init__(
        self, cache: ReportCache, base_url: str | None, clock: Callable[[], datetime]
    ) -> None:
        """`base_url` stands for all of MISO's addresses."""
        self.cache, self._base_url, self._clock = cache, base_url, clock

    def state(self, need: Need, file: ReportFile) -> FileState:
        folder = (self._base_url or need.report.folder).rstrip("/")
        return self.cache.state(file.name, f"{folder}/{quote(file.name)}")

    def may_ask(self, need: Need, file: ReportFile) -> bool:
        state, now = self.state(need, file), self._clock()
        return all(not e.next_try or e.next_try <= now for e in (state, self._host(state)[1]))

    def fetch(self, need: Need, file: ReportFile) -> bytes | None:
        """None if it is not published. The caller keeps the file, once it has proved readable.

        Raises FetchFailed, having noted when to try again.
        """
        state = self.state(need, file)
        name, host = self._host(state)
        try:
            data = _checked(file.name, download(state.url, *need.limits))
        except FetchFailed as error:
            if error.status not in _NOT_PUBLISHED:
                self.note_failure(need, file, error)
                raise
            now, data = self._clock(), None
            wait = max((now - file.due) / _LATENESS_PER_WAIT, _SHORTEST_RECHECK, _asked(error))
            state.next_try, state.is_unpublished = now + min(wait, _LONGEST_FILE_WAIT), True
            self.cache.save(file.name)
        if host.failures:
            host.failures = 0
            self.cache.save(name)
        return data

    def keep(self, need: Need, file: ReportFile, data: bytes) -> None:
        state = self.state(need, file)
        state.fetched_at, state.next_try = self._clock(), None
        state.failures, state.is_unpublished = 0, False
        self.cache.keep(file.name, data)

    def note_failure(self, need: Need, file: ReportFile, error: FetchFailed) -> None:
        """Unless the fault is plainly this file's, all the files of its server wait too."""
        state, now = self.state(need, file), self._clock()
        waits = [(file.name, state, _LONGEST_FILE_WAIT, 2 * _FIRST_WAIT)]
        if error.status != 200:
            waits.append((*self._host(state), _LONGEST_HOST_WAIT, _FIRST_WAIT))
        for name, each, longest, first in waits:
            doubled = first * 2 ** min(each.failures, 20)
            each.next_try = now + max(min(doubled, longest), _asked(error))
            each.failures += 1
            self.cache.save(name)

    def _host(self, state: FileState) -> tuple[str, FileState]:
        """It is kept as a file's state is, so that a restart does not cut a wait short."""
        host = urlsplit(state.url).netloc
        name = "host-" + re.sub(r"[^\w.-]", "_", host)
        return name, self.cache.state(name, host)


def _asked(error: FetchFailed) -> timedelta:
    return timedelta(seconds=max(min(error.wait_seconds, _LONGEST_ASKED_WAIT.total_seconds()), 0))


def _checked(name: str, answer: Answer) -> bytes:
    """Whether it is a whole file of the kind that its name says. The reader judges the rest."""
    data = answer.body
    if not data.strip() or _is_markup(data):
        raise FetchFailed("the answer is a web page or is empty, and is not the report")
    if name.endswith((".zip", ".xlsx")):
        try:
            ZipFile(io.BytesIO(data)).close()
        except DAMAGE:
            raise FetchFailed("the answer is no whole zip or workbook") from None
    elif not answer.is_delimited:
        raise FetchFailed("the answer does not state its length, so it may be cut short")
    elif not is_binary(data[:8]) and _ends_within_a_number(data[data.rfind(b",") :]):
        raise FetchFailed("the answer is cut short in the middle of a line")
    return data
