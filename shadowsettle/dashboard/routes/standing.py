"""Where a day stands: its amounts, and their sums by owner, hour and charge type."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import groupby
from typing import Annotated, Any

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from shadowsettle.audit.refusals import Refused
from shadowsettle.dashboard.amount_store import AmountStore
from shadowsettle.dashboard.cells import NO_HOUR, TOTAL, ZERO, Cell, Tally, merged, total_of
from shadowsettle.dashboard.parameters import (
    ALSO_CSV,
    TITLES,
    Amount,
    DayQuery,
    FormatQuery,
    LoadedContext,
    OwnerQuery,
    RefusedNames,
    RequestContext,
    RunName,
    RunQuery,
    batches,
    csv_file,
    moment,
)
from shadowsettle.ledger.settlement import PROVISIONAL
from shadowsettle.reports.amount_rows import COLUMNS, AmountRow
from shadowsettle.reports.nets import FEWEST_DAYS, ErrorRange
from shadowsettle.schemas.amounts import Quality
from shadowsettle.schemas.codec import dump_json
from shadowsettle.schemas.numbers import EXACT

router = APIRouter(tags=["standing"])


class Row(BaseModel):
    """The columns of `shadowsettle settle --format csv`."""

    day: str
    run: str
    ao: str
    charge: str
    hour: int | None = Field(description="Null for the day's total.")
    amount: Decimal
    delta: Decimal = Field(description="The change since the day's previous run.")
    quality: Quality
    missing: list[str]
    refused: RefusedNames
    assumed: list[str] = Field(description="The absent inputs whose defaults it rests on.")
    estimates: list[str] = Field(description="The inputs whose estimates it rests on. Not in CSV.")


class Sum(Amount):
    charges: Decimal = Field(description="The sum of the positive hourly and daily amounts.")
    credits: Decimal
    count: int
    estimated: int
    incomplete: int


class PastErrors(BaseModel):
    days: int = Field(description="How many earlier days of this owner's were backtested.")
    low: Decimal | None = Field(description="The least real net less its estimate, on those days.")
    high: Decimal | None = Field(description=f"The greatest. Both need {FEWEST_DAYS} days.")


class Net(Sum):
    firm_amount: Decimal = Field(description="The sum of the complete hourly and daily amounts.")
    estimated_amount: Decimal = Field(description="The rest. The two add up to `amount`.")
    past_errors: PastErrors | None = Field(
        description="Only for a single owner's net that rests on estimates of absent figures."
    )


class ChargeLine(BaseModel):
    charge: str
    title: str
    total: Amount
    hours: dict[int, Amount] = Field(description="0 is what belongs to no hour.")


class Summary(BaseModel):
    day: str
    run: str
    updated: datetime | None
    refused: RefusedNames
    total: Net
    owners: dict[str, Net] = Field(description="All that the token may see, whatever `ao` is.")
    hours: dict[int, Sum]
    grid: list[ChargeLine]


def _sum(tally: Tally, refused: Refused) -> Sum:
    return Sum(
        amount=tally.net,
        quality=refused.net_quality(tally.quality),
        charges=tally.charges,
        credits=tally.credits,
        count=tally.count,
        estimated=tally.estimated,
        incomplete=tally.incomplete,
    )


def _net(tally: Tally, refused: Refused, errors: ErrorRange | None) -> Net:
    return Net(
        **dict(_sum(tally, refused)),
        firm_amount=tally.firm,
        estimated_amount=EXACT.subtract(tally.net, tally.firm),
        past_errors=PastErrors(**errors._asdict()) if errors and tally.with_estimates else None,
    )


@router.get("/summary")
def summary(
    context: LoadedContext, day: DayQuery, run: RunQuery = None, ao: OwnerQuery = None
) -> Summary:
    """A day's net amounts by asset owner, by hour, and by charge type and hour."""
    store, owners = context.state.store, context.owners(ao)
    with store.lock:
        run = context.run(day, run)
        by_owner, grid = store.by_owner(day, run, context.owners()), store.grid(day, run, owners)
    chosen = [name for name in by_owner if ao in (None, name)]
    total = merged(by_owner[name] for name in chosen)
    past = store.past_errors
    errors = {name: past.range_before(day, name) if past.is_kept else None for name in by_owner}
    lines, refused = [], context.refused(day)
    for charge, keys in groupby(grid, lambda key: key[0]):
        slots = {key[1]: grid[key] for key in keys}
        hours = {slot: Amount.of(tally) for slot, tally in slots.items()}
        whole, title = Amount.of(merged(slots.values())), TITLES.get(charge, "")
        lines.append(ChargeLine(charge=charge, title=title, total=whole, hours=hours))
    return Summary(
        day=day,
        run=run,
        updated=moment(total.updated_ms),
        refused=refused.names,
        total=_net(total, refused, errors[chosen[0]] if len(chosen) == 1 else None),
        owners={name: _net(tally, refused, errors[name]) for name, tally in by_owner.items()},
        hours={
            slot: _sum(merged(tally for key, tally in grid.items() if key[1] == slot), refused)
            for slot in sorted({slot for _, slot in grid})
        },
        grid=lines,
    )


