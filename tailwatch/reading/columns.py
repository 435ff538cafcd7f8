"""Decides what each column is: by the sender's word, then by name, then by values."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from tailwatch.reading.capital import mark_optional
from tailwatch.reading.desks import owners_in_header, owners_of, split_by_desk
from tailwatch.reading.evidence import holds_dates
from tailwatch.reading.grid import Column, Row, cell_at, listed, meanings_of
from tailwatch.reading.names import LONGEST_NAME, Meaning, meaning_of, units_in
from tailwatch.reading.rivals import settle_rivals
from tailwatch.reading.troubles import Trouble
from tailwatch.schemas.layouts import LOSS_FIELDS, Wish

NO_DATES = Trouble(
    [],
    "The dates are missing. No column holds dates, and each row needs the day of its "
    "P&L.",
    "Add a column of dates, or name the one that holds them as `date`.",
)


def columns_of(names: Sequence[str], sample: Sequence[Row]) -> list[Column]:
    """Return the columns up to the last that has a name, or all if none has one.

    A column whose header is repeated, too long or unprintable is named by position.
    """
    named_positions = [position for position, name in enumerate(names) if name]
    if named_positions:
        names = names[: named_positions[-1] + 1]

    times_used = Counter(map(_key, names))
    columns = []
    for position, header in enumerate(names):
        column = Column(position, header, [cell_at(row, position) for row in sample])
        if (
            times_used[_key(header)] > 1
            or len(header) > LONGEST_NAME
            or not _single_spaced(header).isprintable()
        ):
            column.name = column.name_by_position
        else:
            column.name = _single_spaced(column.name)
        columns.append(column)
    return columns


def _single_spaced(name: str) -> str:
    return " ".join(name.split())


def _key(name: str) -> str:
    """Return a name in the form in which names are compared."""
    return _single_spaced(name).casefold()


def grant_wishes(columns: Sequence[Column], wishes: Iterable[Wish]) -> list[Wish]:
    """Give columns the meanings that the sender asked for.

    Return the wishes that name no column. A wish names a column by its header, or else
    by its position, as "column 3" or "(column 3)".
    """
    by_position = {_key(column.name_by_position): column for column in columns}
    by_header = defaultdict(list)
    for column in columns:
        by_header[_key(column.header)].append(column)

    unmet = []
    for wish in wishes:
        key = _key(wish.header)
        if key in by_header:
            named = by_header[key]
            if not key:
                named = named[:1]  # an empty name means the first unnamed column
            for column in named:
                _grant(column, wish)
        elif key.strip("()") in by_position:
            _grant(by_position[key.strip("()")], wish)
        else:
            unmet.append(wish)
    return unmet


def _grant(column: Column, wish: Wish) -> None:
    """Give one column the meaning and the portfolio that a wish states."""
    column.given = True
    column.owner = wish.portfolio
    if wish.field == "ignore":
        column.meaning = None
    else:
        column.meaning = Meaning(
            stored_field(wish.field),
            units=units_in(column.header, wish.portfolio),
            loss=wish.field in LOSS_FIELDS,
            negative=wish.field.startswith("-"),
        )


def stored_field(field: str) -> str:
    """Return the field in which a FIELD of `column=` is stored: "pnl" for "loss"."""
    return LOSS_FIELDS.get(field, field).removeprefix("-")


def name_columns(columns: Sequence[Column]) -> list[Trouble]:
    """Give a meaning to each column that has one beyond doubt, and return the doubts.

    Columns that the sender named keep what they were given.
    """
    for column in columns:
        if not column.given:
            column.meaning = meaning_of(column.header[:LONGEST_NAME])
            column.owner = None
            column.optional = None
    split_by_desk(columns)
    troubles = _find_dates(columns)

    by_owner = defaultdict(list)
    for column in meanings_of(columns):
        by_owner[column.owner].append(column)
    for group in by_owner.values():
        troubles += settle_rivals(group)
    mark_optional(columns)
    return troubles


def require_optional(columns: Sequence[Column]) -> list[Trouble]:
    """Read the optional columns like any others, and return the doubts among them."""
    optional = [column for column in columns if column.optional]
    for column in optional:
        column.meaning = column.optional
        column.optional = None
    return settle_rivals([column for column in columns if column.is_capital])


def _find_dates(columns: Sequence[Column]) -> list[Trouble]:
    """Mark the column of dates by its values, if no name did. Return why that fails."""
    if any(column.field == "date" for column in columns):
        return []
    candidates = [
        column
        for column in columns
        if not column.given
        and column.field in (None, "portfolio")
        and holds_dates(column)
    ]
    if not candidates:
        return [NO_DATES]
    distinct_samples = {tuple(column.sample) for column in candidates}
    if len(distinct_samples) == 1:
        candidates[0].meaning = Meaning("date")
        return []

    names = listed(candidates)
    owners = owners_of(columns)
    if all(owners_in_header(column, owners) for column in candidates):
        message = f"Each portfolio has dates of its own, in {names}, and they differ."
        remedy = "Put them on one column of dates, or send a file or a sheet for each."
        return [Trouble(candidates, message, remedy)]
    message = (
        f"The columns {names} hold dates, and none is named as the day of the P&L."
    )
    return [Trouble(candidates, message)]
