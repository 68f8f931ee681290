"""`invoice`, `accrual` and `adjustments`, with amounts worked by hand."""

import zipfile

import pytest
from invoiced_days import (
    MONDAY,
    NEXT_MONDAY,
    bought,
    energy_and_fee,  # noqa: F401
    invoice_xml,
    rows,
    runs,
    source,
)
from support import cli, node, run

from shadowsettle.audit.refusals import Refusals
from shadowsettle.service.intake import Intake
from shadowsettle.service.invoices import invoice_of
from shadowsettle.service.settled_days import FileDays

WEEK = ("--ending", "2026-03-13")
CLOSE = ("--month", "2026-03", "--closed", "2026-04-03")


def energy(*arguments):
    found = rows(*arguments, columns=("charge", "amount"))
    return [each.split()[1] for each in found if each.startswith("DA_ASSET_EN")]


@pytest.fixture
def one_run(tmp_path):
    return source(tmp_path, *runs(S7=100))


def test_an_invoice_has_the_deltas_of_its_week_with_fees_apart(tmp_path):
    path = source(tmp_path, *runs(S7=100, S14=110), *runs(NEXT_MONDAY, S7=40))
    result = cli("invoice", path, "--ending", "2026-03-20", "--format", "csv")
    assert result.stdout.splitlines() == [
        "day,run,ao,charge,amount,invoice,date,quality",
        "2026-03-02,S14,NORTH,DA_ADMIN,0.90,fees,2026-03-16,complete",
        "2026-03-02,S14,NORTH,DA_ASSET_EN,250.00,market,2026-03-16,complete",
        "2026-03-09,S7,NORTH,DA_ADMIN,3.60,fees,2026-03-16,complete",
        "2026-03-09,S7,NORTH,DA_ASSET_EN,1000.00,market,2026-03-16,complete",
    ]
    shown = cli("invoice", path, "--ending", "2026-03-20")
    assert ["Total", "1,250.00", "4.50", "complete"] in [
        line.split() for line in shown.stdout.splitlines()
    ]
    assert "Market invoice: 1,250.00, a charge (incomplete)" in shown.stderr
    assert "Administration fees: 4.50" in shown.stderr
    assert "holds nothing of 2026-03-03..2026-03-08, 2026-03-10..2026-03-13" in shown.stderr


@pytest.mark.parametrize(
    ("ending", "amounts"),
    [("03-08", []), ("03-09", ["2500.00"]), ("03-15", ["2500.00"]), ("03-16", [])],
)
def test_the_week_includes_both_its_ends(one_run, ending, amounts):
    assert energy("invoice", one_run, "--ending", f"2026-{ending}") == amounts


def test_the_weekday_is_a_setting(one_run, tmp_path):
    (settings := tmp_path / "settings.toml").write_text('week_ends = "sunday"')
    arguments = ("invoice", one_run, "--ending", "2026-03-15")
    assert "is a Sunday, and invoices end on a Friday" in cli(*arguments).stderr
    assert "is a Sunday" not in cli(*arguments, "--config", settings).stderr


def test_a_skipped_run_is_named_and_its_amount_is_on_the_next(tmp_path):
    path = source(tmp_path, *runs(S14=110))
    assert "have not been made: S7 of 2026-03-02." in cli("invoice", path, *WEEK).stderr
    assert energy("invoice", path, *WEEK) == []
    assert "may have invoiced: S7 of" in cli("accrual", path, "--as-of", "2026-03-13").stderr
    assert energy("invoice", path, "--ending", "2026-03-20") == ["2750.00"]
    assert "MISO's: S14 of 2026-03-02" in cli("invoice", path, "--ending", "2026-03-20").stderr
    assert rows("accrual", path, "--as-of", "2026-03-20") == []


def test_a_run_out_of_order_keeps_its_own_date_and_delta(tmp_path):
    path = source(tmp_path, *runs(S14=110, S7=100))
    assert energy("invoice", path, *WEEK) == ["-250.00"]
    assert energy("accrual", path, "--as-of", "2026-03-13") == ["2750.00"]


