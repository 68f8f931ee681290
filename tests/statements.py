"""Writes a settled day as MISO's statement, with every determinant that the layout can place."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from xml.sax.saxutils import escape

import numpy as np
from support import as_bytes

from shadowsettle.engine.determinants import PLACES, Unit
from shadowsettle.engine.grains import Step
from shadowsettle.engine.notation import value_text
from shadowsettle.ledger.entries import read_entry
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.privacy import is_private, owners_of

TAGS = {"node": "ND_ID", "contract": "TRANSACTION_ID"}
TOTALS = {charge.daily for charge in CATALOG.charges}


def with_sources(events):
    ledger = Ledger(keeps_snapshots=True)
    for line, event in enumerate(events, 1):
        ledger.apply(replace(read_entry(as_bytes(event)), source=f"line {line}"))
    return ledger


def tag(name, text):
    return f"<{name}>{escape(str(text))}</{name}>"


def statement_xml(snapshot, ao, kind="RT", names=None, nudged=None):
    """`names` limits the determinants. `nudged` adds cents to a (charge, hour) and its day."""
    nudged = nudged or {}
    charges = [charge for charge in CATALOG.charges if charge.name.startswith(kind)]
    year, month, day = snapshot.day.split("-")
    lines = [
        f'<?xml version="1.0" encoding="UTF-8"?>\n<{kind}_STLMT>',
        tag("ASSET_OWNER_NAME", ao),
        tag("OPERATING_DATE", f"{month}/{day}/{year}"),
        tag("SETTLEMENT_CODE", snapshot.run),
        "<LINE_ITEMS>",
    ]
    for charge in charges:
        values = next((v for _, v in own_rows(snapshot, charge.daily, ao)), {})
        cents = sum(count for (name, _), count in nudged.items() if name == charge.name)
        amount = printed(charge.daily, values.get(1, 0) + Fraction(cents, 100))
        part = tag("STLMT_TYP_CD", snapshot.run) + tag("AMT", amount)
        lines.append(
            f"<CHG_TYP>{tag('CHG_TYP_ID', charge.name)}<STLMT_TYP>{part}</STLMT_TYP></CHG_TYP>"
        )
    lines.append("</LINE_ITEMS>")
    public, private = [], []
    for each in CATALOG.needed_for(charge.daily for charge in charges):
        can_be_placed = set(each.per.scope.coordinates) <= {"ao", *TAGS}
        is_wanted = names is None or each.name in names
        if can_be_placed and is_wanted and not each.internal and each not in TOTALS:
            found = private if is_private(each.per.scope) else public
            found += determinant_lines(snapshot, each, ao, nudged)
    return "\n".join([*lines, *public, "<ASSET_OWNER>", *private, f"</ASSET_OWNER></{kind}_STLMT>"])


def determinant_lines(snapshot, each, ao, nudged):
    element = "DET_TYP" if is_private(each.per.scope) else "MKT_DET_TYP"
    name = each.name + "_INT" * (each.per.step == Step.INTERVAL and not each.name.endswith("_INT"))
    for key, values in own_rows(snapshot, each, ao):
        place = zip(each.per.scope.coordinates, key, strict=True)
        yield f"<{element}>" + tag("DET_TYP_ID", name)
        yield from (tag(TAGS[coordinate], text) for coordinate, text in place if coordinate in TAGS)
        if each.per.scope.coordinates == ("contract",) and key[0] in snapshot.book.contracts:
            yield from terms_of(snapshot.book.contracts[key[0]], ao)
        for number, value in values.items():
            cents = nudged.get((each.name.removesuffix("_HR"), number), 0)
            text = tag("VAL", printed(each, value + Fraction(cents, 100)))
            yield f"<INT>{tag('INT_NUM', number)}{text}</INT>" if each.per.step else text
        yield f"</{element}>"


def terms_of(contract, ao):
    """A party to a schedule is shown its own end."""
    is_right = contract.kind in ("FTR", "ARR")
    ends = {
        "SRC_ND_ID": (is_right or contract.seller == ao) and contract.source,
        "SNK_ND_ID": (is_right or contract.buyer == ao) and contract.sink,
        "DEL_ND_ID": contract.delivery,
    }
    yield from (tag(name, node) for name, node in ends.items() if node)
    if contract.kind == "FTR":
        kind, option = "FGR" if contract.flowgate else "PTP", "NY"[contract.option]
        yield f'<DET_TYP_NM FTR_TYPE_FL="{kind}" OPT_FL="{option}">FTR</DET_TYP_NM>'


def own_rows(snapshot, each, ao):
    """The rows that are not all zero, with their complete values by hour or interval."""
    column, scope = snapshot.column(each.name), each.per.scope
    rows = snapshot.evaluation.layout.rows[scope]
    shape = (*each.per.step.shape, len(rows))
    values = column.values.rearranged(lambda cells: np.broadcast_to(cells, shape))
    is_whole = np.broadcast_to(~column.incomplete, shape)
    for key, row in rows.items():
        is_own = ao in owners_of(snapshot.book, scope, key) or not is_private(scope)
        if is_own and (values.nonzero()[:, :, row] & is_whole[:, :, row]).any():
            times = np.argwhere(is_whole[:, :, row]).tolist()
            yield key, {h * shape[1] + i + 1: values.fraction((h, i, row)) for h, i in times}


def printed(each, value):
    if each.unit in (Unit.FLAG, Unit.CODE):
        return value_text(each, value, None)
    places = PLACES.get(each.unit, 8) if each.formula else 8
    return f"{Decimal(round(value * 10**places)).scaleb(-places):,f}"
