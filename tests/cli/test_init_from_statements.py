"""`init --from`: drafts from statements, which settle those statements once they are confirmed."""

import csv
import json
import zipfile

import pytest
from small_statements import det, xml
from support import cli, csv_rows

from shadowsettle.readers.items import RawEvent
from shadowsettle.readers.reading import read_paths

MONDAY, SUNDAY = "03/09/2026", "03/08/2026"
PEAK = dict.fromkeys(range(7, 23), "10")
EVERY_HOUR = dict.fromkeys(range(1, 25), "10")


def statement(*determinants, amounts=None, day=MONDAY, kind="DA", owner="NORTH"):
    text = xml({name: {"S7": each} for name, each in (amounts or {}).items()}, *determinants)
    return text.replace(SUNDAY, day).replace("DA_STLMT", f"{kind}_STLMT").replace("NORTH", owner)


def asset(name, **determinants):
    lines = "".join(det(each, {2: value}) for each, value in determinants.items())
    return f"<ASSET_OWNER><ASSET><ASSET_NM>{name}</ASSET_NM>{lines}</ASSET></ASSET_OWNER>"


def ftr(hours, flags='FTR_TYPE_FL="PTP" OPT_FL="N"'):
    text = det("AO_FTR_PRF", hours, FTR_ID="77", SRC_ND_ID="MINN.HUB", SNK_ND_ID="CITY")
    return text.replace("<FTR_ID>", f"<DET_TYP_NM {flags}>Profile</DET_TYP_NM><FTR_ID>")


def drafted(folder, *statements):
    paths = []
    for number, text in enumerate(statements):
        (path := folder / f"{number}.xml").write_text(text)
        paths += ["--from", path]
    result = cli("init", folder / "book", *paths)
    assert result.exit_code == 0, result.stderr
    tables = [list(csv.DictReader(p.read_text().splitlines())) for p in folder.glob("book/*")]
    return {row.get("Node") or row["Contract"]: row for rows in tables for row in rows}, result


@pytest.fixture
def zipped(tmp_path):
    """In hour 2, a load buys 100 MWh at $25 and a generator sells 40 at $20. 30 are bought at a hub
    at $22, and 5 are imported at $21. An FTR of 10 MW earns $3 in each of 16 hours.
    """
    prices = {"CITY": ("25", "2"), "WIND": ("20", "0"), "MINN.HUB": ("22", "-1"), "PJMC": ("21", 0)}
    market = [
        det(name, dict.fromkeys(EVERY_HOUR, value), "MKT_DET_TYP", ND_ID=node)
        for node, (price, congestion) in prices.items()
        for name, value in (("DA_LMP_EN", price), ("DA_LMP_CG", congestion), ("DA_LMP_LS", 0))
    ]
    ends = {"SNK_ND_ID": "MINN.HUB", "DEL_ND_ID": "MINN.HUB"}
    day_ahead = statement(
        *market,
        det("ENERGY_MKT_RATE", {1: "0"}, "MKT_DET_TYP"),
        asset("CITY", DA_SCHD="100", NDL_DMD_FCST="100"),
        asset("WIND", DA_SCHD="-40"),
        det("DA_FIN", {2: "30"}, TRANSACTION_ID="BUY", **ends),
        det("DA_PHYS", {2: "5"}, TRANSACTION_ID="IMP", SRC_ND_ID="PJMC"),
        amounts={"DA_ASSET_EN": "1,700.00", "DA_NASSET_EN": "-765.00"},
    )
    funded = det("FTR_HR_ALC_FCT", dict.fromkeys(EVERY_HOUR, "1"), "MKT_DET_TYP")
    rights = statement(ftr(PEAK), funded, amounts={"FTR_HR_ALC": "-480.00"}, kind="FTR")
    with zipfile.ZipFile(path := tmp_path / "NORTH_20260316.zip", "w") as archive:
        archive.writestr("DA.xml", day_ahead)
        archive.writestr("FTR.xml", rights)
    return path


def test_a_confirmed_draft_settles_and_reconciles_with_its_statements(tmp_path, zipped):
    book = tmp_path / "book"
    said = cli("init", book, "--from", zipped).stderr
    assert "line 3, WIND (Generator?): it is a resource of some kind" in said
    assert "line 2, 77 (FTR?): its term is not stated" in said
    assert "contracts.csv: 2 rows, 0 to confirm" in said

    unconfirmed = cli("settle", book, zipped)
    assert unconfirmed.exit_code == 1 and "2 inputs refused" in unconfirmed.stderr
    assert "nodes.csv:3" in unconfirmed.stderr and "ftrs.csv:2" in unconfirmed.stderr

    for path in book.iterdir():
        path.write_text(path.read_text().replace("CONFIRM ", ""))
    settled = cli("settle", book, zipped, "--run", "S7", "--format", "csv")
    totals = {row["charge"]: row["amount"] for row in csv_rows(settled) if not row["hour"]}
    assert settled.exit_code == 0
    assert totals["DA_ASSET_EN"] == "1700.00"  # 100 x 25 - 40 x 20
    assert totals["DA_NASSET_EN"] == "-765.00"  # -30 x 22 - 5 x 21
    assert totals["FTR_HR_ALC"] == "-480.00"
    compared = cli("reconcile", book, zipped, "--statement", zipped, "--format", "csv")
    assert compared.exit_code == 0 and csv_rows(compared) == []


