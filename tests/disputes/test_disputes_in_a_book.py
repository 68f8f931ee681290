"""From a differing statement to a dispute and its repayment, on a small hand-typed book.

NORTH buys 100 MWh at $25 and pays 9 cents a MWh: 2,500.00 and 9.00. MISO's S7 bills 104 MWh:
2,600.00 and 9.36.
"""

import json
import shutil
from decimal import Decimal

import pyarrow.parquet as pq
import pytest
from python_calamine import CalamineWorkbook
from small_statements import billed, det, xml
from some_charges import only
from support import DAY, cli, csv_rows

TODAY = "--today", "2026-03-20"
NOTE = '=HYPERLINK("x") [bold]é[/bold] \x1b[2J "day":"2026-01-05"'


def done(*arguments):
    result = cli(*arguments)
    assert result.exit_code == 0, result.stderr
    return result


def listed(*arguments, names=("status", "amount", "repaid", "outstanding", "repayment")):
    rows = csv_rows(done("disputes", *TODAY, *arguments, "--format", "csv"))
    return [tuple(row[name] for name in names) for row in rows]


def opened(book, *arguments):
    return listed("--book", book, "--open", "--day", DAY, *arguments, names=["dispute"])[0][0]


def s14(energy, admin, *determinants):
    """Each is what S14 adds to S7."""
    amounts = billed("2,600.00", "9.36")
    amounts["DA_ASSET_EN"]["S14"], amounts["DA_ADMIN"]["S14"] = energy, admin
    return xml(amounts, *determinants, code="S14", scheduled="03/22/2026")


@pytest.fixture
def book(tmp_path):
    (folder := tmp_path / "book").mkdir()
    (folder / "nodes.csv").write_text("Node,Kind,Owner,From\nCITY,LZN,NORTH,2026-01-01\n")
    (folder / "day.csv").write_text(f"Day,HE,Node,DA_SCHD,DA_LMP_EN\n{DAY},2,CITY,100,25\n")
    (folder / "rate.csv").write_text(f"Day,ENERGY_MKT_RATE,SCHD_24_ALC_RATE\n{DAY},0.09,0\n")
    theirs = det("DA_SCHD", {2: "104"}, ND_ID="CITY")
    (folder / "s7.xml").write_text(xml(billed("2,600.00", "9.36"), theirs))
    with only(["DA_ASSET_EN", "DA_ADMIN"]):
        yield folder


def test_a_dispute_is_opened_filed_and_repaid_and_travels_with_the_log(book, tmp_path):
    name = opened(book, "--note", NOTE)
    about = "day", "run", "ao", "resource", "charges", "status", "amount", "deadline", "days_left"
    assert listed("--book", book, names=about) == [
        (DAY, "S7", "NORTH", "CITY", "DA_ASSET_EN DA_ADMIN", "draft", "100.36", "2026-07-06", "108")
    ]
    amounts = done("amounts", "--book", book, "--format", "csv").stdout
    done("disputes", "--book", book, "--update", name[:5], "--reference", "+D-17", *TODAY)
    assert done("amounts", "--book", book, "--format", "csv").stdout == amounts

    # MISO comes down to 101 MWh: 3 x 25 and 3 x 0.09.
    (book / "s14.xml").write_text(s14("-75.00", "-0.27"))
    said = done("up", book, "--once").stderr
    assert "as of S14, MISO has repaid 75.27 of 100.36, and 25.09 is outstanding." in said
    partly = [("filed", "100.36", "75.27", "25.09", "partly repaid")]
    assert listed("--book", book) == partly
    assert listed(
        "--book", book, "--show", "+D-17", names=["event", "status", "repaid_so_far"]
    ) == [
        ("opened", "draft", ""),
        ("updated", "filed", ""),
        ("S14 compared", "", "75.27"),
    ]

    (events := tmp_path / "events.jsonl").write_text(done("events", "--book", book).stdout)
    done("backup", tmp_path / "backup", "--book", book)
    done("restore", tmp_path / "backup", "--book", tmp_path / "restored")
    (tmp_path / "again").mkdir()
    done("publish", events, events, "--book", tmp_path / "again")
    for source in ([events], ["--book", tmp_path / "restored"], ["--book", tmp_path / "again"]):
        assert listed(*source) == partly
        assert listed(*source, names=["notes"]) == [("'" + NOTE,)]
    assert "Verified 2" in done("replay", "--verify", "--book", book).stderr
    finals = csv_rows(done("settle", events, "--format", "csv"))
    assert {(each["day"], each["run"], each["amount"]) for each in finals} == {
        (DAY, run, amount) for run in ("S7", "S14") for amount in ("2500.00", "9.00")
    }

    check_text_stays_text(events, tmp_path)

    (book / "s14.xml").write_text(s14("-100.00", "-0.36"))
    done("up", book, "--once")
    assert listed("--book", book) == [("filed", "100.36", "100.36", "0.00", "repaid")]
    last = csv_rows(done("imports", "--book", book, "--format", "csv"))[-1]["import"]
    done("retract", last, "--all-versions", "--book", book)
    assert listed("--book", book) == [("filed", "100.36", "", "100.36", "")]


