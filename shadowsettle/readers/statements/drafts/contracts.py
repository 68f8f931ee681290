"""Drafts the tables of schedules and of rights."""

from collections.abc import Iterator
from datetime import date

from shadowsettle.readers.statements.drafts.evidence import ENDS, Evidence, Seen
from shadowsettle.readers.statements.drafts.rows import DraftRow, listed
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.market_time import HOURS, month_end, month_start
from shadowsettle.schemas.peak_calendar import HOLIDAYS, PEAK_DAYS, PEAK_HOURS, WEEKDAYS, is_holiday

_LAST = ("From", "To", "Notes")
SCHEDULE_HEADINGS = ("Contract", "Kind", "Seller", "Buyer", "Source", "Sink", "Delivery", *_LAST)
RIGHT_HEADINGS = ("Contract", "Kind", "Buyer", "Source", "Sink", "Option", "Peak", "MW", *_LAST)
_KINDS = ("IBS", "PHYS", "GFACO", "GFAOB", "FTR", "ARR", "PSEUDO", "ECCH", "HVDC")
"""The likelier first."""
_RIGHTS = ("FTR", "ARR")
_DELIVERED = ("IBS", "GFAOB", "ECCH", "PSEUDO")
_PARTY_AT = {"source": "Seller", "sink": "Buyer"}
_BID_PRICES = {"DA_BID_PRICE", "DA_OFFER_PRICE", "DA_WT_PRICE"}


def contract_rows(evidence: Evidence) -> tuple[list[DraftRow], list[DraftRow]]:
    """The schedules, and the rights."""
    schedules, rights = [], []
    for name, seen in sorted(evidence.contracts.items()):
        kinds = _possible_kinds(seen, evidence)
        row = DraftRow(seen.days, {"Contract": name})
        if len(kinds) in (0, len(_KINDS)):
            row.doubts.append("its determinants show no one kind of contract; give its Kind")
        else:
            row.cells["Kind"] = kinds[0]
            row.doubts += [f"it may be {' or '.join(kinds[1:])} instead"] * (len(kinds) > 1)
        for end in ENDS:
            row.take(end.title(), seen.terms[end])
        if row.cells.get("Kind") in _RIGHTS:
            rights.append(_right(row, seen))
        else:
            schedules.append(_schedule(row, seen, evidence))
    return schedules, rights


def _possible_kinds(seen: Seen, evidence: Evidence) -> list[str]:
    """Each determinant is of some kinds only. Where all are zero, their names have to do."""
    kinds = set(_KINDS)
    for name in seen.not_zero or seen.names:
        if allowed := {kind for each in CATALOG.spellings.get(name, []) for kind in each.kinds}:
            kinds &= allowed
    if "IBS" in kinds and "PHYS" not in kinds and evidence.with_option_b.isdisjoint(seen.owners):
        kinds -= {"GFAOB", "ECCH"}
    if "PHYS" in kinds and "IBS" not in kinds and not (seen.terms["source"] and seen.terms["sink"]):
        kinds -= {"HVDC"}
    return [kind for kind in _KINDS if kind in kinds]


def _schedule(row: DraftRow, seen: Seen, evidence: Evidence) -> DraftRow:
    """A statement that names one end is of the party at that end."""
    parties: dict[str, set[str]] = {"Seller": set(), "Buyer": set()}
    for owner, ends in sorted(seen.ends_shown.items()):
        if not ends:
            row.doubts.append(f"no end is named; give {owner} as Seller or Buyer, and its node")
        elif len(ends) > 1:
            row.doubts.append(f"both ends are named, so {owner} may be Seller, Buyer or both")
            own = {name for name, asset in evidence.assets.items() if owner in asset.owners}
            is_wheeled = row.cells.get("Kind") == "PHYS"
            ends = {end for end in ends if is_wheeled or seen.terms[end] & own}
        for end in ends:
            parties[_PARTY_AT[end]].add(owner)
    for heading, owners in parties.items():
        row.take(heading, owners)
    if row.cells.get("Kind") in _DELIVERED and not seen.terms["delivery"]:
        row.doubts.append("no delivery node is named; give its Delivery")
    if seen.names & _BID_PRICES:
        row.doubts.append("it has a price; put dispatchable or up_to_tuc in a Pricing column")
    return row


def _right(row: DraftRow, seen: Seen) -> DraftRow:
    """Its volume follows from its registration, so a wrong term would settle days unseen."""
    row.take_owner("Buyer", seen)
    row.cells |= {"From": month_start(min(seen.days)), "To": month_end(max(seen.days))}
    row.doubts.append("its term is not stated, so From and To span the months seen")
    if row.cells["Kind"] == "ARR":
        row.doubts.append("give an ARR's MW and Peak, and add its Stage and Price")
        return row
    if types := {each.upper() for each in seen.terms["ftr_type"]} - {"PTP"}:
        row.doubts.append(f"its type is {listed(types)}; put a flowgate in a Flowgate column")
    elif not (seen.terms["source"] and seen.terms["sink"]):
        row.doubts.append("its ends are not both named; give its Source and Sink")
    row.take("Option", {each.upper() for each in seen.terms["option"]})
    if not seen.terms["option"]:
        row.doubts.append("it may be an option or an obligation; give Y or N as its Option")
    row.doubts += _take_profile(row, seen)
    return row


def _take_profile(row: DraftRow, seen: Seen) -> Iterator[str]:
    sizes = {mw for _, hours in seen.profiles.values() for mw in hours.values() if mw}
    if len(sizes) != 1 or min(sizes) < 0:
        yield "its profile shows no one size; give its MW and Peak, in a row for each size"
        return
    row.cells["MW"] = sizes.pop().normalize()
    held = {day: {hour for hour, mw in of[1].items() if mw} for day, of in seen.profiles.items()}
    fitting = [
        peak
        for peak in ("on", "off", "")
        if all(hours == _hours_of(peak, day) for day, hours in held.items())
    ]
    if not fitting:
        yield "its hours are not those of a class in MISO's calendar; give its Peak"
        return
    row.cells["Peak"] = fitting[0]
    if len(fitting) > 1:
        yield "it was seen on no working day; empty its Peak if it holds on peak too"


def _hours_of(peak: str, day: str) -> set[int]:
    every, when = set(range(1, HOURS + 1)), date.fromisoformat(day)
    works = WEEKDAYS[when.weekday()] in PEAK_DAYS and not is_holiday(when, HOLIDAYS)
    on_peak = set(PEAK_HOURS) if works else set()
    return {"on": on_peak, "off": every - on_peak, "": every}[peak]
