"""What the process of an upload asks of the server, which answers for the token's owners only."""

from dataclasses import dataclass
from decimal import Decimal

from anyio import to_thread
from fastapi import HTTPException

from shadowsettle.audit.refusals import Refused
from shadowsettle.dashboard.cells import TOTAL, net
from shadowsettle.dashboard.parameters import RequestContext
from shadowsettle.engine.grains import Book
from shadowsettle.ledger.day import statement_facts_of
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.schemas.errors import quoted
from shadowsettle.state.fact_history import FactHistory
from shadowsettle.state.segments import Segment


@dataclass(frozen=True)
class OurRun:
    """A snapshot in a form that can be pickled, with what was published of it."""

    run: str
    book: Book
    segments: list[bytes]
    offset: int
    sources: list[tuple[object, str]]
    """Of the book's registrations."""
    published: dict[str, Decimal]
    """The owner's, by charge type."""
    refused: Refused

    def snapshot(self) -> Snapshot:
        history = FactHistory(map(Segment.of_bytes, self.segments), self.offset)
        registered_at = {id(registration): source for registration, source in self.sources}
        stated = statement_facts_of(history)
        return Snapshot(self.run, self.book, history, self.offset, stated, registered_at)


async def only_owner(context: RequestContext, day: str) -> str:
    def find() -> str:
        owners = context.state.store.by_owner(day, context.run(day, None), context.owners())
        if len(owners) != 1:
            raise HTTPException(400, "the table names no asset owner; choose one")
        return min(owners)

    return await to_thread.run_sync(find)


async def why_not_compared(context: RequestContext, day: str, ao: str) -> tuple[int, str] | None:
    """MISO's daily zip holds four operating days, and may hold other owners' statements."""

    def has_amounts() -> bool:
        owners = context.owners(ao)
        return any(context.state.store.by_owner(day, code, owners) for code in context.codes(day))

    try:
        if await to_thread.run_sync(has_amounts):
            return None
    except HTTPException as error:
        return error.status_code, error.detail
    return 404, f"{day} has no amounts for {quoted(ao)}"


async def our_run(
    context: RequestContext, day: str, ao: str, chosen: str | None, stated: str | None
) -> OurRun:
    """The run that was chosen, or else the statement's, or else the latest."""

    def work() -> OurRun:
        code = context.run(day, chosen or (stated if stated in context.codes(day) else None))
        context.require_amounts(day, code, ao)
        snapshot = context.state.facts.snapshot(day, code)
        book, cells = snapshot.book, context.state.store.cells(day, code, ao)
        offers = (each for some in book.offers.values() for each in some)
        registrations = (*book.nodes.values(), *book.contracts.values(), *offers)
        return OurRun(
            snapshot.run,
            book,
            [each.to_bytes() for each in snapshot.stored.segments],
            snapshot.offset,
            [(each, snapshot.registered_at.get(id(each), "")) for each in registrations],
            {
                charge: net(c.amount for c in cells if c.charge == charge and c.slot != TOTAL)
                for charge in {cell.charge for cell in cells}
            },
            context.refused(day),
        )

    return await context.inquire(work)
