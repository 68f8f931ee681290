"""A reserve zone's prices, which stand in at its resources that have none of their own."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from shadowsettle.engine.column import MISSING, Column
from shadowsettle.engine.determinants import Determinant, Unit, attribute, given_input
from shadowsettle.engine.given import Given
from shadowsettle.engine.grains import Book, Grain, Key, Step
from shadowsettle.engine.operations import estimated, known, where
from shadowsettle.engine.stand_ins import or_else
from shadowsettle.rules.inputs.positions import step
from shadowsettle.rules.inputs.price_ranks import settling
from shadowsettle.rules.registrations import asset_type
from shadowsettle.rules.scopes import NODE, NODE_ZONE, ZONE, link, of_node

_PRICED_APART_FOR_DEMAND = ("REG_MCP", "SPIN_MCP", "SUPP_MCP")


def _zone_of(is_demand: bool, book: Book, node: str) -> str | None:
    is_of_class = (asset_type(book, node) in ("DRR1", "DRR2")) == is_demand
    return book.nodes[node].zone if node in book.nodes and is_of_class else None


ZONE_AS_SUPPLY, ZONE_AS_DEMAND = (
    link(NODE, ZONE, of_node(partial(_zone_of, is_demand))) for is_demand in (False, True)
)


@attribute(NODE)
def is_priced_as_demand(book: Book, key: Key) -> bool:
    """The node is a demand response resource."""
    return asset_type(book, key[0]) in ("DRR1", "DRR2")


@step(per=Grain(NODE_ZONE, Step.HOUR), unit=Unit.FLAG, facts_of="PCT_CPN_IN_ZN")
def is_wholly_in_zone(given: Given) -> Column:
    """A given PCT_CPN_IN_ZN puts all of the node in the zone."""
    return known(given.standing().equals(100))


def _at_nodes(supply: Column, demand: Column, is_inside: Column, is_demand: Column) -> Column:
    def by_share(price: Column) -> Column:
        if price.absent.all():
            return MISSING
        return where(is_inside.sum_to(NODE).equals(1), (is_inside * price).sum_to(NODE), MISSING)

    registered = or_else(supply.at(ZONE_AS_SUPPLY), demand.at(ZONE_AS_DEMAND))
    if supply.absent.all() and demand.absent.all():
        return estimated(registered)
    return estimated(or_else(registered, where(is_demand, by_share(demand), by_share(supply))))


def zonal(name: str, section: str, time: Step) -> tuple[Determinant, ...]:
    """The step that is a node's stand-in for the price `name`, then the inputs that it reads."""
    market, _, product = name.partition("_")
    declare = partial(
        given_input, per=Grain(ZONE, time), unit=Unit.PRICE, section=section, absent=MISSING
    )
    inputs = [declare(f"ZONE_{name}", f"Stands in for {name} at the zone's resources.")]
    if product in _PRICED_APART_FOR_DEMAND:
        summary = f"Stands in for {name} at the zone's demand response resources."
        inputs.append(declare(f"ZONE_{market}_DEMAND_{product}", summary))
    at_nodes = replace(
        step(per=Grain(NODE, time), unit=Unit.PRICE)(_at_nodes),
        name=f"{name}_OF_ZONE",
        summary="The price of the node's zone.",
        arguments=(
            inputs[0].name,
            inputs[-1].name,
            is_wholly_in_zone.name,
            is_priced_as_demand.name,
        ),
    )
    return at_nodes, *inputs


def settling_in_zone(of_zone: Determinant, inputs: Sequence[Determinant]) -> list[Determinant]:
    """As `zonal`, of the zone's firm and preliminary prices alone."""
    steps = [
        replace(
            step(per=each.per, unit=each.unit, facts_of=each.name)(settling),
            name=f"{each.name}_SETTLING",
        )
        for each in inputs
    ]
    arguments = (steps[0].name, steps[-1].name, *of_zone.arguments[2:])
    return [replace(of_zone, name=f"{of_zone.name}_SETTLING", arguments=arguments), *steps]
