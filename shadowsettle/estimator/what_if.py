"""A day as it would be with other estimates, or before MISO's figures came. Nothing is recorded."""

from collections.abc import Callable, Container, Iterator
from dataclasses import replace

from shadowsettle.estimator.estimates import SOURCE, Estimates, events_for
from shadowsettle.ledger.entries import parse_entry
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.state.fact_columns import Role, Series
from shadowsettle.state.fact_history import FactHistory
from shadowsettle.state.segments import Origin, Page, Segment


def with_estimates(snapshot: Snapshot, estimates: Estimates) -> Snapshot:
    """The day as it would be with just these estimates."""
    kept = without(snapshot, lambda series: series.rank.is_estimate)
    for entry in map(parse_entry, events_for(snapshot.day, estimates, {})):
        origin = Origin(snapshot.offset - 1, SOURCE)
        kept.stored.append(origin, [(block, Role.OWN) for block in entry.blocks])
    if snapshot.statement_facts and "filled" in vars(snapshot):
        # What a statement fills in is slow to work out, and no estimate changes it.
        facts = snapshot.filled.facts.fork(())
        facts.estimates = kept.own_facts().estimates
        vars(kept)["filled"] = replace(snapshot.filled, facts=facts)
    return kept


def without(snapshot: Snapshot, is_left_out: Callable[[Series], bool]) -> Snapshot:
    """The day as it would be without some of our own facts."""
    segments = [_Without(each, is_left_out) for each in snapshot.stored.segments]
    return replace(snapshot, stored=FactHistory(segments, snapshot.offset))


class _Without(Segment):
    def __init__(self, whole: Segment, is_left_out: Callable[[Series], bool]) -> None:
        vars(self).update(vars(whole))
        self._whole, self._is_left_out = whole, is_left_out
        self.counts = {each: n for each, n in whole.counts.items() if not is_left_out(each)}

    def decoded(self) -> "_Without":
        return _Without(self._whole.decoded(), self._is_left_out)

    def pages(
        self, before: int | None = None, wanted: Container[Series] | None = None
    ) -> Iterator[Page]:
        return self._whole.pages(before, {s for s in self.counts if wanted is None or s in wanted})
