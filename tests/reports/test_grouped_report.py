"""`report`: every grouping adds up to the cents of `settle`, from files and from a book."""

from collections import Counter
from decimal import Decimal
from itertools import combinations

import pytest
from book.running_up import done
from some_charges import only
from support import cli, csv_rows

from shadowsettle.audit.refusals import Refusals
from shadowsettle.reports.nets import nets_of
from shadowsettle.service.allocated_days import allocated
from shadowsettle.service.grouped_amounts import FIELDS, Grouping, grouped_amounts
from shadowsettle.service.intake import Intake
from shadowsettle.service.settled_days import FileDays
from shadowsettle.simulator import events_of_days

SHEETS = {
    "nodes.csv": "Node,Owner,Type\n=TOWN,DESK,Load\nWIND,DESK,Wind\n",
    "rates.csv": "Day,ENERGY_MKT_RATE\n2026-03-31,0.1001\n2026-04-01,0.10\n",
    "schedules.csv": """Day,HE,Node,DA_SCHD,DA_LMP_EN,RT_ACT_MTR,RT_LMP_EN
2026-03-31,1,=TOWN,50,20,52,30
2026-03-31,1,WIND,-50,18,-50,30
2026-04-01,2,=TOWN,40,25,40,30
""",
}


@pytest.fixture
def desk(tmp_path):
    for name, text in SHEETS.items():
        (tmp_path / name).write_text(text)
    with only(["DA_ASSET_EN", "RT_ASSET_EN", "DA_ADMIN"]):
        yield tmp_path


def lines(*arguments):
    return done("report", *arguments, "--format=csv").stdout.splitlines()


@pytest.fixture(scope="module")
def portfolio(tmp_path_factory):
    """A month's first day, which has the auctions' instalments too."""
    path = tmp_path_factory.mktemp("portfolio") / "days.jsonl"
    path.write_bytes(b"\n".join(events_of_days("portfolio", 18, "2026-10-01", 1)))
    return FileDays([path], Intake(), Refusals())


def test_a_portfolios_parts_add_up_to_each_hour_and_to_the_firm_net(portfolio):
    for day in portfolio.days:
        finals, found, firm = portfolio.latest(day).finals, Counter(), Counter()
        for each in allocated(portfolio, day):
            found[each.ao, each.charge, each.hour] += each.amount
            firm[each.ao] += each.firm
        for final in finals:
            found[final.ao, final.charge, None] -= final.amount - sum(h.amount for h in final.hours)
            found.subtract({(final.ao, final.charge, h.hour): h.amount for h in final.hours})
        assert len(found) > 1000
        assert not any(found.values())
        assert firm == {ao: net.firm for ao, net in nets_of(finals).items()}


def test_only_what_has_no_driver_stays_on_a_portfolios_owners(portfolio):
    rows = [each for day in portfolio.days for each in allocated(portfolio, day, by_hour=False)]
    on_owners = {e.charge for e in rows if e.amount and not (e.node or e.contract)}
    by_zone_or_record = {"RT_RAA", "RT_MISC", "RT_SCHD_24_DIST", "FTR_TXN", "FTR_ARR_STG2_DIST"}
    assert on_owners <= by_zone_or_record | {"FTR_ARR_ARR_TXN", "FTR_ARR_INF_UPL"}
    assert len({each.charge for each in rows if each.amount} - on_owners) > 50


def test_every_grouping_of_a_portfolio_has_the_same_cents_and_energy(portfolio):
    settled = sum(final.amount for day in portfolio.days for final in portfolio.latest(day).finals)
    energies = set()
    for by in [(), *combinations(FIELDS, 1), *combinations(FIELDS[2:], 2), FIELDS[::-1]]:
        table = grouped_amounts(portfolio, Grouping(by)).to_arrow()
        assert sum(table["amount"].to_pylist()) == settled, by
        energies.add(sum(table["mwh"].to_pylist()))
    assert len(energies) == 1


