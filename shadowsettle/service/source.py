"""What can be asked of a day, whether its events come from files or from a log."""

from abc import ABC, abstractmethod
from threading import RLock

from shadowsettle.ledger.ledger import Ledger
from shadowsettle.ledger.registry import Registry
from shadowsettle.ledger.settlement import PROVISIONAL
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.service.intake import Intake

_SNAPSHOTS_KEPT = 2  # An evaluated whole-market day takes about a gigabyte.


class NotInTheLog(LookupError):
    pass


class Source(ABC):
    def __init__(self, intake: Intake) -> None:
        self.intake = intake
        self._lock = RLock()
        self._recent: dict[tuple[str, str], Snapshot] = {}

    @property
    @abstractmethod
    def days(self) -> list[str]:
        """Those that are known without reading on."""

    @abstractmethod
    def _ledger_for(self, day: str, run: str | None = None) -> Ledger:
        """One that holds the day up to a run, or as far as it is known."""

    def has_day(self, day: str) -> bool:
        return day in self._ledger_for(day).days

    def registry(self, day: str) -> Registry:
        """Every registration that stands now. A log's are read together with `day`."""
        return self._ledger_for(day, PROVISIONAL).registry

    def runs_of(self, day: str) -> list[str]:
        return self._with_day(day).runs_of(day)

    def snapshot(self, day: str, run: str) -> Snapshot:
        """Of a run that was made, or of the running amounts. One thread at a time may use it.

        The last few are kept, with all that has been evaluated in them. Raises NotInTheLog.
        """
        with self._lock:
            ledger = self._ledger_for(day, run)
            if day not in ledger.days or run not in (PROVISIONAL, *ledger.runs_of(day)):
                raise NotInTheLog(f"the log does not give {day} {run}")
            kept = self._recent.pop((day, run), None)
            if kept is None or (run == PROVISIONAL and kept.offset != ledger.next_offset):
                kept = ledger.snapshot(day, run)
            self._recent[day, run] = kept
            for key in list(self._recent)[:-_SNAPSHOTS_KEPT]:
                del self._recent[key]
            return kept

    def as_if_run(self, day: str, run: str | None) -> Snapshot:
        """By default the last run. One that has not been made is made here, and not published."""
        ledger = self._with_day(day)
        runs = ledger.runs_of(day)
        run = run or (runs[-1] if runs else PROVISIONAL)
        if run == PROVISIONAL:
            ledger.fetch_boundary_values(day)
        elif run not in runs:
            self.intake.say(
                f"note: {day} has had no {run}, so it is settled from all the facts so far"
            )
            ledger.run_now(day, run)
        return ledger.snapshot(day, run)

    def _with_day(self, day: str) -> Ledger:
        if day not in (ledger := self._ledger_for(day)).days:
            raise Unavailable(f"there are no facts for {day}")
        return ledger
