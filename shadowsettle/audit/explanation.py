"""The tree behind one amount."""

from dataclasses import replace

from shadowsettle.audit.access import Access
from shadowsettle.audit.origins import Origins
from shadowsettle.engine.cell_references import CellRef
from shadowsettle.engine.explanation import Explainer, Step
from shadowsettle.engine.notation import NO_VALUE
from shadowsettle.ledger.plan import charge_named
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.scopes import AO
from shadowsettle.schemas.errors import BadInput, quoted, unknown


def require_owner(snapshot: Snapshot, ao: str | None, confidential: bool = False) -> None:
    owners = [owner for (owner,) in snapshot.evaluation.layout.rows[AO]]
    if ao is not None and ao not in owners:
        if owners and not confidential:
            raise BadInput("ao", unknown("asset owner", ao, owners))
        raise BadInput("ao", f"{quoted(ao)} has nothing on {snapshot.day}")


def explain(
    snapshot: Snapshot, ao: str, charge: str, hour: int | None = None, confidential: bool = False
) -> Step:
    """An hour's amount or the day's. `confidential` withholds what is other owners' own.

    Raises BadInput if there is no such amount.
    """
    found = charge_named(charge)
    each = found.daily if hour is None else found.hourly
    if each is None:
        raise BadInput("hour", f"must be left out: {found.name} is worked out by the day")
    require_owner(snapshot, ao, confidential)
    layout = snapshot.evaluation.layout
    snapshot.column(each.name)
    access = Access(snapshot.book, ao if confidential else None)
    explainer = Explainer(CATALOG, snapshot.evaluation, Origins(snapshot, access.only), access)
    root = explainer.step(each, CellRef(layout, AO, layout.rows[AO][ao,], hour and hour - 1))
    return replace(root, value="0.00") if root.value == NO_VALUE else root  # As it is settled.
