"""Every registration that a ledger was given, and the registry that they make at any offset."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from shadowsettle.engine.exact import Array
from shadowsettle.engine.grains import Book
from shadowsettle.ledger.amendments import REPLACEMENT, Amended, retracted_by, standing
from shadowsettle.ledger.registry import Registry
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.registrations import Registration
from shadowsettle.state.provenance import Provenance


class Given(NamedTuple):
    offset: int
    registration: Registration
    provenance: Provenance | None = None
    source: str = ""

    @property
    def cited(self) -> str:
        return self.provenance.cited(self.source) if self.provenance else self.source


class RegistrationHistory:
    def __init__(self, given: Sequence[Given] = (), amendments: Sequence[Amended] = ()) -> None:
        self._given, self._amendments = list(given), list(amendments)
        self._imports = {each.provenance.import_id for each in given if each.provenance}
        self._earlier: tuple[int, Registry] | None = None
        self._sources: tuple[tuple[int, int], dict[int, str]] = (0, 0), {}
        self._edited: tuple[str, Registry] | None = None
        """As it will be once the edit whose records are now coming is in force."""
        self.registry = self._built(self._amendments)

    @property
    def last_offset(self) -> int:
        """Of the last record that may have changed a book."""
        return max([self.registry.last_offset, *(each.offset for each in self._amendments[-1:])])

    def add(self, given: Given) -> bool:
        """Returns whether it must be kept. Raises BadInput for a conflict.

        A repeat is kept if there are imports, since it counts once what it repeats is retracted.
        """
        provenance = given.provenance
        if provenance and provenance.import_id in retracted_by(self._amendments):
            return False
        if provenance and provenance.is_pending:
            self._once_edited(provenance, given.offset).add(given.registration, given.offset)
        else:
            self._edited = None
            is_new = self.registry.add(given.registration, given.offset)
            if not (is_new or provenance or self._imports):
                return False
        self._given.append(given)
        self._imports.update([provenance.import_id] if provenance else ())
        return True

    def amend(self, amendment: Amended) -> list[Registration]:
        """Returns the registrations that may have begun or ceased to count."""
        was_edited = any(each.import_id == amendment.import_id for each in self._amendments)
        self._amendments.append(amendment)
        self._edited = None
        if not (amendment.edits or was_edited or amendment.import_id in self._imports):
            return []
        names = {amendment.import_id, amendment.edits}
        names |= {each.edits for each in self._amendments if each.import_id == amendment.import_id}
        self.registry = self._built(self._amendments)
        return [
            each.registration
            for each in self._given
            if (of := each.provenance) and not names.isdisjoint((of.import_id, of.first_version))
        ]

    def book(self, day: str, before: int) -> Book:
        earlier = [each for each in self._amendments if each.offset < before]
        if len(earlier) == len(self._amendments):
            return self.registry.book(day, before)
        if self._earlier is None or self._earlier[0] != before:
            self._earlier = before, self._built(earlier, before)
        return self._earlier[1].book(day)

    def sources(self, before: int) -> dict[int, str]:
        """By the `id` of each registration. One that an edit left unchanged has its latest line."""
        amendments = [each for each in self._amendments if each.offset < before]
        if (counts := (len(self._given), len(amendments))) != self._sources[0]:
            restated = self._standing(self._given, amendments)[1] if amendments else {}
            cited = (self._given[restated.get(n, n)].cited for n in range(len(self._given)))
            ids = (id(each.registration) for each in self._given)
            self._sources = counts, dict(zip(ids, cited, strict=True))
        return self._sources[1]

    def _once_edited(self, edit: Provenance, offset: int) -> Registry:
        if self._edited is None or self._edited[0] != edit.import_id:
            replacement = Amended(offset, REPLACEMENT, edit.import_id, edit.first_version)
            self._edited = edit.import_id, self._built([*self._amendments, replacement])
        return self._edited[1]

    def _built(self, amendments: Sequence[Amended], before: int | None = None) -> Registry:
        given = [each for each in self._given if before is None or each.offset < before]
        registry = Registry()
        for each, counts in zip(given, self._standing(given, amendments)[0], strict=True):
            # One that a retraction has brought back may conflict with a later one, and then wins.
            with suppress(BadInput):
                if counts:
                    registry.add(each.registration, each.offset)
        return registry

    @staticmethod
    def _standing(
        given: Sequence[Given], amendments: Sequence[Amended]
    ) -> tuple[list[bool], dict[int, int]]:
        def described(chosen: Array) -> Iterator[tuple[Hashable, Hashable]]:
            for each in (given[number].registration for number in chosen.tolist()):
                yield (each.type, each.name), each.model_dump_json()

        records = [(each.offset, each.provenance) for each in given]
        found = standing(records, np.arange(len(given)), amendments, described)
        return found.counts.tolist(), found.restated
