"""Warns of runs and end dates that are probably mistakes, and asks before appending such a run."""

from collections import Counter
from collections.abc import Sequence

from shadowsettle.cli.terminal import ask, plural, say
from shadowsettle.ledger.entries import Entry
from shadowsettle.ledger.run_checks import RunWarning
from shadowsettle.schemas.events import Run
from shadowsettle.service.event_checks import Earlier, EventChecks

_MOST_OF_A_KIND = 10


class EventWarnings:
    def __init__(
        self, earlier: Earlier | None = None, asks: bool = False, is_live: bool = False
    ) -> None:
        """Input that `is_live` may never end, so nothing is kept back for `finish`."""
        self._checks, self._asks, self._is_live = EventChecks(earlier), asks, is_live
        self._counts: Counter[str] = Counter()
        self._accepted = {"unchecked"}
        """The kinds of warning that are not asked about, or not again."""

    def admits(self, entry: Entry) -> bool:
        """Call it for each event, before that is applied. False if the user declines a run."""
        if self._is_live and entry.days:
            self._warn_of_end_dates()
        run = entry.event
        if isinstance(run, Run) and not self.admits_run(run.day, run.run, entry.source):
            return False
        self._checks.note(entry)
        return True

    def admits_run(self, day: str, code: str, source: str = "") -> bool:
        found = self._checks.of_run(day, code)
        self._warn_of_run(found, source)
        kinds = {each.kind for each in found}
        if self._asks and kinds - self._accepted:
            others = ", and any later run with the same warning" if source else ""
            if not ask(f"Append {code} for {day} all the same{others}?"):
                return False
            self._accepted |= kinds
        return True

    def warn_if_repeated(self, day: str, code: str) -> None:
        found = self._checks.of_run(day, code)
        self._warn_of_run([each for each in found if each.kind == "repeated"], "--run")

    def finish(self) -> None:
        self._warn_of_end_dates()
        for kind, count in self._counts.items():
            if count > _MOST_OF_A_KIND:
                more = plural(count - _MOST_OF_A_KIND, "more run")
                say(f"warning: and {more} like that: {kind}", "yellow")
        self._counts.clear()

    def _warn_of_run(self, found: Sequence[RunWarning], source: str) -> None:
        for kind, text in found:
            self._counts[kind] += not self._is_live
            if self._counts[kind] <= _MOST_OF_A_KIND:
                say(f"warning: {source}: {text}" if source else f"warning: {text}", "yellow")

    def _warn_of_end_dates(self) -> None:
        # None is left out, since each has its own remedy.
        for text in self._checks.of_end_dates():
            say(f"warning: {text}", "yellow")
