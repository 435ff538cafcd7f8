"""Finds a table's header: by its names, or else as what stands above the first dates.

A *position* is a row's index in `top`, and a *place* is a cell's index in its row.
`filled` lists the positions of the rows that are not blank.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

from tailwatch.days.fields import MEASURES, PNL_FIELDS
from tailwatch.reading.columns import columns_of, name_columns
from tailwatch.reading.dates import looks_like_date
from tailwatch.reading.grid import MOST_COLUMNS, Row, blank, cell_at, text_of
from tailwatch.reading.names import (
    LONGEST_NAME,
    Rank,
    meaning_of,
    names_another_figure,
    stated_units,
)
from tailwatch.reading.numbers import is_number

SEARCHED_ROWS = 100
MOST_HEADER_ROWS = 3
_FEWEST_UNDATED_ROWS = 3

# Text without this cannot name a field, and is not worth looking up.
_MAY_BE_A_NAME = re.compile(r"[A-Za-z]{2}|&")
# What pandas writes for a column that has no name.
_UNNAMED = re.compile(r"Unnamed: \d")
# The label at the start of a row of units.
_UNITS_LABEL = re.compile(r"units?:?", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """The rows that name a table's columns, and the names that they make."""

    # One for each column, and empty if it has none.
    names: list[str]
    # As they stand in the file. There are none if the table starts with its values.
    rows: list[Row]
    # How many rows come before the first of the values.
    end: int
    # How many fields the names give beyond doubt, or 0 if the date is not among them.
    plain_fields: int


class _NamedRow(NamedTuple):
    """A row that names the date, and how many fields it names plainly in all."""

    position: int
    plain_fields: int


class _Merit(NamedTuple):
    """How good a header is, from the weightiest fact down. The greatest wins."""

    has_its_qualifiers: bool  # no row such as "Stressed" is left above it
    columns_read: int
    rows_of_units: int
    ends_above_the_dates: bool  # counted only where the names say little


def find_header(top: Sequence[Row]) -> Header | None:
    """Return the header among a grid's first rows, or None if they hold no table."""
    filled = [position for position, row in enumerate(top) if not all(map(blank, row))]
    anchor, plain_fields = _likeliest_named_row(top)
    start = None
    if plain_fields < 2:
        start = _first_dated_row(top, filled)

    if start is not None and (not plain_fields or anchor < start):
        if start == filled[0]:
            return Header([""] * len(top[start]), [], end=start, plain_fields=0)
        start_index = filled.index(start)
        if not plain_fields or start_index - filled.index(anchor) > MOST_HEADER_ROWS:
            anchor = filled[start_index - 1]
    elif not plain_fields:
        return _undated_header(top, filled)

    candidates = [
        _header_of(top, filled, block, plain_fields)
        for block in _blocks(top, filled, anchor)
    ]
    if len(candidates) == 1:
        return candidates[0]
    return max(candidates, key=lambda header: _merit(header, top), default=None)


def _undated_header(top: Sequence[Row], filled: Sequence[int]) -> Header | None:
    """Return the row of names above the first rows of numbers, in a table of no dates.

    The refusal can then say what is really missing.
    """
    for index, position in enumerate(filled[:SEARCHED_ROWS]):
        row = top[position][:MOST_COLUMNS]
        below = [top[later] for later in filled[index + 1 :][:_FEWEST_UNDATED_ROWS]]
        words = sum(not blank(cell) and not is_number(cell) for cell in row)
        if words < 2 or len(below) < _FEWEST_UNDATED_ROWS:
            continue
        if all(any(map(is_number, values[:MOST_COLUMNS])) for values in below):
            names = list(map(_name_in, row))
            if all(len(each) > len(row) and not blank(each[-1]) for each in below):
                names.insert(0, "")  # R writes no name over the rows' numbers
            return Header(names, [top[position]], position + 1, plain_fields=0)
    return None


