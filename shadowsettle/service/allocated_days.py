"""Each day's latest amounts, allocated to nodes and contracts."""

from collections.abc import Iterator

import pyarrow as pa

from shadowsettle.reports.allocation.periods import with_periods_allocated
from shadowsettle.reports.allocation.tables import AllocatedAmount, amounts_in
from shadowsettle.service.settled_days import SettledDays


def allocated(days: SettledDays, day: str, by_hour: bool = True) -> Iterator[AllocatedAmount]:
    """They add up to each owner's cents in every hour. Without `by_hour`, no row has an hour.

    Their quality takes no account of refused inputs: ask `days.refusals`.
    """
    for each in amounts_in(allocated_table(days, day, by_hour)):
        yield each if by_hour else each._replace(hour=None)


def allocated_table(days: SettledDays, day: str, by_hour: bool) -> pa.Table:
    """In the columns of `tables.SCHEMA`."""

    def weights_since(first: str) -> Iterator[pa.Table]:
        return (days.weights(each) for each in days.days if first <= each <= day)

    return with_periods_allocated(day, days.parts(day, by_hour), weights_since)
