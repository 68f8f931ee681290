"""`shadowsettle.read`, on a hand-typed book as files and as a log."""

import runpy
from datetime import date
from decimal import Decimal
from pathlib import Path

import polars
import pytest
from small_statements import billed, det, xml
from some_charges import only
from support import DAY, cli, fact, run, write_events

import shadowsettle

EXAMPLE = Path(__file__).parents[2] / "examples" / "analyse_month.py"
NODES = "Node,Kind,Owner,From\nCITY,LZN,NORTH,2026-01-01\nTOWN,LZN,NORTH,2026-01-01\n"
SHEET = f"Day,HE,Node,DA_SCHD,DA_LMP_EN\n{DAY},2,CITY,100,25\n{DAY},2,TOWN,50,20.01\n"


@pytest.fixture(autouse=True)
def two_charge_types():
    with only(["DA_ASSET_EN", "DA_ADMIN"]):
        yield


@pytest.fixture
def folder(tmp_path):
    """S7 has 2,500.00 + 1,000.50 of energy and 13.50 of fees. Then CITY buys 4 MWh more."""
    (folder := tmp_path / "book").mkdir()
    (folder / "1 nodes.csv").write_text(NODES)
    (folder / "2 sheet.csv").write_text(SHEET)
    write_events(folder / "3 run.jsonl", [fact({"ENERGY_MKT_RATE": "0.09"}), run()])
    (folder / "4 late.csv").write_text(f"Day,HE,Node,DA_SCHD\n{DAY},2,CITY,104\n")
    return folder


@pytest.fixture(params=["files", "book"])
def results(request, folder):
    if request.param == "book":
        assert cli("up", folder, "--once").exit_code == 0
    is_book = request.param == "book"
    with shadowsettle.read(book=folder) if is_book else shadowsettle.read(folder) as opened:
        yield opened


def rows(table, *names):
    return [tuple(map(str, row.values())) for row in table.select(list(names)).to_pylist()]


def test_every_table_of_a_small_book(results, tmp_path, capfd):
    capfd.readouterr()
    assert (results.days, results.runs(date(2026, 3, 8))) == ([DAY], ["S7"])
    amounts = results.amounts(by=["ao", "charge"])
    assert rows(amounts, "charge", "amount") == [("DA_ADMIN", "13.86"), ("DA_ASSET_EN", "3600.50")]
    assert amounts.to_pandas()["amount"].sum() == Decimal("3614.36")
    assert polars.from_arrow(results.amounts("node"))["amount"].sum() == Decimal("3614.36")
    assert rows(results.amounts("hour", charge="DA_ADMIN", node="TOWN"), "amount") == [("4.50",)]

    values = results.determinants(["DA_SCHD", "DA_LMP_EN"], DAY, "S7").to_pylist()
    found = {(e["determinant"], e["node"], e["hour"]): (e["value"], e["exact"]) for e in values}
    assert found["DA_SCHD", "CITY", 2] == (100, "100")
    assert found["DA_LMP_EN", "TOWN", 2] == (Decimal("20.01"), "2001/100")
    assert found["DA_LMP_EN", "TOWN", 3] == (None, None)

    tree = results.explanation(DAY, "NORTH", "DA_ASSET_EN", hour=2).to_pylist()
    assert (tree[0]["depth"], tree[0]["value"]) == (0, "3600.50")
    assert any("4 late.csv:2" in step["source"] for step in tree)
    changes = results.changes(DAY, since="S7")
    assert rows(changes, "charge", "delta") == [("DA_ADMIN", "0.36"), ("DA_ASSET_EN", "100.00")]

    price = det("DA_LMP_EN", {2: "26"}, ND_ID="CITY")
    (tmp_path / "s.xml").write_text(
        xml(billed("3,600.50", "13.50"), f"<ASSET_OWNER>{price}</ASSET_OWNER>")
    )
    found, *lacking = rows(results.differences(tmp_path / "s.xml"), "cause", "difference")
    assert "DA_LMP_EN" in found[0] and found[1] == "100.00"
    assert lacking and all("we lack" in cause and amount == "None" for cause, amount in lacking)

    dearer = fact({"DA_LMP_EN": "30"}, hour=2, node="CITY")
    moved = results.what_if(dearer, fact({"NO_SUCH": "1"}))
    assert rows(moved, "before", "amount", "delta") == [("3600.50", "4120.50", "520.00")]
    assert results.amounts(by=["ao", "charge"]) == amounts
    assert rows(results.refusals(), "source") == [("correction 2",)]
    assert not results.what_if(fact({"DA_SCHD": "1"}, hour=2, node="CTIY"))
    results.amounts(to_day="2026-03-31")
    said = " ".join(results.warnings().column("text").to_pylist())
    assert "CTIY" in said and "nothing is given for 2026-03-09 to 2026-03-31" in said
    assert capfd.readouterr() == ("", "")


def test_refusals_and_warnings_are_data(folder):
    (folder / "5 bad.csv").write_text(f"Day,HE,Node,DA_SCHD\n{DAY},3,CITY,lots\n")
    results = shadowsettle.read(str(folder))
    ((source, reason),) = rows(results.refusals(), "source", "reason")
    assert "5 bad.csv" in source and "lots" in reason
    assert set(results.amounts().column("quality").to_pylist()) == {"incomplete"}
    assert any("replaces" in text for text in results.warnings().column("text").to_pylist())


def test_wrong_arguments_are_named(folder):
    results = shadowsettle.read(folder)
    for ask, text in [
        (lambda: results.amounts(by=["owner"]), "owner"),
        (lambda: results.amounts(from_day="2026-03-09", to_day=DAY), "is after"),
        (lambda: results.amounts(from_day="March"), "from_day"),
        (lambda: results.determinants("DA_SHCD", DAY), "DA_SCHD"),
        (lambda: results.determinants("DA_SCHD", DAY, "S14"), "has had no S14"),
        (lambda: results.explanation("2026-03-09", "NORTH", "DA_ADMIN"), "no facts"),
        (lambda: results.explanation(DAY, "NORTH", "DA_ADMIN", hour=25), "hour"),
        (lambda: shadowsettle.read(folder, dates="dmy"), "day-first"),
    ]:
        with pytest.raises(ValueError, match=text):
            ask()
    with pytest.raises(FileNotFoundError):
        shadowsettle.read(folder / "absent.csv")
    with pytest.raises(TypeError, match="either"):
        shadowsettle.read(folder, book=folder)


def test_the_example_sums_and_plots_a_month(folder, tmp_path, capsys):
    main = runpy.run_path(str(EXAMPLE))["main"]
    assert main(str(folder), "2026-03", str(tmp_path / "march.png")) == 0
    assert capsys.readouterr().out.startswith("2026-03: net 3,614.36, of which 0.00 is estimated")
    assert (tmp_path / "march.png").read_bytes().startswith(b"\x89PNG")
    assert main(str(folder), "2026-04", str(tmp_path / "april.png")) == 1
