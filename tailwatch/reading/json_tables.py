"""Turns JSON that holds a table into rows of cells.

The table is a list of flat records, or any of the forms that pandas writes. The list
may stand under a key, beside other facts, if it is the only one.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from tailwatch.problems import Invalid, shown
from tailwatch.reading.dates import looks_like_date
from tailwatch.reading.grid import MOST_COLUMNS, Row
from tailwatch.reading.json_rows import SHAPE
from tailwatch.reading.limits import Limits, too_many_rows, too_many_values

_DEEPEST_LIST = 4
NOT_A_TABLE = (
    f"The JSON is not a table. Send a list of records with the same keys. Or: {SHAPE}"
)


def json_rows(document: object, limits: Limits) -> list[Row]:
    """Return the table in parsed JSON: its header row, then its rows of values."""
    if isinstance(document, list):
        if document and isinstance(document[0], list):
            return _from_lists(document)
        return _from_records(document, limits)
    if not isinstance(document, dict) or not document:
        raise Invalid(NOT_A_TABLE)

    match document:
        # pandas' orient="split"
        case {"columns": list(names), "data": list(rows)}:
            return _with_index(_from_lists([names, *rows]), document.get("index"))
        # pandas' orient="table"
        case {"data": [dict(), *_] as records} if document.keys() <= {"data", "schema"}:
            return _from_records(records, limits)

    lists = _lists_of_records(document)
    # {"date": [...], "var": [{"0.99": 1}, ...]} is a table by columns.
    if len(document) > 1 and _are_columns(document) and len(lists) < len(document):
        lists = []
    if len(lists) == 1:
        return _from_records(lists[0][1], limits)
    if lists:
        keys = shown(", ".join(key for key, _ in lists), 200)
        raise Invalid(
            f"The JSON holds {len(lists)} lists of records ({keys}). "
            "Send one table at a time."
        )
    if not _all_are(document.values(), (list, dict)):
        raise Invalid(NOT_A_TABLE)
    first_key = next(iter(document))
    if looks_like_date(first_key) and _all_are(document.values(), dict):
        # pandas' orient="index": {"2024-12-31": {"pnl": 1}}
        labelled = [{"": label} | record for label, record in document.items()]
        return _from_records(labelled, limits)
    return _from_columns(document, limits)


def keys_beside_table(document: object) -> list[str]:
    """Return the keys of the single values, such as "book", that no table includes."""
    if not isinstance(document, dict):
        return []
    return [
        key for key, value in document.items() if not isinstance(value, list | dict)
    ]


def _are_columns(document: dict[str, Any]) -> bool:
    """Return whether an object holds nothing but lists of one length."""
    values = document.values()
    return _all_are(values, list) and len(set(map(len, values))) == 1


def _lists_of_records(
    document: dict[str, Any], depth: int = _DEEPEST_LIST
) -> list[tuple[str, list[Any]]]:
    """Return each list of records in an object or the objects in it, after its key."""
    lists = []
    for key, value in document.items():
        if isinstance(value, list) and value and _all_are(value, dict):
            lists.append((key, value))
        elif isinstance(value, dict) and depth > 1:
            lists += _lists_of_records(value, depth - 1)
    return lists


def _all_are(values: Iterable[object], kinds: type | tuple[type, ...]) -> bool:
    return all(isinstance(value, kinds) for value in values)


def _from_records(records: Sequence[Any], limits: Limits) -> list[Row]:
    """Return the rows of a table such as [{"date": "2024-12-31", "pnl": 1}]."""
    if not records or not _all_are(records, dict):
        raise Invalid(NOT_A_TABLE)
    if len(records) > limits.max_submission_rows:
        raise too_many_rows(limits)
    # Each record is flattened twice, so that no flat copy of them all is held.
    every_key: dict[str, object] = {}
    for record in records:
        every_key.update(_flat(record))
    names = list(every_key)
    if len(names) * len(records) > 2 * limits.max_submission_values:
        raise too_many_values(limits)
    rows: list[Row] = [names]
    for record in records:
        cells = _flat(record)
        rows.append(list(map(cells.get, names)))
    return rows


def _from_lists(rows: Sequence[Any]) -> list[Row]:
    """Return the rows of a table such as [["date", "pnl"], ["2024-12-31", 1]]."""
    for row in rows:
        if not (isinstance(row, list) and len(row) == len(rows[0]) <= MOST_COLUMNS):
            raise Invalid(NOT_A_TABLE)
    return [list(map(_cell, row)) for row in rows]


def _from_columns(columns: dict[str, Any], limits: Limits) -> list[Row]:
    """Return the rows of a table such as {"pnl": [1]} or {"pnl": {"2024-12-31": 1}}."""
    lengths = set(map(len, columns.values()))
    if max(lengths) > limits.max_submission_rows:
        raise too_many_rows(limits)
    if _all_are(columns.values(), list):
        if len(lengths) > 1:
            raise Invalid("The JSON's columns differ in length.")
        rows = map(list, zip(*columns.values(), strict=True))
        return _from_lists([list(columns), *rows])
    if not _all_are(columns.values(), dict):
        raise Invalid(NOT_A_TABLE)
    records: dict[str, dict[str, object]] = {}
    for name, column in columns.items():
        for label, value in column.items():
            records.setdefault(label, {"": label})[name] = value
    return _from_records(list(records.values()), limits)


def _with_index(table: list[Row], index: object) -> list[Row]:
    """Put pandas' index in front as an unnamed column, if it labels each row."""
    if not isinstance(index, list) or len(index) != len(table) - 1:
        return table
    labels = ["", *index]
    return [[_cell(label), *row] for label, row in zip(labels, table, strict=True)]


def _flat(record: dict[str, Any]) -> dict[str, object]:
    """Return a record's cells by name. {"var": {"0.99": 1}} has the name "var 0.99"."""
    cells = {}
    for key, value in record.items():
        if isinstance(value, dict):
            for inner_key, inner_value in value.items():
                cells[f"{key} {inner_key}"] = _cell(inner_value)
        else:
            cells[key] = _cell(value)
    return cells


def _cell(value: object) -> object:
    """Return a JSON value as a cell, with a placeholder for an object or a list."""
    if isinstance(value, dict):
        return "{…}"
    if isinstance(value, list):
        return "[…]"
    return value
