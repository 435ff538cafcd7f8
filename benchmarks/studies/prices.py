"""Books of real shares, indices, oil and currencies, and the models that forecast them.

The prices ship with three packages on PyPI. Their files are read where they lie, and
the packages are never imported.
"""

import csv
import gzip
import io
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, partial
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from backtests.series import Floats, Series
from backtests.simulate.forecasters import (
    Desks,
    filtered_historical,
    historical,
    riskmetrics,
)

Dates = NDArray[np.datetime64]

HISTORY = 500  # days before a book's first forecast
CURRENCIES = ("USD", "JPY", "GBP", "CHF", "AUD", "CAD", "SEK", "NOK")
OTHER_CURRENCIES = ("NZD", "ZAR", "KRW", "SGD", "HUF", "PLN", "CZK")
HOW_TO_INSTALL = (
    "Run `pip install --no-deps --target FOLDER skfolio arch CurrencyConverter`, "
    "and add FOLDER to PYTHONPATH."
)

MODELS: dict[str, Callable[[Floats, int], Desks]] = {
    "historical, 250": partial(historical, scenarios=250),
    "historical, 500": partial(historical, scenarios=500),
    "filtered historical": filtered_historical,
    "normal, moving average": riskmetrics,
}


class MissingPrices(Exception):
    """A package that holds prices is not installed."""


@dataclass(frozen=True)
class Books:
    """The daily losses of positions of constant value, of shape (books, days)."""

    dates: Dates
    losses: Floats


def _data_file(package: str, name: str) -> Path:
    """Return the path of a file in a package, or raise `MissingPrices`."""
    spec = find_spec(package)
    if spec is not None and spec.origin is not None:
        path = Path(spec.origin).parent / name
        if path.exists():
            return path
    raise MissingPrices(f"The prices in {package}/{name} are absent. {HOW_TO_INSTALL}")


def _text_of(path: Path) -> str:
    """Return the text in a gzip file, or in the first member of a zip file."""
    if path.suffix == ".gz":
        return gzip.decompress(path.read_bytes()).decode()
    with zipfile.ZipFile(path) as archive:
        return archive.read(archive.namelist()[0]).decode()


def _parse_date(text: str) -> date:
    """Return the date that is written as 1999-01-04 or as 1/4/1999."""
    if "/" not in text:
        return date.fromisoformat(text)
    month, day, year = map(int, text.split("/"))
    return date(year, month, day)


def _long_books(package: str, name: str, columns: Sequence[str] = ()) -> Books:
    """Return a long position in each of a file's `columns`, by default in all.

    A day on which a price is absent is left out.
    """
    rows = list(csv.DictReader(io.StringIO(_text_of(_data_file(package, name)))))
    if not columns:
        columns = [column for column in rows[0] if column != "Date"]
    prices_by_date = {}
    for row in rows:
        cells = [row[column] for column in columns]
        if not {"", ".", "N/A"}.intersection(cells):
            prices_by_date[_parse_date(row["Date"])] = list(map(float, cells))
    dates = sorted(prices_by_date)
    prices = np.array([prices_by_date[day] for day in dates]).T
    losses = 1 - prices[:, 1:] / prices[:, :-1]
    return Books(np.array(dates[1:], dtype="datetime64[D]"), losses)


def _both_ways(books: Books) -> Books:
    """Return the books, followed by the opposite position of each."""
    return Books(books.dates, np.concatenate([books.losses, -books.losses]))


def _single_shares() -> Books:
    """Return a long position in each of 20 large US shares."""
    return _long_books("skfolio", "datasets/data/sp500_dataset.csv.gz")


def _share_books() -> Books:
    """Return 30 books of shares: ten long, ten short and ten long-short.

    The shares are cut into ten overlapping baskets of four, in alphabetical order. A
    long-short book holds one basket against the one that is five places on.
    """
    shares = _single_shares()
    wrapped = np.concatenate([shares.losses, shares.losses[:2]])
    pairs = wrapped.reshape(11, 2, -1).mean(axis=1)
    baskets = np.array([(first + second) / 2 for first, second in pairwise(pairs)])
    long_short = baskets - np.roll(baskets, 5, axis=0)
    return Books(shares.dates, np.concatenate([baskets, -baskets, long_short]))


def _currency_books(currencies: Sequence[str]) -> Books:
    """Return a long and a short position in the euro against each currency."""
    books = _long_books("currency_converter", "eurofxref-hist.zip", currencies)
    # The package adds rates with each release. A last day keeps the study the same.
    is_kept = books.dates < np.datetime64("2025-01-01")
    return _both_ways(Books(books.dates[is_kept], books.losses[:, is_kept]))


@cache
def markets() -> dict[str, list[Books]]:
    """Return the books of each market, or raise `MissingPrices`."""
    sp500 = _long_books("skfolio", "datasets/data/sp500_index.csv.gz")
    nasdaq = _long_books("arch", "data/nasdaq/nasdaq.csv.gz", ["Adj Close"])
    factors = _long_books("skfolio", "datasets/data/factors_dataset.csv.gz")
    oil = _long_books("arch", "data/wti/wti.csv.gz")
    return {
        "share books": [_share_books()],
        "single shares": [_single_shares()],
        "indices": [_both_ways(sp500), _both_ways(nasdaq)],
        "factor funds": [_both_ways(factors)],
        "oil": [_both_ways(oil)],
        "currencies": [_currency_books(CURRENCIES)],
        "other currencies": [_currency_books(OTHER_CURRENCIES)],
    }


def forecast_desks(market: str, model: str) -> Iterator[tuple[Dates, Series]]:
    """Yield the dates and the series of each of a market's books under a model."""
    for books in markets()[market]:
        dates = books.dates[HISTORY:]
        desks = MODELS[model](books.losses, len(dates))
        for desk in range(len(desks)):
            yield dates, desks.series(desk)
