"""A quick way through a long xlsx sheet of numbers and text alone, as MISO's reports are.

openpyxl takes a minute over a day of five-minute prices. A sheet with a formula, an error or any
other XML than the plainest is left to it.
"""

import re
from collections.abc import Callable, Iterator
from html import unescape

from openpyxl.utils.cell import column_index_from_string

from shadowsettle.readers import limits

LONG_BYTES = 2**20
_ROW = re.compile(rb'<row r="([0-9]{1,7})"[^<>]*>')
_CELL = re.compile(
    rb'<c r="([A-Z]{1,2})[0-9]+"((?: s="[0-9]{1,5}"| t="(?:n|s|inlineStr)")* ?'
    rb"(?:/>|>(?:<v>[-+.0-9eE]+</v>|<is><t(?: [^<>]*)?>[^<]*</t></is>)?</c>))"
)
_PARTS = re.compile(rb'(?=(?:[^>]* s="(\d+)")?)([^>]*)>(?:<v>([^<]*)|<is><t[^>]*>([^<]*))?')
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"')
_MOST_REMEMBERED = 2**18
TextOf = Callable[[str | float | None, bool, int], str]
"""Given a value, whether it is the number of a shared string, and its style."""


class PlainSheet:
    def __init__(self, xml: bytes) -> None:
        self._xml = xml
        self.merged = [each.decode() for each in _MERGED.findall(xml)]

    def is_plain(self) -> bool:
        """Every row, cell and merged area is of a form that is read here."""
        xml = self._xml
        if b"<!" in xml or b":c " in xml or not xml.rstrip().endswith(b"</worksheet>"):
            return False
        if b"encoding=" in xml[:100] and b"utf-8" not in xml[:100].lower():
            return False
        numbers = list(map(int, _ROW.findall(xml)))
        return (
            len(self.merged) == len(re.findall(rb"<mergeCell\b", xml))
            and 0 < len(numbers) == len(re.findall(rb"<row\b", xml))
            and numbers == sorted(set(numbers))
            and numbers[-1] <= limits.SHEET_ROWS
            and not re.search(rb"<c\b", _CELL.sub(b"", xml))
        )

    def rows(self, text_of: TextOf) -> Iterator[tuple[int, list[str]]]:
        xml, texts, places = self._xml, dict[bytes, str](), dict[bytes, int]()
        starts = [(found.end(), int(found[1])) for found in _ROW.finditer(xml)]
        for (start, number), (end, _) in zip(starts, [*starts[1:], (len(xml), 0)], strict=True):
            cells: list[str] = []
            for letters, content in _CELL.findall(xml, start, end):
                if letters not in places:
                    places[letters] = column_index_from_string(letters.decode()) - 1
                if (text := texts.get(content)) is None:
                    text = texts[content] = _text(content, text_of)
                if (place := places[letters]) == len(cells):
                    cells.append(text)
                else:
                    cells += [""] * (place + 1 - len(cells))
                    cells[place] = text
            if len(texts) > _MOST_REMEMBERED:
                texts.clear()
            yield number, cells


def _text(content: bytes, text_of: TextOf) -> str:
    found = _PARTS.match(content)
    assert found
    style, attributes, number, inline = found.groups()
    value: str | float | None = None
    if inline is not None:
        value = unescape(inline.decode())
    elif number:
        value = int(number) if number.lstrip(b"-").isdigit() else float(number)
    return text_of(value, b't="s"' in attributes and bool(number), int(style or 0))
