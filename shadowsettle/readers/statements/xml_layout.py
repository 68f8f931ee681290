"""MISO's statement as XML. The layout is known from others' parsers, and from no real file."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import reduce

from shadowsettle.engine.grains import Step
from shadowsettle.readers.cell_dates import Dates
from shadowsettle.readers.cell_numbers import Numbers
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.formats.grids import name_in
from shadowsettle.readers.items import Item, Note, Refusal
from shadowsettle.readers.statements.invoice_xml import is_invoice
from shadowsettle.readers.statements.lines import (
    Heading,
    Line,
    holds_numbers,
    items_of,
    require_few,
    run_code,
)
from shadowsettle.readers.statements.xml_tree import Element, parse
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.market_time import HOURS, INTERVALS
from shadowsettle.schemas.numbers import EXACT

_ROOTS = ("DA_STLMT", "RT_STLMT", "FTR_STLMT")
_TOTAL = "TOTAL"
_TERMS = {
    "SRC_ND_ID": "source",
    "SNK_ND_ID": "sink",
    "DEL_ND_ID": "delivery",
    "FTR_TYPE_FL": "ftr_type",
    "OPT_FL": "option",
}
_NUMBERS = Numbers(choice="point")


def read(name: str, data: bytes, choices: Choices) -> Iterator[Item]:
    document = parse(data)
    roots = [each for each in document.walk() if each.tag in _ROOTS]
    if not roots and _is_summary(name, document):
        yield Note(f"{name}: passed over; a summary only adds up the statements")
        return
    if not roots and is_invoice(name, document):
        yield Note(f"{name}: passed over; `invoice --compare` reads an invoice")
        return
    if not roots:
        raise BadInput("", f"XML must be a statement, with an element {' or '.join(_ROOTS)}")
    lines: list[Line] = []
    for root in roots:
        reader = _Reader(name, _heading(root))
        for each in reader.read(root):
            if isinstance(each, Refusal):
                yield each
            else:
                lines.append(each)
                require_few(len(lines), choices)
        codes = {each.text_of("STLMT_TYP_CD").upper() for each in root.walk()} - {""}
        if len(codes) == 1 and _TOTAL not in codes and (run := reader.heading.run) != "S7":
            yield Note(f"{name}: it lists no run before {run}, so each AMT is taken as the total")
        source, items = f"{name}:{root.line}", root.all("LINE_ITEMS")
        if items and not any(each.children or "".join(each.parts).strip() for each in items):
            lines.append(Line(source, reader.heading, "", ""))
        elif not any(each.tag == "CHG_TYP" for each in root.walk()):
            yield Refusal(source, BadInput("LINE_ITEMS", "holds no CHG_TYP", reader.days))
    yield from items_of(name, lines)


def _is_summary(name: str, document: Element) -> bool:
    """Its root's name is not known. It is of a settlement date, and of no one operating day."""
    tags = {each.tag for each in document.walk()}
    is_named_so = bool(re.search(r"(^|/)(AO|MP)[-_][^/]*$", name, re.IGNORECASE))
    says_so = is_named_so or any("SUMM" in each.tag for each in document.children)
    if "SCHEDULED_DATE" not in tags:
        return False
    return says_so or ("CHG_TYP" in tags and "OPERATING_DATE" not in tags)


def _heading(root: Element) -> Heading:
    dates, scheduled = Dates(choice="month-first"), root.text_of("SCHEDULED_DATE")
    return Heading(
        dates.day("OPERATING_DATE", root.text_of("OPERATING_DATE")),
        run_code("SETTLEMENT_CODE", root.text_of("SETTLEMENT_CODE")),
        name_in("ASSET_OWNER_NAME", root.text_of("ASSET_OWNER_NAME")),
        root.tag.partition("_")[0],
        dates.stamp("SCHEDULED_DATE", scheduled).day.isoformat() if scheduled else None,
    )


