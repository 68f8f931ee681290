"""Compares a run with a statement, for a reader who may see only that statement's owner.

The reader can make up any value. If it were tried against other owners' facts, what it moved
would tell of them: the largest Option B schedule that is valid is the seller's generation.
"""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from shadowsettle.audit.differences import CHARGES, Difference, grades_of
from shadowsettle.audit.owner_view import only_rows, owner_view, without_files
from shadowsettle.audit.reconciliation import Reconciliation, reconcile
from shadowsettle.audit.statement import Statement
from shadowsettle.audit.trial import Trial
from shadowsettle.engine.determinants import Charge
from shadowsettle.engine.grains import MARKET
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.rules.market import whole_market
from shadowsettle.rules.privacy import is_private

_UNTRACED = "other owners' inputs bear on it, so its determinants are not compared"


def is_whole_market(snapshot: Snapshot) -> bool:
    return bool(snapshot.column(whole_market.name).values.nonzero().any())


def reconcile_confidentially(
    snapshot: Snapshot, statement: Statement, tolerance: Decimal = Decimal(0)
) -> Reconciliation:
    """The statement's values are tried in the owner's view, where that gives our real amounts.

    Any other charge type is compared with our real amount, and at most with the market's figures.
    """
    blocks = [(entry, block) for entry in statement.determinants for block in entry.blocks]
    if is_whole_market(snapshot):  # A made-up price would move totals that are derived.
        blocks = [(e, block) for e, block in blocks if is_private(block.determinant.per.scope)]
    tried = [replace(entry, blocks=[block]) for entry, block in blocks]
    of_market = [each for each in tried if each.blocks[0].determinant.per.scope is MARKET]
    # One owner's sums must not pass for the market's.
    view = only_rows(owner_view(snapshot, statement.ao), lambda each, _: each is not whole_market)
    own = reconcile(view, replace(statement, determinants=tried), tolerance, True)
    charges = [CHARGES[name] for name in own.charges if name in CHARGES]
    seen, real = (_amounts(replace(each), statement.ao, charges) for each in (view, snapshot))
    if not (shared := {name for name in real if seen[name] != real[name]}):
        return own
    unnamed = without_files(snapshot)
    rest = reconcile(unnamed, replace(statement, determinants=of_market), tolerance, True)
    return _merged(own, rest, shared)


def _amounts(snapshot: Snapshot, ao: str, charges: Sequence[Charge]) -> dict[str, object]:
    """All that the owner is told of each charge type: its day and hours, and what it lacks."""
    trial = Trial(snapshot.evaluation, snapshot.filled.facts, charges, ao)
    cents = trial.cents.items()
    return {
        c.name: (grades_of(trial.evaluation, c, ao), {e for e in cents if e[0].charge == c.name})
        for c in charges
    }


def _merged(own: Reconciliation, rest: Reconciliation, shared: set[str]) -> Reconciliation:
    def joined(of_own: Sequence[Difference], of_rest: Sequence[Difference]) -> list[Difference]:
        found = [each for each in of_own if each.charge not in shared]
        found += [_untraced(each) for each in of_rest if each.charge in shared]
        return sorted(found, key=lambda each: each.size, reverse=True)

    apart = [each for each in own.not_calculated if each.charge not in shared]
    apart += [each for each in rest.not_calculated if each.charge in shared]
    gaps = [
        replace(gap, moved=moved)
        for result, is_shared in ((own, False), (rest, True))
        for gap in result.gaps_filled
        if (moved := {c: e for c, e in gap.moved.items() if (c in shared) == is_shared})
    ]
    return replace(
        own,
        differences=joined(own.differences, rest.differences),
        within_tolerance=joined(own.within_tolerance, rest.within_tolerance),
        not_calculated=sorted(apart, key=lambda each: each.theirs.copy_abs(), reverse=True),
        gaps_filled=gaps,
        ours_by_charge=dict.fromkeys(shared, replace(rest.ours)),
    )


def _untraced(found: Difference) -> Difference:
    causes = [replace(e, what=_UNTRACED) if e.kind == "unexplained" else e for e in found.causes]
    return replace(found, causes=causes)
