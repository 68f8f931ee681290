"""MISO's public reports in a folder that is followed, in estimates, and with their options."""

from datetime import datetime

import public_reports as miso
from file_reading import text
from importing import Desk
from memory_log import MemoryLog
from support import cli, csv_rows, fact, generator, node, write_events

from shadowsettle.cli.following import Stop
from shadowsettle.cli.watch import Watcher
from shadowsettle.feeds.folder_watch import FolderWatch
from shadowsettle.publishing.checkpoints import WatchPublisher
from shadowsettle.publishing.imports import Imports
from shadowsettle.readers.choices import NO_CHOICES
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.service.log_source import LogSource

DAY, NEXT = "2026-10-20", "2026-10-21"
TOWN = node("TOWN", "LZN", owner="MUNI", lba="L1")
RATES = miso.rates([datetime(2026, 1, 1), datetime(2026, 10, 1)], ["", "ENERGY_MKT_RATE", 1, 0.1])


def load(day):
    return fact({"DA_SCHD": "100", "RT_ACT_MTR": "110"}, day=day, hour=9, node="TOWN")


def has(log, day, name, key=()):
    snapshot = LogSource(log).snapshot(day, "provisional")
    return bool(snapshot.standing(CATALOG.determinants[name], [key]))


def amounts(*arguments):
    rows = csv_rows(cli("settle", *arguments, "--format", "csv"))
    return {(e["day"], e["charge"]): (e["amount"], e["quality"]) for e in rows if not e["hour"]}


def test_a_followed_report_reaches_each_new_day_and_no_other(tmp_path):
    desk = Desk(tmp_path)
    desk.write("nodes.jsonl", TOWN)
    (tmp_path / "rates.xlsx").write_bytes(RATES)
    (tmp_path / "20260901_cpnode_reszone.xlsx").write_bytes(miso.reserve_zones(TOWN=1))
    desk.look()
    desk.write("a.jsonl", load(DAY))
    desk.restart()
    desk.write("b.jsonl", load(NEXT))
    assert Imports(desk.log).days() == {DAY, NEXT}
    for day in (DAY, NEXT):
        assert has(desk.log, day, "ENERGY_MKT_RATE")
        assert has(desk.log, day, "PCT_CPN_IN_ZN", ("TOWN", "Zone 1"))
    desk.write("nodes.jsonl", TOWN | {"zone": "Zone 2"})
    assert not has(desk.log, DAY, "PCT_CPN_IN_ZN", ("TOWN", "Zone 1"))


def test_a_watch_publishes_a_report_for_each_new_day(tmp_path):
    log = MemoryLog(2)
    write_events(tmp_path / "a.jsonl", [TOWN, load(DAY)])
    (tmp_path / "rates.xlsx").write_bytes(RATES)
    with WatchPublisher(log, log.appender("watch")) as publisher:
        watcher = Watcher(FolderWatch(tmp_path, 1), publisher, NO_CHOICES, Stop())
        for now in (0, 2, 4, 6):
            if now == 4:
                write_events(tmp_path / "b.jsonl", [load(NEXT)])
            watcher.look(now)
    assert Imports(log).days() == {DAY, NEXT}
    assert has(log, NEXT, "ENERGY_MKT_RATE")


def test_estimates_come_from_reports_that_end_before_the_book(tmp_path):
    write_events(tmp_path / "book.jsonl", [TOWN, load(DAY)])
    totals = [["START", "STOP", "TOTAL RNU"], ["09/01/2026", "09/30/2026", 36000]]
    volumes = [
        ["STARTTIME", "BILL_DETERMINANT", "CHANNEL", *miso.hours()],
        ["10/13/2026", "MISO_RT_BILL_MTR", 1, *[1000] * 24],
    ]
    uplift = miso.workbook({"MKT TOT": totals, "hourly miso_rt_bill_mtr": volumes})
    (tmp_path / "20261020_ms_rnu_srw.xlsx").write_bytes(uplift)
    rsg = miso.rsg([(datetime(2026, 10, 13), [3] * 24)])
    (tmp_path / "20261020_ms_rsg_srw.xlsx").write_bytes(rsg)
    found = amounts(tmp_path, "--estimate", "--run", "S7")
    assert found[DAY, "RT_RNU"] == ("5.50", "estimated")  # 110 x 36,000 / (1,000 x 720)
    assert found[DAY, "RT_RSG_DIST1"][0] == "30.00"  # 10 x 3
    assert {day for day, _ in found} == {DAY}


def test_a_resource_takes_the_prices_of_the_zone_that_the_report_gives(tmp_path):
    awards = [fact({"DA_STR_VOL": "4"}, day=DAY, hour=9, node=name) for name in ("G", "H")]
    write_events(tmp_path / "book.jsonl", [generator("G"), generator("H", "SOUTH"), *awards])
    (tmp_path / "20260901_cpnode_reszone.xlsx").write_bytes(miso.reserve_zones(G=3, X=1, Y=9))
    prices = miso.short_term(["Hour Ending"], [[9]])
    (tmp_path / "20261020_da_expost_str_mcp.xlsx").write_bytes(prices)
    rows = csv_rows(cli("settle", tmp_path, "--charge", "DA_ASM_STR", "--format", "csv"))
    assert [(e["ao"], e["amount"], e["quality"], e["missing"]) for e in rows if not e["hour"]] == [
        ("NORTH", "-14.00", "estimated", ""),  # 4 x 3.5
        ("SOUTH", "0.00", "incomplete", "DA_STR_MCP"),
    ]


def test_a_desk_with_no_asset_names_its_participant(tmp_path):
    (tmp_path / "MarketResults_Oct26.csv").write_text(miso.auction({}))
    (tmp_path / "fees.csv").write_text(text("Day,FTR_ADMIN_RATE", "2026-10-01,0.01"))
    found = amounts(tmp_path, "--ftr-participant", "MUNI=DESK")
    assert found["2026-10-01", "FTR_MO_TXN"] == ("900.00", "complete")  # 10 MW x 90
