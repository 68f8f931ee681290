"""The total of MISO's weekly invoice. The layout is known from others' parsers, not a real file."""

import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Literal, NamedTuple

from shadowsettle.readers import limits
from shadowsettle.readers.cell_dates import Dates
from shadowsettle.readers.cell_numbers import Numbers
from shadowsettle.readers.choices import NO_CHOICES
from shadowsettle.readers.formats.archives import Member, is_clutter, members
from shadowsettle.readers.formats.text import as_stream, joined, lines_of, xml_as_utf8
from shadowsettle.readers.items import Refusal
from shadowsettle.readers.statements.xml_tree import Element, parse
from shadowsettle.schemas.errors import BadInput, quoted

InvoiceKind = Literal["market", "fees"]
_KINDS: dict[str, InvoiceKind] = {"MKT": "market", "CA": "fees"}
_TOTAL, _ENDING = "Tot_Net_Chg_Rev_Amt", "Billing_Prd_End_Dte"
_named = re.compile(r"(?:[^/\\]*_)?(MKT|CA)_[^/\\]*$", re.IGNORECASE).fullmatch
_ARCHIVES = (".zip", ".gz")


class MisoInvoice(NamedTuple):
    source: str
    kind: InvoiceKind
    ending: str
    total: Decimal


def is_invoice(name: str, document: Element) -> bool:
    """Its layout may yet differ from the one that can be read."""
    tags = (_TOTAL.upper(), _ENDING.upper())
    return bool(_kind(name)) or any(each.tag in tags for each in document.walk())


def invoices_at(path: Path) -> list[MisoInvoice]:
    """Of a file, an archive or a folder. Raises BadInput if there is none, or one is unsound."""
    files = [path]
    if path.is_dir():
        files = sorted(e for e in path.iterdir() if e.is_file() and not is_clutter(e.name))
        files = [e for e in files if _is_named_so(e.name) or e.suffix.lower() in _ARCHIVES]
    if not (found := [each for file in files for each in _invoices_in(file, file == path)]):
        raise BadInput(str(path), "holds no invoice: expected XML named *_MKT_* or *_CA_*")
    return found


def dollars_in(field: str, text: str) -> Decimal:
    """To the cent, from such as `-1,234.50` or `($12.00)`."""
    if (number := Numbers(choice="point").read(field, text.strip(), "an amount")) is None:
        raise BadInput(field, "is required")
    whole, _, part = f"{Decimal(number):f}".partition(".")
    if part[2:].strip("0"):
        raise BadInput(field, f"must be in whole cents, not {quoted(text)}")
    return Decimal(f"{whole}.{part[:2]:0<2}") or Decimal("0.00")


def _kind(name: str) -> InvoiceKind | None:
    found = _named(re.split(r"[/\\]", name)[-1])
    return _KINDS[found[1].upper()] if found else None


def _is_named_so(name: str) -> bool:
    return bool(_kind(name)) and name.lower().endswith(".xml")


def _invoices_in(file: Path, is_asked_for: bool) -> Iterator[MisoInvoice]:
    if file.stat().st_size > limits.FILE_BYTES:
        raise limits.too_large(f"{file} has", limits.FILE_BYTES)
    for member in members(str(file), file.read_bytes()):
        if isinstance(member, Refusal):
            raise BadInput(member.source, str(member.error))
        if isinstance(member, Member) and (
            _is_named_so(member.name.removesuffix(".gz"))
            or (is_asked_for and member.name == str(file))
        ):
            try:
                yield _read(member)
            except BadInput as error:
                raise BadInput(member.name, str(error)) from None


def _read(member: Member) -> MisoInvoice:
    document = parse(xml_as_utf8(joined(lines_of(as_stream(member.data))), NO_CHOICES))
    headers = [each for each in document.walk() if each.tag == "HEADER"]
    headers = [each for each in headers if each.text_of("PAGE_NUM") == "1"] or headers
    total, ending = (_only(headers, tag) for tag in (_TOTAL, _ENDING))
    if not (kind := _kind(member.name)):
        raise BadInput("", "its name must hold _MKT_ or _CA_, which tells which invoice it is")
    day = Dates(choice="month-first").day(_ENDING, ending)
    return MisoInvoice(member.name, kind, day, dollars_in(_TOTAL, total))


def _only(headers: list[Element], tag: str) -> str:
    texts = {each.text_of(tag.upper()) for each in headers} - {""}
    if len(texts) != 1:
        found = f"its headers differ in {tag}" if texts else f"it has no Header with {tag}"
        raise BadInput(
            "",
            f"{found}. The reader has met no real invoice, and knows only that layout; "
            "type the amount with --market-total or --fees-total",
        )
    return texts.pop()
