"""The list of disputes, one dispute's charge types and history, and the deadlines that are near."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from shadowsettle.audit.disputes import Deadline, Dispute, days_left
from shadowsettle.reports.sheets import Cell
from shadowsettle.reports.typed_tables import Field, TypedTable, dollars_field
from shadowsettle.schemas.disputes import DisputeUpdate
from shadowsettle.schemas.market_time import EST

_DAYS_LEFT = Field("days_left", 0)


def disputes_table(disputes: Iterable[Dispute], today: str) -> TypedTable:
    fields = [
        *map(Field, ("dispute", "day", "run", "ao", "resource", "charges", "reference", "status")),
        *map(dollars_field, ("amount", "repaid", "outstanding")),
        *map(Field, ("repayment", "as_of_run", "deadline")),
        _DAYS_LEFT,
        Field("notes"),
    ]
    return TypedTable("Disputes", fields, [_row_of(each, today) for each in disputes])


def _row_of(dispute: Dispute, today: str) -> Sequence[Cell]:
    opened, found = dispute.opened, dispute.repayment
    since: Sequence[Cell] = None, dispute.amount, None, None
    if found:
        since = found.repaid, found.outstanding, found.finding, found.run
    return (
        *(dispute.id, dispute.day, opened.run, opened.ao, opened.resource),
        *(" ".join(dispute.charges), dispute.reference, dispute.status, dispute.amount),
        *since,
        dispute.deadline,
        days_left(dispute.deadline, today),
        "\n".join(dispute.notes) or None,
    )


def charges_table(dispute: Dispute) -> TypedTable:
    amounts = map(dollars_field, ("statement", "ours", "difference"))
    rows = [
        (e.charge, e.miso, e.ours, e.difference, e.left_out or None) for e in dispute.opened.charges
    ]
    return TypedTable(
        f"Dispute {dispute.title}", [Field("charge"), *amounts, Field("left_out")], rows
    )


def history_table(dispute: Dispute) -> TypedTable:
    """A row for each record, with only the fields that it set. Times are in EST."""
    fields = [
        *map(Field, ("dispute", "time", "by", "event", "status", "reference")),
        *map(dollars_field, ("new_amount", "repaid_so_far")),
        *map(Field, ("deadline", "note")),
    ]
    return TypedTable("History", fields, list(_history_rows(dispute)))


def _history_rows(dispute: Dispute) -> Iterator[Sequence[Cell]]:
    status = None
    for count, each in enumerate(dispute.history):
        then = replace(dispute, updates=dispute.updates[:count], unrecorded=())
        event, repaid = "updated" if count else "opened", None
        if isinstance(each, DisputeUpdate) and (later := each.later_statement):
            event = f"{later.run} {'retracted' if later.retracted else 'compared'}"
            repaid = then.repayment.repaid if then.repayment else None
        time = each.at.astimezone(EST).isoformat(timespec="seconds")
        new_status, status = (
            each.status or (None if then.status == status else then.status),
            then.status,
        )
        yield (
            *(dispute.id, time, each.by, event, new_status, each.reference),
            *(each.amount, repaid, each.deadline, each.note),
        )


def deadlines_table(deadlines: Iterable[Deadline]) -> TypedTable:
    texts = map(Field, ("day", "run", "ao", "dispute", "status", "charges"))
    fields = [Field("deadline"), _DAYS_LEFT, *texts, dollars_field("amount")]
    return TypedTable("Near deadlines", fields, list(deadlines))
