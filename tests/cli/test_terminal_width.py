"""Tables fit 120 columns and show titles, and repeated messages are summed up."""

from some_charges import only
from support import cli, fact, node, write_events


def test_a_table_fits_and_repeated_warnings_share_a_line(tmp_path):
    loads = [f"LONG.NAMED.LOAD{number}" for number in range(6)]
    events = [node(name, "LZN", owner="A_RATHER_LONG_OWNER_NAME") for name in loads]
    values = {"DA_SCHD": "1000000", "DA_LMP_EN": "250", "RT_ACT_MTR": "1000000"}
    days = ("2026-03-08", "2026-03-09", "2026-03-10")
    events += [fact(values, day=day, hour=1, node=name) for day in days for name in loads]
    result = cli("settle", write_events(tmp_path / "events.jsonl", events))

    assert max(map(len, result.stdout.splitlines())) <= 120
    (energy, *_) = (line for line in result.stdout.splitlines() if "DA_ASSET_EN" in line)
    assert "1,500,000,000.00" in energy and "Day-ahead asset" in energy
    said = result.stderr.splitlines()
    (silent,) = (line for line in said if "no meter reading and no schedule" in line)
    assert all(name in silent for name in loads)
    (incomplete,) = (line for line in said if line.startswith("incomplete:"))
    assert "2026-03-08..2026-03-10 provisional" in incomplete and incomplete.endswith(" more")


def test_a_wide_report_splits_no_code_and_lists_the_titles_below(tmp_path):
    bought = fact({"DA_SCHD": "100", "DA_LMP_EN": "25"}, hour=1, node="ACME.LOAD")
    path = write_events(tmp_path / "a.jsonl", [node("ACME.LOAD", "LZN", owner="ACME"), bought])
    with only(["DA_ASSET_EN"]):
        shown = cli("report", path, "--by", "month,day,hour,ao,charge,node,contract").stdout
    assert max(map(len, shown.splitlines())) <= 120
    words = "2026-03 2026-03-08 1 ACME DA_ASSET_EN ACME.LOAD 2,500.00 complete 100.000 25.0000"
    assert words.split() in [line.split() for line in shown.splitlines()]
    assert "DA_ASSET_EN: Day-ahead asset energy" in shown
