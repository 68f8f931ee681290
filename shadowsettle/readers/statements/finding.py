"""Picks the statements out of what the readers found in some files."""

from collections.abc import Callable, Iterable, Iterator

from shadowsettle.audit.statement import Statement
from shadowsettle.ledger.entries import Entry
from shadowsettle.readers.items import Item, Note, RawEvent, Refusal
from shadowsettle.readers.statements.lines import Line, StatementLines, not_compared, statements_of
from shadowsettle.schemas.errors import BadInput

Default = Callable[[], str]
"""Gives the day or the owner for a table that names none. It may raise."""
_NO_STATEMENT = "is not a statement: expected MISO's XML, or a table with `charge` and `amount`"


def statements_in(
    items: Iterable[Item], day: Default, ao: Default, among_others: bool = False
) -> Iterator[Statement | Refusal | Note]:
    """An owner's day-ahead, FTR and real-time statements of one run come as one.

    A file of any other kind is refused, unless the statements are `among_others`, as in a zip.
    """
    lines: list[Line] = []
    told: set[tuple[str, str]] = set()
    for item in items:
        if isinstance(item, StatementLines):
            lines += item.lines
        elif isinstance(item, RawEvent | Entry):
            is_other = isinstance(item, Entry) or b'"statement":true' not in item.data
            if is_other and not among_others:
                yield Refusal(item.source, BadInput("", _NO_STATEMENT))
                return
        elif isinstance(item, Refusal | Note):
            told |= {(item.source, str(item.error))} if isinstance(item, Refusal) else set()
            yield item
    headings = {
        each: each._replace(day=each.day or day(), ao=each.ao or ao())
        for each in {line.heading for line in lines}
    }
    for found in statements_of(line._replace(heading=headings[line.heading]) for line in lines):
        if isinstance(found, Statement):
            yield from map(Note, not_compared(found))
            is_empty = not (found.amounts or found.has_empty_part)
            error = BadInput("", "holds no amount", [found.day])
            yield Refusal(found.title, error) if is_empty else found
        elif (found.source, str(found.error)) not in told:
            yield found