def test_a_hand_typed_book_reads_the_same_as_its_files(desk):
    """The fee of 100 MWh at $0.1001 is $10.01, and the earlier name gives up the odd cent."""
    expected = [
        "node,month,charge,amount,quality,mwh,billed_mwh,dollars_per_mwh,firm,estimated,refused",
        "'=TOWN,2026-03,DA_ADMIN,5.00,complete,0.000,50.000,0.1000,5.00,0.00,",
        "'=TOWN,2026-03,DA_ASSET_EN,1000.00,complete,50.000,50.000,20.0000,1000.00,0.00,",
        "'=TOWN,2026-03,RT_ASSET_EN,60.00,complete,2.000,2.000,30.0000,60.00,0.00,",
        "'=TOWN,2026-04,DA_ADMIN,4.00,complete,0.000,40.000,0.1000,4.00,0.00,",
        "'=TOWN,2026-04,DA_ASSET_EN,1000.00,complete,40.000,40.000,25.0000,1000.00,0.00,",
        "WIND,2026-03,DA_ADMIN,5.01,complete,0.000,50.000,0.1002,5.01,0.00,",
        "WIND,2026-03,DA_ASSET_EN,-900.00,complete,-50.000,-50.000,18.0000,-900.00,0.00,",
    ]
    assert lines(desk, "--by=node,month,charge") == expected
    settled = csv_rows(done("settle", desk, "--format=csv"))
    assert sum(Decimal(row["amount"]) for row in settled if not row["hour"]) == Decimal("1174.01")
    done("up", desk, "--once")
    assert lines("--book", desk, "--by=node,month,charge") == expected


def test_a_row_of_several_charge_types_counts_its_energy_once(desk):
    assert lines(desk, "--by=node", "--to=2026-03-31", "--node==TOWN")[1:] == [
        "'=TOWN,1065.00,complete,52.000,,20.4808,1065.00,0.00,"
    ]
    assert lines(desk, "--by=ao", "--from=2026-04-01", "--charge=da_admin", "--ao=DESK")[1:] == [
        "DESK,4.00,complete,0.000,40.000,0.1000,4.00,0.00,"
    ]


def test_the_terminals_table_has_titles_and_a_total(desk):
    shown = done("report", desk).stdout
    assert "DA_ASSET_EN Day-ahead asset energy" in shown
    assert ["Total", "1,174.01", "complete"] in [line.split() for line in shown.splitlines()]
    assert max(map(len, shown.splitlines())) <= 120


def test_a_month_with_a_day_that_was_wholly_refused_is_not_complete(desk):
    event = '{"type":"meter","day":"2026-04-09","node":"WIND","values":{"RT_ACT_MTR":"ten"}}'
    (desk / "late.jsonl").write_text(event)
    result = cli("report", desk, "--by=month", "--format=csv")
    assert result.exit_code == 1
    assert [(r["month"], r["quality"], "late.jsonl" in r["refused"]) for r in csv_rows(result)] == [
        ("2026-03", "complete", False),
        ("2026-04", "incomplete", True),
    ]
    *_, last = csv_rows(cli("report", desk, "--by=day", "--format=csv"))
    assert (last["day"], last["amount"], last["quality"]) == ("", "0.00", "incomplete")
    rows = csv_rows(cli("report", desk, "--by=ao", "--from=2026-04-01", "--format=csv"))
    assert [(row["amount"], row["quality"]) for row in rows] == [("1004.00", "incomplete")]


def test_a_filter_or_range_that_matches_nothing_is_told(desk):
    assert (
        "no amount in this range has the node 'WINDY'"
        in done("report", desk, "--node=WINDY").stderr
    )
    assert "no day in this range has any facts" in done("report", desk, "--to=2025-01-01").stderr


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        (["--from=2026-04-02", "--to=2026-04-01"], "2026-04-02 is after the range's last day"),
        (["--by=month,fuel"], "unknown field to sum by 'fuel'; the known ones are ao, charge"),
        (["--by=day,day"], "names day twice"),
        (["--charge=DA_ASET_EN"], "unknown charge type 'DA_ASET_EN'"),
    ],
)
def test_wrong_usage_is_found_before_anything_is_read(arguments, problem):
    result = cli("report", "-", *arguments, input="not an event")
    assert (result.exit_code, result.stdout) == (2, "")
    assert problem in result.stderr
    assert "refused" not in result.stderr
