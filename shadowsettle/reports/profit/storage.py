"""Storage's charging against its discharging."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from shadowsettle.reports.profit.production import Figure
from shadowsettle.reports.sheets import Cell
from shadowsettle.reports.typed_tables import Field, dollars_field
from shadowsettle.schemas.numbers import rounded

ENERGY_CHARGES = ("DA_ASSET_EN", "RT_ASM_NXE", "RT_ASM_EXE", "RT_SATOA")
_MWH_PLACES, _PRICE_PLACES = 3, 4
FIELDS = (
    Field("charging_mwh", _MWH_PLACES),
    dollars_field("charging"),
    Field("discharging_mwh", _MWH_PLACES),
    dollars_field("discharging"),
    Field("spread", _PRICE_PLACES),
)


@dataclass
class _Side:
    mwh: Fraction = Fraction()
    income: Fraction = Fraction()


@dataclass
class Cycling:
    charging: _Side = field(default_factory=_Side)
    discharging: _Side = field(default_factory=_Side)
    is_metered: bool = True

    def add_day(
        self, output: Sequence[Figure], scheduled: Sequence[Figure], income: Mapping[int, Decimal]
    ) -> None:
        """An hour goes by its net output or, if that is zero, by its day-ahead schedule."""
        for hour, (own, planned) in enumerate(zip(output, scheduled, strict=True), 1):
            is_known = own.quality != "incomplete"
            mwh = own.value if is_known else Fraction()
            side = self.charging if (mwh or planned.value) < 0 else self.discharging
            side.mwh += abs(mwh)
            side.income += Fraction(income.get(hour, 0))
            self.is_metered &= is_known

    def cells(self) -> list[Cell]:
        """The spread is what a MWh earned when discharged, less what one cost to charge."""
        taken, given = self.charging, self.discharging
        cells: list[Cell] = []
        for side in (taken, given):
            mwh = rounded(side.mwh, _MWH_PLACES) if self.is_metered else None
            cells += [mwh, rounded(side.income, 2)]
        if not (self.is_metered and taken.mwh and given.mwh):
            return [*cells, None]
        return [*cells, rounded(given.income / given.mwh + taken.income / taken.mwh, _PRICE_PLACES)]