def _likeliest_named_row(top: Sequence[Row]) -> _NamedRow:
    """Return the row that names the date and the most fields, or (0, 0) if none does.

    The search ends at a header's first row of data, which a later header must not turn
    into a title.
    """
    best = _NamedRow(position=0, plain_fields=0)
    date_place = None  # known once the best row names a figure too
    for position, row in enumerate(top[:SEARCHED_ROWS]):
        places = _plainly_named(row)
        if "date" in places and len(places) > best.plain_fields and not _has_date(row):
            best = _NamedRow(position, len(places))
            date_place = None
            if places.keys() - {"date", "portfolio"}:
                date_place = places["date"]
        elif date_place is not None and _has_two_digits(cell_at(row, date_place)):
            break
    return best


def _plainly_named(row: Row) -> dict[str, int]:
    """Return the place of each field that the row names beyond doubt."""
    places = {}
    for place, cell in enumerate(row[:MOST_COLUMNS]):
        if isinstance(cell, str) and _MAY_BE_A_NAME.search(cell):
            meaning = meaning_of(cell[:LONGEST_NAME])
            if meaning and meaning.rank < Rank.LOOSE and meaning.field not in MEASURES:
                places[meaning.field] = place
    return places


def _has_date(row: Row) -> bool:
    return any(map(looks_like_date, row[:MOST_COLUMNS]))


def _has_two_digits(cell: object) -> bool:
    """Return whether a cell has two digits together, as even a faulty date does."""
    return bool(re.search(r"\d\d", str(cell)[:80]))


def _first_dated_row(top: Sequence[Row], filled: Sequence[int]) -> int | None:
    """Return where the first run of rows begins that have a date in the same column.

    The run must hold a number somewhere. One row is a run only if it is the last.
    """
    start = 0
    run_date_places: set[int] = set()
    has_number = False
    for position in filled[:SEARCHED_ROWS]:
        row = top[position][:MOST_COLUMNS]
        date_places = {place for place, cell in enumerate(row) if looks_like_date(cell)}
        continues_run = bool(run_date_places & date_places)
        if not continues_run:
            start = position
            run_date_places = date_places
            has_number = False
        if date_places and not has_number:
            others = [
                cell for place, cell in enumerate(row) if place not in date_places
            ]
            has_number = any(map(is_number, others))
        if has_number and (continues_run or position == filled[-1]):
            return start
    return None


def _blocks(
    top: Sequence[Row], filled: Sequence[int], anchor: int
) -> Iterator[Sequence[int]]:
    """Yield the runs of rows around `anchor` that may be a header, shortest first."""
    anchor_index = filled.index(anchor)
    for size in range(1, MOST_HEADER_ROWS + 1):
        for rows_above in range(min(size, anchor_index + 1)):
            first = anchor_index - rows_above
            block = filled[first : first + size]
            has_dates = any(_has_date(top[position]) for position in block)
            if len(block) == size and not has_dates:
                yield block


def _header_of(
    top: Sequence[Row], filled: Sequence[int], block: Sequence[int], plain_fields: int
) -> Header:
    """Return the header that the rows at the positions in `block` would make."""
    rows = [top[position] for position in block]
    name_rows = [row[:MOST_COLUMNS] for row in rows]
    if len(rows) == 1:
        below = [top[position] for position in filled if position > block[-1]][:6]
        sample = [row for row in below if len(row) > 1]
        if _lacks_first_cell(name_rows[0], sample):
            name_rows = [["", *name_rows[0]]]
    return Header(_joined_names(name_rows), rows, block[-1] + 1, plain_fields)


def _lacks_first_cell(row: Row, sample: Sequence[Row]) -> bool:
    """Return whether a header has no cell over the first column of the sample.

    R, and pandas' printed tables, write it so over the names of the rows.
    """
    if any(len(values) != len(row) + 1 for values in sample):
        return False
    if all(blank(values[-1]) for values in sample):
        return False
    first_values = sample[0]
    for place, cell in enumerate(row):
        if _field_named(cell) == "date":
            fits_as_it_is = looks_like_date(first_values[place])
            return not fits_as_it_is and looks_like_date(first_values[place + 1])
    return looks_like_date(first_values[0])


