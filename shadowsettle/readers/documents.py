"""Hands a JSON document, an XML document or a grid to the reader of its layout."""

from collections.abc import Iterator
from typing import Any

from shadowsettle.readers import accounts
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.formats.grids import Grid
from shadowsettle.readers.items import Item, Note, RawEvent, Refusal
from shadowsettle.readers.miso import (
    daily_reports,
    hourly_lmp_csv,
    hourly_mcp_csv,
    json_layouts,
    quarterly_lmp_csv,
    report_layouts,
    weekly_lmp_csv,
)
from shadowsettle.readers.miso.spellings import respelt
from shadowsettle.readers.report_days import Found
from shadowsettle.readers.statements import table_layout, xml_layout
from shadowsettle.readers.tables import sections
from shadowsettle.schemas.codec import dump_json
from shadowsettle.schemas.errors import BadInput

UNKNOWN_LAYOUT = (
    "not a layout that can be read: expected events as JSON lines, one of MISO's files, or a "
    "table with a header row; `shadowsettle init` writes examples"
)


def json_document(name: str, document: Any, data: bytes, choices: Choices) -> Iterator[Item]:
    """`document` is a list or a dict, as `load_json` read it from `data`."""
    if isinstance(document, list):
        for index, event in enumerate(document):
            yield RawEvent(f"{name}[{index}]", dump_json(event))
    elif "type" in document:
        yield RawEvent(f"{name}:1", dump_json(document))
    elif (items := json_layouts.read(name, document, data)) is not None:
        yield from respelt(name, items, choices.known)
    else:
        yield Refusal(name, BadInput("", UNKNOWN_LAYOUT), data)


def xml_document(name: str, data: bytes, choices: Choices) -> Iterator[Item]:
    """`data` is UTF-8 with no byte-order mark, whatever the file was or declares."""
    return xml_layout.read(name, data, choices)


def is_own_table(grid: Grid, choices: Choices) -> bool:
    return _of_fixed_layout(grid, choices) is None and report_layouts.read(grid, choices) is None


def _of_fixed_layout(grid: Grid, choices: Choices) -> Iterator[Item] | None:
    for layout in (hourly_lmp_csv.LAYOUT, hourly_mcp_csv.LAYOUT):
        if daily_reports.header_of(grid, layout):
            return respelt(grid.name, daily_reports.read(grid, layout, choices), choices.known)
    if header := table_layout.header_of(grid):
        return table_layout.read(grid, header, choices)
    if accounts.header_of(grid):
        return iter([Note(f"{grid.name}: passed over; `journal --accounts` reads such a table")])
    if header := weekly_lmp_csv.header_of(grid):
        return respelt(grid.name, weekly_lmp_csv.read(grid, header, choices), choices.known)
    if header := quarterly_lmp_csv.header_of(grid):
        return quarterly_lmp_csv.read(grid, header, choices)
    return None


def sheet_document(grid: Grid, choices: Choices) -> Iterator[Found]:
    """One CSV file, or one sheet of a workbook."""
    found = report_layouts.read(grid, choices)
    return grid_document(grid, choices) if found is None else found


def grid_document(grid: Grid, choices: Choices) -> Iterator[Item]:
    """A table in any format. It is none of the public reports that are read a day at a time."""
    if (items := _of_fixed_layout(grid, choices)) is not None:
        yield from items
    elif found := sections.first_header(grid, choices.known):
        yield from sections.read(grid, *found, choices)
    elif not grid.head:
        yield Note(f"{grid.name}: the file is empty")
    elif not grid.delimiter and sections.is_prose(grid):
        yield Note(f"{grid.name}: passed over; the sheet holds no table")
    else:
        yield grid.refusal(grid.head[0], BadInput("", UNKNOWN_LAYOUT))
