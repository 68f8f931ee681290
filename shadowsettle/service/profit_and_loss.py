"""`profit`: each asset's income in the market, against its cost."""

from collections.abc import Callable
from functools import partial
from itertools import groupby

from shadowsettle.ledger.failures import blamed_on
from shadowsettle.ledger.registry import Registry
from shadowsettle.ledger.settlement import PROVISIONAL
from shadowsettle.reports.day_gaps import gaps_in
from shadowsettle.reports.profit.accounts import FIELDS, Accounts, resources_of
from shadowsettle.reports.profit.production import Production
from shadowsettle.reports.sheets import Cell
from shadowsettle.reports.typed_tables import Field, TypedTable
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.registrations import Cost
from shadowsettle.service.allocated_days import allocated
from shadowsettle.service.grouped_amounts import Grouping
from shadowsettle.service.settled_days import SettledDays

_LENGTHS = {None: 0, "month": len("2026-10"), "day": len("2026-10-01")}


def profit_and_loss(
    days: SettledDays,
    first_day: str | None = None,
    last_day: str | None = None,
    by: str | None = None,
    warn: Callable[[str], object] = lambda text: None,
) -> TypedTable:
    """`by` is `month` or `day`. A positive figure is income. Raises BadInput."""
    if by not in _LENGTHS:
        raise BadInput("by", f"must be month or day, not {quoted(by)}")
    chosen = (grouping := Grouping((), first_day, last_day)).days_in(days)
    registry = days.source.registry(chosen[0]) if chosen else Registry()
    rows: list[list[Cell]] = []
    for period, some in groupby(chosen, lambda day: day[: _LENGTHS[by]]):
        accounts = Accounts(registry)
        for day in some:
            _add_day(accounts, days, day)
        refused = grouping.refused_in(days, period)
        rows += ([period, *each] if by else each for each in accounts.rows(refused))
    for text in (*gaps_in(chosen, first_day, last_day), *_unused(registry, chosen)):
        warn(text)
    return TypedTable("Profit and loss", [Field(by), *FIELDS] if by else FIELDS, rows)


def _add_day(accounts: Accounts, days: SettledDays, day: str) -> None:
    if (amounts := list(allocated(days, day))) or days.source.has_day(day):
        # Not a run's snapshot: an offer that came after it may move the cost and no amount.
        production = Production(partial(days.snapshot, day, PROVISIONAL))
        with blamed_on(day, "has no profit and loss"):
            accounts.add_day(day, amounts, production)


def _unused(registry: Registry, chosen: list[str]) -> list[str]:
    costs = [each for each in registry.all_of(Cost) if each.touches(chosen[0], chosen[-1])]
    nodes = {each.node for each in costs}
    for day in chosen:
        nodes -= set(resources_of(registry.book(day)) if nodes else ())
    return [
        f"the cost of {node} is not used: no resource is registered with an owner at that node. "
        "A plant's cost goes on the plant's node, and not on its units'"
        for node in sorted(nodes)
    ]
