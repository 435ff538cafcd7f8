"""Rejection rates, set beside a paper's, as Markdown."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from rich.console import Console
from rich.progress import track

import backtests
from backtests.engine import Data

# One cell in a thousand strays this many standard errors by chance.
DISAGREES_AT = 3.3

Sample = TypeVar("Sample")
Test = tuple[str, dict[str, Any]]


@dataclass(frozen=True)
class Cell:
    """A rate that was measured on `samples` samples, and perhaps a paper's beside it.

    `paper` is the printed rate. It comes from `paper_samples` samples, and is rounded
    to `printed_to`.
    """

    rate: float
    samples: int
    paper: float | None = None
    paper_samples: int = 1
    printed_to: float = 0.001

    @property
    def disagrees(self) -> bool:
        """Return whether chance and rounding cannot explain the gap to the paper."""
        if self.paper is None:
            return False
        pooled = np.average(
            [self.rate, self.paper], weights=[self.samples, self.paper_samples]
        )
        error = np.sqrt(
            pooled * (1 - pooled) * (1 / self.samples + 1 / self.paper_samples)
        )
        return bool(
            abs(self.rate - self.paper) > DISAGREES_AT * error + self.printed_to / 2
        )

    def __str__(self) -> str:
        text = f"{100 * self.rate:.1f}"
        if self.paper is not None:
            text += f" ({100 * self.paper:.3g})"
        if self.disagrees:
            return f"**{text} ≠**"
        return text


@dataclass(frozen=True)
class Table:
    """A titled table with named rows, which prints as Markdown."""

    title: str
    columns: Sequence[str]
    rows: dict[str, Sequence[Cell | str]]

    @property
    def cells(self) -> list[Cell]:
        """Return the cells that are rates, without those that are plain text."""
        cells = []
        for row in self.rows.values():
            cells += [cell for cell in row if isinstance(cell, Cell)]
        return cells

    def __str__(self) -> str:
        lines = [["", *self.columns], ["---", *["--:"] * len(self.columns)]]
        lines += [[name, *map(str, row)] for name, row in self.rows.items()]
        body = "".join(f"| {' | '.join(line)} |\n" for line in lines)
        return f"### {self.title}\n\n{body}"


def in_batches(
    label: str, samples: int, batch: Callable[[int], Iterable[Sample]], size: int = 250
) -> Iterator[Sample]:
    """Yield `samples` samples, made `size` at a time, with a progress bar on stderr."""
    for start in track(range(0, samples, size), label, console=Console(stderr=True)):
        yield from batch(min(size, samples - start))


def p_values(samples: Iterable[Data], tests: Sequence[Test]) -> np.ndarray[Any, Any]:
    """Return each `p_value` and `p_value_asymptotic`, of shape (samples, tests, 2).

    NaN stands where a test gave none. A test that fails raises `RuntimeError`.
    """
    found = []
    for sample in samples:
        results = [backtests.run(sample, method, **params) for method, params in tests]
        for result in results:
            if result.status == "failed":
                raise RuntimeError(f"{result.method} failed: {result.reason}")
        found.append(
            [(result.p_value, result.p_value_asymptotic) for result in results]
        )
    return np.array(found, dtype=float)


def rejections(
    samples: Iterable[Data], tests: Sequence[Test], level: float = 0.05
) -> list[float]:
    """Return the share of samples that each test's `p_value` rejects.

    A test that does not apply rejects nothing.
    """
    return list((p_values(samples, tests)[..., 0] <= level).mean(axis=0))


def beside(
    rates: Iterable[float],
    samples: int,
    printed: str,
    paper_samples: int,
    step: float = 0.001,
) -> list[Cell]:
    """Return a cell for each rate, with the paper's beside it.

    `printed` holds the paper's percentages, separated by spaces.
    """
    return [
        Cell(rate, samples, float(theirs) / 100, paper_samples, step)
        for rate, theirs in zip(rates, printed.split(), strict=True)
    ]


def label(test: Test) -> str:
    """Return the name of a test's row, such as "`esr` strict, classical"."""
    method, params = test
    words = []
    for name, value in params.items():
        if value is True:
            words.append(name)
        elif value and name != "draws":
            words.append(str(value))
    return f"`{method}` {', '.join(words)}".strip()
