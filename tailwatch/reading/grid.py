"""Rows of cells from text, a workbook or JSON, and the columns that they make."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from tailwatch.days.fields import CAPITAL_FIELDS
from tailwatch.problems import shown
from tailwatch.reading.names import Family, Meaning
from tailwatch.schemas.submissions import HowRead

MOST_COLUMNS = 1024
# The header is sought in the first hundred of these. The rest are a sample of values.
TOP_ROWS = 360
SPREADSHEET_EPOCH = date(1899, 12, 30)
# The fields that say whose day a row is.
KEY_FIELDS = ("date", "portfolio")

Row = Sequence[object]


class MergedCell(NamedTuple):
    """A cell of a workbook that covers several rows or columns, counted from 0."""

    name: str  # such as "B92:B96"
    rows: range
    columns: range


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows of cells, of which only the first are held until the rest are asked for.

    Each of the functions takes the number of rows to skip at the top.
    """

    # The first TOP_ROWS rows.
    top: list[Row]
    # Gives all the remaining rows.
    rows_from: Callable[[int], Iterable[Row]]
    how: HowRead
    # The day from which a spreadsheet counts its serial dates.
    epoch: date = SPREADSHEET_EPOCH
    # The number that a fault gives the first row.
    first_row: int = 1
    # In text, a stray delimiter moves every later cell of its row.
    may_be_shifted: bool = False
    # Gives the positions of the columns that hold 0.5 and show 50%.
    shown_as_percent: Callable[[int], Collection[int]] = lambda skip: ()
    # Maps the position of each column with an uncalculated formula to its row.
    uncalculated: Callable[[int], Mapping[int, int]] = lambda skip: {}
    merged: Sequence[MergedCell] = ()

    @classmethod
    def of(
        cls,
        rows: list[Row],
        how: HowRead,
        epoch: date = SPREADSHEET_EPOCH,
        first_row: int = 1,
    ) -> "Grid":
        """Return a grid of rows that are all in memory."""
        return cls(rows[:TOP_ROWS], lambda skip: rows[skip:], how, epoch, first_row)


@dataclass(eq=False)
class Column:
    """One column of a table. The stages of reading fill in its meaning and cells."""

    position: int  # counted from 0
    header: str  # empty if it has none
    sample: list[object]  # its first cells, by which to tell what it is
    meaning: Meaning | None = None  # None while it is not read
    owner: str | None = None  # its portfolio, where each has columns of its own
    given: bool = False  # the sender said what it is
    cells: Sequence[object] = ()
    rows: Sequence[int] = ()  # the number of each cell's row in the file
    name: str = ""  # as `column=` takes it
    # The capital figure that its header names. It is read only if that does no harm.
    optional: Meaning | None = None

    def __post_init__(self) -> None:
        self.name = self.header or self.name_by_position

    @property
    def name_by_position(self) -> str:
        """Return a name such as "column 3", for when the header cannot serve."""
        return f"column {self.position + 1}"

    @property
    def field(self) -> str | None:
        """Return the field that the column is read as, such as "var_99"."""
        if self.meaning is None:
            return None
        return self.meaning.field

    @property
    def family(self) -> Family | None:
        """Return the kind of figure that the column is read as."""
        if self.meaning is None:
            return None
        return self.meaning.family

    @property
    def is_figure(self) -> bool:
        """Return whether the column is read as one of a day's values."""
        return self.meaning is not None and self.meaning.is_figure

    @property
    def is_capital(self) -> bool:
        """Return whether the column is read as a capital figure."""
        return self.field in CAPITAL_FIELDS

    @property
    def is_unknown(self) -> bool:
        """Return whether neither the header nor the sender says what the column is."""
        return self.meaning is None and self.optional is None and not self.given

    @property
    def is_ignored(self) -> bool:
        """Return whether the sender said to leave the column out."""
        return self.meaning is None and self.given

    @property
    def is_empty(self) -> bool:
        """Return whether the column has no header, and nothing in its sample."""
        return not self.header and all(map(blank, self.sample))

    @property
    def read_as(self) -> str | None:
        """Return what the column is read as, in the words of `column=`: "FX:loss"."""
        if self.is_ignored:
            return "ignore"
        if self.meaning is None:
            return None
        field = self.meaning.field
        if self.meaning.loss:
            field = field.replace("pnl", "loss")
        if self.meaning.negative:
            field = f"-{field}"
        if self.owner:
            return f"{self.owner}:{field}"
        return field


def meanings_of(columns: Iterable[Column]) -> dict[Column, Meaning]:
    """Return the columns that are read, each with its meaning."""
    return {column: column.meaning for column in columns if column.meaning}


def listed(columns: Iterable[Column]) -> str:
    """Return the columns' names for a message: "'a', 'b' and 'c'", and nine at most."""
    *others, last = [repr(shown(column.header or column.name)) for column in columns]
    if not others:
        return last
    return f"{', '.join(others[:8])} and {last}"


def cell_at(row: Row, position: int) -> object:
    """Return a row's cell, or None if the row ends before it."""
    if position < len(row):
        return row[position]
    return None


def blank(cell: object) -> bool:
    """Return whether a cell is empty or holds only white space."""
    return cell is None or (isinstance(cell, str) and not cell.strip())


def text_of(cell: object) -> str:
    """Return a cell as trimmed text. A whole number has no decimals: 7.0 gives "7"."""
    if blank(cell):
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).strip()
