"""JSON that holds a table: a list of flat records, or any of the forms that pandas writes."""

from collections.abc import Iterator, Sequence
from typing import Any

from tailwatch.problems import Invalid
from tailwatch.reading.dates import looks_like_date
from tailwatch.reading.grid import MOST_COLUMNS, Row
from tailwatch.reading.json_rows import SHAPE
from tailwatch.reading.limits import Limits, too_many_rows, too_many_values

NOT_A_TABLE = (
    f"The JSON is not a table. Send a list of records with the same keys. Or: {SHAPE}"
)


def _cell(value: object) -> object:
    return (
        "{…}"
        if isinstance(value, dict)
        else "[…]"
        if isinstance(value, list)
        else value
    )


def _flat(record: dict[str, Any]) -> Iterator[tuple[str, object]]:
    """{"var": {"0.99": 1}} has the column "var 0.99"."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from (
                (f"{key} {inner}", _cell(cell)) for inner, cell in value.items()
            )
        else:
            yield key, _cell(value)


def _of_records(records: Sequence[Any], limits: Limits) -> list[Row]:
    if not records or not all(isinstance(record, dict) for record in records):
        raise Invalid(NOT_A_TABLE)
    if len(records) > limits.max_submission_rows:
        raise too_many_rows(limits)
    names = list(dict.fromkeys(name for record in records for name, _ in _flat(record)))
    if len(names) * len(records) > 2 * limits.max_submission_values:
        raise too_many_values(limits)
    return [names, *(list(map(dict(_flat(record)).get, names)) for record in records)]


def _of_lists(rows: Sequence[Any]) -> list[Row]:
    if not all(
        isinstance(row, list) and len(row) == len(rows[0]) <= MOST_COLUMNS
        for row in rows
    ):
        raise Invalid(NOT_A_TABLE)
    return [list(map(_cell, row)) for row in rows]


def _of_columns(columns: dict[str, Any], limits: Limits) -> list[Row]:
    """Each column is a list, or maps the index to its values."""
    if max(map(len, columns.values())) > limits.max_submission_rows:
        raise too_many_rows(limits)
    if all(isinstance(column, list) for column in columns.values()):
        if len(set(map(len, columns.values()))) > 1:
            raise Invalid("The JSON's columns differ in length.")
        return _of_lists(
            [list(columns), *map(list, zip(*columns.values(), strict=True))]
        )
    if not all(isinstance(column, dict) for column in columns.values()):
        raise Invalid(NOT_A_TABLE)
    records: dict[str, dict[str, object]] = {}
    for name, column in columns.items():
        for label, value in column.items():
            records.setdefault(label, {"": label})[name] = value
    return _of_records(list(records.values()), limits)


def json_rows(document: object, limits: Limits) -> list[Row]:
    """The header, then the values."""
    if isinstance(document, list):
        return (
            _of_lists(document)
            if document and isinstance(document[0], list)
            else _of_records(document, limits)
        )
    if not isinstance(document, dict) or not document:
        raise Invalid(NOT_A_TABLE)
    match document:
        case {"columns": list(names), "data": list(rows)}:
            table, index = _of_lists([names, *rows]), document.get("index")
            if isinstance(index, list) and len(index) == len(rows):
                return [
                    [_cell(label), *row]
                    for label, row in zip(["", *index], table, strict=True)
                ]
            return table
        case {"data": [dict(), *_] as records} if document.keys() <= {"data", "schema"}:
            return _of_records(records, limits)
    if not all(isinstance(value, list | dict) for value in document.values()):
        raise Invalid(NOT_A_TABLE)
    if looks_like_date(next(iter(document))) and all(
        isinstance(value, dict) for value in document.values()
    ):
        return _of_records(
            [{"": label} | record for label, record in document.items()], limits
        )
    return _of_columns(document, limits)
