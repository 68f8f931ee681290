"""Every format holds the same exact numbers, and users' text stays text."""

import json
from decimal import Decimal

import openpyxl
import pyarrow.parquet as pq
import pytest
from some_charges import only
from support import cli, fact, node, write_events

OWNER = "=1+1"


@pytest.fixture
def report(tmp_path):
    (folder := tmp_path / "files").mkdir()
    bought = fact({"DA_SCHD": "3", "DA_LMP_EN": "0.7"}, hour=1, node="CITY")
    write_events(folder / "a.jsonl", [node("CITY", "LZN", owner=OWNER), bought])
    with only(["DA_ASSET_EN"]):
        yield lambda *more: cli("report", folder, "--by", "ao", *more)


def test_each_format_is_exact(report, tmp_path):
    assert report("--format", "csv").stdout.splitlines()[1].startswith("'=1+1,2.10,complete")
    (row,) = json.loads(report("--format", "json").stdout)
    assert (row["ao"], row["amount"]) == (OWNER, "2.10")
    report("--out", tmp_path / "a.parquet")
    (row,) = pq.read_table(tmp_path / "a.parquet").to_pylist()
    assert (row["ao"], row["amount"]) == (OWNER, Decimal("2.10"))
    report("--out", tmp_path / "a.xlsx")
    owner, amount, *_ = openpyxl.load_workbook(tmp_path / "a.xlsx").active[2]
    assert (owner.value, owner.data_type, str(amount.value)) == (OWNER, "s", "2.1")


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("files/a.csv", "pass for a statement"),
        ("a.txt", "needs a --format"),
        ("no/a.csv", "no folder"),
    ],
)
def test_a_file_that_cannot_be_meant_is_refused(report, tmp_path, name, problem):
    result = report("--out", tmp_path / name)
    assert result.exit_code == 2 and problem in result.stderr
    assert not (tmp_path / name).exists()
