"""The backtest, and the range of past errors that it gives."""

from contextlib import closing
from decimal import Decimal

import pytest
from small_history import CHARGES, THIRTEEN_DAYS, day, figures, history, own_facts
from some_charges import only
from support import apply_all, cli, csv_rows, fact, write_events

from shadowsettle.book.folder import Book
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.reports.backtest_scores import Comparison, inside_range
from shadowsettle.reports.nets import PastErrors
from shadowsettle.service.backtest import Backtest
from shadowsettle.service.log_backtest import LogBacktest

UPLIFTS = [10, 20, 60, 30, 30, 90, 40, 50]


@pytest.fixture(autouse=True)
def two_charge_types():
    with only(CHARGES):
        yield


def ledger_of(events):
    apply_all(ledger := Ledger(), events)
    return ledger


def uplift_on(number, events, lag=2, charge="RT_NI_DIST"):
    """The real amount, the estimate, and that with the last day carried forward."""
    found = Backtest(ledger_of(events), lag).of_day(day(number))
    return next((tuple(map(str, each[3:])) for each in found if each.charge == charge), None)


def test_each_day_is_estimated_from_the_days_that_were_known(tmp_path):
    path = write_events(tmp_path / "book.jsonl", history([*UPLIFTS, None]))
    rows = csv_rows(cli("backtest", path, "--lag", 2, "--format", "csv"))
    columns = ("day", "real", "estimate", "error", "last_day", "last_day_error")
    assert [tuple(map(row.get, columns)) for row in rows if row["charge"]] == [
        (day(3), "60.00", "10.00", "50.00", "10.00", "50.00"),
        (day(4), "30.00", "15.00", "15.00", "20.00", "10.00"),
        (day(5), "30.00", "30.00", "0.00", "60.00", "-30.00"),
        (day(6), "90.00", "30.00", "60.00", "30.00", "60.00"),
        (day(7), "40.00", "30.00", "10.00", "30.00", "10.00"),
        (day(8), "50.00", "40.00", "10.00", "90.00", "-40.00"),
    ]
    shown = cli("backtest", path, "--lag", 2, "--from", day(7)).stdout
    assert "NORTH net 2 3,045.00 10.00 10.00 10.00 25.00 40.00" in " ".join(shown.split())


@pytest.mark.parametrize("fields", [{}, {"statement": True}])
def test_neither_the_days_own_figures_nor_later_ones_reach_its_estimate(fields):
    changed = [10, 20, 60, 7000, 9000, 8000, 5000, 4000]
    assert uplift_on(5, history(changed, **fields)) == ("9000.00", "30.00", "60.00")


def test_no_other_late_fact_of_the_day_reaches_its_estimate():
    place = {"day": day(5)}
    late = [
        fact({"NI_DIST_FCT": "0.5"}, **place, ao="NORTH"),
        fact({"RT_NI_DIST": "999"}, **place, ao="NORTH"),
        fact({"DA_VSCHD": "70"}, **place, ao="NORTH", node="HUB", statement=True),
        fact({"MISO_NI": "5555"}, **place, estimate="made with hindsight"),
    ]
    assert uplift_on(5, [*history(UPLIFTS), *late]) == ("999.00", "30.00", "60.00")


def test_a_months_total_is_not_known_until_the_month_is_over():
    total = fact({"MISO_RT_RNU_MN": "74400", "MISO_RT_BILL_MTR": "1000"}, day=day(1))

    def tested(number):
        real = fact({"MISO_RT_RNU": "500", "MISO_LRS_VOL": "1000"}, day=day(number))
        return uplift_on(number, [*history([]), total, own_facts(number), real], charge="RT_RNU")

    with only(["RT_RNU"]):
        assert tested(20) is None
        # 74,400 dollars over March's 744 hours of 1,000 MWh.
        assert tested(40)[:2] == ("50.00", "10.00")


def test_a_day_that_has_only_a_statement_is_tested_on_the_statements_volumes():
    stated = [own_facts(5) | {"statement": True}, figures(5, 45, statement=True)]
    assert uplift_on(5, [*history(UPLIFTS[:3]), *stated]) == ("45.00", "30.00", "60.00")


def test_where_only_the_amount_has_come_that_is_the_real_one():
    billed = fact({"RT_NI_DIST": "45.00"}, day=day(5), ao="NORTH", statement=True)
    assert uplift_on(5, [*history([10, 20, 60, None, None]), billed])[:2] == ("45.00", "30.00")


def test_settle_shows_the_net_as_firm_and_estimated_with_its_range(tmp_path):
    path = write_events(tmp_path / "book.jsonl", history(THIRTEEN_DAYS))
    *_, settled, today = cli("settle", path, "--estimate").stdout.splitlines()
    assert settled == f"{day(12)} provisional NORTH: net 3,011.00 = 3,011.00 firm + 0.00 estimated."
    assert today == (
        f"{day(13)} provisional NORTH: net 3,011.00 = 3,000.00 firm + 11.00 estimated. "
        "On 5 earlier days the real net was -3.00 to +5.00 from the estimate, which here gives "
        "3,008.00 to 3,016.00."
    )
    assert "firm" not in cli("settle", path).stdout


def test_a_short_history_gives_no_range(tmp_path):
    path = write_events(tmp_path / "book.jsonl", history({1: 10, 8: 10, 9: 10, 10: None}))
    assert "too little history for a range of errors: 2 days" in (
        cli("doctor", path, "--day", day(10)).stdout
    )
    assert "No day can be tested" in cli("backtest", path, "--lag", 30).stderr


def test_only_the_days_that_a_change_bears_on_are_tested_again():
    ledger, errors = ledger_of(history(THIRTEEN_DAYS)), PastErrors()
    backtest = Backtest(ledger)
    assert len(list(backtest.update(errors, day(14)))) == 7
    assert errors.range_before(day(13), "NORTH") == (5, -3, 5)
    assert list(backtest.update(errors, day(14))) == []
    apply_all(ledger, [figures(13, 19)])
    assert list(backtest.update(errors, day(14))) == [{"NORTH"}]
    assert errors.range_before(day(14), "NORTH") == (6, -3, 9)


def test_a_books_log_gives_what_its_files_give(tmp_path):
    path = write_events(tmp_path / "book.jsonl", history({1: 10, 8: 12, 13: None}))
    with closing(Book(tmp_path).open_log(True, 2)) as log:
        assert cli("publish", path, "--book", tmp_path).exit_code == 0
        for command in (["backtest"], ["doctor", "--day", day(13)]):
            of_files = cli(*command, path).stdout
            assert "NORTH" in of_files and cli(*command, "--book", tmp_path).stdout == of_files
        list(LogBacktest(log, errors := PastErrors()).catch_up(day(13)))
    assert errors.days() == {day(8)}


def test_a_range_is_judged_by_the_errors_that_were_known_on_its_day():
    errors = [1, 2, 3, 4, 5, 9, 8, 7]
    nets = [Comparison(day(n), "A", None, Decimal(e), 0, 0) for n, e in enumerate(errors, 1)]
    assert inside_range(nets, 2) == {"A": [False, True]}
