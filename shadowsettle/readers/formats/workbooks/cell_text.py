"""A cell's value as the text that was typed in it, whichever library read it."""

import re
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache

from openpyxl.styles.numbers import is_date_format, is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from shadowsettle.readers.formats.grids import Exact, Padded, Uncalculated
from shadowsettle.readers.formats.text import tidy

Value = str | float | date | time | timedelta | None

NO_SAVED_VALUE = Uncalculated("=")
ANY_ERROR = "#VALUE!"
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_LAST_YEAR_OF_TIMES = 1904
"""A time of 24:00 is stored as the first day of the workbook's calendar."""
_LITERAL = re.compile(r'"[^"]*"|\\.|_.')
_CODE_FORMAT = re.compile(r"0(?:(?:\\?[- ]|\"[- ]\")?0)+")
_is_date_format = lru_cache(maxsize=1024)(is_date_format)


def text_of(value: Value, number_format: str = "", is_1904: bool = False) -> str:
    if value is None or isinstance(value, str):
        return tidy(value or "")
    if isinstance(value, bool):
        return str(value).upper()
    if not isinstance(value, int | float):
        return _moment(value)
    if _is_date_format(number_format):
        return _of_serial(value, number_format, is_1904)
    # A spreadsheet shows 15 digits. What a double holds beyond them was never typed.
    number = Decimal(value if isinstance(value, int) else f"{value:.15g}")
    if "%" in number_format and "%" in _LITERAL.sub("", number_format):
        return Exact(f"{number.scaleb(2):f}%")
    text = f"{number:f}" if number else "0"
    if number_format[:1] == "0" and text.isdigit() and _CODE_FORMAT.fullmatch(number_format):
        return _padded(text, re.sub(r'[\\"]', "", number_format))
    return Exact(text)


def _padded(text: str, pattern: str) -> Padded:
    places, cell = pattern.count("0"), Padded(text)
    digits = text.zfill(places)
    cell.shown = digits[:-places] + pattern.replace("0", "{}").format(*digits[-places:])
    return cell


def error_text(code: int) -> str:
    """Of an error as xls and xlsb number it."""
    return _ERRORS.get(code, ANY_ERROR)


def _of_serial(days: float, number_format: str, is_1904: bool) -> str:
    epoch = MAC_EPOCH if is_1904 else WINDOWS_EPOCH
    try:
        return text_of(from_excel(days, epoch, is_timedelta_format(number_format)))
    except (OverflowError, ValueError):
        return ANY_ERROR


def _moment(value: date | time | timedelta) -> str:
    """To the second, since a column of times that was filled by dragging drifts."""
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
    if not isinstance(value, datetime):
        value = datetime.combine(value, time())
    moment = (value + timedelta(milliseconds=500)).replace(microsecond=0)
    if moment.year <= _LAST_YEAR_OF_TIMES and moment.month == 1:
        first = (
            datetime(1899, 12, 31) if moment.year < _LAST_YEAR_OF_TIMES else datetime(1904, 1, 1)
        )
        return _moment(moment - first)
    return moment.isoformat(" ").removesuffix(" 00:00:00")
