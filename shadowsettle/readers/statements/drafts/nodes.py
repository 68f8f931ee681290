"""Drafts the table of nodes: the owner's assets, and the other nodes whose kind moves money."""

from collections import defaultdict
from collections.abc import Sequence

from shadowsettle.readers.statements.drafts.evidence import Evidence, Seen
from shadowsettle.readers.statements.drafts.rows import DraftRow, listed

HEADINGS = ("Node", "Kind", "Owner", "Intermittent", "LBA", "Zone", "Region", "From", "To", "Notes")
_VOLUMES = {"DA_SCHD", "RT_ACT_MTR", "RT_ALT_MTR", "RT_BLL_MTR"}
_OF_RESOURCES = {
    *("NXE", "EXE", "TOL_BAND", "RT_DSP_TARG_EN", "GEN_SP", "AVG_RTSP", "DA_RSG_ELIGIBILITY"),
    *("DA_ECON_MAX", "RT_ECON_MAX", "DA_REG_VOL", "DA_SPIN_VOL", "DA_SUPP_VOL"),
}
_INTERMITTENT = {"DA_DIR", "RT_DIR", "OWN_FORECAST_FL"}
_ONLY_OF = {
    "Battery": {"EEW", "DEW", "ESR_RETAIL_FL", "ESR_ENERGY_LIMIT_FL"},
    "DRR1": {"TARGETED_REDUCTION_MW"},
    "DRR2": {"DA_DRRII_SCHD_VOL", "RT_DRRII_INJ_VOL"},
    "SATOA": {"RT_SATOA_CPN"},
    "Generator": _INTERMITTENT,
}
"""The determinants that are zero for every other kind of asset."""
_OF_LOADS = {"NDL_DMD_FCST", "DA_FIXED_DEMAND", "FOA_LOAD_SHED"}


def node_rows(evidence: Evidence, schedules: Sequence[DraftRow]) -> list[DraftRow]:
    """An FTR settles alike whatever its ends are, so they get no row."""
    days: dict[str, set[str]] = defaultdict(set)
    crossings: dict[str, list[DraftRow]] = defaultdict(list)
    for name, seen in evidence.traded_nodes.items():
        days[name] |= seen.days
    for schedule in schedules:
        for end in filter(None, map(schedule.cells.get, ("Source", "Sink", "Delivery"))):
            days[str(end)].update(schedule.days)
            if schedule.cells.get("Kind") == "PHYS":
                crossings[str(end)].append(schedule)
    assets = [_asset(name, seen) for name, seen in sorted(evidence.assets.items())]
    others = sorted(days.keys() - evidence.assets.keys())
    return assets + [_other(name, days[name], crossings[name]) for name in others]


def _asset(name: str, seen: Seen) -> DraftRow:
    kind, doubt = _kind_of(seen)
    row = DraftRow(seen.days, {"Node": name, "Kind": kind}, [doubt] if doubt else [])
    row.take_owner("Owner", seen)
    if seen.not_zero & _INTERMITTENT:
        row.cells["Intermittent"] = "Y"
    if kind in ("DRR1", "DRR2"):
        row.doubts.append("if it reduces a load of yours, name that in a Host column")
    if kind == "SATOA":
        row.doubts.append("write GND as its Kind, and SATOA in an Asset column")
    if "RT_ADJ_MTR" in seen.not_zero:
        row.doubts.append("it has residual load; give its LBA, and Y in a Residual column")
    return row


def _kind_of(seen: Seen) -> tuple[str, str]:
    """With the doubt, if it is a guess."""
    proved = [kind for kind, names in _ONLY_OF.items() if names & seen.not_zero]
    if len(proved) > 1:
        return "", f"it has the determinants of {listed(proved)}; give its Kind"
    if proved:
        return proved[0], ""
    injects, withdraws = seen.negative & _VOLUMES, seen.positive & _VOLUMES
    is_resource = bool(seen.not_zero & _OF_RESOURCES)
    if injects and "DA_SCHD" in withdraws:
        return "Battery", "it both injects and is scheduled to withdraw, as storage is"
    if injects or is_resource:
        return "Generator", "it is a resource of some kind; write Wind or Solar if it is one"
    if withdraws and seen.not_zero & _OF_LOADS:
        return "Load", ""
    if withdraws:
        return "Load", "it only withdraws, but so does an idle generator or a charging battery"
    return "", "it has no volume that shows what it is; give its Kind"


def _other(name: str, days: set[str], physical: Sequence[DraftRow]) -> DraftRow:
    """A physical schedule crosses at an interface. MISO ends the names of its hubs in .HUB."""
    row = DraftRow(days, {"Node": name, "Kind": "Interface" if physical else "Hub"})
    if physical and all(schedule.doubts for schedule in physical):
        row.doubts.append("it is an end of a physical schedule that is itself in doubt")
    elif not physical and not name.endswith(".HUB"):
        row.doubts.append("you trade here; write Interface if it is one, and otherwise Hub will do")
    return row
