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
    return text.translate(str.maketrans(",.", ".,"))


AMOUNTS = {
    "plain": str,
    "decimal comma": lambda x: _swap(str(x)),
    "thousands": lambda x: f"{x:,}",
    "german": lambda x: _swap(f"{x:,}"),
    "french": lambda x: _swap(f"{x:,}").replace(".", "\xa0") + " €",
    "swiss": lambda x: "CHF " + f"{x:,}".replace(",", "'"),
    "brackets": lambda x: f"({-x:,})" if x < 0 else f"{x:,} ",
    "dollars in brackets": lambda x: f"(${-x:,})" if x < 0 else f"${x:,}",
    "true minus": lambda x: str(x).replace("-", "−"),
    "pounds": lambda x: f"-£{-x:,}" if x < 0 else f"£{x:,}",
    "trailing minus": lambda x: f"{-x}-" if x < 0 else f"+{x}",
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
    def pit(value):
        text = f"{value * 100:f}%" if percent else f"{value:f}"
        return _swap(text) if amounts in COMMA_DECIMALS else text

    file = io.StringIO()
    writer = csv.writer(file, **dialect)
    writer.writerows([*above, header])
    for name, day, *figures, probability in rows:
        cells = [missing if x is None else AMOUNTS[amounts](x) for x in figures]
        writer.writerow(
            [
                name,
                DATES[dates](day),
                *cells,
                missing if probability is None else pit(probability),
            ]
        )
    return file.getvalue()


def as_workbook(*sheets, epoch=None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for number, rows in enumerate(sheets or [[HEADER, *ROWS]]):
        sheet = book.create_sheet(f"S{number}")
        for row in rows:
            sheet.append(
                [
                    datetime.fromordinal(cell.toordinal())
                    if type(cell) is date
                    else cell
                    for cell in row
                ]
            )
    book.save(file)
    return file.getvalue()


def read(content, conventions=None, **options):
    """As `tailwatch check` reads it: how it was read, and each portfolio's record and findings."""
    content = content.encode() if isinstance(content, str) else content
    settings = PortfolioSettings(**conventions or {})
    return read_records(content, Options(portfolio="p", **options), settings, Limits())


def days_of(content, **options):
    _, records = read(content, **options)
    return {record.portfolio.id: record.values for record, _ in records}


def expected(rows=ROWS):
    found = {}
    for name, day, *figures in rows:
        found.setdefault(name, {})[day] = {
            f: float(x)
            for f, x in zip(HEADER[2:], figures, strict=True)
            if x is not None
        }
    return found
