"""What all routes share: their parameters, the viewer's owners, and the answers' common parts."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import islice
from typing import Annotated, Any, Literal, Self, TypeVar

from anyio import Lock, to_thread
from fastapi import Depends, HTTPException, Query, Request
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from shadowsettle.audit.refusals import NONE_REFUSED, Refused
from shadowsettle.dashboard.amount_store import Owners
from shadowsettle.dashboard.cells import Tally
from shadowsettle.dashboard.state import DashboardState
from shadowsettle.dashboard.tokens import Viewer
from shadowsettle.ledger.settlement import PROVISIONAL
from shadowsettle.reports.sheets import Cell, csv_cells
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.amounts import Quality
from shadowsettle.schemas.errors import quoted
from shadowsettle.schemas.fields import RUN_PATTERN, Day, Name
from shadowsettle.schemas.market_time import EST

Answer = TypeVar("Answer")
TITLES = {charge.name: charge.title for charge in CATALOG.charges}
ALSO_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}}
_MOST_WAITING = 16
_ROWS_AT_ONCE = 2000

RunName = Annotated[str, Field(pattern=f"{RUN_PATTERN}|^{PROVISIONAL}$")]
DayQuery = Annotated[Day, Query(description="The operating day.")]
RunQuery = Annotated[
    RunName | None, Query(description="A run, or `provisional`. By default, the day's latest.")
]
OwnerQuery = Annotated[
    Name | None, Query(description="An asset owner. By default, all that the token may see.")
]
ChargeQuery = Annotated[Name, Query(description="A charge type, such as RT_ASSET_EN.")]
HourQuery = Annotated[int | None, Query(ge=1, le=24, description="The hour ending.")]
RefusedNames = Annotated[
    Sequence[str],
    Field(description="The sources of the first refused inputs that may bear on it, if any do."),
]
FormatQuery = Annotated[Literal["json", "csv"], Query(alias="format")]


class Amount(BaseModel):
    amount: Decimal
    quality: Quality

    @classmethod
    def of(cls, tally: Tally, refused: Refused = NONE_REFUSED) -> Self:
        """Give `refused` for a net, which is a sum over charge types."""
        return cls(amount=tally.net, quality=refused.net_quality(tally.quality))


@dataclass(frozen=True)
class RequestContext:
    state: DashboardState
    viewer: Viewer
    request: Request

    def owners(self, ao: str | None = None) -> Owners:
        """The refusal is the same whether or not there is such an owner."""
        if ao is None:
            return self.viewer.owners
        if self.viewer.owners is not None and ao not in self.viewer.owners:
            raise HTTPException(403, "this token does not cover that asset owner")
        return frozenset([ao])

    def refused(self, *days: str) -> Refused:
        """A refused input cannot be tied to one owner, so a limited token is not told which."""
        found = self.state.refusals.bearing_on(*days)
        return found.unnamed() if self.viewer.is_limited else found

    def codes(self, day: str) -> list[str]:
        return self.state.codes(day, self.viewer.owners)

    def run(self, day: str, run: str | None) -> str:
        """The run that was asked for, if it is whole, or else the day's latest."""
        codes = self.codes(day)
        if run is None or run in codes:
            return run or (codes[-1] if codes else PROVISIONAL)
        if run != PROVISIONAL:
            raise HTTPException(404, f"{day} has no whole run {run}")
        # Files have no running amounts for a day that has not changed since its last run.
        return codes[-1] if codes and self.state.source == "files" else run

    def require_amounts(self, day: str, run: str, ao: str | None) -> None:
        if not self.state.store.by_owner(day, run, self.owners(ao)):
            whose = f" for {quoted(ao)}" if ao else ""
            raise HTTPException(404, f"{day} {run} has no amounts{whose}")

    async def inquire(self, work: Callable[[], Answer]) -> Answer:
        """Snapshots are large, so one question at a time has them. The quick routes do not wait."""
        turn: Lock = self.request.app.state.turn
        if turn.statistics().tasks_waiting >= _MOST_WAITING:
            raise HTTPException(503, "too many questions are waiting", {"Retry-After": "5"})
        async with turn:
            await self.require_client()
            return await to_thread.run_sync(work)

    async def require_client(self) -> None:
        if await self.request.is_disconnected():
            raise HTTPException(499, "the question was withdrawn")


async def _asker(request: Request) -> RequestContext:
    return RequestContext(request.app.state.state, request.state.viewer, request)


AnyTime = Annotated[RequestContext, Depends(_asker)]


async def _once_loaded(context: AnyTime) -> RequestContext:
    """A part of the amounts would pass for the whole."""
    health = context.state.health
    if health.stopped_by:
        raise HTTPException(503, f"{health.stopped_by}; start the dashboard again")
    if health.loaded_percent is not None:
        raise HTTPException(503, "the topics are still being read", {"Retry-After": "1"})
    return context


LoadedContext = Annotated[RequestContext, Depends(_once_loaded)]


def moment(timestamp_ms: int) -> datetime | None:
    """A producer may stamp a record with any number."""
    with suppress(ValueError, OverflowError, OSError):
        if 2000 < (found := datetime.fromtimestamp(timestamp_ms / 1000, EST)).year < 9000:
            return found
    return None


def attachment(name: str) -> dict[str, str]:
    """`name` holds only our own words, days and codes."""
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def batches(items: Iterable[Answer]) -> Iterator[list[Answer]]:
    rest = iter(items)
    while batch := list(islice(rest, _ROWS_AT_ONCE)):
        yield batch


def csv_chunks(columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> Iterator[str]:
    yield ",".join(columns) + "\n"
    for batch in batches(rows):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(csv_cells, batch))
        yield text.getvalue()


def csv_file(
    name: str, columns: Sequence[str], rows: Iterable[Sequence[Cell]]
) -> StreamingResponse:
    """Rows are made only as fast as the browser takes them."""
    chunks = csv_chunks(columns, rows)
    return StreamingResponse(chunks, media_type="text/csv", headers=attachment(f"{name}.csv"))
