"""MISO's public reports in their published layouts, with invented figures and titles."""

from datetime import datetime, timedelta

from file_reading import as_csv, saved
from openpyxl import Workbook

DISCLAIMER = ["These figures are invented, and no warranty is given, expressed or implied."]
HOURS = range(1, 25)
ZONES = range(1, 9)


def workbook(sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book)


def hours(prefix="HE", digits=1):
    return [f"{prefix}{hour:0{digits}}" for hour in HOURS]


def only(figures, otherwise=None):
    """A row's 24 cells, from those of some hours."""
    return [figures.get(hour, otherwise) for hour in HOURS]


def rates_rows(dates, *rows):
    return [["Rates and factors"], [], [], [], [], ["Description", "Determinant", *dates], *rows]


def rates(dates, *rows):
    old = rates_rows([datetime(2005, 4, 1)], ["Schedule 17", "ENERGY_MKT_RATE", 0.5])
    return workbook({"Pre_ASM_Rates": old, "Post_ASM_Rates": rates_rows(dates, *rows)})


def rsg(ddc=(), cmc=(), **more):
    """A row of `ddc` is a day and its hours, and one of `cmc` has a constraint between them."""
    start = ["OPERATING DATE", "BILL_DETERMINANT", "CHNL NBR"]
    return workbook(
        {
            "ATC CMC rate": [
                ["Constraint rates"],
                [*start, "CONSTRAINT NAME", *hours()],
                *([day, "ATC_CMC_RATE", 1, name, *cells] for day, name, cells in cmc),
            ],
            "MISO DDC rate": [
                ["Deviation rate"],
                [*start, *hours()],
                *([day, "MISO_DDC_RATE", 1, *cells] for day, cells in ddc),
            ],
            **more,
        }
    )


def ccf(*rows, day="10/01/2026", end=(DISCLAIMER,)):
    """A row is a constraint, a node and its hours."""
    header = ["OPERATING DATE", "CONSTRAINT NAME", "NODE NAME", *hours("HOUR")]
    body = [[day, constraint, node, *cells] for constraint, node, cells in rows]
    return as_csv([["Contribution factors"], [f"Market Date: {day}"], [], [], header, *body, *end])


def titled(header, rows, title="Prices", second=None):
    return workbook({"Sheet1": [[title], [second], [], *header, *rows, DISCLAIMER]})


def reserve_zones(**zones):
    rows = [[zone, node] for node, zone in zones.items()]
    return titled([["Reserve Zone", "CP Node Name"]], rows, "Nodes by zone")


def stamps(first, count=288, spelling="%Y-%m-%d %I:%M:%S %p"):
    start = datetime.fromisoformat(first)
    return [format(start + timedelta(minutes=5 * n), spelling) for n in range(count)]


def five_minute_mcps(times, second=None):
    """Regulation in zone 1 costs 1 in the first row, 2 in the second, and so on."""
    header = ["Time (EST)", "Zone", "RT MCP Regulation", "RT MCP Spin", "RT MCP Supp"]
    rows = [[time, "Zone 1", n, 2.5, 0.25] for n, time in enumerate(times, 1)]
    return titled([header], rows, second=second)


def ex_ante_lmps(times, nodes):
    parts = [f"RT Ex-Ante {part}" for part in ("LMP", "MEC", "MLC", "MCC")]
    rows = [[time, node, 30, 27, 1, 2] for time in times for node in nodes]
    return titled([["Time (EST)", "CP Node", *parts]], rows)


def ramp(leading, times, market="RT", second=None):
    """Up costs the zone's number, and down a tenth of it."""
    upper = [None] * len(leading) + [e for zone in ZONES for e in (f"Reserve Zone {zone}", None)]
    lower = [*leading, *[f"{market} MCP Ramp {way} Ex-Post" for way in ("Up", "Down")] * 8]
    prices = [price for zone in ZONES for price in (zone, zone / 10)]
    return titled([upper, lower], [[*time, *prices] for time in times], second=second)


def short_term(leading, times, second=None):
    """Each zone's price is its number and a half."""
    header = [[None] * len(leading) + ["RESERVE ZONE"], [*leading, *ZONES]]
    rows = [[*time, *(zone + 0.5 for zone in ZONES)] for time in times]
    return titled(header, rows, second=second)


def auction(*changes):
    """Each award is MUNI's 10 MW on peak in October at 90 a MW, but for its changes."""
    usual = {
        "FTRID": "501", "MarketParticipant": "MUNI", "Source": "A", "Sink": "B", "Category": "PTP",
        "HedgeType": "OBL", "Type": "BUY", "Class": "Peak", "StartDate": "10/01/2026",
        "EndDate": "10/31/2026", "MW": "10", "ClearingPrice": "90", "Round": "Round 1",
    }  # fmt: skip
    awards = [usual | each for each in changes]
    return as_csv([list(awards[0]), *(each.values() for each in awards)])


def day_ahead_lmps(day, price):
    rows = [["TOWN", "Loadzone", "LMP", *[price] * 24]]
    header = ["Node", "Type", "Value", *hours("HE ")]
    return as_csv([["Day Ahead Market ExPost LMPs"], [day], [], header, *rows])
