"""Which registration of each name holds on a day."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from shadowsettle.engine.grains import Book
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.market_time import (
    LAST_DAY,
    month_end,
    month_start,
    shifted,
    year_end,
    year_start,
)
from shadowsettle.schemas.registrations import (
    Calendar,
    Contract,
    DefaultOffer,
    ForReports,
    Node,
    Registration,
)

_TERM = {"first_day", "last_day"}
_RIGHTS = ("FTR", "ARR")
"""The rules read their terms."""
_NOTHING = (0, None, -1)
_FEW = 8
_Kind = TypeVar("_Kind", bound=Registration)


class _History:
    """The registrations of one name, each with its offset."""

    def __init__(self) -> None:
        self.placed: list[tuple[int, Registration]] = []
        self.by_revision: dict[int, list[Registration]] = {}
        self._standing: dict[str, tuple[int, Registration | None, int]] = {}
        """By day: how many were looked at, the one that stood then, and the highest revision."""

    def standing(self, day: str, before: int | None = None) -> Registration | None:
        is_all = before is None or self.placed[-1][0] < before
        start, standing, highest = self._standing.get(day, _NOTHING) if is_all else _NOTHING
        for offset, each in self.placed[start:]:
            counts = each.covers(day) and (before is None or offset < before)
            if counts and (each.revision is None or each.revision > highest):
                standing, highest = each, highest if each.revision is None else each.revision
        if is_all and len(self.placed) > _FEW:
            self._standing[day] = len(self.placed), standing, highest
        return standing


class Registry:
    def __init__(self) -> None:
        self._histories: dict[tuple[str, str], _History] = {}
        self.last_offset = -1

    def add(self, registration: Registration, offset: int = 0) -> bool:
        """Returns False for a repeat. Raises BadInput if its revision stands with other content."""
        history = self._histories.setdefault((registration.type, registration.name), _History())
        revision = registration.revision
        if revision is None:
            alike = [each for _, each in history.placed[-1:]]
        else:
            alike = history.by_revision.setdefault(revision, [])
        if registration in alike:
            return False
        if any(_conflict(registration, earlier) for earlier in alike):
            raise BadInput(
                "revision",
                f"revision {registration.revision} of {registration.type} {registration.name} "
                "was already given with other content; use a higher one",
            )
        alike.append(registration)
        history.placed.append((offset, registration))
        self.last_offset = offset
        return True

    def standing(self, like: Registration, day: str) -> Registration | None:
        """What holds on a day for the name that `like` registers."""
        history = self._histories.get((like.type, like.name))
        return history.standing(day) if history else None

    def all_of(self, kind: type[_Kind]) -> Iterator[_Kind]:
        """Replaced ones too."""
        placed = (each for history in self._histories.values() for _, each in history.placed)
        return (each for each in placed if isinstance(each, kind))

    def holds_through(self, standing: Registration, day: str) -> str | None:
        """The last day on which what stands on `day` goes on standing, if there is one."""
        history = self._histories[standing.type, standing.name]
        starts = {each.first_day for _, each in history.placed if each.first_day > day}
        ends = {shifted(start, -1) for start in starts if history.standing(start) != standing}
        return min({*ends, standing.last_day or LAST_DAY} - {LAST_DAY}, default=None)

    def book(self, day: str, before: int | None = None) -> Book:
        """The day's registrations, of those that stand before an offset or of all."""
        standing = [history.standing(day, before) for history in self._histories.values()]
        placed = (each for history in self._histories.values() for each in history.placed)
        return Book(
            day,
            {each.node: each for each in standing if type(each) is Node},
            {each.contract: each for each in standing if type(each) is Contract},
            next((each for each in standing if type(each) is Calendar), None),
            _of_period((each for at, each in placed if before is None or at < before), day),
            _default_offers(standing),
        )


def is_alike(old: Registration | None, new: Registration | None) -> bool:
    """On a day that both hold on, the rules cannot tell them apart."""
    if isinstance(old or new, ForReports):
        return True
    if old is None or new is None or old is new:
        return old is new
    unread = (
        {"revision"} if isinstance(new, Contract) and new.kind in _RIGHTS else {"revision", *_TERM}
    )
    return old.model_dump(exclude=unread) == new.model_dump(exclude=unread)


def _conflict(new: Registration, old: Registration) -> bool:
    return (
        new.revision is not None
        and new.revision == old.revision
        and (new.covers(old.first_day) or old.covers(new.first_day))
        and new.model_dump(exclude=_TERM) != old.model_dump(exclude=_TERM)
    )


def _default_offers(
    standing: Iterable[Registration | None],
) -> dict[tuple[str, str], list[DefaultOffer]]:
    found: dict[tuple[str, str], list[DefaultOffer]] = {}
    for each in standing:
        if isinstance(each, DefaultOffer):
            found.setdefault((each.node, each.market), []).append(each)
    return found


def is_of_period(registration: Registration, day: str) -> bool:
    """The day closes a month or a year, in which the registration gives some owner something."""
    if day[-2:] < "28" or day != month_end(day) or not _parties(registration):
        return False
    return registration.touches(year_start(day) if day == year_end(day) else month_start(day), day)


def _parties(registration: Registration) -> set[str]:
    if isinstance(registration, Contract):
        return set(filter(None, (registration.buyer, registration.seller)))
    return {registration.owner} if isinstance(registration, Node) and registration.owner else set()


def _of_period(registrations: Iterable[Registration], day: str) -> dict[str, list[Node | Contract]]:
    found: dict[str, list[Node | Contract]] = {}
    for each in registrations if day == month_end(day) else ():
        if isinstance(each, Node | Contract) and is_of_period(each, day):
            for owner in _parties(each):
                found.setdefault(owner, []).append(each)
    return found
