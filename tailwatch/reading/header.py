"""Finds a table's header: by its names where they are known, else as what stands above the first dates."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from tailwatch.days.fields import MEASURES, PNL_FIELDS
from tailwatch.reading.columns import columns_of, name_columns
from tailwatch.reading.dates import looks_like_date
from tailwatch.reading.grid import MOST_COLUMNS, Row, blank, text_of
from tailwatch.reading.names import Rank, meaning_of, names_another_figure, stated_units
from tailwatch.reading.numbers import is_number

SEARCHED_ROWS = 100
MOST_HEADER_ROWS = 3


@dataclass(frozen=True)
class Header:
    names: list[str]  # with an empty one for each column that has none
    rows: list[
        Row
    ]  # as they stand in the file; there are none if the table starts with its values
    end: int  # how many rows come before the first of the values
    plain: (
        int  # how many fields its names give beyond doubt, if one of them is the date
    )


def _named_row(top: Sequence[Row]) -> tuple[int, int]:
    """How many fields the likeliest row names plainly, and its position. Such a row names the date.

    The search ends at a header's first row of data, which a later header must not turn into a title.
    """
    best, dates = (0, 0), None
    for position, row in enumerate(top[:SEARCHED_ROWS]):
        fields = {
            meaning.field: place
            for place, cell in enumerate(row[:MOST_COLUMNS])
            if isinstance(cell, str)
            and re.search(r"[A-Za-z]{2}|&", cell)
            and (meaning := meaning_of(cell[:200]))
            if meaning.rank < Rank.LOOSE
        }
        known = fields.keys() - MEASURES
        if (
            "date" in known
            and len(known) > best[0]
            and not any(map(looks_like_date, row[:MOST_COLUMNS]))
        ):
            best = (len(known), position)
            dates = fields["date"] if known - {"date", "portfolio"} else None
        elif (
            dates is not None
            and dates < len(row)
            and re.search(r"\d\d", str(row[dates])[:80])
        ):
            break
    return best


def _first_dated_row(top: Sequence[Row], filled: Sequence[int]) -> int | None:
    """Where the first run of rows begins that have a date in one column and, somewhere, a number."""
    start, shared, numbers = 0, set[int](), False
    for position in filled[:SEARCHED_ROWS]:
        row = top[position][:MOST_COLUMNS]
        places = {place for place, cell in enumerate(row) if looks_like_date(cell)}
        goes_on = bool(shared & places)
        if not goes_on:
            start, shared, numbers = position, places, False
        numbers |= bool(places) and any(
            is_number(cell) for place, cell in enumerate(row) if place not in places
        )
        if numbers and (goes_on or position == filled[-1]):
            return start
    return None


def _field(cell: object) -> str | None:
    meaning = meaning_of(text_of(cell)[:200])
    return meaning.field if meaning else None


def _joined(rows: Sequence[Row]) -> list[str]:
    """One name for each column. A cell of an upper row also stands over the empty ones to its right."""
    lines = [
        ["" if re.match(r"Unnamed: \d", text) else text for text in map(text_of, row)]
        for row in rows
    ]
    for upper, line in enumerate(lines[:-1]):
        below = [any(cells) for cells in zip_longest(*lines[upper + 1 :], fillvalue="")]
        line += [""] * (len(below) - len(line))
        for place in range(1, len(below)):
            if (
                not line[place]
                and below[place]
                and below[place - 1]
                and _field(line[place - 1]) != "date"
            ):
                line[place] = line[place - 1]
    for row, line in zip(rows, lines, strict=True):
        if len(rows) > 1 and _is_only_units(row):
            line[:] = [
                f"({cell.strip('()')})" if stated_units(cell) else "" for cell in line
            ]
    return [
        " ".join(dict.fromkeys(filter(None, cells)))
        for cells in zip_longest(*lines, fillvalue="")
    ]


def _is_only_units(row: Row) -> bool:
    return all(
        stated_units(cell) or re.fullmatch(r"units?:?", str(cell), re.IGNORECASE)
        for cell in row
        if not blank(cell)
    )


def _over_row_names(row: Row, sample: Sequence[Row]) -> Row:
    """R, and pandas' printed tables, give the first column no cell in the header."""
    if (
        not sample
        or any(len(values) != len(row) + 1 for values in sample)
        or all(blank(v[-1]) for v in sample)
    ):
        return row
    date = next((place for place, cell in enumerate(row) if _field(cell) == "date"), -1)
    fits_as_it_is = date >= 0 and looks_like_date(sample[0][date])
    return (
        ["", *row]
        if looks_like_date(sample[0][date + 1]) and not fits_as_it_is
        else row
    )


