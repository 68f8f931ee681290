"""The cells that MISO's price files have in common."""

import re

from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.fields import LONGEST_NAME, NAME_PATTERN
from shadowsettle.schemas.numbers import is_plain, plain

COMPONENTS = {"LMP": "LMP_EN", "MCC": "LMP_CG", "MLC": "LMP_LS"}
"""MISO's name for each part of a price, and how the guide's name for it ends."""

_MONEY = re.compile(r"(?P<sign>[-+]?)\$?(?P<digits>[-+]?[0-9,]*\.?[0-9]*)")
_GROUPED = re.compile(r"[-+]?[0-9]{1,3}(,[0-9]{3})+\.[0-9]+")
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]*,[0-9]{1,2}")


def node_name(field: str, cell: object) -> str:
    name = cell.strip() if isinstance(cell, str) else ""
    if len(name) > LONGEST_NAME or not re.fullmatch(NAME_PATTERN, name):
        raise BadInput(field, f"must be a node's name, not {quoted(cell)}")
    return name


def price(field: str, cell: object) -> str | None:
    """Read `-.48`, `$1,024.50` or `(12.50)`. A blank cell is no price, rather than zero."""
    text = "" if cell is None else str(cell).strip().replace("\u2212", "-")
    if not text or is_plain(text):
        return text or None
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    if money := _MONEY.fullmatch(text):
        digits = money["digits"]
        if _GROUPED.fullmatch(digits):
            digits = digits.replace(",", "")
        elif _DECIMAL_COMMA.fullmatch(digits):
            digits = digits.replace(",", ".")
        elif "," in digits:
            raise BadInput(
                field, f"{quoted(cell)} is ambiguous; write it with a decimal point only"
            )
        text = money["sign"] + digits
    try:
        return plain(text)
    except ValueError:
        raise BadInput(field, f"must be a price, not {quoted(cell)}") from None
