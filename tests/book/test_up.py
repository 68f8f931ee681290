"""`up`, and the commands that take `--book`, on a small hand-typed book."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import click
import mock_reports
import pytest
from mock_miso import serving
from running_up import NODES, done, finals, imports, running_up, schedule, small_book
from small_statements import billed, det, xml
from some_charges import only
from support import DAY, cli, csv_rows

from shadowsettle.book.folder import Book
from shadowsettle.book.reconciled import ReconciledFile
from shadowsettle.cli.main import main

RATE = "Day,ENERGY_MKT_RATE\n2026-03-01,0.09\n"
FIRST = ("S7", "2500.00", "2500.00")


@pytest.fixture
def book(tmp_path):
    with only(["DA_ASSET_EN", "DA_ADMIN"]):
        yield small_book(tmp_path / "book")


def test_every_command_that_takes_paths_or_a_broker_takes_a_book():
    context = click.Context(main)
    for name in set(main.list_commands(context)) - {"up"}:
        flags = {flag for each in main.get_command(context, name).params for flag in each.opts}
        assert ("--book" in flags) == bool(flags & {"paths", "--broker"}), name


def test_runs_edits_and_retractions_need_no_running_up(book):
    done("run", DAY, "S7", "--book", book)
    (book / "schedule.csv").write_text(schedule(104))
    stale = done("amounts", "--book", book)
    assert "new or changed files are left out: schedule.csv" in stale.stderr
    done("run", DAY, "S14", "--book", book)
    assert "left out" not in done("amounts", "--book", book).stderr
    done("retract", imports(book)[-1]["import"], "--book", book)
    done("run", DAY, "S55", "--book", book)

    expected = [FIRST, ("S14", "2600.00", "100.00"), ("S55", "2500.00", "-100.00")]
    assert finals("--book", book) == finals("--book", book, command="settle") == expected
    assert "Verified 3" in done("replay", "--verify", "--book", book).stderr
    place = "--day", DAY, "--ao", "NORTH", "--charge", "DA_ASSET_EN", "--hour", "2"
    assert "schedule.csv:2" in done("explain", "--book", book, *place).stdout


def test_a_folder_with_no_log_is_read_as_files_and_left_alone(book):
    assert finals("--book", book, command="settle") == [("provisional", "2500.00", "2500.00")]
    result = cli("amounts", "--book", book)
    assert result.exit_code == 1 and "has no log yet" in result.stderr
    assert not (book / ".shadowsettle").exists()
    assert cli("amounts", "--book", book, "--broker", "127.0.0.1:1").exit_code == 2


def test_a_run_takes_the_estimate_and_a_later_one_the_real_rate(book):
    (book / "rate.csv").write_text(RATE)
    done("run", DAY, "S7", "--book", book)
    (book / "real rate.csv").write_text(f"Day,ENERGY_MKT_RATE\n{DAY},0.10\n")
    done("run", DAY, "S14", "--book", book)
    rows = csv_rows(done("amounts", "--book", book, "--format", "csv"))
    fees = [(e["amount"], e["quality"]) for e in rows if e["charge"] == "DA_ADMIN" and e["hour"]]
    assert fees == [("9.00", "estimated"), ("10.00", "complete")]


def test_a_statement_makes_its_run_and_is_compared_once(book):
    (book / "rate.csv").write_text(RATE)
    theirs = f"<MKT_DET_TYP>{det('ENERGY_MKT_RATE', {2: '0.1'}, 'X')[3:-4]}</MKT_DET_TYP>"
    with zipfile.ZipFile(book / "NORTH_20260315.zip", "w") as archive:
        archive.writestr("da.xml", xml(billed("2,525.00", "10.00"), theirs))
        archive.writestr("other.xml", xml(billed()).replace("NORTH", "SOUTH"))
    said = done("up", book, "--once").stderr
    assert "1 of" in said and "MISO less ours is +25.00. Dispute by 2026-07-06" in said
    assert finals("--book", book) == [FIRST]
    assert finals("--book", book, charge="DA_ADMIN") == [("S7", "10.00", "10.00")]
    assert done("up", book, "--once").stderr == "Up to date.\n"
    assert "DA_ASSET_EN: +25.00" in cli("reconcile", "--book", book).stdout

    (book / ".shadowsettle" / "reconciled.json").unlink()  # As if killed before comparing.
    said = done("up", book, "--once").stderr
    assert "+25.00" in said and "Appended" not in said


def test_a_statement_waits_for_its_owner_and_never_undoes_a_later_run(book):
    (book / "nodes.csv").unlink()
    (book / "s14.xml").write_text(xml({"DA_ASSET_EN": {"S14": "2,500.00"}}, code="S14"))
    assert "has no run yet" in done("up", book, "--once").stderr
    assert finals("--book", book) == []
    (book / "nodes.csv").write_text(NODES)
    done("up", book, "--once")
    (book / "s7.xml").write_text(xml(billed()))
    assert "no run is made for the statement" in done("up", book, "--once").stderr
    assert finals("--book", book) == [("S14", "2500.00", "2500.00")]


def test_the_calendar_makes_runs_only_if_asked_and_only_for_days_with_amounts(book):
    (book / "rate.csv").write_text(RATE)
    assert "Appended" not in done("up", book, "--once").stderr
    said = done("up", book, "--once", "--calendar").stderr
    assert said.count("Appended") == 4 and "2026-03-01" not in said
    assert [run for run, *_ in finals("--book", book)] == ["S7", "S14", "S55", "S105"]


def test_the_flags_for_reading_are_kept_and_a_refusal_fails_a_single_pass(book):
    (book / "schedule.csv").write_text(schedule(100, day="08/03/2026"))
    result = cli("up", book, "--once")
    assert result.exit_code == 1 and "--dates" in result.stderr
    done("up", book, "--once", "--dates", "day-first")
    (book / "schedule.csv").write_text(schedule(104, day="08/03/2026"))
    done("run", DAY, "S7", "--book", book)
    assert finals("--book", book) == [("S7", "2600.00", "2600.00")]


def test_up_is_live_alone_and_survives_a_kill_and_a_full_disk(tmp_path):
    resource = pytest.importorskip("resource")
    book = small_book(tmp_path / "book")
    with running_up(book) as up:
        up.shows("2500.00")
        second = cli("up", book, "--port", "0")
        assert second.exit_code == 1 and "is running on" in second.stderr
        (book / "schedule.csv").write_text(schedule(104))
        done("run", DAY, "S7", "--book", book)  # It waits for the edit.
        (book / "schedule.csv").write_text(schedule(108))

    with running_up(book) as up:
        up.shows("2700.00")
        done("amounts", "--book", book)
        unlimited = resource.RLIM_INFINITY
        resource.prlimit(up.process.pid, resource.RLIMIT_FSIZE, (4096, unlimited))
        (book / "schedule.csv").write_text(schedule(112))
        up.says("Nothing is lost")
        resource.prlimit(up.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
        up.shows("2800.00")
        (book / "s14.xml").write_text(xml({"DA_ASSET_EN": {"S14": "2,810.00"}}, code="S14"))
        (book / "rt.xml").write_text(xml({}, code="S14").replace("DA_STLMT", "RT_STLMT"))
        up.says("MISO less ours is +10.00")
        done("amounts", "--book", book)
        (found,) = up.get("attention").json()["statements"]
        assert (found["run"], found["differing"]) == ("S14", ["DA_ASSET_EN"])
        up.process.terminate()
        assert up.process.wait(30) == 0
    assert finals("--book", book) == [("S7", "2600.00", "2600.00"), ("S14", "2800.00", "200.00")]
    assert [each["source"] for each in imports(book)].count("schedule.csv") == 4


def test_up_imports_no_module_that_windows_lacks(tmp_path):
    code = """if True:
        import ast, sys
        import shadowsettle.cli.up, shadowsettle.book.catching_up
        for name, module in list(sys.modules.items()):
            if name.startswith("shadowsettle"):
                for each in ast.parse(open(module.__file__, encoding="utf-8").read()).body:
                    print(*[a.name for a in each.names] if isinstance(each, ast.Import) else ())"""
    names = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "sqlite3" in names
    assert not names & {"fcntl", "resource", "pwd", "grp", "termios"}


def test_a_book_moves_to_kafka_and_back_with_the_same_finals(book, broker, tmp_path):
    on_kafka = "--broker", broker, "--prefix", f"moved-{tmp_path.parent.name}"
    done("run", DAY, "S7", "--book", book)
    early = cli("up", book, "--once", *on_kafka[:-1], f"{on_kafka[-1]}-empty", "--partitions", "1")
    assert early.exit_code == 1 and "does not hold all of it" in early.stderr

    done("backup", tmp_path / "out", "--book", book)
    done("restore", tmp_path / "out", *on_kafka)
    (book / "schedule.csv").write_text(schedule(104))
    (book / "s14.xml").write_text(xml({"DA_ASSET_EN": {"S14": "2,600.00"}}, code="S14"))
    said = done("up", book, "--once", *on_kafka).stderr
    assert "nodes.csv" not in said and "Appended S14" in said
    expected = [FIRST, ("S14", "2600.00", "100.00")]
    assert finals(*on_kafka) == finals("--book", book) == expected

    done("backup", tmp_path / "back", "--book", book)
    moved = shutil.move(book, tmp_path / "renamed")
    done("restore", tmp_path / "back", "--book", moved)
    assert done("up", moved, "--once").stderr == "Up to date.\n"
    assert (moved / ".shadowsettle" / "log.sqlite").exists()
    assert finals("--book", moved) == expected


def test_a_book_of_version_1_goes_on_where_it_was(tmp_path):
    book = shutil.copytree(Path(__file__).parent.parent / "formats" / "book-v1", tmp_path / "book")
    (book / "hidden").rename(book / ".shadowsettle")
    said = done("run", DAY, "S14", "--book", book).stderr
    assert "Imported" not in said and "MISO's statement" not in said
    assert finals("--book", book) == [FIRST, ("S14", "2600.00", "100.00")]
    assert Book(book).choices().dates == "month-first"
    assert [each.differing for each in ReconciledFile(Book(book)).summaries] == [["DA_ASSET_EN"]]


def test_blank_tables_are_no_fault_and_the_examples_rates_draw_a_warning(book, tmp_path):
    done("init", tmp_path / "blank", "--blank")
    done("up", tmp_path / "blank", "--once")
    done("init", example := tmp_path / "example")
    assert "invented" not in done("up", example, "--once").stderr
    shutil.copy(example / "determinants.csv", book)
    assert "has the invented rates" in done("up", book, "--once").stderr
    (book / "determinants.csv").unlink()
    said = done("doctor", "--book", book).stderr
    assert "has the invented rates" in said and "still counts: determinants.csv" in said
    (rates,) = (each["import"] for each in imports(book) if each["source"] == "determinants.csv")
    done("retract", rates, "--book", book)
    assert "determinants.csv" not in done("doctor", "--book", book).stderr


def test_an_edit_that_removes_a_day_or_a_node_draws_a_warning(book):
    (book / "nodes.csv").write_text(NODES + "TOWN,LZN,NORTH,2026-01-01\n")
    done("up", book, "--once")
    (book / "nodes.csv").write_text(NODES)
    (book / "schedule.csv").write_text(schedule(100, "2026-03-09"))
    said = done("up", book, "--once").stderr
    assert "removed 1 registration" in said and f"removed every row of {DAY}" in said
    (book / "schedule.csv").write_text(schedule(101, "2026-03-09"))
    assert "removed" not in done("up", book, "--once").stderr


def test_a_rate_of_your_own_disputes_no_statement(book):
    (book / "rate.csv").write_text(f"Day,DA_ADMIN_PER_MWH\n{DAY},0.20\n")
    (book / "s7.xml").write_text(xml(billed()))
    said = done("up", book, "--once").stderr
    assert finals("--book", book, charge="DA_ADMIN") == [("S7", "20.00", "20.00")]
    assert "S7 NORTH: 0 of" in said and "could not be wholly calculated" in said


def test_a_statement_whose_edit_is_retracted_is_not_read_from_its_file(book):
    for energy in ("2,525.00", "2,599.00"):
        (book / "s7.xml").write_text(xml({"DA_ASSET_EN": {"S7": energy}}))
        done("up", book, "--once")
    said = done("retract", imports(book)[-1]["import"], "--book", book).stderr
    compared = cli("reconcile", "--book", book)
    assert "differs from the version that stands" in compared.stderr
    assert "99.00" not in said + compared.stdout


def test_up_fetches_the_prices_that_the_book_lacks(tmp_path):
    book, server = small_book(tmp_path / "book"), mock_reports.ReportServer()
    (book / "schedule.csv").write_text(f"Day,HE,Node,DA_SCHD\n{DAY},2,CITY,100\n")
    name = "20260308_da_expost_lmp.csv"
    server.files[name] = mock_reports.lmps(DAY, "Day Ahead", {"CITY": "26", "HUB": "22"})
    with (
        serving(server.answer) as url,
        running_up(book, "--fetch", "--url", url, "--reports-url", url) as up,
    ):
        up.shows("2600.00")
    assert server.asked.count(name) == 1
    assert f"{url}/{name}" in [each["source"] for each in imports(book)]
