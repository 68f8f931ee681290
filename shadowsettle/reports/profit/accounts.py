"""One period's income and costs, for each asset, contract and owner."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from functools import reduce
from typing import NamedTuple

from shadowsettle.audit.refusals import Refused
from shadowsettle.engine.grains import Book
from shadowsettle.ledger.registry import Registry
from shadowsettle.reports.allocation.parts import QUALITIES
from shadowsettle.reports.allocation.tables import AllocatedAmount
from shadowsettle.reports.profit import storage
from shadowsettle.reports.profit.categories import CATEGORIES, CATEGORY_OF
from shadowsettle.reports.profit.production import NO_COST, DayCost, Production, unknown_cost
from shadowsettle.reports.profit.rights import price_on
from shadowsettle.reports.sheets import Cell
from shadowsettle.reports.typed_tables import Field, dollars_field
from shadowsettle.rules.inputs.positions import RESOURCES
from shadowsettle.rules.registrations import aggregate_of, asset_type, owner_of
from shadowsettle.schemas.amounts import Quality
from shadowsettle.schemas.market_time import month_start
from shadowsettle.schemas.numbers import EXACT
from shadowsettle.schemas.registrations import Contract, Cost

FIELDS = (
    *map(Field, ("ao", "node", "contract", "kind")),
    *map(dollars_field, (*CATEGORIES, "market", "auction_offset", "cost", "profit")),
    *map(Field, ("quality", "cost_basis")),
    *storage.FIELDS,
    *map(Field, ("cost_lacks", "refused")),
)
_STORAGE = ("ESR", "SATOA")
_ZERO = Decimal("0.00")


class _Subject(NamedTuple):
    ao: str
    node: str = ""
    contract: str = ""


@dataclass
class _Account:
    kind: str = ""
    income: dict[str, Decimal] = field(default_factory=lambda: dict.fromkeys(CATEGORIES, _ZERO))
    auction_offset: Decimal = _ZERO
    """It takes back the auction's bills where the price counts as a cost instead."""
    costs: dict[str, DayCost] = field(default_factory=dict)
    """By day."""
    quality: Quality = "complete"
    cycling: storage.Cycling | None = None

    def note(self, quality: Quality) -> None:
        self.quality = max(self.quality, quality, key=QUALITIES.index)

    def add_cost(self, day: str, cost: DayCost) -> None:
        self.costs[day] = cost
        self.note(cost.quality)

    def cells(self, refused: Refused) -> list[Cell]:
        market, costs = _sum(self.income.values()), self.costs.values()
        unknown = [day for day, each in self.costs.items() if each.amount is None]
        cost = profit = lacks = None
        if unknown:
            more = f" and {len(unknown) - 1} more" * (len(unknown) > 1)
            lacks = f"{unknown[0]}{more}: {self.costs[unknown[0]].lacks}"
        else:
            cost = EXACT.subtract(_ZERO, _sum(each.amount or _ZERO for each in costs))
            profit = _sum([market, self.auction_offset, cost])
        bases = ["unknown"] if unknown else sorted({each.basis for each in costs} - {"none"})
        return [
            self.kind,
            *self.income.values(),
            *(market, self.auction_offset, cost, profit),
            refused.net_quality(self.quality),
            " and ".join(bases) or "none",
            *(self.cycling.cells() if self.cycling else [None] * len(storage.FIELDS)),
            lacks,
            str(refused) or None,
        ]


