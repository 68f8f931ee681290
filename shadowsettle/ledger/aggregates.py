"""A day's running amounts per asset owner, charge type and hour, each split by node."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from hashlib import blake2b

import numpy as np

from shadowsettle.engine.determinants import Charge
from shadowsettle.engine.evaluation import Changes, Evaluation
from shadowsettle.engine.exact import Mask
from shadowsettle.engine.operations import CENT_PLACES
from shadowsettle.ledger.cells import BLANK, Cells
from shadowsettle.rules.scopes import AO, AO_NODE
from shadowsettle.schemas.amounts import NodeAmount, Position, Provisional
from shadowsettle.schemas.market_time import HOURS

_NODE_PLACES = 6


class Aggregates:
    def __init__(self, day: str, charges: Sequence[Charge], stored: Iterable[Provisional]) -> None:
        self._day = day
        self._charges = charges
        # Only digests: a whole market's amounts and their nodes would take gigabytes as objects.
        self._standing = {
            (amount.ao, amount.charge, amount.hour): _digest(amount)
            for amount in stored
            if not _is_empty(amount)
        }
        self._evaluation: Evaluation | None = None

    def update(self, evaluation: Evaluation, position: Position) -> list[Provisional]:
        """Refresh the evaluation, and return the aggregates that now differ."""
        changes = evaluation.refresh()
        # Under another book an owner may have no row at all, and then reports no change.
        unseen = set(self._standing) if evaluation is not self._evaluation else set()
        self._evaluation = evaluation
        changed = []
        for charge in self._charges:
            for amount in self._read(evaluation, charge, changes, position):
                unseen.discard((amount.ao, amount.charge, amount.hour))
                changed += self._restated(amount)
        for ao, name, hour in sorted(unseen, key=lambda key: (*key[:2], key[2] or 0)):
            nothing = Provisional(
                day=self._day,
                ao=ao,
                charge=name,
                hour=hour,
                nodes=(),
                position=position,
                **BLANK._asdict(),
            )
            changed += self._restated(nothing)
        return changed

    def _restated(self, amount: Provisional) -> list[Provisional]:
        key = amount.ao, amount.charge, amount.hour
        before = self._standing.pop(key, None)
        if not _is_empty(amount):
            self._standing[key] = _digest(amount)
        return [amount] if self._standing.get(key) != before else []

    def _read(
        self, evaluation: Evaluation, charge: Charge, changes: Changes, position: Position
    ) -> Iterator[Provisional]:
        layout = evaluation.layout
        touched = _touched(evaluation, charge, changes)
        hours = np.flatnonzero(touched.any(axis=1)).tolist()
        if not hours:
            return
        running = evaluation.column(charge.hourly or charge.daily, hours)
        totals = Cells(running, len(hours), CENT_PLACES)
        nodes = _nodes(evaluation, charge, hours, touched[hours])
        owners = list(layout.rows[AO])
        for place, row in np.argwhere(touched[hours]).tolist():
            (ao,), hour = owners[row], hours[place] + 1 if charge.hourly else None
            was_stated = (ao, charge.name, hour) in self._standing
            if was_stated or totals.not_blank[place, row] or (place, ao) in nodes:
                yield Provisional(
                    day=self._day,
                    ao=ao,
                    charge=charge.name,
                    hour=hour,
                    nodes=tuple(sorted(nodes.get((place, ao), ()), key=lambda each: each.node)),
                    position=position,
                    **totals.at(place, row)._asdict(),
                )


def _touched(evaluation: Evaluation, charge: Charge, changes: Changes) -> Mask:
    """The hours and owners whose amount, or any of whose nodes, changed. A day counts as hour 0."""
    touched = np.zeros((HOURS, len(evaluation.layout.rows[AO])), dtype=bool)
    touched |= changes.get((charge.hourly or charge.daily).name, False)
    if not charge.hourly:
        touched[1:] = False
    for by_node in charge.by_node or ():
        if by_node.name in changes:
            hours, rows = np.nonzero(changes[by_node.name])
            touched[hours, evaluation.layout.index(AO_NODE, AO)[rows]] = True
    return touched


def _nodes(
    evaluation: Evaluation, charge: Charge, hours: list[int], touched: Mask
) -> dict[tuple[int, str], list[NodeAmount]]:
    if not charge.by_node:
        return {}
    amounts, volumes = (
        Cells(evaluation.column(by_node, hours), len(hours), _NODE_PLACES)
        for by_node in charge.by_node
    )
    keys = list(evaluation.layout.rows[AO_NODE])
    wanted = touched[:, evaluation.layout.index(AO_NODE, AO)]
    nodes = defaultdict(list)
    for place, row in np.argwhere(wanted & (amounts.not_blank | volumes.not_blank)).tolist():
        ao, node = keys[row]
        volume, cell = volumes.at(place, row).amount, amounts.at(place, row)
        nodes[place, ao].append(NodeAmount(node=node, volume=volume, **cell._asdict()))
    return nodes


def _is_empty(amount: Provisional) -> bool:
    return amount.is_blank and not amount.nodes


def _digest(amount: Provisional) -> bytes:
    return blake2b(amount.model_dump_json(exclude={"position"}).encode(), digest_size=16).digest()
