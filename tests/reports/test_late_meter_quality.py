"""A doubt stays with the node that causes it, even where that node's amount is zero."""

from some_charges import only
from support import cli, csv_rows, fact, node, write_events


def test_a_meter_that_is_estimated_at_its_schedule_marks_its_own_node(tmp_path):
    prices = {"DA_SCHD": "100", "DA_LMP_EN": "25", "RT_LMP_EN": "30"}
    events = [
        *(node(name, "LZN", owner="NORTH") for name in ("CITY", "TOWN")),
        *(fact(prices, hour=hour, node=name) for hour in (1, 2) for name in ("CITY", "TOWN")),
        fact({"RT_ACT_MTR": "102"}, hour=1, node="CITY"),
        *(fact({"RT_ACT_MTR": "101"}, hour=hour, node="TOWN") for hour in (1, 2)),
    ]
    path = write_events(tmp_path / "a.jsonl", events)
    with only(["RT_ASSET_EN"]):
        rows = csv_rows(cli("report", path, "--estimate", "--by", "node", "--format", "csv"))
    assert [(e["node"], e["amount"], e["quality"]) for e in rows] == [
        ("CITY", "60.00", "estimated"),
        ("TOWN", "60.00", "estimated"),  # A part has the quality of its owner's hour.
    ]
