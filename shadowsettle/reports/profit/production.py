"""What a day's resources gave and took, and what their output cost."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from shadowsettle.engine.column import ABSENT, Column, graded
from shadowsettle.engine.exact import Array
from shadowsettle.engine.operations import CENT_PLACES, first_of, is_present, maximum, where
from shadowsettle.engine.time_operations import mean_of_intervals, sum_of_hours
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.inputs.offers import energy_cost
from shadowsettle.rules.scopes import ASSET
from shadowsettle.schemas.amounts import Quality
from shadowsettle.schemas.market_time import HOURS
from shadowsettle.schemas.numbers import rounded
from shadowsettle.schemas.registrations import Cost

Basis = Literal["given", "offers", "price", "none", "unknown"]
_STARTS = ("STARTUP_HOT", "STARTUP_INTERMEDIATE", "STARTUP_COLD", "SHUTDOWN")


class DayCost(NamedTuple):
    amount: Decimal | None
    """Positive for money spent, and None if it is not known."""
    basis: Basis
    quality: Quality = "complete"
    lacks: str = ""
    """Why it is not known."""


NO_COST = DayCost(Decimal("0.00"), "none")


def unknown_cost(lacks: str) -> DayCost:
    return DayCost(None, "unknown", "incomplete", lacks)


class Figure(NamedTuple):
    value: Fraction
    quality: Quality


class Production:
    """It reads the day's facts only when a question needs them."""

    def __init__(self, snapshot: Callable[[], Snapshot]) -> None:
        self._open = snapshot

    def hourly_output(self, node: str) -> list[Figure]:
        """In MWh, negative while storage charges."""
        return self._figures(self._hourly_output, node, HOURS)

    def scheduled_output(self, node: str) -> list[Figure]:
        return self._figures(self._column("DA_OUTPUT"), node, HOURS)

    def cost_of(self, node: str, given: Cost | None) -> DayCost:
        """The user's cost comes before the offers'. A day is rounded once."""
        mwh, hours, starts = (self._figures(each, node)[0] for each in self._running)
        if mwh.quality == "incomplete":
            return unknown_cost("its output is not known for every hour; give its meter")
        if given and given.per_mwh is not None:
            parts = (mwh, given.per_mwh), (hours, given.per_hour), (starts, given.per_start)
            cost = sum((each.value * Fraction(price or 0) for each, price in parts), Fraction())
            return DayCost(rounded(cost, CENT_PLACES), "given", mwh.quality)
        if not mwh.value:
            return NO_COST._replace(quality=mwh.quality)
        (offered,) = self._figures(self._offered_cost, node)
        if offered.quality == "incomplete":
            return unknown_cost("it ran or started with no offer for that; give offers or a cost")
        return DayCost(rounded(offered.value, CENT_PLACES), "offers", "estimated")

    @cached_property
    def _snapshot(self) -> Snapshot:
        return self._open()

    def _column(self, name: str) -> Column:
        return self._snapshot.column(name)

    @cached_property
    def _net_output(self) -> Column:
        return self._column("NXE") + self._column("EXE") - self._column("EEW")

    @cached_property
    def _hourly_output(self) -> Column:
        return mean_of_intervals(self._net_output)

    @cached_property
    def _running(self) -> list[Column]:
        """The day's MWh of output, hours online and starts. Station power is no output."""
        output = maximum(self._net_output, 0)
        hourly = [*map(mean_of_intervals, (output, output > 0)), self._column("RT_START") > 0]
        return list(map(sum_of_hours, hourly))

    @cached_property
    def _offered_cost(self) -> Column:
        """As RT_RSG_PC has it, but in every hour, and without reserves.

        Each part that was not offered in real time is taken from the day-ahead offer.
        """
        column, output = self._column, maximum(self._net_output, 0)
        energy = first_of(
            *(energy_cost(column(f"{x}_ENERGY_OFFER"), 0, output) for x in ("RT", "DA"))
        )
        online = first_of(column("RT_NO_LOAD"), column("RT_CURTAILMENT"), column("DA_HOURLY_COST"))
        start_cost = CATALOG.determinants["DA_START_COST"].formula
        assert start_cost
        as_day_ahead = start_cost(column("RT_START"), *(column(f"DA_{each}") for each in _STARTS))
        has_own = is_present(first_of(*(column(f"RT_{each}") for each in _STARTS)))
        starts = where(has_own, column("RT_START_COST"), as_day_ahead)
        return sum_of_hours(mean_of_intervals(energy + (output > 0) * online) + starts)

    def _figures(self, column: Column, node: str, hours: int = 1) -> list[Figure]:
        rows = self._snapshot.evaluation.layout.rows[ASSET]
        if (row := rows.get((node,))) is None:
            return [Figure(Fraction(), "incomplete")] * hours
        column = column.in_full()

        def cell(cells: Array, hour: int) -> Array:
            return np.broadcast_to(cells, (hours, 1, len(rows)))[hour, :, row]

        def figure(hour: int) -> Figure:
            marks = [mark for mark, mask in column.marks.items() if cell(mask, hour)[0]]
            value = column.values.rearranged(lambda cells: cell(cells, hour)).fraction((0,))
            return Figure(value, "incomplete" if ABSENT in marks else graded(marks).quality)

        return list(map(figure, range(hours)))
