"""Energy that no amount reports as missing: hours that settle as zero, and unregistered facts."""

from collections.abc import Iterator
from typing import NamedTuple

from shadowsettle.reports.doctor.due_times import at_once
from shadowsettle.reports.doctor.figures import Figures
from shadowsettle.reports.doctor.gaps import ALL_HOURS, HourBits
from shadowsettle.reports.doctor.remedies import METERS, Remedy
from shadowsettle.rules.inputs.meters import load_goes_unmetered
from shadowsettle.rules.inputs.silent_assets import assets_without_volumes
from shadowsettle.rules.privacy import is_private
from shadowsettle.rules.registrations import owner_of
from shadowsettle.rules.scopes import ASSET, CONTRACT
from shadowsettle.schemas.market_time import HOURS

SILENT_HOURS = Remedy(
    "Hours with no meter reading and no schedule, which settle as zero although the day may "
    "show as complete",
    METERS.action,
    METERS.due,
)
UNREGISTERED_NODES = Remedy(
    "Facts for nodes that have no registered owner, which are kept and not settled",
    "Add each node to your nodes with its Owner and Type, or correct its spelling or its From and "
    "To. `shadowsettle init --from STATEMENTS` drafts the table.",
    at_once,
)
UNREGISTERED_CONTRACTS = Remedy(
    "Facts for contracts that are not registered, which are kept and not settled",
    "Add each to your contracts with its Kind, parties and nodes, or correct its spelling or its "
    "From and To. `shadowsettle init --from STATEMENTS` drafts the table.",
    at_once,
)


class Uncounted(NamedTuple):
    remedy: Remedy
    place: str
    hours: HourBits
    inputs: tuple[str, ...]


def has_own_facts(given: Figures) -> bool:
    tables = given.snapshot.filled.facts.tables.values()
    return any(is_private(table.determinant.per.scope) for table in tables)


def silent_hours(given: Figures) -> Iterator[Uncounted]:
    silent = {node: bits for (node,), bits in given.not_zero(load_goes_unmetered.flag.name).items()}
    all_day = assets_without_volumes(given.snapshot.filled.facts, given.book)
    for node, bits in (silent | dict.fromkeys(all_day, ALL_HOURS)).items():
        if owner_of(given.book, node):
            yield Uncounted(SILENT_HOURS, node, bits, ("RT_ACT_MTR",))


def unregistered(given: Figures) -> Iterator[Uncounted]:
    book = given.book
    for name, table in given.snapshot.filled.facts.tables.items():
        scope = table.determinant.per.scope
        is_contract = scope.coordinates == CONTRACT.coordinates
        for (place,) in table.keys_in_use() if is_contract or scope is ASSET else ():
            if not (place in book.contracts if is_contract else owner_of(book, place)):
                hours = sum(table.holds((place,), hour) << hour for hour in range(HOURS))
                remedy = UNREGISTERED_CONTRACTS if is_contract else UNREGISTERED_NODES
                yield Uncounted(remedy, place, hours, (name,))
