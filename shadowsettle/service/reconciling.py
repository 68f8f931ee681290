"""Compares a statement with the run of a source that it is about, if the book has that day."""

from dataclasses import replace
from decimal import Decimal

from shadowsettle.audit.explanation import require_owner
from shadowsettle.audit.reconciliation import Reconciliation, reconcile
from shadowsettle.audit.statement import Statement
from shadowsettle.ledger.settlement import PROVISIONAL
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.readers.formats.grids import folded
from shadowsettle.rules.scopes import AO
from shadowsettle.schemas.errors import BadInput
from shadowsettle.service.source import Source


class NotOurs(LookupError):
    """MISO's daily zip holds four operating days, and may hold other owners' statements."""


def our_side(source: Source, statement: Statement, code: str | None) -> Snapshot:
    """Raises NotOurs, or BadInput if the owner is ours under another spelling."""
    if not source.has_day(statement.day):
        raise NotOurs("the book has no facts for that day")
    snapshot = source.as_if_run(statement.day, code)
    if any(node.owner == statement.ao for node in snapshot.book.nodes.values()):
        return snapshot  # This spares working the day out.
    try:
        require_owner(snapshot, statement.ao)
    except BadInput as error:
        if folded(statement.ao) in (folded(ao) for (ao,) in snapshot.evaluation.layout.rows[AO]):
            raise error.on(statement.day) from None
        raise NotOurs(error.problem) from None
    return snapshot


def only_owner(source: Source, day: str) -> str:
    """For a table that names none."""
    if not source.has_day(day):
        raise BadInput("ao", f"the table names no owner, and there are no facts for {day}")
    owners = source.as_if_run(day, PROVISIONAL).evaluation.layout.rows[AO]
    if len(owners) != 1:
        found = "several" if owners else "none"
        raise BadInput("ao", f"the table names no owner, and {day} has {found}")
    return next(iter(owners))[0]


def compared(
    source: Source, statement: Statement, code: str | None, tolerance: Decimal = Decimal(0)
) -> Reconciliation:
    """With our run `code`, or else our last. Raises as `our_side` does."""
    result = reconcile(our_side(source, statement, code), statement, tolerance)
    return replace(result, ours=replace(result.ours))  # Lets go of its values.
