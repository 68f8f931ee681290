"""Reads the user's files into checked events, and reports what is refused."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from shadowsettle.ledger.entries import Entry
from shadowsettle.ledger.failures import RuleFailed, rejection_of_day
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.readers.checking import checked_items
from shadowsettle.readers.choices import NO_CHOICES, Choices
from shadowsettle.readers.items import Item, Note, Refusal
from shadowsettle.readers.reading import read_paths, total_size
from shadowsettle.readers.sources.comparison import Comparison
from shadowsettle.reports.repeats import RepeatedNotes
from shadowsettle.schemas.amounts import Rejected
from shadowsettle.schemas.codec import rejection
from shadowsettle.schemas.errors import BadInput


class Intake:
    """It says nothing by itself. A subclass decides where `say` and `progress` go."""

    def __init__(
        self,
        choices: Choices = NO_CHOICES,
        on_refusal: Callable[[Rejected], None] = lambda rejected: None,
    ) -> None:
        self.choices = choices
        self.refused = 0
        self._on_refusal = on_refusal
        self._comparison = Comparison()

    def say(self, message: str, style: str = "") -> None:
        """A note, a warning or a refusal."""

    def progress(
        self, title: str, total: int | None
    ) -> AbstractContextManager[Callable[[int], None]]:
        return nullcontext(lambda amount: None)

    def compare_in(self, ledger: Ledger) -> None:
        """Each entry will be applied to this ledger, so no second copy of the facts is needed."""
        self._comparison = Comparison(ledger)

    def entries(self, title: str, paths: Sequence[Path]) -> Iterator[Entry]:
        with self.progress(title, total_size(paths)) as advance:
            yield from self.checked(read_paths(paths, advance, self.choices))

    def checked(self, items: Iterable[Item]) -> Iterator[Entry]:
        """The sound events among what a reader found, each with its source.

        The rest is reported, and at the end, where one source has replaced another's values.
        """
        repeats = RepeatedNotes()
        for item in checked_items(items):
            if isinstance(item, Note):
                if repeats.admits(item.text):
                    self.say(f"note: {item.text}")
            elif isinstance(item, Refusal):
                self.refuse(rejection(item.source, item.error, item.data))
            else:
                refused = self.refused
                yield item
                if self.refused == refused:  # The caller may refuse it yet, as for a conflict.
                    self._comparison.add(item)
        for text in repeats.left_out():
            self.say(f"note: {text}")
        for text, is_warning in self._comparison.findings():
            self.say(f"{'warning' if is_warning else 'note'}: {text}", "yellow" * is_warning)

    def refuse(self, rejected: Rejected) -> None:
        self.refused += 1
        self.say(f"refused: {rejected.reason}", "red")
        self._on_refusal(rejected)

    def refuse_entry(self, entry: Entry, error: BadInput) -> None:
        self.refuse(rejection(entry.source, error, entry.data))

    def refuse_day(self, failure: RuleFailed) -> None:
        self.refuse(rejection_of_day(failure))
