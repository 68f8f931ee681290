"""Amounts as the dashboard keeps them, and their running sums."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce
from typing import NamedTuple, get_args

from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.amounts import Final, Graded, HourAmount, Provisional, Quality
from shadowsettle.schemas.numbers import EXACT

ZERO = Decimal("0.00")
NO_HOUR, TOTAL = 0, 25
"""Slots 1-24 are hours. They and NO_HOUR add up to the day, which only a final states itself."""
_QUALITIES: tuple[Quality, ...] = get_args(Quality)
_DIGESTS = 2**62
_Names = tuple[str, ...]
_WITHOUT_HOURS = frozenset(charge.name for charge in CATALOG.charges if not charge.hourly)


class Cell(NamedTuple):
    ao: str
    charge: str
    slot: int
    amount: Decimal
    delta: Decimal
    quality: Quality
    missing: tuple[str, ...]
    assumed: tuple[str, ...] = ()
    estimates: tuple[str, ...] = ()

    @property
    def is_blank(self) -> bool:
        return not self.amount and self.quality == "complete"


def net(amounts: Iterable[Decimal]) -> Decimal:
    return reduce(EXACT.add, amounts, ZERO)


def worst(qualities: Iterable[Quality]) -> Quality:
    return max(qualities, key=_QUALITIES.index, default="complete")


def cell_of(running: Provisional) -> Cell:
    key = running.ao, running.charge, running.hour or NO_HOUR
    return Cell(*key, running.amount, ZERO, running.quality, *_names_of(running))


def cells_of(final: Final) -> Iterator[Cell]:
    ao, charge, hours = final.ao, final.charge, final.hours
    key = ao, charge
    for e in hours:
        yield Cell(ao, charge, e.hour, e.amount, e.delta, e.quality, *_names_of(e))
    missing = _beyond(final.missing, (each.missing for each in hours))
    assumed = _beyond(final.assumed, (each.assumed for each in hours))
    estimates = _beyond(final.estimates, (each.estimates for each in hours))
    is_explained = not missing and any(each.quality == final.quality for each in hours)
    quality = (
        ("estimated" if assumed or estimates else "complete") if is_explained else final.quality
    )
    rest = EXACT.subtract(final.amount, net(each.amount for each in hours))
    beyond = Cell(*key, NO_HOUR, rest, ZERO, quality, missing, assumed, estimates)
    if not beyond.is_blank:
        yield beyond
    yield Cell(*key, TOTAL, final.amount, final.delta, final.quality, *_names_of(final))


def _names_of(part: Graded | HourAmount) -> tuple[_Names, _Names, _Names]:
    return part.missing, part.assumed, part.estimates


def _beyond(of_day: tuple[str, ...], of_hours: Iterable[tuple[str, ...]]) -> tuple[str, ...]:
    named = {name for names in of_hours for name in names} if of_day else set()
    return tuple(name for name in of_day if name not in named)


def total_of(parts: list[Cell]) -> Cell:
    """The day of one owner and charge type, from its running amounts."""
    return parts[0]._replace(
        slot=TOTAL,
        amount=net(each.amount for each in parts),
        quality=worst(each.quality for each in parts),
        missing=tuple(sorted({name for each in parts for name in each.missing})),
        assumed=tuple(sorted({name for each in parts for name in each.assumed})),
        estimates=tuple(sorted({name for each in parts for name in each.estimates})),
    )


@dataclass(slots=True)
class Tally:
    """The sum of some cells. A cell can be taken out again, so a change costs one step."""

    charges: Decimal = ZERO
    credits: Decimal = ZERO
    firm: Decimal = ZERO
    """The sum of the complete cells."""
    count: int = 0
    estimated: int = 0
    incomplete: int = 0
    with_estimates: int = 0
    """How many cells rest on the estimator."""
    digest: int = 0
    """Equal for equal cells. It tells whether running amounts have moved since a run."""
    updated_ms: int = 0

    @property
    def net(self) -> Decimal:
        return EXACT.add(self.charges, self.credits)

    @property
    def quality(self) -> Quality:
        return "incomplete" if self.incomplete else "estimated" if self.estimated else "complete"

    def add(self, cell: Cell, sign: int = 1) -> None:
        if cell.is_blank or cell.slot == TOTAL:
            return
        move = EXACT.add if sign > 0 else EXACT.subtract
        if cell.amount > 0:
            self.charges = move(self.charges, cell.amount)
        else:
            self.credits = move(self.credits, cell.amount)
        if cell.quality == "complete":
            self.firm = move(self.firm, cell.amount)
        self.count += sign
        self.with_estimates += sign * bool(cell.estimates)
        self.estimated += sign * (cell.quality == "estimated")
        self.incomplete += sign * (cell.quality == "incomplete")
        # A final does not grade what its day holds beyond its hours, so that counts by amount.
        is_graded = cell.slot != NO_HOUR or cell.charge in _WITHOUT_HOURS
        if is_graded or cell.amount:
            text = f"{cell.charge} {cell.slot} {cell.amount} {is_graded and cell.quality}"
            self.digest = (self.digest + sign * hash(text)) % _DIGESTS

    def merge(self, other: "Tally") -> None:
        self.charges = EXACT.add(self.charges, other.charges)
        self.credits = EXACT.add(self.credits, other.credits)
        self.firm = EXACT.add(self.firm, other.firm)
        self.count += other.count
        self.with_estimates += other.with_estimates
        self.estimated += other.estimated
        self.incomplete += other.incomplete
        self.digest = (self.digest + other.digest) % _DIGESTS
        self.updated_ms = max(self.updated_ms, other.updated_ms)


def merged(tallies: Iterable[Tally]) -> Tally:
    whole = Tally()
    for each in tallies:
        whole.merge(each)
    return whole
