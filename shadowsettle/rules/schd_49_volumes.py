"""D.33.2: the load, exports and pseudo-ties by which Schedule 49 is shared.

X stands for a region: MDW or SO.
"""

from dataclasses import replace
from functools import partial

from shadowsettle.engine.column import Column
from shadowsettle.engine.determinants import Determinant, Unit, determinant
from shadowsettle.engine.grains import UNSTATED, Book, Key
from shadowsettle.engine.operations import where
from shadowsettle.engine.time_operations import sum_of_hours
from shadowsettle.rules.other_days import MONTH, YEAR, concern, market_total_over, sum_over
from shadowsettle.rules.positions import flag, step
from shadowsettle.rules.regions import for_each_region, region_of, region_withdrawn_in
from shadowsettle.rules.scopes import (
    AO,
    AO_DAY,
    AO_NODE_DAY,
    CONTRACT_DAY,
    MARKET_DAY,
    OWNER,
    SELLER_AT_SINK,
)
from shadowsettle.schemas.registrations import Contract, Node

_at_node = partial(step, per=AO_NODE_DAY, unit=Unit.MWH)
_carried = partial(step, per=AO_DAY, unit=Unit.MWH, carried=True)
_PARTS = {"LOAD": "load", "EXPORT": "exports", "PSEUDO": "pseudo-ties out of MISO"}

pseudo_pre_2014_fl = flag(
    "PSEUDO_PRE_2014_FL",
    "The generator was pseudo-tied before 2014, and so pays nothing.",
    per=CONTRACT_DAY,
    section="D.33.1",
    kinds=("PSEUDO",),
)


@_at_node()
def day_load(n_gfa_arc: Column, rt_drrii_inj_vol: Column) -> Column:
    """The day's withdrawals at an asset."""
    withdraws = (n_gfa_arc > 0) | (rt_drrii_inj_vol > 0)
    return sum_of_hours(where(withdraws, n_gfa_arc + rt_drrii_inj_vol)).sum_to(OWNER)


@_at_node()
def day_pseudo(rt_pseudo_mwh: Column, pseudo_pre_2014_fl: Column, is_interface: Column) -> Column:
    """The day's pseudo-tie sales, at the interface that they leave by."""
    sold = sum_of_hours(where(~pseudo_pre_2014_fl, rt_pseudo_mwh)).sum_to(SELLER_AT_SINK)
    return where(is_interface, sold)


@for_each_region
@_carried()
def day_load_in_x(day_load: Column, share_in_x: Column) -> Column:
    """The owner's load in the {x}."""
    return (day_load * share_in_x).sum_to(AO)


@for_each_region
@_carried()
def day_export_in_x(day_exports: Column, share_in_x: Column) -> Column:
    """The owner's exports from the {x}."""
    return (day_exports * share_in_x).sum_to(AO)


@for_each_region
@_carried()
def day_pseudo_in_x(day_pseudo: Column, share_in_x: Column) -> Column:
    """The owner's pseudo-ties out of the {x}."""
    return (day_pseudo * share_in_x).sum_to(AO)


def _may_count(region: str, book: Book, owner: str, held: Node | Contract) -> list[Key]:
    is_pseudo = isinstance(held, Contract) and held.kind == "PSEUDO" and held.seller == owner
    found = (
        region_of(book, getattr(held, "sink", None))
        if is_pseudo
        else region_withdrawn_in(book, held)
    )
    return [(owner,)] if found in (region, UNSTATED) else []


def _added(*parts: Column) -> Column:
    return sum(parts[1:], parts[0])


def _sum(period: str, name: str, summary: str, *parts: str) -> Determinant:
    declare = determinant(per=AO_DAY, unit=Unit.MWH, section="D.33.2", read_on=f"CLOSES_{period}")
    return replace(declare(_added), name=name, summary=summary, arguments=parts)


def _volumes(period: str, suffix: str) -> list[Determinant]:
    """The guide's sums by part, by region and by owner. A year's names end in _YR."""
    span, declared = period.lower(), list[Determinant]()
    days = {each.name: each for each in (*day_load_in_x, *day_export_in_x, *day_pseudo_in_x)}
    for member in for_each_region.members:
        x, where_and_when = member.word, f"in the {member.title} for the {span}."
        for part, words in _PARTS.items():
            declared += sum_over(
                period,
                f"AO_{part}_VOL_{x}{suffix}",
                f"The owner's {words} {where_and_when}",
                of=days[f"DAY_{part}_IN_{x}"],
                concerns=f"COUNTS_IN_{x}",
                section="D.33.2",
            )
        own, parts = f"AO_TOTAL_VOL_{x}{suffix}", [f"AO_{each}_VOL_{x}{suffix}" for each in _PARTS]
        declared += [
            _sum(period, own, f"The owner's whole volume {where_and_when}", *parts),
            market_total_over(
                period,
                f"{x}_TOTAL_VOL{suffix}",
                f"All owners' volume {where_and_when}",
                of=own,
                unit=Unit.MWH,
                section="D.33.2",
            ),
        ]
    both = partial(_sum, period)
    own_parts = (f"AO_TOTAL_VOL_MDW{suffix}", f"AO_TOTAL_VOL_SO{suffix}")
    market_parts = (f"MDW_TOTAL_VOL{suffix}", f"SO_TOTAL_VOL{suffix}")
    market = both(f"MISO_MKT_TOTAL_VOL{suffix}", f"All volume for the {span}.", *market_parts)
    return [
        *declared,
        both(f"AO_MKT_TOTAL_VOL{suffix}", f"The owner's whole volume for the {span}.", *own_parts),
        replace(market, per=MARKET_DAY),
    ]


counts = tuple(concern(f"COUNTS_IN_{x}", AO, partial(_may_count, x)) for x in ("MDW", "SO"))
volumes = (*_volumes(MONTH, ""), *_volumes(YEAR, "_YR"))
