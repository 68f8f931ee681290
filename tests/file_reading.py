"""Reads a file as `settle` does, and gives what it holds without settling it."""

import csv
import io
import json
import zipfile
from dataclasses import dataclass, field
from decimal import Decimal

from openpyxl import Workbook

from shadowsettle.ledger.entries import read_entry, whole_rows
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.items import Note, RawEvent, Refusal
from shadowsettle.readers.reading import read_bytes
from shadowsettle.schemas.events import COORDINATES


@dataclass
class Found:
    facts: dict = field(default_factory=dict)
    """By determinant, place, day, hour and interval."""
    origins: dict = field(default_factory=dict)
    events: list = field(default_factory=list)
    refused: str = ""
    notes: str = ""
    days_refused: list = field(default_factory=list)

    @property
    def times(self):
        """For a file of one series, each value by its day of the month, hour and interval."""
        return {(int(key[2][8:]), *key[3:]): value for key, value in self.facts.items()}


def read(content, name="a.csv", **choices):
    data = content if isinstance(content, bytes) else content.encode()
    return gathered(read_bytes(name, data, Choices(**choices)))


def read_beside(others, content, name="a.csv", **choices):
    """As one file of a book, ahead of the others. Each fact is given only once among them."""
    return read(zipped({name: content, **others}), "book", **choices)


def gathered(items):
    found = Found()
    for item in items:
        if isinstance(item, Refusal):
            found.days_refused.append(item.error.days)
            found.refused += f"{item.source}: {item.error}\n"
        elif isinstance(item, Note):
            found.notes += item.text + "\n"
        elif isinstance(item, RawEvent):
            read_entry(item.data)
            found.events.append(event := json.loads(item.data))
            if "rows" in event:
                _add_facts(found, event, item.origins)
    return found


def _add_facts(found, event, origins):
    for row, origin in zip(whole_rows(event), origins, strict=True):
        place = " ".join(row[name] for name in COORDINATES if name in row)
        for name, value in row["values"].items():
            key = name, place, row["day"], row.get("hour"), row.get("interval")
            assert key not in found.facts or "revision" in row
            found.facts[key] = Decimal(value) if value and not value.isalpha() else value
            found.origins[key] = origin


def text(*rows):
    return "".join(f"{row}\n" for row in rows)


def as_csv(rows, **dialect):
    out = io.StringIO()
    csv.writer(out, **dialect).writerows(rows)
    return out.getvalue()


def as_xlsx(rows, change=lambda sheet: None, **more_sheets):
    book = Workbook()
    book.active.title = "One"
    for title, content in {"One": rows, **more_sheets}.items():
        sheet = book[title] if title in book else book.create_sheet(title)
        for row in content:
            sheet.append(row)
    change(book["One"])
    return saved(book)


def saved(book):
    book.save(out := io.BytesIO())
    return out.getvalue()


def zipped(files):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()


def rewritten(workbook, *changes):
    """The workbook with pieces of its XML replaced, as another program would write them."""
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for old, new in changes:
        assert any(old in part for part in parts.values()), old
        parts = {name: part.replace(old, new) for name, part in parts.items()}
    return zipped(parts)
