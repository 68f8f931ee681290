"""Reads an upload and compares it with our runs. This is the job of the upload's own process."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache
from itertools import islice
from typing import Literal

from fastapi import HTTPException, Response

from shadowsettle.audit.confidential_reconciliation import is_whole_market, reconcile_confidentially
from shadowsettle.audit.reconciliation import Reconciliation, reconcile
from shadowsettle.audit.statement import Statement
from shadowsettle.dashboard.parameters import attachment, csv_chunks
from shadowsettle.dashboard.uploads import our_runs
from shadowsettle.dashboard.uploads.answer import MOST_LISTED, Published, reconciled
from shadowsettle.dashboard.uploads.bounded_process import Server
from shadowsettle.dashboard.uploads.unpacked_size import require_small
from shadowsettle.readers import limits
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.items import Item, Note, Refusal
from shadowsettle.readers.reading import read_bytes
from shadowsettle.readers.statements.finding import statements_in
from shadowsettle.readers.statements.lines import StatementLines, TooManyValues, require_few
from shadowsettle.reports.dispute_workbook import causes_table, dispute_workbook

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
Format = Literal["json", "csv", "xlsx"]
_MOST_STATEMENTS = 31
_ANSWER_BYTES = 64 * 2**20
_BYTES_PER_FACT = 400
"""Comparing evaluates our day several times over."""
_FACTS_PER_SECOND = 20_000


@dataclass(frozen=True)
class Upload:
    name: str
    data: bytes
    unpacked_bytes: int
    choices: Choices
    day: str | None
    ao: str | None
    run: str | None
    tolerance: Decimal
    kind: Format
    is_limited: bool
    """Its token does not cover every owner."""


def compare(upload: Upload, server: Server) -> Response:
    require_small(upload.data, upload.unpacked_bytes)
    statements, notes = _read(upload, server)
    results: list[tuple[Reconciliation, Published]] = []
    held_bytes, fact_counts = 0, []
    for statement in statements:
        ours = server.ask(our_runs.our_run, statement.day, statement.ao, upload.run, statement.run)
        held_bytes += sum(map(len, ours.segments))
        fact_counts.append(ours.snapshot().stored.count)
        more_bytes = held_bytes + _BYTES_PER_FACT * max(fact_counts)
        server.allow(more_bytes, sum(fact_counts) // _FACTS_PER_SECOND)
        results.append((_compared(upload, statement, ours, notes), ours.published))
    response = _response(upload.kind, results, notes)
    if len(response.body) > _ANSWER_BYTES:
        raise HTTPException(413, str(limits.too_large("the differences take", _ANSWER_BYTES)))
    return response


def _read(upload: Upload, server: Server) -> tuple[list[Statement], list[str]]:
    @cache
    def why_not(day: str, ao: str) -> tuple[int, str] | None:
        return server.ask(our_runs.why_not_compared, day, ao)

    found = _found(upload, server)
    statements, notes, errors = [], [], []
    for each in found:
        if isinstance(each, Statement) and (error := why_not(each.day, each.ao)):
            notes.append(f"{each.title} is passed over: {error[1]}")
            errors.append(error)
        elif isinstance(each, Statement):
            statements.append(each)
    if errors and not statements:
        raise HTTPException(*errors[0])
    if not 0 < len(statements) <= _MOST_STATEMENTS:
        problem = f"holds {len(statements)} statements, and must hold 1 to {_MOST_STATEMENTS}"
        raise HTTPException(400, f"{upload.name} {problem}")
    return statements, notes + [e.text for e in found if isinstance(e, Note)][:MOST_LISTED]


def _found(upload: Upload, server: Server) -> list[Statement | Note]:
    def chosen_day() -> str:
        if not upload.day:
            raise HTTPException(400, "the table names no day; choose one")
        return upload.day

    def chosen_owner() -> str:
        return upload.ao or server.ask(our_runs.only_owner, chosen_day())

    def refusals() -> Iterator[str]:
        for each in statements_in(_items(upload), chosen_day, cache(chosen_owner)):
            if isinstance(each, Refusal):
                yield f"{each.source}: {each.error}"
            else:
                found.append(each)

    found: list[Statement | Note] = []
    # A statement with a line left out would show a difference that is not there.
    if refused := list(islice(refusals(), MOST_LISTED)):
        raise HTTPException(400, "\n".join(refused))
    return found


def _items(upload: Upload) -> Iterator[Item]:
    """A reader counts the values of one file. Those of an archive's files are added up here."""
    count = 0
    try:
        for item in read_bytes(upload.name, upload.data, upload.choices):
            if isinstance(item, Refusal) and isinstance(item.error, TooManyValues):
                raise item.error
            count += len(item.lines) if isinstance(item, StatementLines) else 0
            require_few(count, upload.choices)
            yield item
    except TooManyValues as error:
        raise HTTPException(413, str(error)) from None


def _compared(
    upload: Upload, statement: Statement, ours: our_runs.OurRun, notes: list[str]
) -> Reconciliation:
    day, snapshot = statement.day, ours.snapshot()
    if statement.run not in (None, ours.run):
        notes.append(f"{day}: MISO's {statement.run} is compared with our {ours.run}")
    if upload.is_limited and is_whole_market(snapshot):
        notes.append(f"{day}: with this token, prices and market totals are not compared")
    method = reconcile_confidentially if upload.is_limited else reconcile
    result = method(snapshot, statement, upload.tolerance)
    # The copy of the snapshot lets go of its values.
    return replace(result, ours=replace(result.ours), refused=ours.refused)


def _response(
    kind: Format, compared: list[tuple[Reconciliation, Published]], notes: list[str]
) -> Response:
    results = [result for result, _ in compared]
    saved_as = attachment(f"dispute-{results[0].statement.day}.{kind}")
    if kind == "xlsx":
        return Response(dispute_workbook(results), 200, saved_as, XLSX)
    if kind == "csv":
        return Response("".join(csv_chunks(*causes_table(results)[1:])), 200, saved_as, "text/csv")
    return Response(reconciled(compared, notes).model_dump_json(), media_type="application/json")
