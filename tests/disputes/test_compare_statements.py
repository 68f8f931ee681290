"""Two of MISO's own statements for a day, with no book of ours."""

import json
import zipfile

import pytest
from small_statements import billed, det, xml
from support import DAY, cli, csv_rows

# S14 takes 4 MWh at $25 out of HE 2, and moves 10.00 from HE 3 to HE 4.
S7 = xml(
    billed("2,650.00", "9.36"),
    det("DA_ASSET_EN_HR", {2: "2600", 3: "50"}),
    det("DA_SCHD", {2: "104", 3: "2"}, ND_ID="CITY"),
    det("NEW_FACTOR", {1: "0.5"}),
)
S14 = xml(
    {
        "DA_ASSET_EN": {"S7": "2,650.00", "S14": "-100.00"},
        "DA_ADMIN": {"S7": "9.36", "S14": "-.36"},
    },
    det("DA_ASSET_EN_HR", {2: "2500", 3: "40", 4: "10"}),
    det("DA_SCHD", {2: "100", 3: "2.000"}, ND_ID="CITY"),
    det("NEW_FACTOR", {1: "0.4"}),
    code="S14",
)
MOVED = [
    ("DA_ADMIN", "", "9.36", "9.00", "-0.36"),
    ("DA_ASSET_EN", "2", "2600.00", "2500.00", "-100.00"),
    ("DA_ASSET_EN", "3", "50.00", "40.00", "-10.00"),
    ("DA_ASSET_EN", "4", "0.00", "10.00", "10.00"),
]
CHANGED = [("DA_SCHD", "CITY", "2", "104", "100"), ("NEW_FACTOR", "", "1", "0.5", "0.4")]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "s7.xml").write_text(S7)
    (tmp_path / "s14.xml").write_text(S14)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def changes(*arguments):
    rows = csv_rows(cli("compare-statements", *arguments, "--format", "csv"))
    amounts = "charge", "hour", "earlier", "later", "change"
    values = "determinant", "place", "hour", "earlier_value", "later_value"
    return [tuple(row[name] for name in (amounts if row["charge"] else values)) for row in rows]


def test_files_zips_and_a_books_runs_give_the_same_changes(folder):
    assert changes("s7.xml", "s14.xml") == changes(".") == MOVED + CHANGED
    assert changes("--book", ".", "--runs", "S7", "S14") == MOVED + CHANGED
    assert cli("up", ".", "--once").exit_code == 0
    assert changes("--book", ".", "--day", DAY) == MOVED + CHANGED
    for name, text, other in (("a.zip", S7, "03/01"), ("b.zip", S14, "03/15")):
        with zipfile.ZipFile(name, "w") as archive:
            archive.writestr("ours.xml", text)
            archive.writestr("other.xml", text.replace("03/08", other))
    assert changes("a.zip", "b.zip") == MOVED + CHANGED
    shown = cli("compare-statements", "s7.xml", "s14.xml")
    assert (
        "2 charge types moved, by -100.36 in all" in shown.stderr and "NEW_FACTOR" in shown.stdout
    )
    first = json.loads(cli("compare-statements", "s7.xml", "s14.xml", "--format", "json").stdout)[0]
    assert (first["earlier_run"], first["later_run"], first["change"]) == ("S7", "S14", "-0.36")
    (folder / "out").mkdir()
    for name in ("out/a.xlsx", "out/a.parquet"):
        assert cli("compare-statements", "s7.xml", "s14.xml", "--out", name).exit_code == 0
        assert (folder / name).stat().st_size


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (S14.replace("03/08", "03/09"), "different days: s7.xml has 2026-03-08 NORTH, and s14.xml"),
        (S14.replace("NORTH", "SOUTH"), "different owners"),
        (xml({"RT_MISC": {"S7": "1"}}).replace("DA_STLMT", "RT_STLMT"), "no charge type in common"),
    ],
)
def test_statements_that_do_not_belong_together_are_refused(folder, text, problem):
    (folder / "s14.xml").write_text(text)
    result = cli("compare-statements", "s7.xml", "s14.xml")
    assert (result.exit_code, result.stdout) == (1, "") and problem in result.stderr


def test_a_charge_type_that_is_left_out_is_zero_unless_a_line_was_refused(folder):
    (folder / "s14.xml").write_text(xml({"DA_ASSET_EN": {"S14": "2,600.00"}}, code="S14"))
    energy = ("DA_ASSET_EN", "", "2650.00", "2600.00", "-50.00")
    assert changes("s7.xml", "s14.xml") == [("DA_ADMIN", "", "9.36", "0.00", "-9.36"), energy]
    (folder / "s14.xml").write_text(xml(billed("2,600.00", "nine"), code="S14"))
    assert changes("s7.xml", "s14.xml") == [energy]
    result = cli("compare-statements", "s7.xml", "s14.xml")
    assert result.exit_code == 1 and "This is incomplete" in result.stderr
