"""Traces each incomplete charge type down to the inputs that it lacks."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import NamedTuple

from shadowsettle.engine.column import is_name
from shadowsettle.engine.determinants import Charge
from shadowsettle.engine.evaluation import Evaluation
from shadowsettle.estimator.figures import is_market_price
from shadowsettle.rules.catalog import CATALOG

_LEFT_TO_OTHERS = {
    *("RT_ACT_MTR", "RT_BLL_MTR", "RES_LP_VOL", "NXE"),
    *(name for name, each in CATALOG.determinants.items() if is_market_price(each)),
}
"""Meters have a method of their own, and prices have none."""


class Lack(NamedTuple):
    causes: tuple[str, ...]
    """The incomplete determinants that it reads, and that make it incomplete."""
    is_explained: bool
    """It would be complete if they were."""


Lacks = Mapping[str, Lack]


def lacks_of(evaluation: Evaluation, charges: Iterable[Charge]) -> Lacks:
    """By name, each determinant on the way from a charge type to something that is missing."""

    @cache
    def missing(name: str) -> set[str]:
        marks = evaluation.column(CATALOG.determinants[name]).marks
        return {m for m, mask in marks.items() if is_name(m) and mask.any()} - _LEFT_TO_OTHERS

    lacks: dict[str, Lack] = {}
    waiting = [charge.name for charge in charges if missing(charge.name)]
    while waiting:
        if (name := waiting.pop()) in lacks:
            continue
        each, own = CATALOG.determinants[name], missing(name)
        is_named = each.fact_name in own
        causes = [r for r in each.reads if missing(r) and (is_named or missing(r) & own)]
        unexplained = own.difference([each.fact_name], *map(missing, causes))
        lacks[name] = Lack(tuple(causes), bool(causes) and not unexplained)
        waiting += causes
    return lacks
