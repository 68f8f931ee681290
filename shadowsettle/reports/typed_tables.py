"""A table whose columns have types, so that JSON, Parquet and Arrow hold its numbers exactly."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import islice
from typing import IO, NamedTuple

import pyarrow as pa

from shadowsettle.reports.sheets import Cell, Table
from shadowsettle.schemas.codec import dump_json

_DIGITS = 38
_BATCH_ROWS = 20_000


class Field(NamedTuple):
    name: str
    places: int | None = None
    """None for text, 0 for a whole number, and otherwise a decimal's places. Any may be null."""

    @property
    def arrow(self) -> pa.Field:
        numeric = pa.decimal128(_DIGITS, self.places) if self.places else pa.int64()
        return pa.field(self.name, pa.string() if self.places is None else numeric)


def dollars_field(name: str) -> Field:
    return Field(name, 2)


class TypedTable(NamedTuple):
    """No row is a total of others, so a column can be summed."""

    title: str
    fields: Sequence[Field]
    rows: Iterable[Sequence[Cell]]
    """They may be read only once."""

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.fields]

    @property
    def schema(self) -> pa.Schema:
        return pa.schema([each.arrow for each in self.fields])

    def sheet(self) -> Table:
        return Table(self.title, self.names, self.rows)

    def to_arrow(self) -> pa.Table:
        return pa.Table.from_batches(self._batches(), self.schema)

    def write_parquet(self, file: IO[bytes]) -> None:
        import pyarrow.parquet as pq

        with pq.ParquetWriter(file, self.schema) as writer:
            for batch in self._batches():
                writer.write_batch(batch)

    def write_json(self, file: IO[bytes]) -> None:
        """An array with an object for each row. Decimals are strings."""
        names, separator = self.names, b"\n"
        file.write(b"[")
        for row in self.rows:
            cells = (f"{each:f}" if isinstance(each, Decimal) else each for each in row)
            file.write(separator + dump_json(dict(zip(names, cells, strict=True))))
            separator = b",\n"
        file.write(b"\n]\n")

    def _batches(self) -> Iterator[pa.RecordBatch]:
        rows, schema = iter(self.rows), self.schema
        while some := list(islice(rows, _BATCH_ROWS)):
            columns = zip(zip(*some, strict=True), schema, strict=True)
            yield pa.record_batch([pa.array(c, each.type) for c, each in columns], schema=schema)
