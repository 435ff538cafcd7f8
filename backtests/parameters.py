"""The types of the methods' parameters.

A method's signature declares them. The checks and the catalogue are read from there.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Annotated, Any

import numpy as np

from backtests.series import LEVEL_TOLERANCE

MAX_LEVELS = 32
MAX_LAGS = 50


@dataclass(frozen=True)
class Parameter:
    """How one parameter is described and checked.

    `read` returns the value as plain JSON data, or raises ValueError if the value is
    not what `accepts` says.
    """

    description: str
    accepts: str
    read: Callable[[Any], Any]
    choices: tuple[str, ...] = ()


def read_number(value: Any, low: float, high: float) -> float:
    """Return a number from `low` to `high` as a float, or raise ValueError."""
    # `float` comes first because the check against an abstract class is slow.
    if isinstance(value, bool) or not isinstance(value, (float, Real)):
        raise ValueError
    if not low <= float(value) <= high:
        raise ValueError
    return float(value)


def read_integer(value: Any, low: int, high: int) -> int:
    """Return a whole number from `low` to `high` as an int, or raise ValueError."""
    if isinstance(value, bool) or not isinstance(value, (int, Integral)):
        raise ValueError
    if not low <= int(value) <= high:
        raise ValueError
    return int(value)


def read_list(value: Any, shortest: int, longest: int) -> Sequence[Any]:
    """Return a sequence of an allowed length as a list, or raise ValueError."""
    if not isinstance(value, list | tuple | np.ndarray):
        raise ValueError
    if not shortest <= len(value) <= longest:
        raise ValueError
    return list(value)


def read_level(value: Any) -> float:
    """Return a confidence level from 0.5 to below 1, or raise ValueError."""
    return read_number(value, 0.5, 1 - 1e-8)


def _read_levels(value: Any) -> list[float]:
    """Return different confidence levels in rising order, or raise ValueError."""
    levels = sorted(map(read_level, read_list(value, 1, MAX_LEVELS)))
    if np.any(np.diff(levels) < LEVEL_TOLERANCE):
        raise ValueError
    return levels


def read_window(value: Any) -> list[float]:
    """Return two rising probabilities, or raise ValueError."""
    first, second = read_list(value, 2, 2)
    low = read_number(first, 0, 1)
    high = read_number(second, 0, 1)
    if high - low < LEVEL_TOLERANCE:
        raise ValueError
    return [low, high]


def choice(description: str, *options: str) -> Parameter:
    """Return a parameter that takes one of the `options`."""

    def read(value: Any) -> str:
        if not isinstance(value, str) or value not in options:
            raise ValueError
        return value

    return Parameter(description, "one of " + ", ".join(options), read, options)


def integer(description: str, low: int, high: int) -> Parameter:
    """Return a parameter that takes a whole number from `low` to `high`."""
    return Parameter(
        description,
        f"a whole number from {low} to {high}",
        lambda value: read_integer(value, low, high),
    )


def number(description: str, low: float, high: float) -> Parameter:
    """Return a parameter that takes a number from `low` to `high`."""
    return Parameter(
        description,
        f"a number from {low:g} to {high:g}",
        lambda value: read_number(value, low, high),
    )


def flag(description: str) -> Parameter:
    """Return a parameter that takes true or false."""

    def read(value: Any) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise ValueError
        return bool(value)

    return Parameter(description, "true or false", read)


Level = Annotated[
    float,
    Parameter(
        "Confidence level",
        "a confidence level from 0.5 to below 1, such as 0.99",
        read_level,
    ),
]
Levels = Annotated[
    Sequence[float] | None,
    Parameter(
        "Confidence levels; by default they follow what was submitted",
        f"a list of up to {MAX_LEVELS} different confidence levels, "
        "each from 0.5 to below 1",
        _read_levels,
    ),
]
Window = Annotated[
    Sequence[float],
    Parameter(
        "The range of PITs that matters",
        "two rising probabilities, such as [0.95, 0.995]",
        read_window,
    ),
]
Alternative = Annotated[
    str,
    choice(
        "Reject any departure, or only understated risk", "two_sided", "understated"
    ),
]
Hypothesis = Annotated[
    str, choice("Independence alone, or with correct coverage", "ind", "cc")
]
Lags = Annotated[int, integer("Number of lags", 1, MAX_LAGS)]

# A method that takes a `Sampling` takes these three.
SAMPLING = {
    "draws": integer(
        "Simulated samples; 0 gives the asymptotic p-value alone", 0, 9_999_999
    ),
    "seed": integer("Seed of the simulation", 0, 2**63 - 1),
    "ties": choice(
        "Count ties against rejecting, or break them at random",
        "conservative",
        "random",
    ),
}
