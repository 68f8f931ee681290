"""A load that buys at $25 and pays a fee of $0.09 a MWh, for tests of invoices and journals.

2026-03-02 is a Monday. Its runs are dated 03-09, 03-16, 04-26 and 06-15.
"""

import pytest
from some_charges import only
from support import cli, csv_rows, fact, node, run, write_events

MONDAY, NEXT_MONDAY = "2026-03-02", "2026-03-09"
CITY = node("CITY", "LZN", owner="NORTH")


@pytest.fixture(autouse=True)
def energy_and_fee():
    with only(["DA_ASSET_EN", "DA_ADMIN"]):
        yield


def bought(mw, day=MONDAY, price="25", at="CITY", hour=2, **fields):
    values = {"DA_SCHD": str(mw)} | ({"DA_LMP_EN": price} if price else {})
    return [
        fact({"ENERGY_MKT_RATE": "0.09"}, day=day),
        fact(values, day=day, node=at, hour=hour, **fields),
    ]


def runs(day=MONDAY, **mw_of_run):
    return [each for code, mw in mw_of_run.items() for each in (*bought(mw, day), run(code, day))]


def source(folder, *events):
    return write_events(folder / "events.jsonl", [CITY, *events])


def rows(*arguments, columns=None):
    result = cli(*arguments, "--format", "csv")
    assert result.exit_code == 0, result.stderr
    return [" ".join(row[name] for name in columns or row) for row in csv_rows(result)]


def invoice_xml(total, ending="03/13/2026", pages=1):
    headers = (
        f"<Header><Page_Num>{page}</Page_Num><Billing_Prd_End_Dte>{ending}</Billing_Prd_End_Dte>"
        f"<Tot_Net_Chg_Rev_Amt>{total if page == 1 else 0}</Tot_Net_Chg_Rev_Amt></Header>"
        for page in range(1, pages + 1)
    )
    return f'<?xml version="1.0"?>\n<Invoice>{"".join(headers)}</Invoice>\n'