class _Reader:
    def __init__(self, name: str, heading: Heading) -> None:
        self._name, self.heading = name, heading
        self.days = [heading.day] if heading.day else []

    def read(self, element: Element, asset: str = "") -> Iterator[Line | Refusal]:
        try:
            if element.tag == "CHG_TYP":
                yield self._amount(element)
            elif element.all("DET_TYP_ID"):
                yield from list(self._determinant(element, asset))
            else:
                asset = element.text_of("ASSET_NM") or asset
                for child in element.children:
                    yield from self.read(child, asset)
        except BadInput as error:
            yield Refusal(self._source(element), error.on(*self.days))

    def _source(self, element: Element) -> str:
        return f"{self._name}:{element.line}"

    def _amount(self, element: Element) -> Line:
        """Each run lists what it added (MS-OP-029 A.3), so the total is their sum."""
        charge = name_in("CHG_TYP_ID", element.text_of("CHG_TYP_ID"))
        by_run: dict[str, Decimal] = {}
        for part in element.all("STLMT_TYP"):
            code, amount = part.text_of("STLMT_TYP_CD").upper(), part.text_of("AMT")
            if code in by_run:
                raise BadInput("STLMT_TYP_CD", f"{charge} lists {quoted(code)} twice")
            by_run[code] = Decimal(_required("AMT", _NUMBERS.read("AMT", amount, "an amount")))
        if not by_run:
            raise BadInput("STLMT_TYP", f"is required for {charge}")
        stated = by_run.pop(_TOTAL, None)
        total = reduce(EXACT.add, by_run.values()) if by_run else stated
        if stated not in (None, total):
            raise BadInput("AMT", f"the runs of {charge} add up to {total}, not to {stated}")
        return Line(self._source(element), self.heading, charge, f"{total:f}", is_amount=True)

    def _determinant(self, element: Element, asset: str) -> Iterator[Line]:
        name = name_in("DET_TYP_ID", element.text_of("DET_TYP_ID")).upper()
        contract = element.text_of("TRANSACTION_ID") or element.text_of("FTR_ID")
        named = {"node": element.text_of("ND_ID") or asset, "contract": contract}
        place = {coordinate: text for coordinate, text in named.items() if text}
        terms, periods = _terms(element), [(_period(each), each) for each in element.all("INT")]
        step = _step(name, [number for number, _ in periods])
        is_number = holds_numbers(name)
        for number, part in periods or [(1, element)]:
            text = part.text_of("VAL")
            if value := _NUMBERS.read("VAL", text) if is_number else text:
                hour, interval = divmod(number - 1, INTERVALS if step == Step.INTERVAL else 1)
                yield Line(
                    self._source(part),
                    self.heading,
                    name,
                    value,
                    hour=hour + 1 if step else None,
                    interval=interval + 1 if step == Step.INTERVAL else None,
                    place=place,
                    terms=terms,
                )


def _terms(element: Element) -> dict[str, str]:
    """An FTR's flags are attributes of its DET_TYP_NM."""
    parts = [each for holder in (element, *element.all("DET_TYP_NM")) for each in holder.children]
    texts = {_TERMS[each.tag]: "".join(each.parts).strip() for each in parts if each.tag in _TERMS}
    return {term: text for term, text in texts.items() if text}


def _required(field: str, value: str | None) -> str:
    if value is None:
        raise BadInput(field, "is required")
    return value


def _period(element: Element) -> int:
    text = element.text_of("INT_NUM")
    number = int(text) if text.isascii() and text.isdigit() and len(text) < 9 else 0
    if not 1 <= number <= HOURS * INTERVALS:
        problem = f"must be an hour from 1 to 24, or an interval from 1 to 288, not {quoted(text)}"
        raise BadInput("INT_NUM", problem)
    return number


def _step(name: str, numbers: list[int]) -> Step:
    """INT_NUM counts hours, unless it passes 24 or the name is that of a five-minute figure."""
    meant = CATALOG.spellings.get(name, [])
    is_interface = any(name == each.name and each.per.step < Step.INTERVAL for each in meant)
    if not numbers or (numbers == [1] and meant and all(e.per.step == Step.DAY for e in meant)):
        return Step.DAY
    is_fine = max(numbers) > HOURS or (name.endswith("_INT") and not is_interface)
    return Step.INTERVAL if is_fine else Step.HOUR
