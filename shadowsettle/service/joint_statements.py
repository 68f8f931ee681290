"""`shares`: a statement for each joint owner of an asset."""

from collections.abc import Callable

from shadowsettle.ledger.registry import Registry
from shadowsettle.reports.day_gaps import gaps_in
from shadowsettle.reports.joint_owners.holdings import Holdings
from shadowsettle.reports.joint_owners.statements import FIELDS, Statements
from shadowsettle.reports.typed_tables import TypedTable
from shadowsettle.rules.registrations import aggregate_of, owner_of
from shadowsettle.schemas.errors import BadInput, unknown
from shadowsettle.service.allocated_days import allocated
from shadowsettle.service.grouped_amounts import Grouping
from shadowsettle.service.settled_days import SettledDays

_TITLE = "Joint owners"
_MOST_FAULTS = 10


def joint_statements(
    days: SettledDays,
    first_day: str | None = None,
    last_day: str | None = None,
    owner: str | None = None,
    warn: Callable[[str], object] = lambda text: None,
) -> TypedTable:
    """A positive amount is a charge. Raises BadInput if shares in the range do not add up to one.

    With `owner`, it holds only that joint owner's rows, and judges only its assets' shares.
    """
    chosen = (grouping := Grouping((), first_day, last_day)).days_in(days)
    for text in gaps_in(chosen, first_day, last_day):
        warn(text)
    if not chosen:
        return TypedTable(_TITLE, FIELDS, [])
    holdings = Holdings(registry := days.source.registry(chosen[0]))
    if not holdings.of_node:
        raise BadInput("", "no shares are given; add a table of Node, Joint owner, Share and From")
    if owner is not None and owner not in holdings.owners:
        raise BadInput("owner", unknown("joint owner", owner, holdings.owners))
    nodes = list(holdings.of_node) if owner is None else holdings.nodes_of(owner)
    statements = Statements(holdings, nodes)
    for day in chosen:
        statements.add_day(registry.book(day), allocated(days, day, by_hour=False))
    # Days with no shares at all are at fault only if there is something to split.
    wrong = [
        each
        for node in nodes
        for each in holdings.of_node[node]
        if each.total != 1 and (each.shares or each in statements.unshared)
    ]
    if faults := [e.fault for e in wrong if e.first <= chosen[-1] and chosen[0] <= e.last]:
        more = [f"and {len(faults) - _MOST_FAULTS:,} more"] * (len(faults) > _MOST_FAULTS)
        raise BadInput("", "\n".join([*faults[:_MOST_FAULTS], *more]))
    warnings = [f"outside this range, {each.fault}" for each in wrong]
    warnings += [
        f"the shares of {node} split nothing: no asset is registered with an owner at that node. "
        "A plant's shares go on the plant's node, and not on its units'"
        for node in nodes
        if not _is_an_asset(node, registry, chosen)
    ]
    for text in warnings:
        warn(text)
    return TypedTable(_TITLE, FIELDS, list(statements.rows(grouping.refused_in(days), owner)))


def _is_an_asset(node: str, registry: Registry, days: list[str]) -> bool:
    books = map(registry.book, days)
    return any(owner_of(book, node) and not aggregate_of(book, node) for book in books)
