"""Settled days as Arrow tables. docs/python.md describes it for users."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, Self, Unpack
from weakref import finalize

import pyarrow as pa

from shadowsettle.api.arguments import (
    DayLike,
    PathLike,
    Reading,
    choices_of,
    day_of,
    names_of,
    paths_of,
)
from shadowsettle.api.messages import Messages
from shadowsettle.api.statements import all_compared
from shadowsettle.audit.changes import changes_between
from shadowsettle.audit.explanation import explain
from shadowsettle.audit.refusals import Refusals
from shadowsettle.audit.tree_lines import Outline
from shadowsettle.book.address import LogAddress
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.items import Item, RawEvent
from shadowsettle.readers.reading import read_paths, with_survey
from shadowsettle.reports import determinant_tables
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.codec import dump_json
from shadowsettle.schemas.errors import BadInput, unknown
from shadowsettle.schemas.market_time import EST, HOURS
from shadowsettle.service.grouped_amounts import Grouping, grouped_amounts
from shadowsettle.service.settled_days import FileDays, LogDays, SettledDays
from shadowsettle.service.what_if import moved_table, what_if_in_files, what_if_in_log


def read(
    *paths: PathLike,
    book: PathLike | None = None,
    broker: str | None = None,
    prefix: str = "settlement",
    estimate: bool = False,
    **reading: Unpack[Reading],
) -> "Results":
    """Settle files and folders, or open a book's log or a broker's. Nothing is written to a log.

    With `estimate`, what the files lack is estimated from other days. Bad input raises nothing
    here: it is in `refusals()`, and the sums that it may bear on are `incomplete`.
    """
    if bool(paths) + (book is not None) + (broker is not None) != 1:
        raise TypeError("give either paths, or book=, or broker=")
    address = LogAddress(broker, prefix, None if book is None else paths_of([book])[0])
    if address.book and not address.book.has_log:
        paths, address = (address.book.folder,), LogAddress()
    choices = choices_of(address.book.choices().answers() | reading if address.book else reading)
    return Results(paths_of(paths), address, choices, datetime.now(EST) if estimate else None)


class Results:
    """What `read` returns. One thread at a time may use it. A `with` block closes its log."""

    def __init__(
        self,
        paths: Sequence[Path],
        address: LogAddress,
        choices: Choices,
        estimates_at: datetime | None,
    ) -> None:
        self._paths, self._estimates_at = paths, estimates_at
        self._choices = with_survey(replace(choices, whole_terms=not paths), paths)
        self._messages = Messages(self._choices)
        self._finalizer = finalize(self, (stack := ExitStack()).close)
        self._settled: SettledDays
        if paths:
            self._messages.refusals = refusals = Refusals()
            self._settled = FileDays(paths, self._messages, refusals, estimates_at)
            self._messages.refusals = None
            return
        log = stack.enter_context(address.opened())
        if address.book:
            from shadowsettle.book.catching_up import wait_or_warn

            wait_or_warn(address.book, log, self._messages.say)
        self._settled = LogDays(log)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._finalizer()

    @property
    def days(self) -> list[str]:
        """The operating days, in order."""
        return list(self._settled.days)

    def runs(self, day: DayLike) -> list[str]:
        """The codes of a day's runs, in the order in which they were made."""
        return [each.run for each in self._settled.runs(self._known(day))]

    def amounts(
        self,
        by: str | Iterable[str] = ("day", "ao", "charge"),
        *,
        from_day: DayLike | None = None,
        to_day: DayLike | None = None,
        ao: str | Iterable[str] | None = None,
        charge: str | Iterable[str] | None = None,
        node: str | Iterable[str] | None = None,
        contract: str | Iterable[str] | None = None,
    ) -> pa.Table:
        """Each day's latest amounts, summed by some fields, as `report` gives them."""
        first = None if from_day is None else day_of(from_day, "from_day")
        last = None if to_day is None else day_of(to_day, "to_day")
        grouping = Grouping(names_of(by), first, last, *map(names_of, (ao, charge, node, contract)))
        return grouped_amounts(self._settled, grouping, self._messages.warn).to_arrow()

    def determinants(
        self, names: str | Iterable[str], day: DayLike, run: str | None = None
    ) -> pa.Table:
        """Their values at every place and time of a day, by default behind its latest amounts."""
        wanted = []
        for name in names_of(names):
            if name not in CATALOG.names:
                raise BadInput("names", unknown("determinant", name, CATALOG.names))
            wanted.append(CATALOG.determinants[name])
        return determinant_tables.determinants_table(self._snapshot(day, run), wanted).to_arrow()

    def explanation(
        self,
        day: DayLike,
        ao: str,
        charge: str,
        hour: int | None = None,
        run: str | None = None,
        depth: int | None = None,
    ) -> pa.Table:
        """The tree behind an amount, as `explain` prints it. Each row follows its parent."""
        if hour is not None and hour not in range(1, HOURS + 1):
            raise BadInput("hour", f"must be an hour ending from 1 to {HOURS}")
        root = explain(self._snapshot(day, run), ao, charge, hour)
        return determinant_tables.explanation_table(Outline(depth).lines(root)).to_arrow()

    def changes(self, day: DayLike, since: str, run: str | None = None) -> pa.Table:
        """The facts that changed after the run `since`, and the amounts that each one moved."""
        found = changes_between(self._snapshot(day, since), self._snapshot(day, run))
        return determinant_tables.changes_table(found).to_arrow()

    def differences(self, *statements: PathLike) -> pa.Table:
        """Where MISO's statements differ from our runs, by cause, as `reconcile` finds it."""
        items = read_paths(paths_of(statements), choices=self._choices)
        found = all_compared(self._settled, items, self._messages)
        return determinant_tables.differences_table(found).to_arrow()

    def what_if(self, *corrections: PathLike | Mapping[str, Any]) -> pa.Table:
        """The amounts that files or events would move. The results themselves stay as they are."""
        entries = list(self._messages.checked(self._items(corrections)))
        if isinstance(self._settled, LogDays):
            moved = what_if_in_log(self._settled.log, entries, self._messages)
        else:
            source = self._paths, self._choices, self._estimates_at
            moved = what_if_in_files(*source, entries, self._messages)
        for each in moved:
            for text in each.warnings:
                self._messages.warn(f"what-if {each.day}: {text}")
        return moved_table(moved, self._settled.refusals).to_arrow()

    def refusals(self) -> pa.Table:
        """The inputs that stand refused, with those of `differences` and `what_if` so far."""
        return self._messages.refusals_table(self._settled.refusals).to_arrow()

    def warnings(self) -> pa.Table:
        """What the commands would say of the reading, and of each day's latest amounts."""
        return self._messages.warnings_table(self._settled).to_arrow()

    def _items(self, corrections: Iterable[PathLike | Mapping[str, Any]]) -> Iterator[Item]:
        for number, each in enumerate(corrections, 1):
            if isinstance(each, Mapping):
                yield RawEvent(f"correction {number}", dump_json(dict(each)))
            else:
                choices = replace(self._choices, whole_terms=True)
                yield from read_paths(paths_of([each]), choices=choices)

    def _known(self, day: DayLike) -> str:
        if (name := day_of(day)) not in self._settled.days:
            raise BadInput("day", f"there are no facts for {name}")
        return name

    def _snapshot(self, day: DayLike, run: str | None) -> Snapshot:
        name = self._known(day)
        if run not in (None, "provisional", *(runs := self.runs(name))):
            raise BadInput(
                "run", f"{name} has had no {run}; it has had {', '.join(runs) or 'none'}"
            )
        return self._settled.snapshot(name, run or self._settled.latest(name).run)