def _blocks(
    top: Sequence[Row], filled: Sequence[int], anchor: int
) -> Iterator[list[int]]:
    """The runs of rows around `anchor` that could be the header, shortest first."""
    here = filled.index(anchor)
    for size in range(1, MOST_HEADER_ROWS + 1):
        for first in range(here, max(-1, here - size), -1):
            block = list(filled[first : first + size])
            if len(block) == size and not any(
                looks_like_date(cell) for at in block for cell in top[at][:MOST_COLUMNS]
            ):
                yield block


def find_header(top: Sequence[Row]) -> Header | None:
    filled = [position for position, row in enumerate(top) if not all(map(blank, row))]
    plain, anchor = _named_row(top)
    if (
        plain < 2
        and (start := _first_dated_row(top, filled)) is not None
        and (not plain or anchor < start)
    ):
        if start == filled[0]:
            return Header([""] * len(top[start]), [], start, 0)
        if not plain or filled.index(start) - filled.index(anchor) > MOST_HEADER_ROWS:
            anchor = filled[filled.index(start) - 1]
    elif not plain:
        return None
    candidates = [
        _header(top, filled, block, plain) for block in _blocks(top, filled, anchor)
    ]
    return (
        max(candidates, key=lambda header: _merit(header, top), default=None)
        if len(candidates) != 1
        else candidates[0]
    )


def _header(
    top: Sequence[Row], filled: Sequence[int], block: list[int], plain: int
) -> Header:
    sample = [top[position] for position in filled if position > block[-1]][:6]
    sample = [row for row in sample if len(row) > 1]
    rows = [top[position] for position in block]
    cut = [row[:MOST_COLUMNS] for row in rows]
    return Header(
        _joined(cut if len(cut) > 1 else [_over_row_names(cut[0], sample)]),
        rows,
        block[-1] + 1,
        plain,
    )


def _qualifies(row: Row) -> bool:
    """Whether it says what the figures under it are, as "Stressed" does. A title starts at the margin."""
    texts = [text_of(cell) for cell in row[:MOST_COLUMNS]]
    return (
        bool(texts)
        and (not texts[0] or _field(texts[0]) == "date")
        and any(
            len(text.split()) <= 3
            and (names_another_figure(text) or _field(text) in PNL_FIELDS)
            for text in texts[1:]
        )
    )


def _merit(header: Header, top: Sequence[Row]) -> tuple[int, int, int, int]:
    """More rows win if they qualify the names, make more readable, state units, or would pass for values."""
    above = header.end - len(header.rows) - 1
    is_whole = above < 0 or not _qualifies(top[above])
    sample = [row for row in top[header.end :] if not all(map(blank, row))][:5]
    columns = columns_of(header.names, sample)
    in_trouble = {
        column for trouble in name_columns(columns) for column in trouble.columns
    }
    read = sum(bool(column.meaning) and column not in in_trouble for column in columns)
    only_words = not any(
        is_number(cell) or re.match(r"\d", text_of(cell)) for cell in header.rows[-1]
    )
    above_the_dates = (
        bool(sample)
        and only_words
        and any(map(looks_like_date, sample[0][:MOST_COLUMNS]))
    )
    return (
        is_whole,
        read,
        sum(map(_is_only_units, header.rows)),
        above_the_dates and not header.plain > 1,
    )
