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
    """A share of `samples`. `paper` is the printed share, from `paper_samples`, rounded to `printed_to`."""

    rate: float
    samples: int
    paper: float | None = None
    paper_samples: int = 1
    printed_to: float = 0.001

    @property
    def disagrees(self) -> bool:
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
        text = f"{100 * self.rate:.1f}" + (
            "" if self.paper is None else f" ({100 * self.paper:.3g})"
        )
        return f"**{text} ≠**" if self.disagrees else text


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: dict[str, Sequence[Cell | str]]

    @property
    def cells(self) -> list[Cell]:
        return [
            cell for row in self.rows.values() for cell in row if isinstance(cell, Cell)
        ]

    def __str__(self) -> str:
        lines = [["", *self.columns], ["---", *["--:"] * len(self.columns)]]
        lines += [[name, *map(str, row)] for name, row in self.rows.items()]
        return f"### {self.title}\n\n" + "".join(
            f"| {' | '.join(line)} |\n" for line in lines
        )


def in_batches(
    label: str, samples: int, batch: Callable[[int], Iterable[Sample]], size: int = 250
) -> Iterator[Sample]:
    """`samples` samples, made `size` at a time, with a progress bar on standard error."""
    for start in track(range(0, samples, size), label, console=Console(stderr=True)):
        yield from batch(min(size, samples - start))


def p_values(samples: Iterable[Data], tests: Sequence[Test]) -> np.ndarray[Any, Any]:
    """Shape (samples, tests, 2): `p_value` and `p_value_asymptotic`, NaN where a test gave none."""
    found = []
    for sample in samples:
        results = [backtests.run(sample, method, **params) for method, params in tests]
        if failed := [result for result in results if result.status == "failed"]:
            raise RuntimeError(f"{failed[0].method} failed: {failed[0].reason}")
        found.append(
            [(result.p_value, result.p_value_asymptotic) for result in results]
        )
    return np.array(found, dtype=float)


def rejections(
    samples: Iterable[Data], tests: Sequence[Test], level: float = 0.05
) -> list[float]:
    """The share of samples that each test's `p_value` rejects. A test that does not apply rejects nothing."""
    return list((p_values(samples, tests)[..., 0] <= level).mean(axis=0))


def beside(
    rates: Iterable[float],
    samples: int,
    printed: str,
    paper_samples: int,
    step: float = 0.001,
) -> list[Cell]:
    """`printed` holds the paper's percentages, separated by spaces."""
    return [
        Cell(rate, samples, float(theirs) / 100, paper_samples, step)
        for rate, theirs in zip(rates, printed.split(), strict=True)
    ]


def label(test: Test) -> str:
    method, params = test
    words = [
        name if value is True else str(value)
        for name, value in params.items()
        if value and name != "draws"
    ]
    return f"`{method}` {', '.join(words)}".strip()
