"""Which days may have other amounts than were last given for them, and why."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from shadowsettle.engine.grains import Book
from shadowsettle.ledger.finals import may_lack
from shadowsettle.ledger.registry import is_alike
from shadowsettle.ledger.running_amounts import is_bystander
from shadowsettle.ledger.settlement import Settlement
from shadowsettle.rules.other_days import FIRST_HOUR_LOAD, NEXT_DAY
from shadowsettle.schemas.cross_day import Sums
from shadowsettle.schemas.market_time import month_end, shifted
from shadowsettle.schemas.registrations import Registration


@dataclass
class Why:
    only_nodes: set[str] = field(default_factory=set)
    """If there are any, nothing has changed but the registrations of these unowned nodes."""
    has_run: bool = False


class ChangedDays:
    def __init__(self) -> None:
        self.stale: dict[str, Why] = {}
        """The days whose running amounts are to be worked out again."""
        self.with_facts_since_run: set[str] = set()
        self.otherwise_since_run: set[str] = set()
        self.changes: Counter[str] = Counter()
        """How often each day has changed."""
        self.minor_changes: Counter[str] = Counter()
        """How many of those changes were estimates or runs, which leave its inputs as they are."""
        self.version_at_run: dict[str, int] = {}
        self._without_next_day: set[str] = set()
        """Their last run lacked the next day's first hour, and was complete without it."""

    def version(self, day: str) -> int:
        return self.changes[day] - self.minor_changes[day]

    def touch(self, day: str) -> Why:
        self.changes[day] += 1
        why = self.stale.get(day) or self.stale.setdefault(day, Why())
        why.only_nodes.clear()
        return why

    def by_facts(self, day: str, are_estimates: bool = False) -> None:
        self.minor_changes[day] += are_estimates
        self.touch(day)
        self.with_facts_since_run.add(day)

    def by_run(self, day: str) -> None:
        self.minor_changes[day] += day != month_end(day)  # That day reads its own last run.
        self.touch(day).has_run = True

    def by_sums(self, sums: Sums) -> None:
        self.touch(sums.day)
        if not (sums.day in self._without_next_day and sums.source == shifted(sums.day, 1)):
            self.otherwise_since_run.add(sums.day)

    def by_registration(self, day: str, old: Registration | None, new: Registration | None) -> None:
        """`old` and `new` are what holds for one name on the day."""
        if is_alike(old, new):
            return
        self.otherwise_since_run.add(day)
        is_quiet = day not in self.stale or self.stale[day].only_nodes
        if new and is_quiet and is_bystander(old) and is_bystander(new):
            self.stale.setdefault(day, Why()).only_nodes.add(new.name)
        else:
            self.touch(day)

    def by_period(self, closing_days: Iterable[str]) -> None:
        for day in closing_days:
            self.touch(day)
            self.otherwise_since_run.add(day)

    def note_settled(self, book: Book, settlement: Settlement, is_current: bool) -> None:
        """`is_current` says that the run saw every registration and all sums."""
        self.version_at_run[book.day] = self.version(book.day)
        self.with_facts_since_run.discard(book.day)
        if is_current:
            self.otherwise_since_run.discard(book.day)
        lacks = any(part.missing for final in may_lack(settlement.finals) for part in final.parts)
        if lacks or book.figures.get((NEXT_DAY, FIRST_HOUR_LOAD)):
            self._without_next_day.discard(book.day)
        else:
            self._without_next_day.add(book.day)
