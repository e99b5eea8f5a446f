"""Rows as pandas and Arrow hold them, with the same types whatever the recording holds."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

from analyzer.tables.table import Column, Row, Table

if TYPE_CHECKING:
    import pandas

_BATCH = 20_000
_CACHED_BATCH = 256
"""Rows that are turned into columns while they are still in the processor's cache."""
_LATEST_NS = (1 << 63) - 1
_NOT_A_TIME = -1 << 63


def _batches(rows: Iterable[Row], size: int) -> Iterator[list[Row]]:
    rows = iter(rows)
    while batch := list(islice(rows, size)):
        yield batch


def _in_range(cells: Sequence[Any], column: Column) -> Sequence[Any]:
    """A damaged stamp may lie beyond the year 2262, where 64 bits of nanoseconds end."""
    if column.type not in ("time", "duration"):
        return cells
    return [cell if cell is None or abs(cell) <= _LATEST_NS else None for cell in cells]


def _series(cells: Sequence[Any], column: Column) -> Any:
    import numpy
    import pandas

    if column.repeated or column.type == "mixed":
        return pandas.Series(cells, dtype=object)
    if column.type in ("time", "duration"):
        nanoseconds = numpy.array([_NOT_A_TIME if cell is None else cell for cell in cells], "int64")
        if column.type == "duration":
            return pandas.Series(nanoseconds.view("timedelta64[ns]"))
        return pandas.Series(nanoseconds.view("datetime64[ns]")).dt.tz_localize("UTC")
    dtypes = {
        "integer": "Int64",
        "float": "float64",
        "boolean": "boolean",
        "text": "string",
        "category": "category",
    }
    return pandas.Series(cells, dtype=dtypes[column.type])


def to_pandas(table: Table, rows: Iterable[Row]) -> "pandas.DataFrame":
    import pandas

    cells: list[list[Any]] = [[] for _ in table.columns]
    for batch in _batches(rows, _CACHED_BATCH):
        for column, part in zip(cells, zip(*batch, strict=True), strict=True):
            column += part
    pairs = zip(table.columns.items(), cells, strict=True)
    return pandas.DataFrame(
        {name: _series(_in_range(each, column), column) for (name, column), each in pairs}
    )


def write_parquet(table: Table, rows: Iterable[Row], file: Any) -> None:
    """Parquet has no mixed column, so such values are text; the values table has `number` beside them."""
    import pyarrow
    import pyarrow.parquet

    types = {
        "integer": pyarrow.int64(),
        "unsigned": pyarrow.uint64(),
        "float": pyarrow.float64(),
        "boolean": pyarrow.bool_(),
        "category": pyarrow.dictionary(pyarrow.int32(), pyarrow.string()),
        "time": pyarrow.timestamp("ns", "UTC"),
        "duration": pyarrow.duration("ns"),
    }

    def arrow_type(column: Column) -> Any:
        scalar = types.get(column.type, pyarrow.string())
        return pyarrow.list_(scalar) if column.repeated else scalar

    def array(cells: Sequence[Any], column: Column) -> Any:
        if column.type == "mixed":
            cells = [
                None if cell is None else list(map(str, cell)) if column.repeated else str(cell)
                for cell in cells
            ]
        return pyarrow.array(_in_range(cells, column), arrow_type(column))

    # With pandas' own description of the columns, integers with gaps come back as integers.
    described = pyarrow.Schema.from_pandas(to_pandas(table, ()), preserve_index=False).metadata
    schema = pyarrow.schema([(name, arrow_type(column)) for name, column in table.columns.items()], described)
    with pyarrow.parquet.ParquetWriter(file, schema) as writer:
        for batch in _batches(rows, _BATCH):
            arrays = map(array, zip(*batch, strict=True), table.columns.values())
            writer.write_batch(pyarrow.record_batch(list(arrays), schema=schema))
