"""Turns a table with one row for each measure or level into one with a column for each."""

import re
from collections.abc import Iterable, Sequence

from tailwatch.days.fields import MEASURES
from tailwatch.problems import Invalid
from tailwatch.reading.columns import columns_of
from tailwatch.reading.faults import Faults
from tailwatch.reading.grid import MOST_COLUMNS, TOP_ROWS, Column, blank, text_of
from tailwatch.reading.levels import NUMBER, level_of
from tailwatch.reading.limits import Limits, too_many_values
from tailwatch.reading.names import Meaning, meaning_of, squash, stated_units, units_in
from tailwatch.reading.numbers import is_number, sample_numbers

_LEVEL_NAME = re.compile(
    r"(var)?(confidence|conf|cl|level|confidencelevel|conflevel|alpha|quantile|tau|prob(ability)?)"
)
_VALUE_NAME = re.compile(r"(value|amount)s?([a-z]{3}[a-z]*)?")


def _distinct(column: Column) -> set[str]:
    return {text_of(cell)[:200] for cell in column.sample} - {""}


def _is_level(text: str) -> bool:
    return (
        is_number(text)
        and level_of(NUMBER.findall(text), surely_a_level=True).value is not None
    )


def _names_figures(column: Column) -> bool:
    return any(
        (meaning := meaning_of(text)) and meaning.is_figure
        for text in _distinct(column)
    )


def find_roles(columns: Sequence[Column]) -> bool:
    """Mark the columns that hold a measure's name, its level and its value. False if the table has none."""
    free = [column for column in columns if not (column.meaning or column.given)]
    bare = [
        c
        for c in free
        if (meaning := meaning_of(c.header[:200]))
        and meaning.field in MEASURES
        and not meaning.doubt
    ]

    def mark(role: str, candidates: Sequence[Column]) -> None:
        if len(candidates) == 1 and not has(role):
            candidates[0].meaning = Meaning(role)
            free.remove(candidates[0])

    def has(role: str) -> bool:
        return any(column.field == role for column in columns)

    if not any(column.meaning and column.meaning.is_figure for column in columns):
        naming = [] if has("measure") else list(filter(_names_figures, free))
        for column in naming[
            :2
        ]:  # such as "Actual" in one column, and "P&L" in the next
            column.meaning = Meaning("measure")
            free.remove(column)
    if has("measure") or bare:
        named = [
            column for column in free if _LEVEL_NAME.fullmatch(squash(column.header))
        ]
        mark(
            "level",
            [
                c
                for c in named
                if all(_is_level(text) for text in _distinct(c) if is_number(text))
                and (has("measure") or any(map(is_number, _distinct(c))))
            ],
        )
    if has("measure"):
        numeric = [
            c for c in free if _distinct(c) and sample_numbers(c.sample) is not None
        ]
        mark(
            "value",
            [c for c in numeric if _VALUE_NAME.fullmatch(squash(c.header))] or numeric,
        )
        mark(
            "unit",
            [c for c in free if _distinct(c) and all(map(stated_units, _distinct(c)))],
        )
    elif has("level"):
        for column in bare:
            column.meaning = meaning_of(column.header[:200])
    return has("measure") and has("value") if has("measure") else has("level")


def _name(column: Column, measure: str, level: str, unit: str) -> str:
    name = measure if column.field == "value" else column.header
    bare = column.field in MEASURES or (
        column.field == "value"
        and (m := meaning_of(name[:200]))
        and m.field in MEASURES
    )
    if bare and is_number(level):
        name += f" {level}" + "%" * (level.isdigit() and int(level) <= 10)
    units = unit or (str(units_in(column.header)) if column.field == "value" else "")
    return f"{name} ({units})" if units else name


def _texts(columns: Sequence[Column], role: str, rows: int) -> Iterable[str]:
    parts = [map(text_of, column.cells) for column in columns if column.field == role]
    return (
        (" ".join(each).strip() for each in zip(*parts, strict=True))
        if parts
        else [""] * rows
    )


def _join_spellings(found: dict[str, dict[int, tuple[int, object]]]) -> None:
    """One desk may write "P&L" and another "PnL". Names of one meaning that never share a day are one."""
    first: dict[Meaning, str] = {}
    for name in list(found):
        if (meaning := meaning_of(name[:200])) and meaning.field not in MEASURES:
            earlier = found[first.setdefault(meaning, name)]
            if earlier.keys().isdisjoint(found[name]):
                earlier |= found.pop(name)


def pivot(columns: Sequence[Column], limits: Limits, faults: Faults) -> list[Column]:
    """The columns must have their cells. Each new cell keeps the number of the row that it came from."""
    roles = {column.field: column for column in columns if column.field}
    keys = [roles[field] for field in ("date", "portfolio") if field in roles]
    rows, places = keys[0].rows, dict[tuple[object, ...], int]()
    days = [
        places.setdefault(key, len(places))
        for key in zip(*(column.cells for column in keys), strict=True)
    ]
    kinds = list(
        zip(
            *(
                _texts(columns, role, len(rows))
                for role in ("measure", "level", "unit")
            ),
            strict=True,
        )
    )
    if len(distinct := dict.fromkeys(kinds)) >= MOST_COLUMNS:
        raise Invalid(
            f"The table names too many measures; the most is {MOST_COLUMNS - 1}."
        )
    found: dict[str, dict[int, tuple[int, object]]] = {}
    for column in (
        c for c in columns if c.meaning and (c.meaning.is_figure or c.field == "value")
    ):
        names = {kind: _name(column, *kind) for kind in distinct}
        for row, day, kind, cell in zip(rows, days, kinds, column.cells, strict=True):
            earlier = found.setdefault(names[kind], {}).setdefault(day, (row, cell))
            if earlier[0] != row and blank(earlier[1]):
                found[names[kind]][day] = row, cell
            elif earlier[1] != cell and not blank(cell):
                message = f"Row {earlier[0]} gives another value for the same portfolio, date and measure."
                faults.add(
                    row,
                    column.name,
                    cell,
                    message,
                    "Send each measure once for each day.",
                )
    _join_spellings(found)
    if len(found) * len(places) > limits.max_submission_values:
        raise too_many_values(limits)
    first_rows = dict(zip(days[::-1], rows[::-1], strict=True))
    own_rows = [first_rows[day] for day in range(len(places))]
    result = columns_of(
        [*(column.header or column.place for column in keys), *found], []
    )
    for place, (new, old) in enumerate(zip(result, keys, strict=False)):
        new.meaning, new.given, new.cells, new.rows = (
            old.meaning,
            True,
            [key[place] for key in places],
            own_rows,
        )
    for new, cells in zip(result[len(keys) :], found.values(), strict=False):
        pairs = [cells.get(day) or (row, None) for day, row in enumerate(own_rows)]
        new.rows, new.cells = [row for row, _ in pairs], [cell for _, cell in pairs]
    for new in result:
        new.sample = list(new.cells[:TOP_ROWS])
    return result