def test_an_r_run_stays_in_the_accrual_until_it_is_given_a_date(tmp_path):
    path, week = source(tmp_path, *runs(S7=100, R1=104, S14=110)), ("--ending", "2026-03-20")
    assert energy("invoice", path, *week) == ["150.00"]
    assert "100.36 of R runs is on no invoice" in cli("invoice", path, *week).stderr
    assert energy("accrual", path, "--as-of", "2027-01-01") == ["100.00"]
    dated = ("--resettlement", "2026-03-01..2026-03-03:R1=2026-03-14")
    assert energy("invoice", path, *week, *dated) == ["100.00", "150.00"]
    assert energy("accrual", path, "--as-of", "2026-03-13", *dated) == ["250.00"]
    assert energy("accrual", path, "--as-of", "2026-03-20", *dated) == []


def test_an_accrual_has_corrections_days_without_a_run_and_the_estimated_part(tmp_path):
    later = bought(40, NEXT_MONDAY) + bought(8, NEXT_MONDAY, hour=3, preliminary=True)
    path = source(tmp_path, *runs(S7=100), *bought(90), *later, *bought(1, "2026-03-10"))
    result = cli("accrual", path, "--as-of", NEXT_MONDAY, "--format", "csv")
    assert result.stdout.splitlines() == [
        "day,ao,charge,amount,quality,estimated",
        "2026-03-02,NORTH,DA_ADMIN,-0.90,complete,0.00",
        "2026-03-02,NORTH,DA_ASSET_EN,-250.00,complete,0.00",
        "2026-03-09,NORTH,DA_ADMIN,4.32,estimated,0.72",
        "2026-03-09,NORTH,DA_ASSET_EN,1200.00,estimated,200.00",
    ]
    assert "Accrual: 953.42, a charge" in result.stderr
    assert "200.72 of it is not firm" in result.stderr
    assert cli("up", tmp_path, "--once").exit_code == 0
    of_book = cli("accrual", "--book", tmp_path, "--as-of", NEXT_MONDAY, "--format", "csv")
    assert of_book.stdout == result.stdout


def test_a_delta_from_an_incomplete_run_is_incomplete_and_so_is_its_zero(tmp_path):
    path = source(tmp_path, *bought(100, price=None), run("S7", MONDAY), *runs(S14=100))
    columns = ("charge", "amount", "quality")
    assert "DA_ASSET_EN 0.00 incomplete" in rows("invoice", path, *WEEK, columns=columns)
    assert rows("invoice", path, "--ending", "2026-03-20", columns=columns) == [
        "DA_ASSET_EN 2500.00 incomplete"
    ]


def test_a_refused_input_makes_every_row_of_its_day_incomplete(tmp_path):
    path = source(tmp_path, *runs(S7=100), bought("ten", hour=3)[1])
    result = cli("invoice", path, *WEEK, "--format", "csv")
    assert result.exit_code == 1
    assert "2500.00,market,2026-03-09,incomplete" in result.stdout
    assert "every total may lack what was refused" in result.stderr


def test_one_owner_is_picked_and_an_unknown_one_is_an_error(tmp_path):
    town = [node("TOWN", "LZN", owner="SOUTH"), *bought(4, at="TOWN")]
    path = source(tmp_path, *town, *runs(S7=100))
    assert energy("invoice", path, *WEEK, "--ao", "SOUTH") == ["100.00"]
    result = cli("invoice", path, *WEEK, "--ao", "SUOTH")
    assert (result.exit_code, "unknown asset owner 'SUOTH'" in result.stderr) == (1, True)


def test_an_invoice_reads_only_the_days_of_its_runs(tmp_path):
    path, read = source(tmp_path, *runs(S7=100), *runs(NEXT_MONDAY, S7=40)), []

    class Watched(FileDays):
        def runs(self, day):
            read.append(day)
            return super().runs(day)

        def latest(self, day):
            raise AssertionError(day)

    invoice_of(Watched([path], Intake(), Refusals()), "2026-03-13")
    assert read == [MONDAY]


