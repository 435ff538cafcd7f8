"""Finds the markup of an xlsx workbook's sheets, in transitional or strict OOXML."""

import io
import posixpath
import re
import zipfile
from collections.abc import Sequence
from functools import cache
from xml.etree.ElementTree import Element, fromstring, iterparse

from tailwatch.reading.sheets.elements import attributes_of, name_of, named
from tailwatch.reading.sheets.markup import (
    DETAILED_ROWS,
    EPOCH_1904,
    Markup,
    Stored,
    percent_styles,
)

_TRUE = ("1", "true")
# What a sheet with a formula or an error must hold: `<f>`, `<x:f t=`, `t="e"`.
_FORMULA_OR_ERROR = re.compile(rb"""[<:]f[\s>/]|["']e["']""")


def xlsx_markup(content: bytes, titles: Sequence[str]) -> list[Markup]:
    """Return the markup of each of these sheets, but for its merged cells."""
    package = _Package(content)
    book_path = package.related("", "officeDocument") or "xl/workbook.xml"
    book = fromstring(package.read(book_path))
    targets = package.targets(book_path)
    paths = {}
    for sheet in named(book, "sheet"):
        paths[sheet.get("name")] = targets.get(attributes_of(sheet).get("id", ""), "")
    styles = _percent_styles(package, book_path)

    markups = []
    for title in titles:
        markup = Markup(asks_to_be_calculated=_is_set(book, "calcPr", "fullCalcOnLoad"))
        if _is_set(book, "workbookPr", "date1904"):
            markup.epoch = EPOCH_1904
        _read_sheet(package.read(paths[title]), styles, markup)
        markups.append(markup)
    return markups


class _Package:
    """The parts of a workbook, whose names may be in any case."""

    def __init__(self, content: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        self._names = {
            name.replace("\\", "/").lower(): name for name in self._archive.namelist()
        }

    def __contains__(self, path: str) -> bool:
        return path.lower() in self._names

    def read(self, path: str) -> bytes:
        """Return the content of a part."""
        return self._archive.read(self._names[path.lower()])

    def targets(self, path: str) -> dict[str, str]:
        """Return the paths of the parts that this one refers to, by their ids."""
        return {link.get("Id", ""): target for link, target in self._links(path)}

    def related(self, path: str, kind: str) -> str | None:
        """Return the path of the part of this kind that this one refers to, if any."""
        for link, target in self._links(path):
            if link.get("Type", "").endswith(f"/{kind}"):
                return target
        return None

    def _links(self, path: str) -> list[tuple[Element, str]]:
        """Return a part's relationships, each with the path that it leads to."""
        folder, name = posixpath.split(path)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        if listing not in self:
            return []
        links = []
        for link in fromstring(self.read(listing)):
            target = posixpath.join(folder, link.get("Target", ""))
            links.append((link, posixpath.normpath(target).lstrip("/")))
        return links


def _is_set(book: Element, element: str, attribute: str) -> bool:
    return any(each.get(attribute) in _TRUE for each in named(book, element))


def _percent_styles(package: _Package, book_path: str) -> set[str]:
    """Return the styles that show a percentage, as a cell's `s` names them."""
    path = package.related(book_path, "styles") or "xl/styles.xml"
    if path not in package:
        return set()
    root = fromstring(package.read(path))
    formats = {
        int(each.get("numFmtId", 0)): each.get("formatCode", "")
        for each in root.iterfind("{*}numFmts/*")
    }
    format_ids = [
        int(each.get("numFmtId", 0)) for each in root.iterfind("{*}cellXfs/*")
    ]
    return set(map(str, percent_styles(format_ids, formats)))


def _read_sheet(xml: bytes, styles: set[str], markup: Markup) -> None:
    """Add a sheet's cells to its markup.

    A row or a cell that does not say where it is follows the one before.
    """
    only_top_matters = not _FORMULA_OR_ERROR.search(xml)
    row = -1
    for _, element in iterparse(io.BytesIO(xml)):
        if not element.tag.endswith("row") or name_of(element) != "row":
            continue
        row = int(element.get("r", row + 2)) - 1
        if only_top_matters and row >= DETAILED_ROWS:
            return
        column = -1
        for cell in element:
            reference = cell.get("r")
            column += 1
            if reference:
                letters = reference.rstrip("0123456789")
                column = _column(letters)
                row = int(reference[len(letters) :]) - 1
            _read_cell(cell, row, column, styles, markup)
        element.clear()


def _read_cell(
    cell: Element, row: int, column: int, styles: set[str], markup: Markup
) -> None:
    """Add one cell to the markup, if it is an error, a formula or a percentage."""
    parts = {name_of(part): part.text for part in cell}
    value = parts.get("v")
    kind = cell.get("t")
    if kind == "e":
        markup.errors[row, column] = value or "#ERROR!"
    if value and cell.get("s", "0") in styles:
        markup.add_percent(row, column)
    if "f" not in parts:
        return
    if value == "0":
        markup.add_formula(row, column, Stored.PLACEHOLDER)
    elif value or kind == "str":  # a result can be empty text
        markup.add_formula(row, column, Stored.RESULT)
    else:
        markup.add_formula(row, column, Stored.NOTHING)


@cache
def _column(letters: str) -> int:
    """Return the position of a column from its letters: 0 for "A"."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
