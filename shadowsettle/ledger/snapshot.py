"""A day as one run saw it, or as it stood at one moment."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from shadowsettle.engine.column import Column
from shadowsettle.engine.determinants import Determinant
from shadowsettle.engine.evaluation import Evaluation
from shadowsettle.engine.facts import FactStore
from shadowsettle.engine.grains import Book, Key
from shadowsettle.ledger.amendments import Amended
from shadowsettle.ledger.statement_facts import Facts, Filled, filled
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.state.fact_history import Fact, FactHistory, Slot


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Later events do not change it. One thread at a time may use it, beside the ledger's.

    It is small until it is first evaluated, and then holds the whole day until it is dropped.
    """

    run: str
    book: Book
    stored: FactHistory
    """The day's facts before `offset`."""
    offset: int
    statement_facts: Facts
    registered_at: Mapping[int, str]
    """The source of each registration, by its `id`."""
    amendments: Sequence[Amended] = ()
    """The day's retractions and edits. `stored` reflects those before `offset`."""
    uses_estimates: bool = True
    """A rate per MWh that the user gave counts as one."""

    @property
    def day(self) -> str:
        return self.book.day

    @cached_property
    def history(self) -> FactHistory:
        return self.stored.decoded()

    def own_facts(self) -> FactStore:
        """A new store, without what statements fill in."""
        facts = self.history.lay_on(FactStore())
        if not self.uses_estimates:
            facts.estimates = {}
            facts.tables = {n: t for n, t in facts.tables.items() if not n.endswith("_PER_MWH")}
        return facts

    @cached_property
    def filled(self) -> Filled:
        return filled(self.own_facts(), self.statement_facts, self.book)

    @property
    def taken(self) -> Facts:
        """What statements fill in."""
        return self.filled.taken if self.statement_facts else {}

    @cached_property
    def evaluation(self) -> Evaluation:
        evaluation = Evaluation(CATALOG, self.filled.facts, self.book, [])
        evaluation.refresh()
        return evaluation

    def column(self, name: str) -> Column:
        """Any determinant. Its rows are in `evaluation.layout.rows`."""
        if not self.evaluation.has(each := CATALOG.determinants[name]):
            self.evaluation.want([each])
            self.evaluation.refresh()
        return self.evaluation.column(each)

    def standing(self, determinant: Determinant, keys: Iterable[Key]) -> dict[Slot, Fact]:
        """The facts that count for some rows, a statement's included."""
        wanted = set(keys)
        return self.history.standing(determinant, wanted) | {
            slot: fact
            for slot, fact in self.taken.items()
            if slot.determinant is determinant and slot.key in wanted
        }
