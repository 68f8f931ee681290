"""The records that describe an import, take it back, or put an edited file in force.

docs/imports.md describes them for other producers.
"""

import secrets
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from shadowsettle.schemas.fields import Day, EventModel, RunCode
from shadowsettle.schemas.market_time import days_from, shifted

ID_PATTERN = r"^[a-z0-9][a-z0-9_-]{3,39}$"
ImportId = Annotated[str, Field(pattern=ID_PATTERN)]
Count = Annotated[int, Field(ge=0)]
_LETTERS = "abcdefghjkmnpqrstuvwxyz"
_DIGITS = "23456789"


def new_import_id() -> str:
    """It has no two characters that look alike, and a spreadsheet cannot take it for a number."""
    rest = (secrets.choice(_LETTERS + _DIGITS) for _ in range(7))
    return secrets.choice(_LETTERS) + "".join(rest)


class Retraction(EventModel):
    """From here on, an import's facts of one day do not count. Without `day`, its registrations."""

    type: Literal["retraction"]
    day: Day | None = None
    import_id: ImportId = Field(alias="import")


class Replacement(EventModel):
    """An edit's pending facts of one day replace those of the file's earlier versions.

    Without `day`, its pending registrations do.
    """

    type: Literal["replacement"]
    day: Day | None = None
    import_id: ImportId = Field(alias="import")
    edits: ImportId
    """The import of the file's first version."""
    partial: bool = False
    """Some of the edit was refused, so what it does not give goes on standing."""


class FileVersion(BaseModel):
    """What a followed folder needs to know of a file, to tell what an edit has changed."""

    digest: str
    """Of the file's bytes. It is empty while the file is still being written."""
    parts: dict[str, tuple[Count, str]] = {}
    """By day, and for `registrations`: the count and digest of the events, where it wrote any."""
    refusals: list[str] = []
    """A digest of each, which leaves out its line."""
    partial: bool = False
    has_terms: bool = False
    """It has rows for a month or a term, which may reach more days later."""


class ImportRecord(BaseModel):
    """Says what an import has appended so far. A later one with the same id takes its place."""

    model_config = ConfigDict(frozen=True)

    v: Literal[1] = 1
    type: Literal["import"]
    import_id: ImportId = Field(alias="import")
    at: AwareDatetime
    source: str
    """A file or a URL. A followed book's files go by their names within its folder."""
    via: str = ""
    """The command that made it."""
    days: list[tuple[Day, Day]] = []
    """The first and last of each unbroken span of the days that a retraction must reach."""
    events: Count = 0
    registrations: Count = 0
    refusals: Count = 0
    runs: list[tuple[Day, RunCode]] = []
    statements: list[tuple[Day, RunCode | None]] = []
    finished: bool = True
    edits: ImportId | None = None
    holds_imports: bool = False
    """It is the output of `events`, and some of its records keep the ids of their own imports."""
    file: FileVersion | None = None

    @property
    def every_day(self) -> list[str]:
        return [day for first, last in self.days for day in days_from(first, last)]


class ProvenanceLine(EventModel):
    """In a file, it gives the next event the import headers that a record of the log would have."""

    type: Literal["provenance"]
    import_id: ImportId = Field(alias="import")
    edits: ImportId | None = None
    pending: bool = False


Amendment = Retraction | Replacement
ImportMessage = Amendment | ImportRecord | ProvenanceLine
IMPORT_MODELS: dict[str, type[ImportMessage]] = {
    "import": ImportRecord,
    "retraction": Retraction,
    "replacement": Replacement,
    "provenance": ProvenanceLine,
}


def started(source: str, via: str, **fields: object) -> ImportRecord:
    """The record of a new import that has appended nothing yet."""
    at = datetime.now(UTC).replace(microsecond=0)
    known = {"type": "import", "import": new_import_id(), "at": at, "source": source, "via": via}
    return ImportRecord.model_validate(known | fields)


def spans_of(days: Iterable[str]) -> list[tuple[str, str]]:
    spans: list[tuple[str, str]] = []
    for day in sorted(days):
        if spans and shifted(spans[-1][1], 1) == day:
            spans[-1] = spans[-1][0], day
        else:
            spans.append((day, day))
    return spans
