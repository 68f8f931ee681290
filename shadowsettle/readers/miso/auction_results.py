"""The `MarketResults` of an FTR auction. They list every participant, and only ours are taken."""

import re
from collections.abc import Iterator, Sequence
from decimal import Context, Decimal

from shadowsettle.readers.cell_dates import Dates
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.formats.grids import Grid, Row, folded, name_in
from shadowsettle.readers.items import Item, Note, RawEvent
from shadowsettle.readers.miso.report_dates import own_name
from shadowsettle.readers.miso.report_tables import ReportTable, distinct_rows, header_with
from shadowsettle.readers.report_days import listed
from shadowsettle.schemas.codec import decode_event, dump_json
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.market_time import month_end
from shadowsettle.schemas.registrations import Contract

_PARTICIPANT = "MarketParticipant"
_COLUMNS = (
    "FTRID", _PARTICIPANT, "Source", "Sink", "Category", "HedgeType", "Type", "Class",
    "StartDate", "EndDate", "MW", "ClearingPrice",
)  # fmt: skip
_CODES = {
    "Category": ("PTP",),
    "HedgeType": ("OBL", "OPT"),
    "Type": ("BUY", "SELL"),
    "Class": ("Peak", "Off-peak"),
}
_EXACT = Context(prec=200)


def header_of(grid: Grid) -> Row | None:
    return header_with(grid, "FTRID", _PARTICIPANT, "ClearingPrice")


def read(grid: Grid, header: Row, choices: Choices) -> Iterator[Item]:
    table, known = ReportTable(grid, header, "FTR auction results", choices), choices.known
    table.expect(_COLUMNS, ["Round"])
    owners = _owners(choices)
    own = [row for row in table.rows if table.cell(row, _PARTICIPANT).casefold() in owners]
    if not own:
        looked_for = f", which are {listed(set(owners.values()))}" * bool(owners)
        yield Note(
            f"{grid.name}: not used; no {_PARTICIPANT} is among the book's owners{looked_for}"
        )
        return
    dates, registered = table.dates("StartDate", "EndDate"), known.contracts()
    names = {each.contract.casefold() for each in registered}
    new = [row for row in own if _ftr_id(table, row).casefold() not in names]

    def award(row: Row) -> tuple[str, tuple[Contract, bytes]]:
        data = dump_json(_event(table, row, dates, owners))
        contract = decode_event(data)
        assert isinstance(contract, Contract)
        return contract.contract, (contract, data)

    kept, refusals = distinct_rows(table, "", new, award)
    yield from refusals
    listed_ids = {_ftr_id(table, row).casefold() for row in own}
    by_hand = [each for each in registered if each.contract.casefold() not in listed_ids]
    count = 0
    for (contract, data), row in kept:
        if twin := _on_same_path(contract, by_hand):
            problem = f"may be the book's {quoted(twin.contract)}, on the same path and days; give "
            problem += "each of the book's FTRs on that path its FTRID as its name"
            yield grid.refusal(row, BadInput("FTRID", problem))
        elif Decimal(contract.mw or 0):
            count += 1
            yield RawEvent(grid.place(row), data)
    holders = listed({owners[table.cell(row, _PARTICIPANT).casefold()] for row in own})
    stand = f", and {len(own) - len(new):,} left as the book registers them" * (len(new) < len(own))
    yield Note(
        f"{grid.name}: of its {len(table.rows):,} awards, {count:,} taken for {holders}{stand}"
    )


def _ftr_id(table: ReportTable, row: Row) -> str:
    """A data frame that saved the file again may have given a whole number a point."""
    return table.cell(row, "FTRID").removesuffix(".0")


def _owners(choices: Choices) -> dict[str, str]:
    """The book's owner for each participant's code. The user's own list is the only one."""
    if not choices.ftr_participants:
        return {each.casefold(): each for each in choices.known.owners()}
    pairs = (each.partition("=") for each in choices.ftr_participants)
    return {
        code.casefold(): choices.known.spelling("ao", owner or code) for code, _, owner in pairs
    }


def _event(table: ReportTable, row: Row, dates: Dates, owners: dict[str, str]) -> dict[str, object]:
    codes = {heading: folded(table.cell(row, heading)) for heading in _CODES}
    for heading, allowed in _CODES.items():
        if codes[heading] not in map(folded, allowed):
            cell = quoted(table.cell(row, heading))
            raise BadInput(heading, f"must be {' or '.join(allowed)}, not {cell}")
    if codes["Type"] == "SELL":
        problem = "a sale does not say which FTR it reduces; register what is left of that one, "
        raise BadInput("Type", problem + "and the sale under its FTRID with a negative cost")
    mw, price = (table.number(row, each) for each in ("MW", "ClearingPrice"))
    if mw is None or price is None:
        raise BadInput("ClearingPrice" if mw else "MW", "is required")
    first, last = (dates.day(each, table.cell(row, each)) for each in ("StartDate", "EndDate"))
    return {
        "type": "contract",
        "contract": name_in("FTRID", _ftr_id(table, row)),
        "kind": "FTR",
        "from": first,
        "to": last,
        "buyer": owners[table.cell(row, _PARTICIPANT).casefold()],
        "source": table.node(row, "Source"),
        "sink": table.node(row, "Sink"),
        "mw": mw,
        "peak": "on" if codes["Class"] == "PEAK" else "off",
        "option": codes["HedgeType"] == "OPT",
        "auction": _auction(table.grid, first, last),
        "cost": f"{_EXACT.multiply(Decimal(mw), Decimal(price)):f}",
    }


def _auction(grid: Grid, first: str, last: str) -> str:
    """The monthly auction sells seasons too, so only a name can tell whose a season is."""
    if last == month_end(first):
        return "monthly"
    names = " ".join([*re.findall(r"[^/\\]*\.zip", grid.name.lower()), own_name(grid).lower()])
    is_annual, is_monthly = "annual" in names, "mpma" in names or "monthly" in names
    if is_annual == is_monthly:
        problem = "a season's auction is not known; put `annual` or `mpma` in the file's name"
        raise BadInput("EndDate", problem)
    return "annual" if is_annual else "monthly"


def _on_same_path(award: Contract, others: Sequence[Contract]) -> Contract | None:
    """One that was typed under a name of the user's own, and would be settled twice."""
    for each in others:
        is_alike = (
            each.kind == "FTR"
            and each.peak in (None, award.peak)
            and each.touches(award.first_day, award.last_day or award.first_day)
        )
        if is_alike and _path(each) == _path(award) and not each.contract.isdigit():
            return each
    return None


def _path(contract: Contract) -> list[str]:
    return [(each or "").casefold() for each in (contract.buyer, contract.source, contract.sink)]
