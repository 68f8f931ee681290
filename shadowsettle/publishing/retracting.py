"""Takes imports back, by appending to the log."""

from collections.abc import Sequence
from contextlib import closing
from difflib import get_close_matches
from pathlib import PurePath
from typing import NamedTuple

from shadowsettle.ledger.entries import Entry
from shadowsettle.publishing.import_refusals import ImportRefusals, dismissals, restated
from shadowsettle.publishing.imports import Imports
from shadowsettle.publishing.publisher import WholePublisher
from shadowsettle.schemas.codec import encode
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.imports import ImportRecord, Retraction
from shadowsettle.state.log import Log

_SHORTEST_PREFIX = 4
_MOST_NAMED = 5


class UnknownImport(BadInput):
    pass


class Retracted(NamedTuple):
    asked: ImportRecord
    imports: Sequence[ImportRecord]
    """What was taken back. It is empty if that had been done already."""
    restored: ImportRecord | None = None
    """The version of the file that stands again."""


def retract_import(log: Log, name: str, all_versions: bool = False) -> Retracted:
    """`name` is an id, or the start of one. Raises BadInput if it cannot be taken back."""
    imports = Imports(log)
    asked = _named(imports, name)
    versions = imports.versions(asked)
    if not all_versions and imports.status(asked) == "retracted":
        return Retracted(asked, [])
    if not all_versions:
        _require_latest(imports, asked)
    wanted = versions if all_versions else [asked, *imports.later_versions(asked)]
    wanted = [each for each in wanted if imports.status(each) != "retracted"]
    for each in wanted:
        _require_retractable(each)
    if wanted:
        _append(log, wanted)
    standing = [e for e in versions if e not in wanted and not imports.is_retracted(e.import_id)]
    return Retracted(asked, wanted, standing[-1] if standing and wanted else None)


def _append(log: Log, records: Sequence[ImportRecord]) -> None:
    """In one transaction. The refusals go with their imports, and those they had mended return."""
    refusals, ids = ImportRefusals(log), [each.import_id for each in records]
    with closing(log.appender()) as writer:
        publisher = WholePublisher(log, writer)
        for record in reversed(records):
            for day in (*record.every_day, None):
                fields = {"type": "retraction", "day": day, "import": record.import_id}
                event = Retraction.model_validate(fields)
                publisher.append(Entry(encode(event), event))
        mended = [each for name in ids for each in refusals.dismissed_by(name)]
        publisher.add(dismissals(refusals.standing(ids), ids[0]))
        publisher.add([restated(each) for each in mended if each.import_id not in ids])
        publisher.flush()


def _named(imports: Imports, name: str) -> ImportRecord:
    known, typed = imports.records, name.strip().lower()
    found = [each for each in known if each.startswith(typed) and len(typed) >= _SHORTEST_PREFIX]
    if typed in known or len(found) == 1:
        return known[typed if typed in known else found[0]]
    of_file = [key for key, e in known.items() if name in (e.source, PurePath(e.source).name)]
    problem = f"unknown import {quoted(name)}"
    if not known:
        raise UnknownImport("", f"{problem}; this log has no imports")
    if choices := found or of_file:
        listed = ", ".join(f"{each} ({known[each].source})" for each in choices[-_MOST_NAMED:])
        raise UnknownImport("", f"{problem}; it could be {listed}")
    if nearest := get_close_matches(typed[:40], known, 1, 0.5):
        problem += f"; the nearest known one is {nearest[0]} ({known[nearest[0]].source})"
    raise UnknownImport("", f"{problem}. `shadowsettle imports` lists them all")


def _require_latest(imports: Imports, record: ImportRecord) -> None:
    if imports.status(record) == "replaced":
        latest = imports.later_versions(record)[-1].import_id
        raise BadInput(
            "",
            f"import {record.import_id} is an earlier version of {record.source}. Retract "
            f"{latest} to undo the last edit, or add --all-versions to take the whole file back",
        )


def _require_retractable(record: ImportRecord) -> None:
    name = f"import {record.import_id}"
    if record.holds_imports:
        problem = "holds other imports and their retractions, as `events` writes them"
        raise BadInput("", f"{name} {problem}, so it cannot be taken back; send corrections")
    if record.runs and record.events == len(record.runs) and not (record.days or record.refusals):
        problem = "holds nothing but runs, and a run never changes; correct it with a later run"
        raise BadInput("", f"{name} {problem}")
