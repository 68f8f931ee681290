"""`settle --estimate` on a desk's own files."""

import desk_book
import pytest
from support import cli, csv_rows, fact, node, run, write_events

# The market's figures average their means over the week. The load takes 16 x 110 + 8 x 78 MWh.
TODAYS = {
    "DA_ADMIN": ("284.04", "ENERGY_MKT_RATE"),  # (2,240 + 880 + 36) x 0.09
    "RT_RNU": ("433.44", "MISO_LRS_VOL MISO_RT_RNU"),  # 16 x 20.00 + 8 x 14.18
    "RT_ASM_SPIN_DIST": ("95.36", "RT_ASM_SPIN_DIST_PER_MWH"),  # 2,384 x 0.04
    "RT_ASSET_EN": ("5200.00", ""),  # 16 x 10 x 35 - 8 x 2 x 25
}


def settled(*arguments):
    result = cli("settle", *arguments, "--format", "csv")
    assert result.exit_code == 0, result.stderr
    return csv_rows(result)


def totals(rows, day):
    return {row["charge"]: row for row in rows if row["day"] == day and not row["hour"]}


def test_a_week_of_statements_leaves_no_charge_type_incomplete(tmp_path):
    rows = settled(desk_book.write_book(tmp_path), "--estimate")
    assert [row for row in rows if row["quality"] == "incomplete"] == []
    today = totals(rows, desk_book.TODAY)
    assert len(today) == 19
    assert {name: (today[name]["amount"], today[name]["estimates"]) for name in TODAYS} == TODAYS


@pytest.fixture(scope="module")
def new_users_book(tmp_path_factory):
    """It has no zones, one day's statements, and meters up to noon."""
    folder = tmp_path_factory.mktemp("book")
    return desk_book.write_book(folder, ["2026-10-08"], with_areas=False, metered_hours=12)


def test_nor_does_a_book_with_no_zones_and_late_meters(new_users_book):
    rows = settled(new_users_book, "--estimate", "--run", "S7")
    assert {row["run"] for row in rows} == {"S7"}
    assert [row for row in rows if row["quality"] == "incomplete"] == []
    energy = totals(rows, desk_book.TODAY)["RT_ASSET_EN"]
    assert (energy["amount"], energy["estimates"]) == ("1800.00", "RT_ACT_MTR")  # 6 x 350 - 6 x 50


def test_without_the_flag_nothing_is_estimated(new_users_book):
    row = totals(settled(new_users_book), desk_book.TODAY)["DA_ADMIN"]
    assert (row["quality"], list(row)[-1]) == ("incomplete", "assumed")


LOAD = [
    node("TOWN", "LZN", owner="MUNI"),
    fact({"DA_SCHD": "100", "RT_ACT_MTR": "110"}, hour=9, node="TOWN"),
]


def test_estimates_come_before_a_run_and_later_history_leaves_it_alone(tmp_path):
    rates = [
        fact({"ENERGY_MKT_RATE": r}, day=d)
        for d, r in (("2026-03-01", "0.09"), ("2026-03-02", "0.1"))
    ]
    path = write_events(tmp_path / "a.jsonl", [*LOAD, rates[0], run(), rates[1]])
    for more, expected in (
        ([], [("S7", "9.00")]),
        (["--run", "S14"], [("S7", "9.00"), ("S14", "10.00")]),
    ):
        rows = settled(path, "--estimate", "--charge", "DA_ADMIN", *more)
        assert [(row["run"], row["amount"]) for row in rows if not row["hour"]] == expected


def test_a_table_can_give_a_rate_per_mwh(tmp_path):
    write_events(tmp_path / "a.jsonl", LOAD)
    (tmp_path / "rates.csv").write_text("From,To,RT_RNU_PER_MWH\n2026-03-01,2026-03-31,0.50\n")
    row = totals(settled(tmp_path), "2026-03-08")["RT_RNU"]
    assert (row["amount"], row["quality"]) == ("55.00", "estimated")


def test_a_table_of_billed_amounts_gives_a_rate_but_reconciles_without_it(tmp_path):
    book = write_events(tmp_path / "a.jsonl", [*LOAD, LOAD[1] | {"day": "2026-03-15"}])
    billed = tmp_path / "billed.csv"
    billed.write_text("day,run,ao,charge,amount\n2026-03-08,S7,MUNI,RT_RNU,33.00\n")
    row = totals(settled(book, billed, "--estimate"), "2026-03-15")["RT_RNU"]
    assert (row["amount"], row["estimates"]) == ("33.00", "RT_RNU_PER_MWH")
    guess = fact({"RT_RNU_PER_MWH": "0.3"}, ao="MUNI", estimate="the statement itself")
    guessed = write_events(tmp_path / "b.jsonl", [guess])
    plain, beside = (
        cli("reconcile", "--statement", billed, book, *more).stderr for more in ([], [guessed])
    )
    assert "RT_RNU" in plain
    assert beside == plain