@router.get("/amounts", response_model=list[Row], responses=ALSO_CSV)
def amounts(
    context: LoadedContext,
    day: DayQuery,
    run: Annotated[RunName | None, Query(description="Only this run, or `provisional`.")] = None,
    ao: OwnerQuery = None,
    kind: FormatQuery = "json",
) -> Any:
    """Each whole run of a day, and its provisional amounts if they have moved since the last."""
    context.owners(ao)
    codes = [context.run(day, run)] if run else context.codes(day)
    rows = (row for code in codes for row in _rows(context, day, code, ao))
    if kind == "csv":
        lines = map(AmountRow.cells, rows)
        return csv_file(f"amounts-{day}-{run or 'all'}", COLUMNS, lines)
    return StreamingResponse(_json_array(rows), media_type="application/json")


def _json_array(rows: Iterable[AmountRow]) -> Iterator[bytes]:
    yield b"["
    for number, batch in enumerate(batches(rows)):
        yield b"," * bool(number) + dump_json([row._asdict() for row in batch])[1:-1]
    yield b"]"


def _rows(context: RequestContext, day: str, run: str, ao: str | None) -> Iterator[AmountRow]:
    store, owners = context.state.store, context.owners(ao)
    stored = [each.run for each in store.runs(day) if not each.fault]
    is_running = run == PROVISIONAL and run not in stored
    last, refused = stored[-1:] if is_running else [], context.refused(day).names
    for name in sorted({n for code in (run, *last) for n in store.by_owner(day, code, owners)}):
        cells = _running(store, day, last, name) if is_running else store.cells(day, run, name)
        for cell in cells:
            if cell.slot != NO_HOUR:
                hour = None if cell.slot == TOTAL else cell.slot
                yield AmountRow(day, run, name, cell.charge, hour, *cell[3:7], refused, *cell[7:])


def _running(store: AmountStore, day: str, last: Sequence[str], ao: str) -> Iterator[Cell]:
    """Running amounts as a run would state them: with totals, and deltas from the last run."""
    now = {cell[:3]: cell for cell in store.cells(day, PROVISIONAL, ao) if not cell.is_blank}
    totals = [total_of(list(own)) for _, own in groupby(now.values(), lambda cell: cell.charge)]
    now |= {cell[:3]: cell for cell in totals}
    before = {c[:3]: c for run in last for c in store.cells(day, run, ao) if not c.is_blank}
    for key in sorted({(*k[:2], slot) for k in (*now, *before) for slot in (k[2], TOTAL)}):
        cell = now.get(key) or Cell(*key, ZERO, ZERO, "complete", ())
        was = before[key].amount if key in before else ZERO
        yield cell._replace(delta=EXACT.subtract(cell.amount, was))
