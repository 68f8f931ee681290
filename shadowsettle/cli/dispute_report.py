"""Disputes and their deadlines on the terminal."""

from collections.abc import Sequence

from shadowsettle.audit.disputes import Deadline, Dispute, duplicate_warnings, near_deadlines
from shadowsettle.book.address import LogAddress
from shadowsettle.cli.output import Output
from shadowsettle.cli.terminal import say
from shadowsettle.reports.dispute_tables import charges_table, disputes_table, history_table
from shadowsettle.reports.typed_tables import Field, TypedTable

_MOST_TOLD = 5
_IN_LIST = ("dispute", "day", "run", "ao", "reference", "status", "amount", "repaid", "deadline")
_IN_HISTORY = ("time", "by", "change", "note")


def deadlines_of(
    disputes: Sequence[Dispute], address: LogAddress | None, today: str, ahead: int
) -> list[Deadline]:
    """Only a book knows the differences that `up` found."""
    if not (address and address.book):
        return near_deadlines(disputes, (), today, ahead)
    from shadowsettle.book.reconciled import ReconciledFile

    return near_deadlines(disputes, ReconciledFile(address.book).differences(), today, ahead)


def tell_deadlines(deadlines: Sequence[Deadline]) -> None:
    for each in deadlines[:_MOST_TOLD]:
        say(f"warning: {each.sentence()}", "yellow")
    if (more := len(deadlines) - _MOST_TOLD) > 0:
        say(f"warning: {more:,} more deadlines are near; `disputes --due` lists them", "yellow")


def listing(disputes: Sequence[Dispute], output: Output, today: str) -> TypedTable:
    """A terminal has room for only some of the columns."""
    table = disputes_table(disputes, today)
    kept = [n for n, name in enumerate(table.names) if name in _IN_LIST or output.kind != "table"]
    rows = [[row[number] for number in kept] for row in table.rows]
    return TypedTable(table.title, [table.fields[number] for number in kept], rows)


def write_list(disputes: Sequence[Dispute], output: Output, today: str) -> None:
    if disputes or output.kind != "table":
        output.write(listing(disputes, output, today), ("amount", "repaid"))
    else:
        say("There is no dispute.")
    for number, each in enumerate(disputes):
        found = each.repayment
        is_news = each.status in ("draft", "filed") and output.kind == "table"
        if found and (found.doubt or (is_news and found.finding != "not repaid")):
            say(each.sentence(), "yellow" * bool(found.doubt))
        if each.status in ("draft", "filed"):
            for text in duplicate_warnings(each, disputes[:number]):
                say(f"warning: {text}", "yellow")


def write_history(dispute: Dispute, output: Output, today: str) -> None:
    history = history_table(dispute)
    if output.kind != "table":
        output.write(history)
        return
    output.write(listing([dispute], output, today)._replace(title="Dispute"))
    output.write(charges_table(dispute), ("statement", "ours", "difference"))
    rows = []
    for cells in history.rows:
        row = dict(zip(history.names, cells, strict=True))
        named = ("status", "reference", "new_amount", "repaid_so_far", "deadline")
        given = (
            f"{n.removeprefix('new_').replace('_', ' ')} {row[n]}"
            for n in named
            if row[n] is not None
        )
        change = "\n".join([str(row["event"]), *given])
        rows.append((str(row["time"])[:16].replace("T", " "), row["by"], change, row["note"]))
    output.write(TypedTable(history.title, list(map(Field, _IN_HISTORY)), rows))
    say(dispute.sentence())