def test_the_folder_may_be_left_out_and_no_file_is_overwritten(tmp_path, zipped, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ftrs.csv").write_text("mine")
    result = cli("init", "--from", zipped)
    assert result.exit_code == 1 and "already has ftrs.csv" in result.stderr
    assert [path.read_text() for path in tmp_path.glob("*.csv")] == ["mine"]
    assert cli("init").exit_code == 2


@pytest.mark.parametrize(
    ("determinants", "kind"),
    [
        ({"DA_SCHD": "5", "DA_FIXED_DEMAND": "5"}, "Load"),
        ({"RT_BLL_MTR": "5"}, "CONFIRM Load"),
        ({"RT_BLL_MTR": "5", "DA_SPIN_VOL": "2"}, "CONFIRM Generator"),
        ({"DA_SCHD": "5", "RT_BLL_MTR": "-5"}, "CONFIRM Battery"),
        ({"DA_SCHD": "5", "EEW": "1"}, "Battery"),
        ({"DA_SCHD": "-5", "EEW": "0", "ESR_RETAIL_FL": "N"}, "CONFIRM Generator"),
        ({"DA_SCHD": "-5", "OWN_FORECAST_FL": "Y"}, "Generator"),
        ({"EEW": "1", "OWN_FORECAST_FL": "Y"}, "CONFIRM"),
        ({"DA_SCHD": "0"}, "CONFIRM"),
    ],
)
def test_an_assets_kind_is_marked_unless_its_determinants_prove_it(tmp_path, determinants, kind):
    rows, _ = drafted(tmp_path, statement(asset("A", **determinants)))
    assert (rows["A"]["Kind"], rows["A"]["Owner"], rows["A"]["From"]) == (
        kind,
        "NORTH",
        "2026-03-09",
    )


@pytest.mark.parametrize(
    ("name", "ends", "expected"),
    [
        ("DA_FIN", "SRC DEL", ("IBS", "NORTH", "")),
        ("DA_FIN", "SNK", ("CONFIRM IBS", "", "NORTH")),
        ("DA_FIN", "SRC SNK DEL", ("CONFIRM IBS", "", "")),
        ("DA_GFAOB", "SNK DEL", ("CONFIRM GFAOB", "", "NORTH")),
        ("RT_FIN", "SNK DEL", ("CONFIRM IBS", "", "NORTH")),
        ("RT_GFACO", "SRC", ("GFACO", "NORTH", "")),
        ("RT_PHYS", "SNK", ("PHYS", "", "NORTH")),
        ("RT_PHYS", "SRC SNK", ("CONFIRM PHYS", "NORTH", "NORTH")),
        ("RT_PHYS", "", ("CONFIRM PHYS", "", "")),
        ("NEW_NAME", "SRC", ("CONFIRM", "NORTH", "")),
    ],
)
def test_a_schedules_kind_and_side(tmp_path, name, ends, expected):
    nodes = {f"{end}_ND_ID": end for end in ends.split()}
    rows, _ = drafted(tmp_path, statement(det(name, {1: "5"}, TRANSACTION_ID="T", **nodes)))
    assert (rows["T"]["Kind"], rows["T"]["Seller"], rows["T"]["Buyer"]) == expected


@pytest.mark.parametrize(
    ("hours", "day", "peak", "mw", "doubt"),
    [
        (PEAK, MONDAY, "on", "10", ""),
        (dict.fromkeys((1, 2, 3, 4, 5, 6, 23, 24), "2.50"), MONDAY, "off", "2.5", ""),
        (EVERY_HOUR, SUNDAY, "off", "10", "no working day"),
        ({1: "10"}, MONDAY, "", "10", "not those of a class"),
        (PEAK | {7: "5"}, MONDAY, "", "", "no one size"),
    ],
)
def test_an_ftrs_class_and_size_come_from_its_profile(tmp_path, hours, day, peak, mw, doubt):
    rows, _ = drafted(tmp_path, statement(ftr(hours, 'OPT_FL="Y"'), day=day))
    cells = [rows["77"][each] for each in ("Source", "Sink", "Option", "Peak", "MW", "From", "To")]
    assert cells == ["MINN.HUB", "CITY", "Y", peak, mw, "2026-03-01", "2026-03-31"]
    assert doubt in rows["77"]["Notes"] and rows["77"]["Notes"].count("To confirm") == 1 + bool(
        doubt
    )


def test_statements_that_disagree_are_not_merged_silently(tmp_path):
    load = asset("A", DA_SCHD="5", DA_FIXED_DEMAND="5")
    rows, result = drafted(
        tmp_path,
        statement(load, det("DA_PHYS", {1: "5"}, TRANSACTION_ID="T", SRC_ND_ID="X"), day=SUNDAY),
        statement(load, det("DA_PHYS", {1: "5"}, SRC_ND_ID="X"), owner="SOUTH"),
        statement(det("DA_PHYS", {1: "5"}, TRANSACTION_ID="T", SRC_ND_ID="Y")),
    )
    assert (rows["A"]["Kind"], rows["A"]["Owner"]) == ("CONFIRM Load", "SOUTH")
    assert "its Source is given as X and Y" in rows["T"]["Notes"] and rows["T"]["Source"] == ""
    assert "nothing is drafted from a schedule or a right that has no ID" in result.stderr


def test_a_name_is_never_written_as_a_formula(tmp_path):
    rows, _ = drafted(tmp_path, statement(asset('=SUM(1,"é")', DA_SCHD="5", DA_FIXED_DEMAND="5")))
    assert rows['\'=SUM(1,"é")']["Kind"] == "Load"
    (event,) = (each for each in read_paths([tmp_path / "book"]) if isinstance(each, RawEvent))
    assert json.loads(event.data)["node"] == '=SUM(1,"é")'


def test_files_with_no_statement_draft_nothing(tmp_path):
    cli("init", tmp_path / "tables")
    result = cli("init", tmp_path / "book", "--from", tmp_path / "tables")
    assert result.exit_code == 1 and "no statement was found" in result.stderr
    assert not (tmp_path / "book").exists()
