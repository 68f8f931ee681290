"""Finds MISO's statements in files, and the files of a book that hold them."""

from collections.abc import Iterable
from dataclasses import replace
from hashlib import file_digest
from pathlib import Path

from shadowsettle.audit.refusals import Refusals
from shadowsettle.audit.statement import Statement
from shadowsettle.publishing.importing import Say
from shadowsettle.publishing.imports import Imports
from shadowsettle.readers.items import Item, Note, Refusal
from shadowsettle.readers.statements.finding import Default, statements_in
from shadowsettle.schemas.codec import rejection
from shadowsettle.schemas.imports import ImportRecord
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


def statement_files(folder: Path, imports: Imports, day: str | None, say: Say) -> tuple[Path, ...]:
    """Those that `up` has imported, for one day or for all."""
    found = imports.standing_statements()
    records = {each.source: each for key in found if day in (None, key[0]) for each in found[key]}
    return files_as_imported(folder, [records[name] for name in sorted(records)], say)


def files_as_imported(folder: Path, records: Iterable[ImportRecord], say: Say) -> tuple[Path, ...]:
    """Those that are still there and hold what stands. After a retracted edit, a file does not."""
    paths = []
    for record in records:
        if record.file and (path := folder / record.source).is_file():
            with path.open("rb") as file:
                is_same = file_digest(file, "sha256").hexdigest() == record.file.digest
            if is_same:
                paths.append(path)
            else:
                problem = (
                    f"{record.source} is not read, since it differs from the version that stands"
                )
                say(
                    f"warning: {problem}. Save that version over it, or let `up` import it.",
                    "yellow",
                )
    return tuple(paths)
