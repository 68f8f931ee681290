"""What MISO would publish to a participant, taken from a whole market's settlement."""

import re
from pathlib import Path

import numpy as np

from shadowsettle.rules.catalog import CATALOG


def asked_of_a_participant():
    """The figures in the first table of docs/allocations.md, each product's spelt out."""
    page = (Path(__file__).parent.parent / "docs/allocations.md").read_text()
    table = page.split("## For a participant")[1].split("\n## ")[0]
    cells = [line.split("|")[2] for line in table.splitlines() if line.startswith("| `")]
    names = re.findall(r"`(\w+)`", " ".join(cells))
    return {name.replace("_x_", f"_{x}_") for name in names for x in ("REG", "SPIN", "SUPP", "STR")}


def figures_of(evaluation, name):
    """A determinant's values, by the coordinates and the hour that a fact of it would have."""
    each = CATALOG.determinants[name]
    rows = evaluation.layout.rows[each.per.scope]
    values = evaluation.column(each).values
    values = values.rearranged(lambda cells: np.broadcast_to(cells, (24, 1, len(rows))))
    for key, row in rows.items():
        place = {n: v for n, v in zip(each.per.scope.coordinates, key, strict=True) if v}
        for hour in range(1, 25) if each.per.step else [None]:
            yield {**place, "hour": hour}, values.fraction(((hour or 1) - 1, 0, row))


def decimal(fraction):
    return f"{round(fraction * 10**24)}e-24"
