"""Finds the markup of an OpenDocument spreadsheet's sheets."""

import io
import re
import zipfile
from collections.abc import Sequence
from datetime import date
from itertools import product
from xml.etree.ElementTree import Element, iterparse

from tailwatch.reading.sheets.elements import attributes_of, name_of
from tailwatch.reading.sheets.markup import EPOCH_1900, Markup, Merge, Stored

# How a formula's error is shown: "#DIV/0!", "#NAME?", "#N/A", "Err:502".
_ERROR = re.compile(r"#[^#\s]+|Err:\d+")
_VALUE_ATTRIBUTES = ("value", "date-value", "time-value", "boolean-value")


def ods_markup(content: bytes, titles: Sequence[str]) -> list[Markup]:
    """Return the markup of each of these sheets."""
    markups = {}
    markup = Markup()
    epoch = EPOCH_1900
    row = 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for _, element in iterparse(archive.open("content.xml")):
            name = name_of(element)
            if name == "table-row":
                height = _repeats(element, "rows")
                _read_row(element, range(row, row + height), markup)
                row += height
                element.clear()
            elif name == "table":
                markup.epoch = epoch
                markups[attributes_of(element).get("name")] = markup
                markup = Markup()
                row = 0
            elif name == "null-date":
                written = attributes_of(element).get("date-value", str(epoch))
                epoch = date.fromisoformat(written[:10])
    return [markups[title] for title in titles]


def claimed_cells(content: bytes) -> int:
    """Return how many cells the file's rows stand for, with all their repeats."""
    count = 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for _, element in iterparse(archive.open("content.xml")):
            if name_of(element) == "table-row":
                width = sum(_repeats(cell, "columns") for cell in element)
                count += width * _repeats(element, "rows")
                element.clear()
    return count


def _repeats(element: Element, direction: str) -> int:
    """Return how many "rows" or "columns" an element stands for."""
    return int(attributes_of(element).get(f"number-{direction}-repeated", 1))


def _read_row(element: Element, rows: range, markup: Markup) -> None:
    """Add a row's cells to the markup. One element may stand for many of either."""
    column = 0
    for cell in element:
        attributes = attributes_of(cell)
        width = _repeats(cell, "columns")
        if _says_more_than_a_value(attributes):
            shown = "".join(
                "".join(part.itertext()) for part in cell if name_of(part) == "p"
            )
            for place in product(rows, range(column, column + width)):
                _read_cell(cell, attributes, shown, place, markup)
        column += width


def _says_more_than_a_value(attributes: dict[str, str]) -> bool:
    """Return whether a cell is a formula, an error, a percentage or merged."""
    if attributes.get("value-type") in ("error", "percentage"):
        return True
    marks = ("formula", "number-rows-spanned", "number-columns-spanned")
    return any(mark in attributes for mark in marks)


def _read_cell(
    cell: Element,
    attributes: dict[str, str],
    shown: str,
    place: tuple[int, int],
    markup: Markup,
) -> None:
    """Add one cell to the markup. An error is stored as 0 or as empty text."""
    row, column = place
    kind = attributes.get("value-type")
    has_formula = "formula" in attributes
    if kind == "error" or (has_formula and _ERROR.fullmatch(shown)):
        markup.errors[place] = shown or "#ERROR!"
    if kind == "percentage":
        markup.add_percent(row, column)
    if has_formula:
        markup.add_formula(row, column, _stored(cell, attributes))
    bottom = row + int(attributes.get("number-rows-spanned", 1)) - 1
    right = column + int(attributes.get("number-columns-spanned", 1)) - 1
    if (bottom, right) != place:
        markup.merges.append(Merge(row, column, bottom, right))


def _stored(cell: Element, attributes: dict[str, str]) -> Stored:
    """Return what a formula has as its result.

    A program that calculates also writes the text that it shows, even if that is empty.
    """
    is_shown = any(name_of(part) == "p" for part in cell)
    if attributes.get("value") == "0" and not is_shown:
        return Stored.NOTHING
    if attributes.get("value") == "0" and attributes.get("value-type") != "error":
        return Stored.PLACEHOLDER
    has_value = any(attributes.get(name) for name in _VALUE_ATTRIBUTES)
    if is_shown or has_value or "string-value" in attributes:
        return Stored.RESULT
    return Stored.NOTHING
