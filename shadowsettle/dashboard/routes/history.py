"""What changed: the days of a month, a day's runs side by side, and the corrections between."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import groupby, islice
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query
from pydantic import BaseModel, Field

from shadowsettle.audit.changes import Change, Moved, changes_between
from shadowsettle.audit.confidential_changes import confidential_changes
from shadowsettle.audit.refusals import NONE_REFUSED, Refused
from shadowsettle.audit.slots import where
from shadowsettle.dashboard.cells import ZERO, Tally, merged, net, worst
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
    csv_file,
)
from shadowsettle.reports.sheets import Cell
from shadowsettle.schemas.market_time import EST, FIRST_DAY, LAST_DAY, days_from, month_end
from shadowsettle.schemas.numbers import EXACT

_MOST_LISTED = 100
router = APIRouter(tags=["history"])
Before = Annotated[RunName | None, Query(description="By default, the run before `after`.")]
After = Annotated[RunName | None, Query(description="By default, the day's latest.")]


class Outline(BaseModel):
    days: list[str] = Field(description="Every day that has amounts.")
    day: str | None = Field(description="The day asked for, or else today, or else the last.")
    runs: list[str] = Field(description="Its whole runs, then `provisional` if that differs.")
    broken_runs: list[str] = Field(description="These fail their checksum, and are never shown.")
    owners: list[str]
    refused: RefusedNames = ()


class DayLine(Amount):
    day: str
    run: str
    delta: Decimal | None = Field(description="Since the run before, if there is one.")
    refused: RefusedNames


class Month(BaseModel):
    total: Amount
    refused: RefusedNames
    days: list[DayLine]


class Line(BaseModel):
    name: str
    title: str = ""
    runs: dict[str, Amount]
    delta: Decimal


class Comparison(BaseModel):
    runs: list[str]
    before: str | None
    after: str
    refused: RefusedNames
    total: Line
    charges: list[Line]
    owners: list[Line]


class ChangedFact(BaseModel):
    what: str
    before: str
    after: str
    source: str


class Move(BaseModel):
    ao: str
    charge: str
    hours: list[int]
    delta: Decimal


class Correction(BaseModel):
    what: str
    source: str
    delta: Decimal
    facts: list[ChangedFact] = Field(description=f"The first {_MOST_LISTED}.")
    fact_count: int
    moved: list[Move] = Field(description=f"The largest {_MOST_LISTED}. CSV has them all.")
    moved_count: int


class Corrections(BaseModel):
    delta: Decimal = Field(description="What the corrections moved in all, under today's rules.")
    agrees: bool = Field(description="That is the delta between the published amounts.")
    corrections: list[Correction]


@router.get("/outline")
def outline(context: LoadedContext, day: DayQuery | None = None) -> Outline:
    """The days, runs and asset owners that can be asked about."""
    store, owners = context.state.store, context.owners()
    days, today = store.days(owners), datetime.now(EST).date().isoformat()
    if not (day := day or (today if today in days else max(days, default=None))):
        return Outline(days=[], day=None, runs=[], broken_runs=[], owners=[])
    codes = context.codes(day)
    return Outline(
        days=days,
        day=day,
        runs=codes,
        broken_runs=[each.run for each in context.state.runs(day, owners) if each.fault],
        owners=sorted({name for code in codes for name in store.by_owner(day, code, owners)}),
        refused=context.refused(day).names,
    )


@router.get("/month", response_model=Month, responses=ALSO_CSV)
def month(
    context: LoadedContext,
    month: Annotated[str, Query(pattern=r"^[0-9]{4}-(0[1-9]|1[0-2])$", description="YYYY-MM")],
    ao: OwnerQuery = None,
    kind: FormatQuery = "json",
) -> Any:
    """Each day's net amount at its latest run, or as it stands if it has moved since."""
    store, owners, lines = context.state.store, context.owners(ao), []
    for day in (each for each in store.days(owners) if each.startswith(month)):
        if codes := context.codes(day)[-2:]:
            *earlier, now = (merged(store.by_owner(day, code, owners).values()) for code in codes)
            delta = EXACT.subtract(now.net, earlier[0].net) if earlier else None
            refused = context.refused(day)
            figures = dict(Amount.of(now, refused))
            lines.append(
                DayLine(day=day, run=codes[-1], delta=delta, refused=refused.names, **figures)
            )
    if kind == "csv":
        rows = [(e.day, e.run, e.amount, e.delta, e.quality, "; ".join(e.refused)) for e in lines]
        columns = ("day", "run", "amount", "delta", "quality", "refused")
        return csv_file(f"days-{month}", columns, rows)
    # A day may have no amounts just because all of its inputs were refused.
    first = f"{month}-01"
    days = days_from(first, month_end(first)) if FIRST_DAY <= first <= LAST_DAY else []
    refused = context.refused(*days)
    amount, quality = net(each.amount for each in lines), worst(each.quality for each in lines)
    total = Amount(amount=amount, quality=refused.net_quality(quality))
    return Month(total=total, refused=refused.names, days=lines)


def _pair(
    context: RequestContext, day: str, before: str | None, after: str | None
) -> tuple[str | None, str]:
    after, codes = context.run(day, after), context.codes(day)
    earlier = codes[: codes.index(after)] if after in codes else codes
    return (context.run(day, before) if before else earlier[-1] if earlier else None), after