def test_adjustments_are_the_runs_after_the_one_that_a_day_was_closed_at(tmp_path):
    early = runs(S7=100, R1=102, S14=110, S55=106, R2=107, S105=107)
    path = source(tmp_path, *early, *runs("2026-03-31", S7=40, S14=44), *bought(500))
    found = rows("adjustments", path, *CLOSE)
    assert [each for each in found if "ASSET" in each] == [
        "2026-03-02 S55 NORTH DA_ASSET_EN -100.00 2026-04-26 complete",
        "2026-03-02 R2 NORTH DA_ASSET_EN 25.00  complete",
        "2026-03-31 S14 NORTH DA_ASSET_EN 100.00 2026-04-14 complete",
    ]
    said = cli("adjustments", path, *CLOSE).stderr
    assert "1,003.60 in all, stand for what was accrued" in said
    assert "taken as after the close: R2 of 2026-03-02" in said
    assert energy("adjustments", path, "--month", "2026-03", "--closed", "2026-04-26") == ["25.00"]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["--total", "2,509"], 0, "Both invoices: agrees."),
        (["--market-total", "$2,500.00", "--fees-total", "9"], 0, "fees: agrees."),
        (["--market-total", "2500.01"], 1, "differs by +0.01"),
        (["--fees-total", "(9.00)"], 1, "Only the sign differs"),
        (["--market-total", "2499", "--fees-total", "10"], 1, "See --fees"),
        (["--fees", "da_asset_en,DA_ADMIN", "--fees-total", "2509"], 0, "fees: agrees."),
        (["--total", "2509.001"], 2, "whole cents"),
        (["--total", ""], 2, "--total: is required"),
        (["--fees", "DA_ADMN"], 2, "nearest known one is DA_ADMIN"),
        (["--resettlement", "2026-03-02:S7=2026-03-10"], 2, "only R runs"),
        (["--resettlement", "2026-03-02:R1=2026-03-01"], 2, "before its day"),
        (["--resettlement", "2026-03-02..2026-03-01:R1=2026-04-01"], 2, "is reversed"),
    ],
)
def test_typed_totals_and_options(one_run, arguments, status, message):
    result = cli("invoice", one_run, *WEEK, *arguments)
    assert (result.exit_code, message in result.stderr) == (status, True), result.stderr


@pytest.mark.parametrize(
    ("month", "status", "message"),
    [("2026-13", 2, "YYYY-MM"), ("2026-04", 2, "before its last"), ("2026-02", 1, "no day of")],
)
def test_a_wrong_month_is_an_error(one_run, month, status, message):
    result = cli("adjustments", one_run, "--month", month, "--closed", "2026-04-03")
    assert (result.exit_code, message in result.stderr) == (status, True), result.stderr


@pytest.mark.parametrize(
    ("name", "text", "status", "message"),
    [
        ("N_MKT_1.xml", invoice_xml("2,500.00", pages=2), 0, "Market invoice: agrees."),
        ("N_CA_2.xml", invoice_xml("9"), 0, "Administration fees: agrees."),
        ("0313_CA_MKT_1.xml", invoice_xml("2,400.00"), 1, "Market invoice: differs by -100.00"),
        ("N_MKT_1.xml", invoice_xml("2500", "03/06/2026"), 1, "ends on 2026-03-06, not on"),
        ("N_MKT_1.xml", invoice_xml("due"), 1, "must be an amount"),
        ("N_MKT_1.xml", "<Invoice><Total>2500</Total></Invoice>", 1, "met no real invoice"),
        ("invoice.xml", invoice_xml("2500"), 1, "must hold _MKT_ or _CA_"),
    ],
)
def test_misos_invoice_is_compared(one_run, tmp_path, name, text, status, message):
    (tmp_path / name).write_text(text)
    result = cli("invoice", one_run, *WEEK, "--compare", tmp_path / name)
    assert (result.exit_code, message in result.stderr) == (status, True), result.stderr


def test_a_books_folder_may_hold_invoices_of_several_weeks_also_zipped(one_run, tmp_path):
    (tmp_path / "N_MKT_1.xml").write_text(invoice_xml("2500"))
    (tmp_path / "N_MKT_0.xml").write_text(invoice_xml("7", "03/06/2026"))
    with zipfile.ZipFile(tmp_path / "week.zip", "w") as archive:
        archive.writestr("N_MKT_1.xml", invoice_xml("2500"))
        archive.writestr("N_CA_2.xml", invoice_xml("9.00"))
    assert cli("settle", tmp_path).exit_code == 0
    result = cli("invoice", tmp_path, *WEEK, "--compare", tmp_path)
    assert (result.exit_code, result.stderr.count("agrees")) == (0, 2)
    (tmp_path / "N_MKT_3.xml").write_text(invoice_xml("2501"))
    result = cli("invoice", tmp_path, *WEEK, "--compare", tmp_path)
    assert (result.exit_code, "with another total" in result.stderr) == (1, True)
