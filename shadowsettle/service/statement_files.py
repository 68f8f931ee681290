"""Finds MISO's statements in files, and the files of a book that hold them."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from shadowsettle.audit.refusals import Refusals
from shadowsettle.audit.statement import Statement
from shadowsettle.publishing.imports import Imports
from shadowsettle.readers.items import Item, Note, Refusal
from shadowsettle.readers.statements.finding import Default, statements_in
from shadowsettle.schemas.codec import rejection
from shadowsettle.service.intake import Intake


def read_statements(
    items: Iterable[Item], intake: Intake, day: Default, ao: Default, among_others: bool
) -> list[Statement]:
    """As `statements_in`. Notes and refusals go to the intake."""
    unread, statements = Refusals(), []
    for found in statements_in(items, day, ao, among_others):
        if isinstance(found, Refusal):
            intake.refuse(rejected := rejection(found.source, found.error, found.data))
            unread.add(rejected)
        elif isinstance(found, Note):
            intake.say(f"note: {found.text}")
        else:
            statements.append(found)
    # A charge type that is not listed may be on a refused line, so it is not taken as zero.
    return [replace(e, kinds=set()) if unread.bearing_on(e.day) else e for e in statements]


def statement_files(folder: Path, imports: Imports, day: str | None) -> tuple[Path, ...]:
    """Those that `up` has imported and that are still there, for one day or for all."""
    found = imports.standing_statements()
    names = {each.source for key in found if day in (None, key[0]) for each in found[key]}
    return tuple(filter(Path.is_file, (folder / name for name in sorted(names))))
