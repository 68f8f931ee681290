"""Tells which of MISO's public reports a grid is, other than its CSV files of prices."""

import re
from collections.abc import Iterator

from shadowsettle.readers.choices import Choices
from shadowsettle.readers.formats.grids import Grid
from shadowsettle.readers.items import Note
from shadowsettle.readers.miso import (
    auction_results,
    constraint_factors,
    five_minute_workbooks,
    hourly_determinants,
    monthly_totals,
    rates_workbook,
    reserve_zones,
    zonal_mcp_workbooks,
)
from shadowsettle.readers.miso.report_dates import own_name
from shadowsettle.readers.report_days import Found
from shadowsettle.readers.tables import sections
from shadowsettle.schemas.errors import BadInput

_LAYOUTS = (
    (hourly_determinants.header_of, hourly_determinants.read),
    (monthly_totals.header_of, monthly_totals.read),
    (constraint_factors.header_of, constraint_factors.read),
    (reserve_zones.header_of, reserve_zones.read),
    (five_minute_workbooks.mcp_header_of, five_minute_workbooks.read_mcps),
    (five_minute_workbooks.lmp_header_of, five_minute_workbooks.read_lmps),
    (zonal_mcp_workbooks.header_of, zonal_mcp_workbooks.read),
    (auction_results.header_of, auction_results.read),
)
_is_rates = re.compile(r"post.?asm.?rates", re.IGNORECASE).search
_is_unused = re.compile(
    r"\[(pre_asm_rates|rt cc joa column)\]$|^(bindingconstraint|sourcesinkshadowprices)_"
    r"|^market.{1,3}settlements.{1,3}rates.{1,3}factors.*\[(?!post.?asm.?rates)",
    re.IGNORECASE,
).search
"""The sheets and files that come with a report, and that nothing settles on."""
_report_named = re.compile(
    r"(?:[0-9]{6,8}_)(ms_r(?:sg|nu)_srw|ccf_co|cpnode_reszone|5min_ex(?:post_mcp|ante_lmp)"
    r"|(?:da|rt)_expost_(?:ramp|str)(?:_5min)?_mcp)\b|(market_settlement_data_srw|marketresults(?=_))",
    re.IGNORECASE,
).match


def is_named_as_a_report(file: str) -> bool:
    """Such a file is never read as a user's own table."""
    return bool(_report_named(re.split(r"[/\\]", file)[-1]))


def read(grid: Grid, choices: Choices) -> Iterator[Found] | None:
    """None if it is no such report. Nothing but its top is read until the result is."""
    name = own_name(grid)
    if _is_unused(name):
        return iter([Note(f"{grid.name}: passed over; nothing is settled on it")])
    if _is_rates(name):
        return rates_workbook.read(grid, choices)
    for header_of, reader in _LAYOUTS:
        if header := header_of(grid):
            return reader(grid, header, choices)
    if (named := _report_named(name)) and grid.head:
        return _unknown(grid, named[1] or named[2])
    return None


def _unknown(grid: Grid, report: str) -> Iterator[Found]:
    """Were it read as a user's own table, the whole market's rows could pass for the user's."""
    if not grid.delimiter and sections.is_prose(grid) and len(grid.head[-1].filled) < 2:
        yield Note(f"{grid.name}: passed over; the sheet holds no table")
        return
    problem = f"it is named as MISO's {report}, but has no header of that report; "
    yield grid.refusal(grid.head[0], BadInput("header", problem + "rename a table of your own"))
