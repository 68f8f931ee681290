"""An xlsx workbook, through openpyxl. A first pass over its XML finds what that does not tell."""

import io
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import time
from functools import cache
from typing import IO, Any
from xml.parsers.expat import ExpatError
from zipfile import ZipFile

from openpyxl import load_workbook
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH

from shadowsettle.readers import limits
from shadowsettle.readers.formats.workbooks import plain_sheets
from shadowsettle.readers.formats.workbooks.cell_text import NO_SAVED_VALUE, text_of
from shadowsettle.readers.formats.workbooks.plain_sheets import PlainSheet
from shadowsettle.readers.formats.workbooks.sheet import Area, Sheet
from shadowsettle.readers.formats.workbooks.xml_parts import walk


@dataclass
class _Scan:
    formulas: set[tuple[int, int]] = field(default_factory=set)
    merged: list[Area] = field(default_factory=list)
    wants_calculation: bool = False
    """The program that wrote the workbook says that it did not work out the formulas."""
    _row: int = 0
    _cell: str | None = None
    _column: int = 0

    def start(self, name: str, attributes: dict[str, str], depth: int) -> None:
        tag = name.rpartition(":")[2]
        if tag == "c":
            self._cell, self._column = attributes.get("r"), self._column + 1
        elif tag == "row" and depth == 3:
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
            if self._row > limits.SHEET_ROWS:
                raise limits.too_large("a sheet has", limits.SHEET_ROWS, "rows")
        elif tag == "f" and depth == 5:
            place = coordinate_to_tuple(self._cell) if self._cell else (self._row, self._column)
            self.formulas.add(place)
        elif tag == "mergeCell":
            self.merged.append(_area(attributes["ref"]))
        elif tag == "calcPr":
            self.wants_calculation = attributes.get("fullCalcOnLoad") in ("1", "true")


def sheets(data: bytes) -> Iterator[Sheet]:
    with ZipFile(io.BytesIO(data)) as archive:
        plain = dict(_plain_sheets(archive))
        scans = {e: _scanned(archive.open(e)) for e in archive.namelist() if e not in plain}
    is_uncalculated = any(scan.wants_calculation for scan in scans.values())
    book: Any = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    for source in book.worksheets:
        if source._worksheet_path in plain:
            yield _from_plain(plain.pop(source._worksheet_path), source)
            continue
        scan = scans[source._worksheet_path]
        sheet = Sheet(source.title, source.sheet_state != "visible", scan.merged)
        source.reset_dimensions()  # Some programs state too few rows.
        for number, row in enumerate(source.iter_rows(), 1):
            cells = [
                NO_SAVED_VALUE
                if (number, column) in scan.formulas and _lacks_value(cell, is_uncalculated)
                else _text(cell)
                for column, cell in enumerate(row, 1)
            ]
            sheet.add(number, cells)
        yield sheet


def _plain_sheets(archive: ZipFile) -> Iterator[tuple[str, PlainSheet]]:
    for part in archive.infolist():
        is_long = part.file_size > plain_sheets.LONG_BYTES and "worksheets/" in part.filename
        if is_long and (sheet := PlainSheet(archive.read(part))).is_plain():
            yield part.filename, sheet


def _from_plain(plain: PlainSheet, source: Any) -> Sheet:
    is_1904 = source.parent.epoch == MAC_EPOCH

    @cache
    def number_format(style: int) -> str:
        return str(ReadOnlyCell(source, 1, 1, None, style_id=style).number_format)

    def text(value: str | float | None, is_shared: bool, style: int) -> str:
        value = source._shared_strings[value] if is_shared else value
        return text_of(value, number_format(style), is_1904)

    sheet = Sheet(source.title, source.sheet_state != "visible", list(map(_area, plain.merged)))
    for number, cells in plain.rows(text):
        sheet.add(number, cells)
    return sheet


def _area(reference: str) -> Area:
    return Area(*(each or 1 for each in range_boundaries(reference)))


def _scanned(part: IO[bytes]) -> _Scan:
    scan = _Scan()
    # A picture, say, is no XML. If a part that is needed is broken, openpyxl fails on it too.
    with suppress(ExpatError):
        walk(part, scan.start)
    return scan


def _text(cell: Any) -> str:
    return text_of(cell.value, cell.number_format if isinstance(cell.value, int | float) else "")


def _lacks_value(cell: Any, is_uncalculated: bool) -> bool:
    """Libraries that cannot calculate save no value, or a zero. A formula may also give ""."""
    if cell.value is None:
        return bool(cell.data_type != "str") or is_uncalculated
    return is_uncalculated and cell.value in (0, time())
