"""On seeded histories, all invoices and the accrual add up to the latest amounts."""

import random
from collections import Counter
from decimal import Decimal

import pytest
from invoiced_days import bought, energy_and_fee, invoice_xml, source  # noqa: F401
from support import cli, node, run

from shadowsettle.audit.refusals import Refusals
from shadowsettle.book.address import LogAddress
from shadowsettle.ledger.due_dates import CALENDAR, RunDates
from shadowsettle.reports.journal import journal_table
from shadowsettle.schemas.market_time import days_from, shifted
from shadowsettle.service import journals
from shadowsettle.service.accruals import accrual_of
from shadowsettle.service.adjustments import adjustments_of
from shadowsettle.service.intake import Intake
from shadowsettle.service.invoices import invoice_of
from shadowsettle.service.settled_days import FileDays, LogDays

OWNERS = {"CITY": "NORTH", "TOWN": "SOUTH"}
ACCOUNTS = "charge,account,credit_account\n*,cost,revenue\nPAYABLE,p\nRECEIVABLE,r\nACCRUAL,a,b\n"


def history(chance):
    """Its events, each day's last energy amounts, and dates for some R runs."""
    events, energy, dates = [node("TOWN", "LZN", owner="SOUTH")], {}, {}
    for day in chance.sample(days_from("2026-03-10", "2026-03-27"), 5):
        codes = [code for code in ("S7", "S14", "S55", "S105") if chance.random() < 0.7]
        if chance.random() < 0.3:
            chance.shuffle(codes)
        for code in ("R1", "R2")[: chance.randrange(3)]:
            codes.insert(chance.randint(0, len(codes)), code)
            if chance.random() < 0.6:
                dates[day, code] = shifted(day, chance.randrange(130))
        for step, code in enumerate([*codes, None]):
            for at, owner in OWNERS.items():
                if not step or chance.random() < 0.6:
                    mw, price = chance.randrange(4) * 37, Decimal(chance.randint(-3000, 6000)) / 100
                    events += bought(mw, day, str(price), at)
                    energy[day, owner] = mw * price
            events += [run(code, day)] if code else []
    return events, energy, RunDates(dates)


def sums(pairs):
    found = Counter()
    for key, amount in pairs:
        found[key] += amount
    return {key: amount for key, amount in found.items() if amount}


def check(days, energy, dates, as_of, accounts):
    """Returns every row, for a comparison between sources."""
    invoices = [invoice_of(days, shifted(as_of, -7 * week), dates) for week in range(24)]
    accrual = accrual_of(days, as_of, dates)
    lines = [line for each in (*invoices, accrual) for line in each.lines]
    latest = [final for day in days.days if day <= as_of for final in days.latest(day).finals]
    counted = sums(((e.day, e.ao, e.charge), e.amount) for e in lines)
    assert counted == sums(((e.day, e.ao, e.charge), e.amount) for e in latest)
    assert {key[:2]: amount for key, amount in counted.items() if key[2] == "DA_ASSET_EN"} == {
        key: amount for key, amount in energy.items() if amount and key[0] <= as_of
    }
    published = {(e.day, e.run, e.ao, e.charge): e.delta for e in _finals(days)}
    assert all(
        published[e.day, e.run, e.ao, e.charge] == e.amount for i in invoices for e in i.lines
    )

    entries = [entry for each in invoices for entry in journals.invoice_entries(each)]
    booked = journal_table("", entries + journals.accrual_entries(accrual), accounts).rows
    by_account = sums((row[2], row[3] - row[4]) for row in booked if row[1] <= as_of)
    assert by_account.get("cost", 0) == sum(e.amount for e in latest if e.amount > 0)
    assert by_account.get("revenue", 0) == sum(e.amount for e in latest if e.amount < 0)
    adjustments = adjustments_of(days, "2026-03", max(as_of, "2026-03-31"), dates)
    moved = journal_table("", journals.adjustment_entries(adjustments), accounts).rows
    assert sums((row[2], row[3] - row[4]) for row in moved) == {}
    assert sums(((row[0], row[5]), row[3] - row[4]) for row in [*booked, *moved]) == {}
    assert all(min(row[3:5]) == 0 < max(row[3:5]) for row in [*booked, *moved])
    return [each.table().rows for each in (*invoices, accrual, adjustments)], booked, moved


def _finals(days):
    return (final for day in days.days for each in days.runs(day) for final in each.finals)


@pytest.mark.parametrize("seed", range(8))
def test_nothing_is_lost_or_counted_twice(tmp_path, seed):
    events, energy, dates = history(chance := random.Random(seed))
    path = source(tmp_path, *events)
    (tmp_path / "accounts.csv").write_text(ACCOUNTS)
    (tmp_path / "N_MKT_1.xml").write_text(invoice_xml("1"))
    accounts = journals.accounts_at(tmp_path / "accounts.csv")
    cases = [
        (energy, each, shifted("2026-03-15", chance.randrange(*span)), accounts)
        for each, span in ((CALENDAR, (0, 30)), (dates, (10, 120)), (CALENDAR, (125, 140)))
    ]
    files = FileDays([path], Intake(), Refusals())
    found = [check(files, *case) for case in cases]
    if seed < 2:
        result = cli("up", tmp_path, "--once")
        assert result.exit_code == 0, result.stderr
        with LogAddress(folder=tmp_path).opened() as log:
            assert check(LogDays(log), *cases[seed + 1]) == found[seed + 1]
