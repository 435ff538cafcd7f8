"""Reads a Parquet file as rows of cells, which keep the file's own types.

`read_parquet` runs in a child process (see `isolation`). Only there is pyarrow
imported. A value that is no number, date or text becomes a text that says what it is,
so its column does no harm unless it is read.
"""

import json
import math
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any, cast

from tailwatch.reading.isolation import (
    BATCH_ROWS,
    Budget,
    Failure,
    PackedRows,
    Unreadable,
)

_EPOCH = date(1970, 1, 1)  # a Thursday
_MONDAY_BEFORE_EPOCH = date(1969, 12, 29)
_MIDNIGHT = datetime.combine(_EPOCH, time())
_TICKS = {
    "s": timedelta(seconds=1),
    "ms": timedelta(milliseconds=1),
    "us": timedelta(microseconds=1),
}
_PERIOD = "period["


def read_parquet(budget: Budget, content: bytes) -> PackedRows:
    """Return the names of the file's columns as one row, and then its rows."""
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content), pre_buffer=False)
    # Each cell takes at least a byte.
    if file.metadata.num_rows * file.metadata.num_columns > budget.bytes_left:
        raise Unreadable(Failure.TOO_LARGE)
    schema = file.schema_arrow
    frequencies = _period_frequencies(schema)
    names = [name for field in schema for name in _names(field.name, field.type)]
    rows = PackedRows()
    budget.spend(names)
    rows.add([names])
    for batch in file.iter_batches(BATCH_ROWS, use_threads=False):
        columns = []
        for name, array in zip(schema.names, batch.columns, strict=True):
            if name in frequencies:
                columns.append(_periods(array, frequencies[name]))
            else:
                columns += map(_cells, _leaves(array))
        for cells in columns:
            budget.spend(cells)
        rows.add(list(zip(*columns, strict=True)))
    return rows


def _names(name: str, kind: Any) -> Iterator[str]:
    """Yield a column's name, or for records one such as "var 0.99" for each field."""
    from pyarrow import types

    if not types.is_struct(kind):
        yield name
        return
    for field in kind:
        yield from _names(f"{name} {field.name}", field.type)


def _leaves(array: Any) -> Iterator[Any]:
    """Yield a column, or for records one column for each field."""
    from pyarrow import types

    if not types.is_struct(array.type):
        yield array
        return
    for field in array.flatten():
        yield from _leaves(field)


def _cells(array: Any) -> list[object]:
    """Return a column's values as cells. A null or a NaN is an empty cell."""
    import pyarrow
    from pyarrow import types

    kind = array.type
    if isinstance(kind, pyarrow.BaseExtensionType):
        return _cells(array.storage)
    if types.is_dictionary(kind):
        return _cells(array.dictionary_decode())
    if types.is_nested(kind):
        return ["[…]"] * len(array)
    if types.is_date(kind) or types.is_timestamp(kind):
        return _dates(array)
    if types.is_temporal(kind):
        return _texts(array)
    if types.is_decimal(kind) or types.is_float32(kind):
        # By way of its digits, 0.1 becomes the same float as it does in any other file.
        array = array.cast("string").cast("float64")
    cells: list[object] = array.to_pylist()
    # The usual column has nothing to change, and is spared a call for each cell.
    if types.is_float64(array.type) and not array.null_count:
        is_plain = math.isfinite(sum(cast("list[float]", cells)))
    else:
        is_plain = not {bytes, float} & set(map(type, cells))
    if is_plain:
        return cells
    return list(map(_cell, cells))


def _cell(value: object) -> object:
    """Return a plain value as a cell. Older writers store text as bytes."""
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeError:
            return f"0x{value.hex()}"
    if value != value:
        return None
    return value


def _dates(array: Any) -> list[object]:
    """Return dates, or timestamps in their own zone, as cells.

    If Python cannot hold one of them, they all stay text, which names it in a fault.
    """
    import pyarrow

    if pyarrow.types.is_timestamp(array.type) and array.type.unit == "ns":
        array = array.cast(pyarrow.timestamp("us", array.type.tz), safe=False)
    try:
        if pyarrow.types.is_timestamp(array.type) and array.type.tz is None:
            # This is several times faster than pyarrow's own conversion.
            tick = _TICKS[array.type.unit]
            counts = array.view("int64").to_pylist()
            return [None if n is None else _MIDNIGHT + n * tick for n in counts]
        return list(array.to_pylist())
    except (OverflowError, ValueError):
        return _texts(array)


def _texts(array: Any) -> list[object]:
    return list(array.cast("string").to_pylist())


def _period_frequencies(schema: Any) -> dict[str, str]:
    """Return the frequency, such as "D", of each column that holds pandas' periods.

    Such a column is stored as whole numbers, which would pass for serial dates.
    """
    frequencies = {}
    for column in (schema.pandas_metadata or {}).get("columns", ()):
        kind = str(column.get("numpy_type"))
        if kind.startswith(_PERIOD):
            name = column.get("field_name", column["name"])
            frequencies[name] = kind.removeprefix(_PERIOD).removesuffix("]")
    for field in schema:
        metadata = field.metadata or {}
        if metadata.get(b"ARROW:extension:name") == b"pandas.period":
            details = json.loads(metadata[b"ARROW:extension:metadata"])
            frequencies[field.name] = details["freq"]
    return frequencies


def _periods(array: Any, frequency: str) -> list[object]:
    """Return periods as dates if each is a day, and otherwise as text."""
    return [_period(number, frequency) for number in _cells(array)]


def _period(number: object, frequency: str) -> object:
    """Return the cell for a period, which is counted from the start of 1970."""
    if not isinstance(number, int):
        return number
    if frequency == "D":
        return _EPOCH + timedelta(days=number)
    if frequency == "B":
        weeks, days = divmod(number + _EPOCH.weekday(), 5)
        return _MONDAY_BEFORE_EPOCH + timedelta(weeks=weeks, days=days)
    return f"a period of frequency {frequency}"
