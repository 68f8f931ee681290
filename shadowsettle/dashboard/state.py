"""All that the dashboard knows. A follower of a log or a reader of files fills it."""

from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from time import monotonic, time
from typing import Literal, NamedTuple

from shadowsettle.audit.refusals import Refusals
from shadowsettle.dashboard.amount_store import AmountStore, Owners, StoredRun
from shadowsettle.dashboard.notifications import ANY_DAY, ChangeNotifications
from shadowsettle.ledger.settlement import PROVISIONAL, Settlement
from shadowsettle.reports.statement_summaries import StatementSummary
from shadowsettle.schemas.amounts import Provisional, Rejected
from shadowsettle.service import source as service

Source = Literal["kafka", "book", "files"]
REJECTIONS_KEPT = 500
_EXCERPT_CHARACTERS = 500
_SILENT_SECONDS = 10


class Lag(NamedTuple):
    partition: int
    records: int
    since_ms: int
    """When the oldest of them was appended."""
    open_since_ms: int | None = None
    """When a transaction that is still open was first seen. No worker can read past it."""

    @property
    def is_held(self) -> bool:
        return self.open_since_ms is not None

    @property
    def seconds(self) -> int:
        """An open transaction may be older than our first sight of it, so it never gives 0."""
        return max((now_ms() - self.since_ms) // 1000, int(self.is_held))


@dataclass
class Health:
    loaded_percent: int | None = None
    """How far the first reading of the topics has come, until it is done."""
    heard_at: float | None = None
    failed_at: float = -inf
    lags: Sequence[Lag] = ()
    failing_days: Sequence[str] = ()
    stale_days: Sequence[str] = ()
    unreadable: int = 0
    stopped_by: str | None = None
    outage: str | None = None
    """Why `up` cannot write to the log, while it waits for that to pass."""

    @property
    def is_connected(self) -> bool:
        """One reader may fail again and again while the others hear from the broker."""
        is_heard = self.heard_at is None or monotonic() - self.heard_at < _SILENT_SECONDS
        return is_heard and monotonic() - self.failed_at > _SILENT_SECONDS


def now_ms() -> int:
    return int(time() * 1000)


def _has_moved(running: Mapping[str, int], settled: Mapping[str, int]) -> bool:
    return any(running.get(ao, 0) != settled.get(ao, 0) for ao in running.keys() | settled.keys())


class DashboardState:
    def __init__(self, source: Source, facts: service.Source) -> None:
        self.source, self.facts = source, facts
        self.store, self.notifications, self.health = AmountStore(), ChangeNotifications(), Health()
        self.refusals = Refusals()
        self.rejected_count = 0
        self.statements: Callable[[], Sequence[StatementSummary]] = tuple
        """How the statements in a book's folder compared with our runs."""
        self._rejected: deque[tuple[int, Rejected]] = deque()

    def close(self) -> None:
        self.store.close()

    def add_running(self, amounts: Sequence[tuple[Provisional, int]]) -> None:
        self.store.put_running(amounts)
        changed = defaultdict(set)
        for amount, _ in amounts:
            changed[amount.day].add(amount.ao)
        for day, owners in changed.items():
            self.notifications.tell(day, owners)

    def add_run(self, run: Settlement, timestamp_ms: int, fault: str | None = None) -> None:
        self.store.put_run(run, timestamp_ms, fault)
        self.notifications.tell(run.day, self.store.by_owner(run.day, PROVISIONAL, None).keys())
        self.notifications.tell(run.day, {final.ao for final in run.finals})

    def add_rejected(self, rejected: Rejected, timestamp_ms: int) -> None:
        short = {
            name: getattr(rejected, name)[:_EXCERPT_CHARACTERS] for name in ("event", "reason")
        }
        with self.store.lock:
            self.rejected_count += 1
            self._rejected.append((timestamp_ms, rejected.model_copy(update=short)))
            if len(self._rejected) > REJECTIONS_KEPT:
                # Partitions are read in no order of time.
                self._rejected.remove(min(self._rejected, key=lambda each: each[0]))
        version = self.refusals.version
        # Files are read anew at each start, so only a log's refusals age.
        self.refusals.add(rejected, timestamp_ms if self.source != "files" else None)
        self._tell_of_refusals(version)

    def dismiss(self, source: str) -> None:
        version = self.refusals.version
        self.refusals.dismiss(source)
        self._tell_of_refusals(version)

    def _tell_of_refusals(self, version_before: int) -> None:
        """A limited token hears only of what can change the quality of a net."""
        self.notifications.tell(ANY_DAY, None if self.refusals.version != version_before else ())

    def latest_rejected(self) -> list[tuple[int, Rejected]]:
        with self.store.lock:
            return sorted(self._rejected, key=lambda each: each[0])[::-1]

    def runs(self, day: str, owners: Owners) -> list[StoredRun]:
        """A day's runs, the broken ones too. A day on which `owners` have nothing has none."""
        runs = self.store.runs(day)
        codes = {PROVISIONAL, *(each.run for each in runs)}
        is_theirs = owners is None or any(self.store.by_owner(day, c, owners) for c in codes)
        return runs if is_theirs else []

    def codes(self, day: str, owners: Owners) -> list[str]:
        """The whole runs, and then PROVISIONAL if there is none or amounts have moved since."""
        with self.store.lock:
            codes = [each.run for each in self.runs(day, owners) if not each.fault]
            if owners is not None and codes[1:] and codes[-1] == PROVISIONAL:
                # Files give the day these once any owner's facts have changed.
                settled, running = (self._digests(day, code, owners) for code in codes[-2:])
                return codes if _has_moved(running, settled) else codes[:-1]
            # An amount that is withdrawn in the batch of its run is never published as running.
            if PROVISIONAL not in codes and (of_all := self._digests(day, PROVISIONAL, None)):
                running = {ao: of_all[ao] for ao in of_all if owners is None or ao in owners}
                settled = self._digests(day, codes[-1], owners) if codes else {}
                if _has_moved(running, settled) or (running and not codes):
                    codes.append(PROVISIONAL)
        return codes

    def _digests(self, day: str, run: str, owners: Owners) -> dict[str, int]:
        return {ao: each.digest for ao, each in self.store.by_owner(day, run, owners).items()}
