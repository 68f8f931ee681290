"""`journal` and its table of accounts, with amounts worked by hand."""

import pytest
from invoiced_days import bought, energy_and_fee, rows, runs, source  # noqa: F401
from openpyxl import Workbook, load_workbook
from support import cli

from shadowsettle.schemas.errors import BadInput
from shadowsettle.service.journals import accounts_at

ACCOUNTS = """Charge type,Account,Credit account
*,0599
DA_*,0555,0447
da_admin,0575
Payable,0232
Receivable,0142
Accrual,0242,0173
"""
POSTING = ("date", "account", "debit", "credit")
WEEK = ("--ending", "2026-03-13")


@pytest.fixture
def accounts(tmp_path):
    (path := tmp_path / "accounts.csv").write_text(ACCOUNTS)
    return path


def journal(path, accounts, *arguments):
    return rows("journal", path, "--accounts", accounts, *arguments, columns=POSTING)


def test_each_invoice_is_booked_against_its_payable_or_receivable(tmp_path, accounts):
    source(tmp_path, *runs(S7=100, S14=96))
    assert rows("journal", tmp_path, "--accounts", accounts, *WEEK) == [
        "market-2026-03-09 2026-03-09 0555 2500.00 0.00 NORTH DA_ASSET_EN complete",
        "market-2026-03-09 2026-03-09 0232 0.00 2500.00 NORTH  incomplete",
        "fees-2026-03-09 2026-03-09 0575 9.00 0.00 NORTH DA_ADMIN complete",
        "fees-2026-03-09 2026-03-09 0232 0.00 9.00 NORTH  incomplete",
    ]
    assert journal(tmp_path, accounts, "--ending", "2026-03-20")[:2] == [
        "2026-03-16 0555 0.00 100.00",
        "2026-03-16 0142 100.00 0.00",
    ]


def test_a_charge_that_turns_into_a_credit_leaves_its_account(tmp_path, accounts):
    path = source(tmp_path, *runs(S7=100), *bought(100, price="-2"))
    assert journal(path, accounts, "--as-of", "2026-03-31") == [
        "2026-03-31 0555 0.00 2500.00",
        "2026-03-31 0447 0.00 200.00",
        "2026-03-31 0173 2700.00 0.00",
        "2026-04-01 0555 2500.00 0.00",
        "2026-04-01 0447 200.00 0.00",
        "2026-04-01 0173 0.00 2700.00",
    ]
    assert len(journal(path, accounts, "--as-of", "2026-03-31", "--no-reversal")) == 3


def test_an_adjustment_is_reversed_when_its_invoice_books_it(tmp_path, accounts):
    path = source(tmp_path, *runs(S7=100, S55=104))
    assert journal(path, accounts, "--month", "2026-03", "--closed", "2026-04-03") == [
        "2026-03-31 0575 0.36 0.00",
        "2026-03-31 0555 100.00 0.00",
        "2026-03-31 0242 0.00 100.36",
        "2026-04-26 0575 0.00 0.36",
        "2026-04-26 0555 0.00 100.00",
        "2026-04-26 0242 100.36 0.00",
    ]


def test_the_starting_table_is_read_and_all_that_lacks_an_account_is_named(tmp_path):
    source(tmp_path, *runs(S7=100))
    (table := tmp_path / "accounts.csv").write_text(cli("journal", "--template").stdout)
    result = cli("journal", tmp_path, "--accounts", table, *WEEK)
    assert (result.exit_code, result.stdout) == (1, "")
    assert "has no account for DA_ADMIN, DA_ASSET_EN, PAYABLE." in result.stderr
    assert "refused" not in result.stderr
    assert "exists already" in cli("journal", "--template", "--out", table).stderr


def test_a_workbooks_accounts_keep_their_zeros(tmp_path):
    book = Workbook()
    book.active.append(["Our accounts"])
    sheet = book.create_sheet("Map")
    for row in (
        ["Charge", "GL account"],
        ["DA_ADMIN", 575],
        ["default", "0555"],
        ["PAYABLE", 1232],
    ):
        sheet.append(row)
    sheet["B2"].number_format, sheet["B4"].number_format = "000000", r"00\-000"
    book.save(table := tmp_path / "accounts.xlsx")
    source(tmp_path, *runs(S7=100))
    (out := tmp_path / "out" / "journal.xlsx").parent.mkdir()
    assert cli("journal", tmp_path, "--accounts", table, *WEEK, "--out", out).exit_code == 0
    written = [cell.value for cell in load_workbook(out).active["C"]]
    assert written == ["account", "0555", "01-232", "000575", "01-232"]
    sheet["B2"] = 575.1
    book.save(table)
    with pytest.raises(BadInput, match="format the column as text"):
        accounts_at(table)


def test_every_row_at_fault_is_named(accounts):
    faults = {
        "DA_ASET_EN,1": "the nearest known one is DA_ASSET_EN",
        "XX_*,1": "fits no charge type",
        "DA_ADMIN,1": "another account in an earlier row",
        "RT_RNU,,1": "is required beside a credit account",
        ",1": "charge: is required",
        "RT_MISC,1.23457E+11": "may have lost digits",
        "RT_RAA,1,2,3": "more cells than the header",
    }
    accounts.write_text(ACCOUNTS + "\n".join(faults))
    with pytest.raises(BadInput) as raised:
        accounts_at(accounts)
    lines = str(raised.value).splitlines()
    for number, (line, message) in enumerate(zip(lines, faults.values(), strict=True), 8):
        assert f"accounts.csv:{number}: " in line and message in line


@pytest.mark.parametrize(
    "arguments", [[], [*WEEK, "--as-of", "2026-03-31"], ["--month", "2026-03"]]
)
def test_it_books_one_thing(tmp_path, accounts, arguments):
    assert cli("journal", tmp_path, "--accounts", accounts, *arguments).exit_code == 2
