"""Writes one table in the many ways that banks do."""

import csv
import io
from datetime import date, datetime
from decimal import Decimal

import openpyxl

from tailwatch.offline.records import read_records
from tailwatch.reading.limits import Limits
from tailwatch.schemas.portfolios import PortfolioSettings
from tailwatch.schemas.submissions import Options

HEADER = ["portfolio", "date", "pnl", "var_99", "es_97.5", "pit"]
ROWS = [
    [
        "Zürich",
        date(2024, 12, 2),
        Decimal("-1234.50"),
        Decimal("1250000.25"),
        Decimal("1300000.00"),
        Decimal("0.5004"),
    ],
    [
        "Zürich",
        date(2024, 12, 3),
        Decimal("987654.32"),
        Decimal("1260000.00"),
        None,
        Decimal("0.034"),
    ],
    [
        "Zürich",
        date(2024, 12, 31),
        Decimal("-1500000.00"),
        Decimal("1270000.75"),
        Decimal("1320000.10"),
        Decimal("0.9971"),
    ],
    [
        "equities",
        date(2024, 12, 13),
        Decimal("0.25"),
        Decimal("12.00"),
        Decimal("13.50"),
        Decimal("0.48"),
    ],
]


def _swap(text):
    """Return the text with its points and commas exchanged."""
    return text.translate(str.maketrans(",.", ".,"))


def _by_sign(negative, positive):
    """Return a writer of amounts that puts an amount's size in one of two templates."""

    def write(amount):
        if amount < 0:
            return negative.format(-amount)
        return positive.format(amount)

    return write


AMOUNTS = {
    "plain": str,
    "decimal comma": lambda x: _swap(str(x)),
    "thousands": lambda x: f"{x:,}",
    "german": lambda x: _swap(f"{x:,}"),
    "french": lambda x: _swap(f"{x:,}").replace(".", "\xa0") + " €",
    "swiss": lambda x: "CHF " + f"{x:,}".replace(",", "'"),
    "brackets": _by_sign("({:,})", "{:,} "),
    "dollars in brackets": _by_sign("(${:,})", "${:,}"),
    "true minus": lambda x: str(x).replace("-", "−"),
    "pounds": _by_sign("-£{:,}", "£{:,}"),
    "trailing minus": _by_sign("{}-", "+{}"),
    "scientific": lambda x: f"{x:E}",
}
COMMA_DECIMALS = ("decimal comma", "german", "french")
DATES = {
    "iso": str,
    "dotted": lambda d: f"{d:%d.%m.%Y}",
    "us": lambda d: f"{d.month}/{d.day}/{d.year}",
    "british": lambda d: f"{d:%d/%m/%y}",
    "month name": lambda d: f"{d:%d-%b-%y}",
    "long": lambda d: f"{d:%A, %B %d, %Y}",
    "compact": lambda d: f"{d:%Y%m%d}",
    "timestamp": lambda d: f"{d}T00:00:00Z",
    "us timestamp": lambda d: f"{d:%m/%d/%Y} 12:00:00 AM",
    "serial": lambda d: str((d - date(1899, 12, 30)).days),
}


def as_text(
    rows=ROWS,
    header=HEADER,
    amounts="plain",
    dates="iso",
    percent=False,
    missing="",
    above=(),
    **dialect,
):
    """Return the rows as delimited text.

    `amounts` and `dates` are keys of AMOUNTS and DATES, `percent` applies to PITs, and
    `above` holds rows to put over the header. `dialect` is passed to `csv.writer`.
    """

    def amount_text(amount):
        if amount is None:
            return missing
        return AMOUNTS[amounts](amount)

    def pit_text(pit):
        if pit is None:
            return missing
        text = f"{pit:f}"
        if percent:
            text = f"{pit * 100:f}%"
        if amounts in COMMA_DECIMALS:
            return _swap(text)
        return text

    lines = [*above, header]
    for name, day, *figures, pit in rows:
        lines.append(
            [name, DATES[dates](day), *map(amount_text, figures), pit_text(pit)]
        )
    return as_csv(lines, **dialect)


def as_csv(rows, **dialect):
    """Return rows of cells as delimited text, with no change to the cells."""
    file = io.StringIO()
    csv.writer(file, **dialect).writerows(rows)
    return file.getvalue()


def as_workbook(*sheets, epoch=None):
    """Return an xlsx file with a sheet for each list of rows: S0, S1 and so on."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for number, rows in enumerate(sheets or [[HEADER, *ROWS]]):
        sheet = book.create_sheet(f"S{number}")
        for row in rows:
            sheet.append(list(map(_as_workbook_cell, row)))
    return saved(book)


def _as_workbook_cell(cell):
    if type(cell) is date:
        return datetime.fromordinal(cell.toordinal())
    return cell


def saved(book):
    """Return the bytes of an openpyxl workbook."""
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def read(content, conventions=None, **options):
    """Read a file as `tailwatch check` does, with "p" as the default portfolio.

    Return how it was read, and each portfolio's record and findings.
    """
    if isinstance(content, str):
        content = content.encode()
    settings = PortfolioSettings(**conventions or {})
    return read_records(content, Options(portfolio="p", **options), settings, Limits())


def days_of(content, **options):
    """Return a file's values by portfolio, date and field."""
    _, records = read(content, **options)
    return {record.portfolio.id: record.values for record, _ in records}


def expected(rows=ROWS):
    """Return what `days_of` should give for a file of these rows."""
    days = {}
    for name, day, *figures in rows:
        days.setdefault(name, {})[day] = {
            field: float(figure)
            for field, figure in zip(HEADER[2:], figures, strict=True)
            if figure is not None
        }
    return days