class Accounts:
    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self._costs = {each.node: each for each in registry.all_of(Cost)}
        self._contract_kinds = {each.contract: each.kind for each in registry.all_of(Contract)}
        self._accounts: dict[_Subject, _Account] = defaultdict(_Account)

    def add_day(self, day: str, amounts: Iterable[AllocatedAmount], production: Production) -> None:
        book = self._registry.book(day)
        found: dict[_Subject, list[AllocatedAmount]] = defaultdict(list)
        for each in amounts:
            is_placed = each.billed_mwh or (
                each.quality != "complete" and (each.node or each.contract)
            )
            if each.amount or is_placed or each.quality == "incomplete":
                found[_Subject(each.ao, each.node or "", each.contract or "")].append(each)
        for subject, own in found.items():
            account = self._account(subject, book)
            for each in own:
                # A published run may hold a charge type that today's rules do not have.
                category = CATEGORY_OF.get(each.charge, "charges")
                account.income[category] = EXACT.subtract(account.income[category], each.amount)
                account.note(each.quality)
        for node in resources_of(book):
            subject = _Subject(owner_of(book, node) or "", node)
            self._add_resource(subject, book, found.get(subject, []), production)
        for ftr in book.contracts.values():
            if ftr.kind == "FTR":
                self._add_price(ftr, book, found)

    def rows(self, refused: Refused) -> Iterator[list[Cell]]:
        """Each owner's nodes, then its contracts, and last what stays on the owner."""
        for subject in sorted(
            self._accounts, key=lambda e: (e.ao, not any(e[1:]), e.contract, e.node)
        ):
            yield [*(name or None for name in subject), *self._accounts[subject].cells(refused)]

    def _account(self, subject: _Subject, book: Book) -> _Account:
        account = self._accounts[subject]
        if subject.contract:
            standing = book.contracts.get(subject.contract)
            account.kind = standing.kind if standing else self._contract_kinds[subject.contract]
        elif owner_of(book, subject.node) == subject.ao:
            account.kind = asset_type(book, subject.node) or ""
        account.kind = account.kind or ("position" if subject.node else "owner")
        return account

    def _add_resource(
        self, subject: _Subject, book: Book, amounts: list[AllocatedAmount], production: Production
    ) -> None:
        node, like = subject.node, self._costs.get(subject.node)
        standing = like and self._registry.standing(like, book.day)
        given = standing if isinstance(standing, Cost) and standing.per_mwh is not None else None
        is_storage = asset_type(book, node) in _STORAGE
        # Storage offers what its energy could earn at another time. What it paid is under energy.
        cost = NO_COST if is_storage and not given else production.cost_of(node, given)
        if not amounts and cost.amount == 0:
            return
        account = self._account(subject, book)
        account.add_cost(book.day, cost)
        if is_storage:
            income: dict[int, Decimal] = defaultdict(Decimal)
            for each in amounts:
                if each.hour and each.charge in storage.ENERGY_CHARGES:
                    income[each.hour] = EXACT.subtract(income[each.hour], each.amount)
            account.cycling = account.cycling or storage.Cycling()
            output, scheduled = production.hourly_output(node), production.scheduled_output(node)
            account.cycling.add_day(output, scheduled, income)

    def _add_price(
        self, ftr: Contract, book: Book, found: dict[_Subject, list[AllocatedAmount]]
    ) -> None:
        """The month is billed as it was registered on its first day, even if the FTR then ends."""
        holder, payer = _Subject(ftr.buyer or "", "", ftr.contract), None
        opening = self._registry.standing(ftr, month_start(book.day))
        if isinstance(opening, Contract) and opening.buyer and opening.cost:
            account = self._account(payer := holder._replace(ao=opening.buyer), book)
            account.add_cost(book.day, DayCost(price_on(opening, book.day), "price"))
            billed = (e.amount for e in found.get(payer, ()) if e.charge in CATEGORIES["auction"])
            account.auction_offset = _sum([account.auction_offset, *billed])
        has_ended = ftr.mw == "0"
        if holder != payer and holder in found and not has_ended:
            unknown = unknown_cost("it is registered with no `cost`")
            self._account(holder, book).add_cost(book.day, unknown)


def resources_of(book: Book) -> list[str]:
    """The assets that have an output. A plant stands for its units."""
    kinds = (*RESOURCES, *_STORAGE)
    return [n for n in book.nodes if asset_type(book, n) in kinds and not aggregate_of(book, n)]


def _sum(amounts: Iterable[Decimal]) -> Decimal:
    return reduce(EXACT.add, amounts, _ZERO)
