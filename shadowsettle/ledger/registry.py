"""Nodes and contracts, and which registration of each holds on a day."""

from collections.abc import Sequence

from shadowsettle.engine.grains import Book
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.events import Contract, Node, Registration

_TERM = {"first_day", "last_day"}


class Registry:
    def __init__(self) -> None:
        self._histories: dict[tuple[str, str], list[Registration]] = {}

    def add(self, registration: Registration) -> bool:
        """Returns False for a repeat. Raises BadInput if its revision stands with other content."""
        history = self._histories.setdefault((registration.type, registration.name), [])
        if registration in (history[-1:] if registration.revision is None else history):
            return False
        if any(_conflict(registration, earlier) for earlier in history):
            raise BadInput(
                "revision",
                f"revision {registration.revision} of {registration.type} {registration.name} "
                "was already given with other content; use a higher one",
            )
        history.append(registration)
        return True

    def book(self, day: str, has_run: bool) -> Book:
        standing = [_standing(history, day) for history in self._histories.values()]
        return Book(
            day,
            {each.name: each for each in standing if isinstance(each, Node)},
            {each.name: each for each in standing if isinstance(each, Contract)},
            has_run,
        )


def _conflict(new: Registration, old: Registration) -> bool:
    return (
        new.revision is not None
        and new.revision == old.revision
        and (new.covers(old.first_day) or old.covers(new.first_day))
        and new.model_dump(exclude=_TERM) != old.model_dump(exclude=_TERM)
    )


def _standing(history: Sequence[Registration], day: str) -> Registration | None:
    standing, highest = None, -1
    for each in history:
        if each.covers(day) and (each.revision is None or each.revision > highest):
            standing, highest = each, highest if each.revision is None else each.revision
    return standing
