"""What needs someone: missing inputs, refused events, runs that are due, and workers that lag."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from shadowsettle.audit.statement import order_of_run
from shadowsettle.dashboard.parameters import (
    ALSO_CSV,
    DayQuery,
    FormatQuery,
    LoadedContext,
    OwnerQuery,
    RefusedNames,
    RequestContext,
    RunQuery,
    csv_file,
    moment,
)
from shadowsettle.dashboard.state import REJECTIONS_KEPT, now_ms
from shadowsettle.ledger.due_dates import DueDates
from shadowsettle.ledger.settlement import PROVISIONAL
from shadowsettle.reports.sheets import Cell
from shadowsettle.reports.statement_summaries import StatementSummary
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.market_time import EST, HOURS, shifted

_DAYS_AHEAD = 14
_USUAL_TRANSACTION_MS = 2000
_ONLY_ALL = "Null for a limited token, since it may tell of any owner."
router = APIRouter(tags=["attention"])


class Missing(BaseModel):
    name: str = Field(description="A determinant, or a day that has not been settled.")
    summary: str
    amounts: int = Field(description="How many hourly or daily amounts lack it.")
    owners: list[str]
    charges: list[str] = Field(description="The most affected first.")
    hours: list[int]


class Refused(BaseModel):
    at: datetime | None
    reason: str
    event: str = Field(description="Its start.")


class Due(BaseModel):
    date: str
    day: str
    what: str
    status: str


class WorkerLag(BaseModel):
    partition: int
    records: int
    seconds: int
    open_transaction: bool = Field(description="A producer's open transaction holds it.")


class Attention(BaseModel):
    run: str | None
    today: str
    problems: list[str]
    missing: list[Missing]
    assumed: list[Missing] = Field(description="Absent inputs whose defaults amounts rest on.")
    refused: RefusedNames
    due: list[Due]
    statements: list[StatementSummary] | None = Field(
        description=f"How those in a book's folder compared, the latest first. {_ONLY_ALL}"
    )
    warnings: list[str] | None = Field(description=_ONLY_ALL)
    rejected: list[Refused] | None = Field(description=f"The last {REJECTIONS_KEPT}. {_ONLY_ALL}")
    rejected_count: int | None
    lag: list[WorkerLag] | None = Field(description=_ONLY_ALL)


@dataclass
class _Blocked:
    charges: dict[str, int] = field(default_factory=lambda: defaultdict(int))
    owners: set[str] = field(default_factory=set)
    slots: int = 0


@router.get("/attention", response_model=Attention, responses=ALSO_CSV)
def attention(
    context: LoadedContext,
    day: DayQuery | None = None,
    run: RunQuery = None,
    ao: OwnerQuery = None,
    kind: FormatQuery = "json",
) -> Any:
    """A day's missing inputs and warnings; and all days' due runs, refused events and lag."""
    state, is_limited, today = context.state, context.viewer.is_limited, datetime.now(EST).date()
    context.owners(ao)
    run = context.run(day, run) if day else None
    stated = [each for each in state.store.runs(day or "") if each.run == run]
    refused = [
        Refused(at=moment(at), reason=each.reason, event=each.event)
        for at, each in state.latest_rejected()
    ]
    lag = [
        WorkerLag(
            partition=e.partition, records=e.records, seconds=e.seconds, open_transaction=e.is_held
        )
        for e in state.health.lags
    ]
    found = Attention(
        run=run,
        today=today.isoformat(),
        problems=list(_problems(context)),
        missing=_absent(context, day, run, ao, "missing") if day and run else [],
        assumed=_absent(context, day, run, ao, "assumed") if day and run else [],
        refused=context.refused(day).names if day else (),
        due=_due(context, today.isoformat()),
        statements=None if is_limited else _statements(context, ao),
        warnings=None if is_limited else [text for each in stated for text in each.warnings],
        rejected=None if is_limited else refused,
        rejected_count=None if is_limited else state.rejected_count,
        lag=None if is_limited else lag,
    )
    if kind == "csv":
        columns = ("kind", "day", "what", "count", "detail")
        return csv_file(f"attention-{day or today}", columns, _csv_rows(found, day))
    return found


def _problems(context: RequestContext) -> Iterator[str]:
    state, is_limited = context.state, context.viewer.is_limited
    days = state.store.days(context.owners())
    for run in (each for day in days for each in state.store.runs(day) if each.fault):
        why = "it is not whole" if is_limited else run.fault
        yield f"{run.day} {run.run} is not shown: {why}"
    for day in state.health.failing_days:
        if not is_limited or day in days:
            yield f"{day} has stale provisional amounts: a rule fails on its facts"
    if stale := [day for day in state.health.stale_days if not is_limited or day in days]:
        which = (
            stale[0] if len(stale) == 1 else f"{len(stale):,} days from {stale[0]} to {stale[-1]}"
        )
        yield f"the provisional amounts of {which} are out of date until a worker restates them"
    yield from _open_transactions(context)
    if state.health.unreadable:
        yield "the topics hold records that this release cannot read; they were passed over"


def _statements(context: RequestContext, ao: str | None) -> list[StatementSummary]:
    found = [each for each in context.state.statements() if ao in (None, each.ao)]
    return sorted(found, key=lambda e: (e.day, order_of_run(e.statement_run)), reverse=True)


def _open_transactions(context: RequestContext) -> Iterator[str]:
    before_ms = now_ms() - _USUAL_TRANSACTION_MS
    lags = context.state.health.lags
    held = [e.partition for e in lags if e.open_since_ms and e.open_since_ms < before_ms]
    places = [f"partition {number}" for number in held]
    for place in ["a partition"] if held and context.viewer.is_limited else places:
        yield (
            f"an open transaction holds {place} of the events; nothing after it is settled "
            "until its producer commits or aborts, or the broker times it out"
        )


def _absent(
    context: RequestContext, day: str, run: str, ao: str | None, how: Literal["missing", "assumed"]
) -> list[Missing]:
    store, blocked = context.state.store, defaultdict[str, _Blocked](_Blocked)
    for owner, tally in store.by_owner(day, run, context.owners(ao)).items():
        has_any = tally.incomplete or (tally.estimated and how == "assumed")
        lacking = store.naming(day, run, owner, how) if has_any else []
        for names, charge, slots, count in lacking:
            for each in map(blocked.__getitem__, names.split()):
                each.charges[charge] += count
                each.owners.add(owner)
                each.slots |= slots
    found = [
        Missing(
            name=name,
            summary=_summary(name),
            amounts=sum(each.charges.values()),
            owners=sorted(each.owners),
            charges=sorted(each.charges, key=each.charges.__getitem__, reverse=True),
            hours=[hour for hour in range(1, HOURS + 1) if each.slots >> hour & 1],
        )
        for name, each in blocked.items()
    ]
    return sorted(found, key=lambda each: (-each.amounts, each.name))


def _summary(name: str) -> str:
    if name in CATALOG.determinants:
        return CATALOG.determinants[name].summary
    return "This day has had no run." if name[:1].isdigit() else ""


def _due(context: RequestContext, today: str) -> list[Due]:
    store, dates = context.state.store, DueDates()
    for day in store.days(context.owners()):
        made = {each.run: moment(each.timestamp_ms) for each in store.runs(day)}
        # Only a log says when a run was made.
        dates.runs[day] = {
            code: at.date().isoformat() if at and context.state.source != "files" else None
            for code, at in made.items()
            if code != PROVISIONAL
        }
    return [Due(**each._asdict()) for each in dates.until(shifted(today, _DAYS_AHEAD), today)]


def _csv_rows(found: Attention, day: str | None) -> Iterator[Sequence[Cell]]:
    yield from (("problem", None, text, None, None) for text in found.problems)
    for kind, inputs in (("missing", found.missing), ("assumed", found.assumed)):
        yield from ((kind, day, e.name, e.amounts, " ".join(e.charges)) for e in inputs)
    yield from (("refused", day, name, None, None) for name in found.refused)
    yield from (("warning", day, text, None, None) for text in found.warnings or ())
    yield from ((due.status, due.day, due.what, None, due.date) for due in found.due)
    for each in found.statements or ():
        yield "statement", each.day, f"{each.run} {each.ao}", len(each.differing), each.difference
    yield from (("rejected", None, each.reason, None, each.event) for each in found.rejected or ())
    for lag in found.lag or ():
        yield "lag", None, f"partition {lag.partition}", lag.records, f"{lag.seconds} seconds"
        if lag.open_transaction:
            yield "open transaction", None, f"partition {lag.partition}", None, None
