"""What is really known of one day: its facts and statements, and no estimate."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from shadowsettle.engine.evaluation import Evaluation
from shadowsettle.engine.grains import Book, Key
from shadowsettle.estimator.figures import FIGURES, SHARES, TOTALS, VOLUME_OF, Share, sources_of
from shadowsettle.estimator.grids import Grid, Row
from shadowsettle.estimator.lacks import Lacks, lacks_of
from shadowsettle.estimator.meter_readings import NEEDED_FOR_METERS, Readings, readings_of
from shadowsettle.estimator.past_amounts import NEEDED_FOR_RATES, DayAmounts, Past
from shadowsettle.ledger.plan import in_force
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.estimates.rates import RATES
from shadowsettle.rules.privacy import is_private
from shadowsettle.rules.registrations import aggregate_of, owner_of
from shadowsettle.state.fact_history import FactHistory

_SOURCES = {name: sources_of(name) for name in FIGURES}


def names_in(history: FactHistory) -> frozenset[str]:
    """The determinants that have had a fact, ours or a statement's."""
    every = (series for segment in history.segments for series in segment.counts)
    return frozenset(each.determinant.name for each in every if not each.rank.is_estimate)


def has_positions(names: Iterable[str]) -> bool:
    return any(is_private(CATALOG.determinants[name].per.scope) for name in names)


class KnownDay:
    """It is evaluated once, and keeps only the few figures that estimates read."""

    def __init__(self, snapshot: Snapshot, keeps_estimates: bool = False) -> None:
        self.day = snapshot.day
        self.names = names_in(snapshot.stored)
        self.lacks: Lacks = {}
        self.past: dict[tuple[str, Key], Past] = {}
        """By the name of a rate, and by owner."""
        self.short_of: dict[str, list[Key]] = {}
        """By the name of a rate, the owners whose amount is incomplete."""
        self.readings: Readings = {}
        self.assets: list[Key] = []
        self._implied: dict[tuple[str, Key], list[Fraction | None]] = {}
        facts = snapshot.filled.facts.fork(())
        if not keeps_estimates:
            facts.estimates = {}
        # As at a run, when a reading is due in more hours than before it.
        book = replace(snapshot.book, runs=snapshot.book.runs or ("S7",))
        evaluation = Evaluation(CATALOG, facts, book, [])
        wanted = {name for name, sources in _SOURCES.items() if not sources.isdisjoint(self.names)}
        wanted |= {r.name for r in RATES if {r.name, f"MISO_{r.name}"} & self.names}
        if has_positions(self.names) or snapshot.book.contracts:
            wanted |= self._read_book(snapshot, evaluation)
        if any(rate.name in wanted for rate in RATES):
            wanted.update(f"MISO_{rate.name}" for rate in RATES)
        _compute(evaluation, wanted)
        self.grids = {name: Grid.of(evaluation, CATALOG.determinants[name]) for name in wanted}

    def row(self, name: str, key: Key) -> Row:
        """A figure's values, with those that a printed factor implies."""
        if name not in self.grids:
            return [None] * CATALOG.determinants[name].per.step.shape[0]
        given = self.grids[name].row(key)
        if implied := self._implied.get((name, key)):
            return [b if a is None else a for a, b in zip(given, implied, strict=True)]
        return given

    def _read_book(self, snapshot: Snapshot, evaluation: Evaluation) -> set[str]:
        """Returns the figures that its amounts lack, and those that go with them."""
        charges = in_force().charges
        shares = {v: share for v, share in SHARES.items() if share.factor in self.names}
        needed = [*NEEDED_FOR_METERS, *NEEDED_FOR_RATES, *(s.factor for s in shares.values())]
        _compute(evaluation, [*needed, *(charge.name for charge in charges)])
        self.lacks = lacks_of(evaluation, charges)
        amounts = DayAmounts(evaluation, snapshot.statement_facts)
        self.past = amounts.past()
        self.short_of = {r.name: amounts.short_of(r) for r in RATES if r.amount in self.lacks}
        self.assets = [(name,) for name in snapshot.book.nodes if _is_settled(snapshot.book, name)]
        self.readings = readings_of(evaluation)
        for volume, share in shares.items():
            self._imply(volume, share, evaluation)
        figures = self.lacks.keys() & FIGURES.keys()
        volumes = {VOLUME_OF.get(name, name) for name in figures} & TOTALS.keys()
        return figures | volumes | {TOTALS[volume][0] for volume in volumes}

    def _imply(self, volume: str, share: Share, evaluation: Evaluation) -> None:
        """The largest factor has lost the least to rounding."""
        factors, own = (Grid.of(evaluation, CATALOG.determinants[name]) for name in share[:2])
        layout, scope = evaluation.layout, CATALOG.determinants[share.factor].per.scope
        wholes = list(layout.rows[FIGURES[volume].per.scope])
        largest: dict[tuple[Key, int], Fraction] = {}
        for key, end in zip(factors.rows, layout.index(scope, share.way).tolist(), strict=True):
            pairs = list(zip(factors.row(key), own.row(key), strict=True))
            for hour, (factor, part) in enumerate(pairs if end >= 0 else ()):
                if factor and part and factor > largest.get((wholes[end], hour), 0):
                    largest[wholes[end], hour] = factor
                    row = self._implied.setdefault((volume, wholes[end]), [None] * len(pairs))
                    row[hour] = part / factor


def _is_settled(book: Book, node: str) -> bool:
    """A unit settles as a part of its plant."""
    return bool(owner_of(book, node)) and not aggregate_of(book, node)


def _compute(evaluation: Evaluation, names: Iterable[str]) -> None:
    evaluation.want(CATALOG.determinants[name] for name in names)
    evaluation.refresh()
