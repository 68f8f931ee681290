"""Finds the days whose facts have all been retracted or edited away, without reading the facts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from shadowsettle.ledger.amendments import Amended, standing
from shadowsettle.ledger.entries import Entry
from shadowsettle.schemas.imports import Amendment
from shadowsettle.state.provenance import Provenance


class VoidDays:
    def __init__(self) -> None:
        self._records: defaultdict[str, list[tuple[int, Provenance | None]]] = defaultdict(list)
        self._amendments: defaultdict[str, list[Amended]] = defaultdict(list)
        self._count = 0

    def note(self, entry: Entry) -> None:
        if entry.size and not entry.is_estimate:
            self.note_facts(entry.days, entry.provenance)
        elif isinstance(event := entry.event, Amendment) and event.day:
            self._count += 1
            self._amendments[event.day].append(Amended.by(event, self._count))

    def note_facts(self, days: Iterable[str], provenance: Provenance | None) -> None:
        """One record stands for all that follow it from the same import."""
        self._count += 1
        of_import = provenance and provenance._replace(origin=b"")
        for records in map(self._records.__getitem__, days):
            if not records or records[-1][1] != of_import:
                records.append((self._count, of_import))

    def days(self) -> Iterator[str]:
        for day, amendments in self._amendments.items():
            records = self._records[day]
            numbers = np.arange(len(records))
            found = standing(records, numbers, amendments, lambda some: ((n, n) for n in some))
            if not found.counts.any():
                yield day
