"""What a record of the log may hold, beyond what an event in a file may."""

from shadowsettle.ledger.entries import Entry, read_entry
from shadowsettle.schemas.cross_day import Sums
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.events import Run
from shadowsettle.schemas.imports import Amendment, ProvenanceLine
from shadowsettle.schemas.registrations import Registration
from shadowsettle.state.log import Record
from shadowsettle.state.placement import SOURCE_HEADER, days_named, header

_LARGEST_EVENT_BYTES = 8 * 1024 * 1024
# Far below what a message can hold, so that whatever is worked out from it still fits one.
_LONGEST_SUM = 500
_MOST_DAYS = 400
"""Each day that a record names is opened and settled, and gets its own amounts."""


def read_record(data: bytes, partitions: int) -> Entry:
    """Raises BadInput for a record that the log cannot hold."""
    if len(data) > _LARGEST_EVENT_BYTES:
        raise BadInput("", f"larger than {_LARGEST_EVENT_BYTES} bytes; split the frame")
    entry = read_entry(data)
    if isinstance(run := entry.event, Run) and run.after and len(run.after) != partitions:
        raise BadInput("after", f"must hold an offset for each of {partitions} partitions")
    if isinstance(entry.event, ProvenanceLine):
        raise BadInput("type", "`provenance` is for files; in the log, use the import headers")
    if isinstance(sums := entry.event, Sums):
        values = (cell.value for cells in sums.values.values() for cell in cells)
        if max(map(len, values), default=0) > _LONGEST_SUM:
            raise BadInput("values", f"holds a number of more than {_LONGEST_SUM} digits")
    return entry


def read_for_forwarding(data: bytes, partitions: int) -> Entry:
    """Every record of several days is forwarded, so their number is limited here."""
    if (count := len(days_named(data))) > _MOST_DAYS:
        raise BadInput("day", f"one record names {count:,} days; the most is {_MOST_DAYS}")
    return read_record(data, partitions)


def is_for_every_day(entry: Entry) -> bool:
    """It is a registration, or retracts or replaces some, so every partition needs it."""
    return not entry.size and isinstance(entry.event, Registration | Amendment) and not entry.days


def source_of(record: Record) -> tuple[int, int] | None:
    """The partition and offset from which a worker forwarded it."""
    if not record.headers or (source := header(record, SOURCE_HEADER)) is None:
        return None
    partition, _, offset = source.partition(b":")
    if not (partition.isdigit() and offset.isdigit() and len(source) < 20):
        raise BadInput(SOURCE_HEADER, f"must be PARTITION:OFFSET, not {quoted(source)}")
    return int(partition), int(offset)
