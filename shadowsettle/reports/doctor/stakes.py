"""The dollars and MWh that wait for an input. Every figure comes from the book itself."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from shadowsettle.reports.doctor.figures import Figures
from shadowsettle.reports.doctor.gaps import Gap, HourBits, hours_in
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.registrations import owner_of

BY_ESTIMATE = "the estimate that stands in"
BY_OTHER_PRICE = "MWh at the other market's price"
BY_ENERGY = "MWh at the node's price"
BY_AMOUNT = "the amounts that rest on it"
_ON_WITHDRAWALS = ("DA_RSG_DIST", "RT_RNU", "RT_MVP_DIST", "RT_SCHD_49_DIST", "RT_DRR_UPL")
_OTHER_MARKET = {"DA": "RT", "RT": "DA"}


@dataclass
class Stake:
    """Each entry has a key, so that an hour which waits for several inputs counts once."""

    dollars: dict[tuple[str | int, ...], Fraction | None] = field(default_factory=dict)
    """None where nothing in the book supports a figure."""
    mwh: dict[tuple[str, str, int], Fraction] = field(default_factory=dict)
    bases: set[str] = field(default_factory=set)
    places: set[str] = field(default_factory=set)

    def add(self, key: tuple[str | int, ...], dollars: Fraction | None, basis: str = "") -> None:
        if dollars is None:
            self.dollars.setdefault(key, None)
        else:
            self.dollars[key] = max(abs(dollars), self.dollars.get(key) or Fraction())
            self.bases.update([basis] if dollars else [])

    def add_volume(self, day: str, place: str, hour: int, mwh: Fraction | None) -> None:
        self.places.add(place)
        if mwh:
            key = day, place, hour
            self.mwh[key] = max(abs(mwh), self.mwh.get(key, Fraction()))


class Valuer:
    """Weighs one day's gaps, from the day as it was given and the day with its estimates."""

    def __init__(self, given: Figures, estimated: Figures) -> None:
        self._given, self._estimated, self._day = given, estimated, given.book.day

    def add_energy(self, stake: Stake, node: str, hours: Iterable[int]) -> None:
        """Where an asset's own energy is in doubt, the stake is what that energy is worth."""
        for hour in hours:
            mwh, price = self._estimated.energy(node, hour), self._given.energy_price(node, hour)
            stake.add_volume(self._day, node, hour, mwh)
            worth = None if mwh is None or price is None else mwh * price
            stake.add((self._day, node, hour), worth, BY_ENERGY)

    def add_amounts(self, stake: Stake, gap: Gap, ao: str, hours: HourBits) -> None:
        volumes = list(self._volumes(gap, ao, hours))
        for place, hour, mwh in volumes:
            stake.add_volume(self._day, place, hour, mwh)
        for hour in hours_in(hours)[: 1 if gap.is_daily else None]:
            key = self._day, ao, gap.charge.name, 0 if gap.is_daily else hour
            if gap.kind == "assumed":
                stake.add(key, None)
            elif gap.kind == "estimated":
                stake.add(key, self._amount(self._estimated, gap, ao, hour) or None, BY_AMOUNT)
            elif self.is_estimated(gap, ao, hour):
                now, before = (
                    self._amount(e, gap, ao, hour) for e in (self._estimated, self._given)
                )
                stake.add(key, now - before, BY_ESTIMATE)
            else:
                nodes = [place for place, at, _ in volumes if at == hour]
                stake.add(key, self._at_other_price(gap, ao, nodes, hour), BY_OTHER_PRICE)

    def is_estimated(self, gap: Gap, ao: str, hour: int) -> bool:
        """With the estimates, the amount no longer lacks the input."""
        if self._estimated is self._given:
            return False
        return gap.name not in self._estimated.marks(_total_of(gap), (ao,), hour)

    def _amount(self, figures: Figures, gap: Gap, ao: str, hour: int) -> Fraction:
        return figures.value(_total_of(gap), (ao,), hour) or Fraction()

    def _at_other_price(self, gap: Gap, ao: str, nodes: list[str], hour: int) -> Fraction | None:
        other = _OTHER_MARKET.get(gap.name[:2], "") + gap.name[2:]
        is_whole_price = other in CATALOG.determinants and other.endswith(("_LMP_EN", "_MCP"))
        if not (is_whole_price and gap.charge.by_node):
            return None
        volume = gap.charge.by_node[1].name
        pairs = [
            (
                self._estimated.value(volume, (ao, node), hour),
                self._given.value(other, (node,), hour),
            )
            for node in nodes
        ]
        worth = [abs(mwh * price) for mwh, price in pairs if mwh and price is not None]
        return sum(worth, Fraction()) if worth else None

    def _volumes(
        self, gap: Gap, ao: str, hours: HourBits
    ) -> Iterator[tuple[str, int, Fraction | None]]:
        """The owner's nodes and contracts that wait, hour by hour, with their MWh."""
        book, figures = self._given.book, self._estimated
        for place, bits in (gap.places or self._likely_places(gap, ao)).items():
            owner, contract = owner_of(book, place), book.contracts.get(place)
            for hour in hours_in(bits & hours):
                if owner == ao:
                    yield place, hour, figures.energy(place, hour)
                elif contract:
                    if ao in (contract.buyer, contract.seller):
                        yield place, hour, figures.value("AO_FTR_PRF", (place,), hour)
                elif gap.charge.by_node:
                    yield place, hour, figures.value(gap.charge.by_node[1].name, (ao, place), hour)
                else:
                    yield place, hour, None

    def _likely_places(self, gap: Gap, ao: str) -> dict[str, HourBits]:
        """The rules add up the owner's volume before they need the input. These make it up."""
        charge, figures = gap.charge, self._estimated
        if charge.by_node:
            rows = figures.not_zero(charge.by_node[1].name)
            return {node: bits for (owner, node), bits in rows.items() if owner == ao}
        if charge.name.startswith("FTR"):
            return {name: bits for (name,), bits in figures.not_zero("AO_FTR_PRF").items()}
        is_on_load = gap.name == "LBA" or charge.name in _ON_WITHDRAWALS
        rows = figures.not_zero("IS_ACTIVE")
        return {
            node: bits
            for (node,), bits in rows.items()
            if owner_of(figures.book, node) == ao
            and (not is_on_load or figures.value("IS_LOAD", (node,), 1))
        }


def _total_of(gap: Gap) -> str:
    return (gap.charge.daily if gap.is_daily else gap.charge.hourly or gap.charge.daily).name
