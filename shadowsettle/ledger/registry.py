"""Which registration of each node, contract, calendar and default offer holds on a day."""

from collections.abc import Iterable

from shadowsettle.engine.grains import Book
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.market_time import month_end, month_start, year_end, year_start
from shadowsettle.schemas.registrations import Calendar, Contract, DefaultOffer, Node, Registration

_TERM = {"first_day", "last_day"}


class Registry:
    def __init__(self) -> None:
        self._histories: dict[tuple[str, str], list[tuple[int, Registration]]] = {}
        self.last_offset = -1

    def add(self, registration: Registration, offset: int = 0) -> bool:
        """Returns False for a repeat. Raises BadInput if its revision stands with other content."""
        placed = self._histories.setdefault((registration.type, registration.name), [])
        history = [each for _, each in placed]
        if registration in (history[-1:] if registration.revision is None else history):
            return False
        if any(_conflict(registration, earlier) for earlier in history):
            raise BadInput(
                "revision",
                f"revision {registration.revision} of {registration.type} {registration.name} "
                "was already given with other content; use a higher one",
            )
        placed.append((offset, registration))
        self.last_offset = offset
        return True

    def book(self, day: str, before: int | None = None) -> Book:
        """The day's registrations, of those that stand before an offset or of all."""
        histories = [
            [each for offset, each in placed if before is None or offset < before]
            for placed in self._histories.values()
        ]
        standing = [_standing(history, day) for history in histories]
        return Book(
            day,
            {each.name: each for each in standing if isinstance(each, Node)},
            {each.name: each for each in standing if isinstance(each, Contract)},
            next((each for each in standing if isinstance(each, Calendar)), None),
            _of_period((each for history in histories for each in history), day),
            _default_offers(standing),
        )


def _conflict(new: Registration, old: Registration) -> bool:
    return (
        new.revision is not None
        and new.revision == old.revision
        and (new.covers(old.first_day) or old.covers(new.first_day))
        and new.model_dump(exclude=_TERM) != old.model_dump(exclude=_TERM)
    )


def _standing(history: Iterable[Registration], day: str) -> Registration | None:
    standing, highest = None, -1
    for each in history:
        if each.covers(day) and (each.revision is None or each.revision > highest):
            standing, highest = each, highest if each.revision is None else each.revision
    return standing


def _default_offers(
    standing: Iterable[Registration | None],
) -> dict[tuple[str, str], list[DefaultOffer]]:
    found: dict[tuple[str, str], list[DefaultOffer]] = {}
    for each in standing:
        if isinstance(each, DefaultOffer):
            found.setdefault((each.node, each.market), []).append(each)
    return found


def _of_period(registrations: Iterable[Registration], day: str) -> dict[str, list[Node | Contract]]:
    found: dict[str, list[Node | Contract]] = {}
    first = year_start(day) if day == year_end(day) else month_start(day)
    for each in registrations if day == month_end(day) else ():
        if isinstance(each, Node | Contract) and each.touches(first, day):
            parties = {each.owner} if isinstance(each, Node) else {each.buyer, each.seller}
            for owner in filter(None, parties):
                found.setdefault(owner, []).append(each)
    return found
