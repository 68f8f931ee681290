"""Makes the run that a statement in a book's folder is for, and compares the two.

What the statement shows of the day's disputes is recorded in the log.
"""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from shadowsettle.audit.statement import Statement, order_of_run
from shadowsettle.book.folder import Book
from shadowsettle.book.reconciled import Compared, Differences, ReconciledFile
from shadowsettle.ledger.failures import RuleFailed
from shadowsettle.ledger.run_checks import run_warnings
from shadowsettle.ledger.settlement import PROVISIONAL
from shadowsettle.publishing.day_lookup import DayLookup
from shadowsettle.publishing.importing import Say
from shadowsettle.publishing.imports import Imports
from shadowsettle.publishing.rejections import read_refusals
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.reading import read_paths, shown
from shadowsettle.reports.statement_summaries import StatementSummary, summary_of
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.imports import ImportRecord
from shadowsettle.service.disputing import DisputeKeeper
from shadowsettle.service.intake import Intake
from shadowsettle.service.log_source import LogSource
from shadowsettle.service.reconciling import NotOurs, compared, only_owner, our_side
from shadowsettle.service.statement_files import files_as_imported, read_statements
from shadowsettle.state.log import Log

OTHER_PART_SECONDS = 10
"""How long a day-ahead or a real-time statement that came alone waits for the other."""
_FORBIDDING = ("not over", "overtaken")
Key = tuple[str, str | None]
"""An operating day, and the run if the statement names one."""


@dataclass
class _Arrival:
    imports: list[ImportRecord]
    seen_at: float
    statements: list[Statement] | None = None
    """Those of the book's owners, once they are read."""
    has_its_run: bool = False
    """Or is not to have one."""


class StatementRuns:
    """What is left to do follows from the log and the file of results, so a kill loses nothing."""

    def __init__(self, book: Book, log: Log, choices: Choices, say: Say) -> None:
        self._book, self._log, self._choices, self._say = book, log, choices, say
        self._imports, self._source = Imports(log), LogSource(log)
        self._results, self._disputes = ReconciledFile(book), DisputeKeeper(log)
        self._arrivals: dict[Key, _Arrival] = {}
        self._told: set[str] = set()
        self._is_listed = False

    def runs_due(self, now: float, today: str, patience: float) -> list[tuple[str, str]]:
        """The caller appends them. `patience` is how long a part may wait for the other."""
        if self._imports.read_on() or not self._is_listed:
            self._list(now)
        due = []
        for (day, code), arrival in self._arrivals.items():
            if arrival.has_its_run:
                continue
            if arrival.statements is None:
                arrival.statements = list(self._ours(day, code, arrival.imports))
            kinds = {kind for each in arrival.statements for kind in each.kinds}
            is_part = bool(kinds) and not {"DA", "RT"} <= kinds
            if arrival.statements and (not is_part or now - arrival.seen_at >= patience):
                if code and self._is_wanted(day, code, today):
                    due.append((day, code))
                arrival.has_its_run = True
        return due

    @property
    def has_comparisons_due(self) -> bool:
        return any(each.has_its_run for each in self._arrivals.values())

    def compare_next(self) -> None:
        """Call it once the workers have caught up."""
        key, arrival = next(each for each in self._arrivals.items() if each[1].has_its_run)
        day, code = key
        runs, refused = self._source.runs_of(day), read_refusals(self._log).bearing_on(day)
        ours = code if code in runs else PROVISIONAL if code else None
        files, results = sorted({each.source for each in arrival.imports}), []
        for statement in arrival.statements or ():
            try:
                result = replace(compared(self._source, statement, ours), refused=refused)
            except (BadInput, NotOurs, RuleFailed) as error:
                self._warn(f"{statement.title} cannot be compared: {error}")
            else:
                results.append(result)
        ids, summaries = _ids(arrival.imports), [summary_of(each, files) for each in results]
        for result, summary in zip(results, summaries, strict=True):
            self._tell(summary)
            try:
                for dispute in self._disputes.record_statement(result, ids):
                    self._say(dispute.sentence(), "")
            except BadInput as error:
                self._warn(f"{result.statement.title} is not held against its disputes: {error}")
        differences = {each.statement.ao: Differences.of(each) for each in results}
        self._results.put(key, Compared(imports=ids, summaries=summaries, differences=differences))
        del self._arrivals[key]

    def _list(self, now: float) -> None:
        """A statement that was passed over is tried again, as its owner may now be registered."""
        standing, earlier = self._imports.standing_statements(), self._arrivals
        self._disputes.forget_statements(self._imports)
        self._results.keep_only(standing)
        self._arrivals, self._is_listed = {}, True
        for key in sorted(standing, key=lambda key: (key[0], order_of_run(key[1]))):
            done, known = self._results.get(key), earlier.get(key)
            if not (done and done.imports == _ids(standing[key])):
                is_same = known and known.statements and known.imports == standing[key]
                self._arrivals[key] = known if known and is_same else _Arrival(standing[key], now)

    def _ours(
        self, day: str, code: str | None, imports: Sequence[ImportRecord]
    ) -> Iterator[Statement]:
        try:
            statements = self._read(day, code, imports)
        except BadInput as error:
            self._warn(f"{imports[0].source} cannot be compared: {error}")
            return
        for statement in statements:
            try:
                our_side(self._source, statement, PROVISIONAL)
            except (BadInput, NotOurs, RuleFailed) as reason:
                self._warn(f"{statement.title} has no run yet, and is not compared: {reason}")
            else:
                yield statement

    def _read(self, day: str, code: str | None, imports: Sequence[ImportRecord]) -> list[Statement]:
        """Their refusals and notes were told when they were imported."""
        paths = files_as_imported(self._book.folder, imports, self._say_once)
        items = read_paths(paths, choices=self._choices)
        found = read_statements(
            items, Intake(), lambda: day, lambda: only_owner(self._source, day), True
        )
        return [each for each in found if (each.day, each.run) == (day, code)]

    def _is_wanted(self, day: str, code: str, today: str) -> bool:
        history = DayLookup(self._log).history(day, needs_facts=False)
        for kind, text in run_warnings(day, code, history, today):
            if kind in _FORBIDDING:
                self._warn(f"no run is made for the statement of {day} {code}: {text}")
                return False
        return code not in history.runs

    def _tell(self, summary: StatementSummary) -> None:
        self._say(summary.sentence(), "yellow" * bool(summary.differing))
        if summary.differing or summary.not_calculated:
            where = f"--book {shlex.quote(shown(self._book.folder))} --day {summary.day}"
            self._say(f"  For the causes, run: shadowsettle reconcile {where}", "")

    def _warn(self, text: str) -> None:
        self._say_once(f"warning: {text}", "yellow")

    def _say_once(self, message: str, style: str) -> None:
        if message not in self._told:
            self._told.add(message)
            self._say(message, style)


def _ids(imports: Sequence[ImportRecord]) -> list[str]:
    return sorted(each.import_id for each in imports)
