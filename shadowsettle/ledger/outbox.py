"""The provisional amounts that are worked out and not yet published."""

from collections.abc import Iterable, Iterator
from itertools import islice
from math import inf

from shadowsettle.schemas.provisional_records import Running
from shadowsettle.state.store import Store


class Outbox:
    """An amount reaches the store as it is taken, so the store holds what was published."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.days: dict[str, dict[str, Running]] = {}

    def add(self, day: str, amounts: Iterable[Running]) -> None:
        if fresh := {each.key: each for each in amounts}:
            self.days.setdefault(day, {}).update(fresh)

    def take(
        self, most: int | None = None, days: Iterable[str] | None = None, most_bytes: float = inf
    ) -> list[Running]:
        """Of some days or of all, the latest day's first. The last may pass `most_bytes`."""
        amounts: list[Running] = []
        for day in sorted(self.days.keys() & (self.days if days is None else days), reverse=True):
            waiting = self.days[day]
            for key in list(islice(waiting, None if most is None else most - len(amounts))):
                if most_bytes <= 0:
                    break
                amounts.append(waiting.pop(key))
                most_bytes -= len(amounts[-1].data)
            if not waiting:
                del self.days[day]
        for amount in amounts:
            self._store.put_aggregate(amount.key, amount.data)
        return amounts

    def standing(self, day: str) -> Iterator[tuple[str, bytes]]:
        """The day's aggregates as they will be once all is published."""
        waiting = self.days.get(day, {})
        yield from (each for each in self._store.aggregates(day) if each[0] not in waiting)
        yield from ((key, each.data) for key, each in waiting.items())