@router.get("/comparison", response_model=Comparison, responses=ALSO_CSV)
def comparison(
    context: LoadedContext,
    day: DayQuery,
    before: Before = None,
    after: After = None,
    ao: OwnerQuery = None,
    kind: FormatQuery = "json",
) -> Any:
    """A day's runs side by side, by charge type and by asset owner, with the delta of two."""
    store, owners = context.state.store, context.owners(ao)
    with store.lock:
        before, after = _pair(context, day, before, after)
        codes = list(dict.fromkeys([*context.codes(day), *filter(None, [before]), after]))
        by_owner = {code: store.by_owner(day, code, owners) for code in codes}
        by_charge = {code: _by_charge(store.grid(day, code, owners)) for code in codes}
    totals = {code: {"net": merged(by_owner[code].values())} for code in codes}
    refused, charges = context.refused(day), _lines(by_charge, before, after)
    (total,), of_owners = (_lines(nets, before, after, refused) for nets in (totals, by_owner))
    for line in charges:
        line.title = TITLES.get(line.name, "")
    if kind == "csv":
        names = str(refused)
        levels = {"net": [total], "charge": charges, "ao": of_owners}
        rows: Iterator[Sequence[Cell]] = (
            [day, level, line.name, *(line.runs[code].amount for code in codes), line.delta, names]
            for level, lines in levels.items()
            for line in lines
        )
        return csv_file(f"runs-{day}", ("day", "level", "name", *codes, "delta", "refused"), rows)
    return Comparison(
        runs=codes,
        before=before,
        after=after,
        refused=refused.names,
        total=total,
        charges=charges,
        owners=of_owners,
    )


def _by_charge(grid: Mapping[tuple[str, int], Tally]) -> dict[str, Tally]:
    return {
        name: merged(map(grid.__getitem__, keys)) for name, keys in groupby(grid, lambda k: k[0])
    }


def _lines(
    runs: Mapping[str, Mapping[str, Tally]],
    before: str | None,
    after: str,
    refused: Refused = NONE_REFUSED,
) -> list[Line]:
    """The largest deltas come first."""
    lines = []
    for name in sorted({name for tallies in runs.values() for name in tallies}):
        own = {
            code: Amount.of(tallies.get(name, Tally()), refused) for code, tallies in runs.items()
        }
        delta = EXACT.subtract(own[after].amount, own[before or after].amount)
        lines.append(Line(name=name, runs=own, delta=delta))
    return sorted(lines, key=lambda line: line.delta.copy_abs(), reverse=True)


@router.get("/corrections", response_model=Corrections, responses=ALSO_CSV)
async def corrections(
    context: LoadedContext,
    day: DayQuery,
    before: Before = None,
    after: After = None,
    ao: OwnerQuery = None,
    kind: FormatQuery = "json",
) -> Any:
    """The facts that changed between two runs, and the amounts that each one moved."""
    if (owners := context.owners(ao)) is not None and len(owners) > 1:
        raise HTTPException(400, "choose one asset owner to see its corrections")
    ao = min(owners) if owners else None

    def work() -> Any:
        first, second = _pair(context, day, before, after)
        if first is None:
            raise HTTPException(404, f"{day} has no run before {second}")
        if not context.state.store.by_owner(day, first, context.owners()):
            context.require_amounts(day, second, None)
        snapshots = (context.state.facts.snapshot(day, code) for code in (first, second))
        if ao and context.viewer.is_limited:
            changes = confidential_changes(next(snapshots), next(snapshots), ao)
        else:
            changes = changes_between(next(snapshots), next(snapshots), ao)
        if kind == "csv":
            columns = ("correction", "fact", "before", "after", "source", "ao", "charge", "hour")
            return csv_file(f"corrections-{day}", (*columns, "delta"), _csv_rows(changes))
        listed = list(map(_correction, changes))
        was, now = (context.state.store.by_owner(day, code, owners) for code in (first, second))
        published = EXACT.subtract(merged(now.values()).net, merged(was.values()).net)
        delta = net(each.delta for each in listed)
        return Corrections(delta=delta, agrees=delta == published, corrections=listed)

    return await context.inquire(work)


def _facts(change: Change) -> Iterator[ChangedFact]:
    for each in change.facts:
        what = where(each.determinant, each.place.values(), each.hour, each.interval)
        yield ChangedFact(what=what, before=each.before, after=each.after, source=each.source)


def _moves(moved: Sequence[Moved]) -> Iterator[Move]:
    deltas: dict[tuple[str, str], dict[int | None, Decimal]] = {}
    for each in moved:
        deltas.setdefault((each.ao, each.charge), {})[each.hour] = each.delta
    for (ao, charge), own in deltas.items():
        delta = own.get(None, ZERO)  # A given total stands, however its hours move.
        yield Move(ao=ao, charge=charge, hours=sorted(filter(None, own)), delta=delta)


def _correction(change: Change) -> Correction:
    moves = sorted(_moves(change.moved), key=lambda move: move.delta.copy_abs(), reverse=True)
    return Correction(
        what=change.what,
        source=change.source,
        delta=net(move.delta for move in moves),
        facts=list(islice(_facts(change), _MOST_LISTED)),
        fact_count=len(change.facts),
        moved=moves[:_MOST_LISTED],
        moved_count=len(moves),
    )


def _csv_rows(changes: Sequence[Change]) -> Iterator[Sequence[Cell]]:
    for change in changes:
        for fact in _facts(change):
            yield change.what, fact.what, fact.before, fact.after, fact.source, *[None] * 4
        for moved in change.moved:
            yield change.what, None, None, None, change.source, *moved