def _field_named(cell: object) -> str | None:
    """Return the field that a cell names, if any."""
    meaning = meaning_of(text_of(cell)[:LONGEST_NAME])
    if meaning is None:
        return None
    return meaning.field


def _joined_names(rows: Sequence[Row]) -> list[str]:
    """Return one name for each column, from its cells in all of the header's rows."""
    lines = [list(map(_name_in, row)) for row in rows]
    for index, line in enumerate(lines[:-1]):
        _spread_right(line, lines[index + 1 :])
    if len(rows) > 1:
        for index, row in enumerate(rows):
            if _is_only_units(row):
                lines[index] = list(map(_bracketed_units, lines[index]))

    names = []
    for texts in zip_longest(*lines, fillvalue=""):
        distinct = dict.fromkeys(text for text in texts if text)
        names.append(" ".join(distinct))
    return names


def _name_in(cell: object) -> str:
    """Return a header cell's text, or "" if it only says that there is no name."""
    text = text_of(cell)
    if _UNNAMED.match(text):
        return ""
    return text


def _spread_right(line: list[str], lines_below: Sequence[list[str]]) -> None:
    """Copy each text of an upper row into the empty cells to its right, as if merged.

    A text spreads only over columns that have a name below. The date's does not spread.
    """
    is_named_below = [any(texts) for texts in zip_longest(*lines_below, fillvalue="")]
    line += [""] * (len(is_named_below) - len(line))
    for place in range(1, len(is_named_below)):
        left = place - 1
        is_gap = not line[place] and is_named_below[place] and is_named_below[left]
        if is_gap and _field_named(line[left]) != "date":
            line[place] = line[left]


def _is_only_units(row: Row) -> bool:
    """Return whether a row holds nothing but units, and perhaps the label "Units"."""
    return all(
        stated_units(cell) or _UNITS_LABEL.fullmatch(str(cell))
        for cell in row
        if not blank(cell)
    )


def _bracketed_units(text: str) -> str:
    """Return "(EUR m)" for "EUR m", and "" for a text that is not units."""
    if stated_units(text):
        return f"({text.strip('()')})"
    return ""


def _merit(header: Header, top: Sequence[Row]) -> _Merit:
    """Return how good a header is, beside others of more or fewer rows.

    More rows win if they qualify the names, make more columns readable, state units,
    or would otherwise pass for values.
    """
    above = header.end - len(header.rows) - 1
    sample = [row for row in top[header.end :] if not all(map(blank, row))][:5]
    columns = columns_of(header.names, sample)
    read = set(columns)
    for trouble in name_columns(columns):
        read.difference_update(trouble.columns)

    ends_in_words = not any(
        is_number(cell) or re.match(r"\d", text_of(cell)) for cell in header.rows[-1]
    )
    dates_follow = bool(sample) and _has_date(sample[0])
    return _Merit(
        has_its_qualifiers=above < 0 or not _qualifies(top[above]),
        columns_read=sum(column.meaning is not None for column in read),
        rows_of_units=sum(map(_is_only_units, header.rows)),
        ends_above_the_dates=header.plain_fields < 2 and ends_in_words and dates_follow,
    )


def _qualifies(row: Row) -> bool:
    """Return whether a row says what the figures under it are, as "Stressed" does."""
    texts = [text_of(cell) for cell in row[:MOST_COLUMNS]]
    if not texts:
        return False
    if texts[0] and _field_named(texts[0]) != "date":
        return False  # a title starts at the margin
    return any(
        names_another_figure(text) or _field_named(text) in PNL_FIELDS
        for text in texts[1:]
        if len(text.split()) <= 3
    )
