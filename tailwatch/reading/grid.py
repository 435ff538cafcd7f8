"""Rows of cells, whether they came from text, a workbook or JSON, and the columns that they make."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from tailwatch.reading.names import Meaning
from tailwatch.schemas.submissions import HowRead

MOST_COLUMNS = 1024
TOP_ROWS = 360  # the header is sought among the first hundred, and the rest are a sample of the values
SPREADSHEET_EPOCH = date(1899, 12, 30)

Row = Sequence[object]


@dataclass(frozen=True, eq=False)
class Grid:
    top: list[Row]
    rows_from: Callable[[int], Iterable[Row]]  # takes how many rows to pass over
    how: HowRead
    epoch: date = SPREADSHEET_EPOCH
    first_row: int = 1  # the number that a fault gives the first row
    may_be_shifted: bool = False  # in text, a stray delimiter moves every later cell
    shown_as_percent: Callable[[int], Collection[int]] = (
        lambda skip: ()
    )  # columns that hold 0.5 and show 50%
    uncalculated: Callable[[int], Mapping[int, int]] = (
        lambda skip: {}
    )  # column → a row with a dead formula

    @classmethod
    def of(
        cls,
        rows: list[Row],
        how: HowRead,
        epoch: date = SPREADSHEET_EPOCH,
        first_row: int = 1,
    ) -> "Grid":
        return cls(rows[:TOP_ROWS], lambda skip: rows[skip:], how, epoch, first_row)


@dataclass(eq=False)
class Column:
    position: int
    header: str  # empty if it has none
    sample: list[object]
    meaning: Meaning | None = None  # None while it is not read
    owner: str | None = None  # its portfolio, where each has columns of its own
    given: bool = False  # the sender said what it is
    cells: Sequence[object] = ()
    rows: Sequence[int] = ()
    name: str = ""  # as `column=` takes it

    def __post_init__(self) -> None:
        self.name = self.header or self.place

    @property
    def place(self) -> str:
        return f"column {self.position + 1}"

    @property
    def field(self) -> str | None:
        return self.meaning.field if self.meaning else None

    @property
    def read_as(self) -> str | None:
        """In the words of `column=`."""
        if self.meaning is None:
            return "ignore" if self.given else None
        field = (
            self.meaning.field.replace("pnl", "loss")
            if self.meaning.loss
            else self.meaning.field
        )
        return f"{self.owner}:{field}" if self.owner else field


def blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def text_of(cell: object) -> str:
    if blank(cell):
        return ""
    return str(
        int(cell) if isinstance(cell, float) and cell.is_integer() else cell
    ).strip()
