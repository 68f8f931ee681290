"""One operating day: its facts, its runs and its amounts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from shadowsettle.engine.evaluation import Evaluation
from shadowsettle.engine.facts import FactStore
from shadowsettle.engine.grains import Book
from shadowsettle.ledger.aggregates import Aggregates
from shadowsettle.ledger.cautions import cautions_of
from shadowsettle.ledger.finals import finals_of
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.warnings import doubtful_facts, early_day
from shadowsettle.schemas.amounts import Final, Position, Provisional

_SETTLED = [*(each for charge in CATALOG.charges for each in charge.totals), *CATALOG.cautions]
_RUNNING = [
    each
    for charge in CATALOG.charges
    for each in (charge.hourly or charge.daily, *(charge.by_node or ()))
]


@dataclass(frozen=True)
class Settlement:
    """All the amounts of one run, or of a day as it stands."""

    day: str
    run: str
    finals: Sequence[Final]
    warnings: Sequence[str] = ()


class Day:
    def __init__(
        self,
        day: str,
        run_codes: Sequence[str] = (),
        last_finals: Sequence[Final] = (),
        aggregates: Iterable[Provisional] = (),
    ) -> None:
        self.day = day
        self.facts = FactStore()
        self.has_offers = False
        self.run_codes = list(run_codes)
        self.last_finals = last_finals
        self._aggregates = Aggregates(day, CATALOG.charges, aggregates)
        self._running: Evaluation | None = None

    def settled(self, book: Book, run: str, previous: Sequence[Final]) -> Settlement:
        """The day's amounts. They are computed afresh, so that they depend on the facts alone."""
        evaluation = Evaluation(CATALOG, self.facts, book, _SETTLED)
        evaluation.refresh()
        finals = finals_of(evaluation, CATALOG.charges, self.day, run, previous)
        warnings = [
            *early_day(book),
            *cautions_of(evaluation, CATALOG.cautions),
            *doubtful_facts(self.facts, book, CATALOG.charges),
            *(["offers are kept, but no charge type reads them"] if self.has_offers else []),
        ]
        return Settlement(self.day, run, finals, warnings)

    def provisional_changes(self, book: Book, position: Position) -> list[Provisional]:
        if self._running is None or self._running.layout.book != book:
            self._running = Evaluation(CATALOG, self.facts, book, _RUNNING)
        return self._aggregates.update(self._running, position)
