"""The names and days that a user's tables hold, for the survey of a book."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from shadowsettle.readers.book_evidence import DatedTable, Days, Known, Names
from shadowsettle.readers.cell_dates import days_in, order_proved
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.formats.grids import Grid
from shadowsettle.readers.items import RawEvent
from shadowsettle.readers.tables import sections
from shadowsettle.readers.tables.columns import Kind, columns_of
from shadowsettle.readers.tables.meter_sums import meters_named
from shadowsettle.readers.tables.sections import Section
from shadowsettle.readers.tables.table import Table
from shadowsettle.schemas.codec import decode_event
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.registrations import Contract, Node

_REGISTERS = (Kind.NODES, Kind.CONTRACTS)
_DATED = ("day", "timestamp", "interval_start", "interval_end", "hour_ending", "hour_beginning")


def add_names(names: Names, grid: Grid, choices: Choices) -> None:
    # A name is the same in either order of dates, which may itself rest on the survey.
    lenient = replace(choices, dates=choices.dates or "month-first")
    for section in _sections(grid, choices.known):
        if section.kind in _REGISTERS:
            for item in sections.read_section(grid, section, lenient):
                event = decode_event(item.data) if isinstance(item, RawEvent) else None
                if isinstance(event, Node | Contract):
                    names.of_tables.append(event)
            continue
        for column in columns_of(section.header, section.kind, choices.known):
            if column.role == "zone":
                names.zones_of_tables.update(row.at(column.place) for row in section.rows)


def add_days(days: Days, grid: Grid, known: Known) -> None:
    for section in _sections(grid, known):
        if section.kind not in (Kind.FACTS, Kind.OFFERS):
            order = order_proved({cell for row in section.rows for cell in row.cells})
            days.tables.append(DatedTable(order, frozenset(), frozenset(), frozenset()))
            continue
        with suppress(BadInput):
            _add_table(days, section.table(grid, Choices(known=known)))


def _add_table(days: Days, table: Table) -> None:
    dated = [table.distinct(each) for each in table.columns if each.role in _DATED]
    cells = {each.time for each in table.columns}.union(*dated)
    order = table.stated_order or order_proved(cells)
    found = {days_in(cell, order) for cell in cells}
    days.held.update(each[0] for each in found if len(each) == 1)
    unsure = frozenset((each[0], each[1]) for each in found if len(each) == 2)
    every_day = frozenset(day for each in found for day in each)
    days.tables.append(DatedTable(order, unsure, every_day, frozenset(meters_named(table))))


def _sections(grid: Grid, known: Known) -> Iterator[Section]:
    if found := sections.first_header(grid, known):
        yield from sections.split(grid, *found, known)[0]