def check_text_stays_text(events, folder):
    (row,) = json.loads(done("disputes", events, "--format", "json").stdout)
    assert (row["notes"], row["reference"], row["repaid"]) == (NOTE, "+D-17", "75.27")
    done("disputes", events, "--out", folder / "d.parquet")
    (row,) = pq.read_table(folder / "d.parquet").to_pylist()
    assert (row["notes"], row["outstanding"]) == (NOTE, Decimal("25.09"))
    done("disputes", events, "--out", folder / "d.xlsx")
    _, cells = CalamineWorkbook.from_path(folder / "d.xlsx").get_sheet_by_index(0).to_python()
    assert cells[-1].startswith('=HYPERLINK("x") [bold]é')
    shown = done("disputes", events, "--show", "+D-17").stdout
    assert "[bold]é[/bold]" in shown and "\x1b" not in shown
    assert max(map(len, shown.splitlines())) <= 120


def test_deadlines_second_disputes_and_a_statement_that_came_first(book, tmp_path):
    done("up", book, "--once")
    due, names = ("--book", book, "--due", "--today"), ("days_left", "status", "charges", "amount")
    assert listed(*due, "2026-06-21", names=names) == listed(*due, "2026-07-07", names=names) == []
    assert listed(*due, "2026-06-22", names=names) == [
        ("14", "not disputed", "DA_ASSET_EN DA_ADMIN", "100.36")
    ]
    name = opened(book, "--charge", "da_asset_en")
    assert listed(*due, "2026-07-06", names=names) == [
        ("0", "draft", "DA_ASSET_EN", "100.00"),
        ("0", "not disputed", "DA_ADMIN", "0.36"),
    ]
    calendar = done("calendar", "--book", book, "--today", "2026-07-01", "--format", "csv")
    assert f"dispute {name} of +100.00 on {DAY} S7 NORTH is not filed" in calendar.stderr
    assert "+0.36" in calendar.stderr and calendar.stdout.startswith("date,day,what,status\n")
    assert name not in calendar.stdout

    (book / "s14.xml").write_text(s14("-100.00", "-0.36"))
    opening = "disputes", "--book", book, "--open", "--day", DAY
    assert "nothing to dispute" in cli(*opening).stderr
    said = done(*opening, "--run", "S7", "--charge", "DA_ADMIN", "--today", "2026-07-07").stderr
    assert "MISO allows one for each day and resource" in said
    assert "the deadline was 2026-07-06" in said and "has repaid 0.36 of 0.36." in said
    assert listed(*due, "2026-07-06", names=names) == []

    for arguments, status, text in [
        (["--open", "--day", DAY, "--run", "S55"], 1, "no S55 statement was found"),
        (["--open", "--day", DAY, "--run", "S7", "--charge", "X"], 1, "'X' does not differ"),
        (["--update", "nothing", "--note", "x"], 1, "no dispute has the id"),
        (["--update", name, "--reference", " x"], 1, "reference: must be a name"),
        (["--update", name, "--amount", "1.005"], 2, "is not an amount"),
        (["--update", name], 2, "give --reference"),
        (["--note", "x"], 2, "--note needs --open or --update"),
        (["--open", "--due"], 2, "only one of"),
    ]:
        result = cli("disputes", "--book", book, *arguments)
        assert (result.exit_code, text in result.stderr) == (status, True), result.stderr
    assert len(listed("--book", book)) == 2


def test_a_statement_from_outside_is_compared_and_can_be_recorded(book, tmp_path):
    shutil.move(book / "s7.xml", tmp_path)
    name = opened(book, "--statement", tmp_path / "s7.xml")
    # Both sides now have a price of $20, and MISO still bills 104 MWh: 2,080.00 against 2,000.00.
    # The difference has shrunk by 20.00, but MISO has given way on nothing.
    (book / "day.csv").write_text(f"Day,HE,Node,DA_SCHD,DA_LMP_EN\n{DAY},2,CITY,100,20\n")
    done("run", DAY, "S14", "--book", book)
    (later := tmp_path / "s14.xml").write_text(
        s14("-520.00", "0", det("DA_SCHD", {2: "104.000"}, ND_ID="CITY"))
    )
    expected = [("draft", "100.36", "0.00", "80.36", "not repaid")]
    (events := tmp_path / "events.jsonl").write_text(done("events", "--book", book).stdout)
    assert listed("--book", book, "--statement", later) == expected
    assert listed(events, "--statement", later) == expected
    assert listed("--book", book, names=["repaid"]) == [("",)]
    done("disputes", "--book", book, "--update", name, "--statement", later)
    assert listed("--book", book) == expected
    assert cli("disputes", events, "--update", name, "--note", "x").exit_code == 2
