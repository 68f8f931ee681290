"""Reads the running amounts that changed out of an evaluation, as the bytes of their records."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from shadowsettle.engine.determinants import Charge
from shadowsettle.engine.evaluation import Changes, Evaluation
from shadowsettle.engine.exact import Array, Mask
from shadowsettle.engine.operations import CENT_PLACES
from shadowsettle.engine.time_operations import sum_of_hours
from shadowsettle.ledger.cell_texts import decimal_pieces, joined, texts
from shadowsettle.ledger.cells import COMPLETE, Cells
from shadowsettle.rules.scopes import AO, AO_NODE, NODE
from shadowsettle.schemas import provisional_records as records
from shadowsettle.schemas.amounts import Quality, provisional_key
from shadowsettle.schemas.market_time import HOURS

_NODE_PLACES = 6
_BREAK = "\n"
"""JSON has none of its own."""
Record = tuple[str, Quality, bytes]
"""A key, a quality, and the record up to its position."""


class RunningRecords:
    def __init__(self, day: str, evaluation: Evaluation, with_blanks: bool) -> None:
        """It holds until the evaluation's next refresh. A blank record only withdraws another."""
        self._day, self._evaluation, self._with_blanks = day, evaluation, with_blanks
        self._owners = [ao for (ao,) in evaluation.layout.rows[AO]]
        self._owner_texts = texts(list(map(records.owner_text, self._owners)))

    def changed(self, charge: Charge, changes: Changes) -> Iterator[Record]:
        yield from self._of_hours(charge, changes)
        yield from self._of_day(charge, changes)

    def _of_day(self, charge: Charge, changes: Changes) -> Iterator[Record]:
        """What the day's amount holds beyond its hours, so that all records add up to it."""
        evaluation = self._evaluation
        can_differ = charge.has_daily_part or evaluation.has_facts_of(charge.daily)
        if not can_differ or changes.keys().isdisjoint(d.name for d in charge.totals):
            return
        rest = evaluation.column(charge.daily)
        if charge.hourly:
            rest = rest - sum_of_hours(evaluation.column(charge.hourly)).with_marks({})
        everyone = np.ones((1, len(self._owners)), dtype=bool)
        yield from self._records(charge, Cells(rest.in_full(), 1, CENT_PLACES), [None], everyone)

    def _of_hours(self, charge: Charge, changes: Changes) -> Iterator[Record]:
        if not charge.hourly or changes.keys().isdisjoint(d.name for d in charge.determinants):
            return
        touched = self._touched(charge, changes)
        if hours := np.flatnonzero(touched.any(axis=1)).tolist():
            totals = Cells(self._evaluation.column(charge.hourly, hours), len(hours), CENT_PLACES)
            nodes = self._nodes(charge, hours, touched[hours])
            endings = [hour + 1 for hour in hours]
            yield from self._records(charge, totals, endings, touched[hours], nodes)

    def _touched(self, charge: Charge, changes: Changes) -> Mask:
        """The hours and owners whose amount, or any of whose nodes, changed."""
        touched = np.zeros((HOURS, len(self._owners)), dtype=bool)
        touched |= changes.get(charge.totals[-1].name, False)
        for by_node in charge.by_node or ():
            if by_node.name in changes and not touched.all():
                changed = changes[by_node.name]
                hours, rows = np.divmod(np.flatnonzero(changed), changed.shape[1])
                touched[hours, self._evaluation.layout.index(AO_NODE, AO)[rows]] = True
        return touched

    def _records(
        self,
        charge: Charge,
        cells: Cells,
        hours: Sequence[int | None],
        touched: Mask,
        nodes: Array | None = None,
    ) -> Iterator[Record]:
        if not self._with_blanks:
            touched = touched & (
                cells.not_blank if nodes is None else cells.not_blank | (nodes != "")
            )
        places, rows = at = np.nonzero(touched)
        grades = cells.grades(known := {COMPLETE: 0}, at)
        day, name = self._day, charge.name
        middles = [
            records.grade_text(quality, missing) + records.grade_end(assumed, estimates, day)
            for quality, missing, assumed, estimates in known
        ]
        pieces: list[Array | str] = [
            records.START,
            *decimal_pieces(cells.counts[at], CENT_PLACES),
            texts(middles)[grades],
            self._owner_texts[rows],
            texts([records.hour_text(name, hour) for hour in hours])[places],
            "" if nodes is None else nodes[at],
            "]" + _BREAK,
        ]
        contents = joined(pieces, len(rows)).encode().split(_BREAK.encode())[:-1]
        pairs = zip(rows.tolist(), places.tolist(), strict=True)
        keys = [provisional_key(day, self._owners[row], name, hours[n]) for row, n in pairs]
        qualities = texts([each.quality for each in known])[grades].tolist()
        return zip(keys, qualities, contents, strict=True)

    def _nodes(self, charge: Charge, hours: list[int], touched: Mask) -> Array | None:
        """By hour and owner, the nodes of those that are touched, in the order of their names."""
        if not charge.by_node:
            return None
        amounts, volumes = (
            Cells(self._evaluation.column(by_node, hours), len(hours), _NODE_PLACES)
            for by_node in charge.by_node
        )
        order, owners, names = self._positions
        wanted = (amounts.not_blank | volumes.not_blank)[:, order] & touched[:, owners]
        places, ranks = np.nonzero(wanted)
        at = places, order[ranks]
        grades = amounts.grades(known := {COMPLETE: 0}, at)
        cells = places * len(self._owners) + owners[ranks]
        is_last = np.diff(cells, append=-1) != 0
        ends = [
            records.node_end(each.assumed, each.estimates) + end
            for each in known
            for end in (",", _BREAK)
        ]
        pieces: list[Array | str] = [
            records.START,
            *decimal_pieces(amounts.counts[at], _NODE_PLACES),
            texts([records.grade_text(each.quality, each.missing) for each in known])[grades],
            names[ranks],
            *decimal_pieces(volumes.counts[at], _NODE_PLACES),
            texts(ends)[2 * grades + is_last],
        ]
        nodes = np.full(touched.size, "", dtype=object)
        nodes[cells[is_last]] = texts(joined(pieces, len(cells)).split(_BREAK)[:-1])
        return nodes.reshape(touched.shape)

    @cached_property
    def _positions(self) -> tuple[Array, Array, Array]:
        """Owners' rows at nodes, sorted by owner and node, with each one's owner and text."""
        layout = self._evaluation.layout
        nodes = [node for (node,) in layout.rows[NODE]]
        ranks = np.argsort(np.array(sorted(range(len(nodes)), key=nodes.__getitem__), np.intp))
        owners, at = layout.index(AO_NODE, AO), layout.index(AO_NODE, NODE)
        order = np.argsort(owners * len(nodes) + ranks[at])
        return order, owners[order], texts(list(map(records.node_text, nodes)))[at[order]]
