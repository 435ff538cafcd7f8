"""Kernels, their transformations W = G(PIT), and the moments of W under the null."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from scipy import special

from backtests.parameters import (
    MAX_LEVELS,
    Parameter,
    read_list,
    read_number,
    read_window,
)
from backtests.result import ParameterError
from backtests.series import Floats, Ints

SOURCE = "Gordy and McNeil (2020)"
# The paper's two windows: the ranges of levels on which a kernel puts weight.
NARROW = (0.985, 0.995)
WIDE = (0.95, 0.995)
MAX_KERNELS = 8
# The range of a beta kernel's shapes over which `moments` is tested.
SHAPES = (0.05, 200.0)


@dataclass(frozen=True)
class Beta:
    """A kernel with the beta density of shapes a and b, stretched over [low, high]."""

    a: float
    b: float
    low: float
    high: float

    @property
    def breaks(self) -> tuple[float, ...]:
        """Return the levels at which G is not smooth, rising."""
        return self.low, self.high

    def __call__(self, pit: Floats) -> Floats:
        """Return W = G(PIT) for each PIT."""
        position = (pit - self.low) / (self.high - self.low)
        inside: Floats = np.minimum(np.maximum(position, 0.0), 1.0)
        # Most named kernels have a closed form, which is far cheaper than `betainc`.
        if self.b == 1:
            return inside**self.a
        if self.a == 1:
            return 1 - (1 - inside) ** self.b
        return np.asarray(special.betainc(self.a, self.b, inside))


@dataclass(frozen=True)
class Discrete:
    """A kernel that puts `weights` on a few levels. `breaks` holds those, rising."""

    breaks: tuple[float, ...]
    weights: tuple[float, ...]

    def __call__(self, pit: Floats) -> Floats:
        """Return W = G(PIT): the share of the weight on levels at or below each PIT."""
        steps = np.cumsum((0.0, *self.weights))
        levels_reached = np.searchsorted(self.breaks, pit, side="right")
        return np.asarray(steps[levels_reached] / steps[-1])


Kernels = tuple[Beta | Discrete, ...]

# The shapes (a, b) of the named beta kernels, from Table 1 and section 4.3. In a
# conditional test, the order decides which kernel gets which lags.
BETA_SHAPES: dict[str, list[tuple[float, float]]] = {
    "ZU": [(1, 1)],
    "ZA": [(0.5, 0.5)],
    "ZE": [(2, 2)],
    "ZL+": [(2, 1)],
    "ZL-": [(1, 2)],
    "ZLL": [(1, 2), (2, 1)],
    "ZPP": [(25, 1), (1, 25)],
    "ZPUP": [(25, 1), (1, 1), (1, 25)],
}
NAMES = (
    "BIN",
    "ZU3",
    "ZU",
    "ZA",
    "ZE",
    "ZL+",
    "ZL-",
    "PE2",
    "ZLL",
    "ZPP",
    "PE3",
    "ZPUP",
)


def _read_beta(value: Mapping[str, Any]) -> dict[str, Any]:
    """Return the checked description of a beta kernel, or raise ValueError."""
    description: dict[str, Any] = {
        "type": "beta",
        "a": read_number(value.get("a"), *SHAPES),
        "b": read_number(value.get("b"), *SHAPES),
    }
    if "window" in value:
        description["window"] = read_window(value["window"])
    return description


def _read_discrete(value: Mapping[str, Any]) -> dict[str, Any]:
    """Return the checked description of a discrete kernel, or raise ValueError."""
    given_levels = read_list(value.get("levels"), 1, MAX_LEVELS)
    levels = [read_number(level, 0, 1) for level in given_levels]
    count = len(levels)
    given_weights = read_list(value.get("weights", [1] * count), count, count)
    weights = [read_number(weight, 1e-9, 1e9) for weight in given_weights]
    return {"type": "discrete", "levels": levels, "weights": weights}


def _read_entry(value: Any) -> str | dict[str, Any]:
    """Return one checked name or description of a kernel, or raise ValueError."""
    if isinstance(value, str) and value in NAMES:
        return value
    if isinstance(value, Mapping):
        kind = value.get("type")
        if kind == "beta" and set(value) <= {"type", "a", "b", "window"}:
            return _read_beta(value)
        if kind == "discrete" and set(value) <= {"type", "levels", "weights"}:
            return _read_discrete(value)
    raise ValueError


def _read_choice(value: Any) -> Any:
    """Return the `kernel` parameter as a name or a list, or raise ValueError."""
    if isinstance(value, str):
        return _read_entry(value)
    if isinstance(value, Mapping):
        value = [value]
    return [_read_entry(entry) for entry in read_list(value, 1, MAX_KERNELS)]


KernelChoice = Annotated[
    Any,
    Parameter(
        "Which PIT levels get weight",
        f"one of {', '.join(NAMES)}; or a list of such names, of "
        '{"type": "beta", "a": 2, "b": 1} '
        f"with shapes from {SHAPES[0]:g} to {SHAPES[1]:g} "
        'and optionally its own "window", and of '
        '{"type": "discrete", "levels": [0.975, 0.99], "weights": [1, 2]}',
        _read_choice,
        NAMES,
    ),
]


def _discrete(
    levels: Sequence[float], weights: Sequence[float] | None = None
) -> Discrete:
    """Return the discrete kernel on levels in any order, by default of equal weight."""
    # The paper's Assumption 1 rules out weight at the ends.
    if min(levels) <= 0 or max(levels) >= 1:
        raise ParameterError(
            "a discrete kernel cannot put weight at 0 or 1; "
            "narrow the window or its levels"
        )
    if not weights:
        weights = [1.0] * len(levels)
    pairs = sorted(zip(levels, weights, strict=True))
    return Discrete(
        breaks=tuple(level for level, _ in pairs),
        weights=tuple(weight for _, weight in pairs),
    )


def _expand(
    entry: str | dict[str, Any], low: float, high: float, level: float
) -> Sequence[Beta | Discrete]:
    """Return the kernels of one name or description, in the window [low, high]."""
    if isinstance(entry, dict):
        if entry["type"] == "discrete":
            return [_discrete(entry["levels"], entry["weights"])]
        return [Beta(entry["a"], entry["b"], *entry.get("window", (low, high)))]
    if entry in BETA_SHAPES:
        return [Beta(a, b, low, high) for a, b in BETA_SHAPES[entry]]
    if entry == "ZU3":
        return [_discrete([low, level, high])]
    if entry == "BIN":
        return [_discrete([level])]
    if entry == "PE2":
        return [_discrete([low]), _discrete([high])]
    # Only PE3 is left.
    return [_discrete([low]), _discrete([level]), _discrete([high])]


def build(choice: Any, window: Sequence[float], level: float) -> Kernels:
    """Return the kernels that a checked `kernel` parameter stands for.

    Raise ParameterError if they are linearly dependent, or put a point of weight at 0
    or 1.
    """
    entries = choice
    if isinstance(choice, str):
        entries = [choice]
    expanded: list[Beta | Discrete] = []
    for entry in entries:
        expanded.extend(_expand(entry, window[0], window[1], level))
    kernels = tuple(expanded)
    # This call refuses dependent kernels.
    moments(kernels)
    return kernels


def _quadrature(kernels: Kernels) -> tuple[Floats, Floats]:
    """Return points in [0, 1] and their weights, for integrals of the kernels' Gs.

    Between the kernels' breaks, G and products of Gs are smooth, with at worst
    algebraic ends. There the tanh-sinh rule reaches rounding error, so each such piece
    gets one: 801 nodes, 1/128 apart.
    """
    t = np.arange(-400, 401) / 128
    nodes = special.expit(np.pi * np.sinh(t))
    weights = np.pi / 128 * np.cosh(t) * nodes * (1 - nodes)
    edges = {0.0, 1.0}
    for kernel in kernels:
        edges.update(kernel.breaks)
    pieces = list(pairwise(sorted(edges)))
    points = np.concatenate([low + (high - low) * nodes for low, high in pieces])
    mass = np.concatenate([(high - low) * weights for low, high in pieces])
    return points, mass


@lru_cache(maxsize=256)
def moments(kernels: Kernels) -> tuple[Floats, Floats]:
    """Return the mean vector and covariance matrix of W for a uniform PIT.

    They are the integrals of (7), (8) and Theorem 3.1. One quadrature rule serves every
    mixture of kernels and windows, which the series (S.1) does not. Raise
    ParameterError if the kernels are linearly dependent.
    """
    points, mass = _quadrature(kernels)
    values = np.array([kernel(points) for kernel in kernels])
    mean = values @ mass
    deviations = values - mean[:, None]
    covariance = (deviations * mass) @ deviations.T
    scale = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(scale, scale)
    if np.linalg.eigvalsh(correlation)[0] < 1e-9:
        raise ParameterError(
            "the kernels are linearly dependent, as ZU, ZL+ and ZL- are (S.2); drop one"
        )
    return mean, covariance


def _tail(kernels: Kernels, pits: Floats) -> tuple[Ints, Floats]:
    """Return the flat positions and the values of the PITs that reach any kernel.

    W is 0 for all the others, so evaluating only these few saves most of the work.
    """
    lowest = min(kernel.breaks[0] for kernel in kernels)
    (positions,) = (pits.ravel() >= lowest).nonzero()
    return positions, pits.take(positions)


def centred(kernels: Kernels, pits: Floats) -> Floats:
    """Return W − μ, of shape (batch, kernels, days), for PITs of shape (batch, days).

    μ is the mean of W for a uniform PIT.
    """
    positions, tail = _tail(kernels, pits)
    means, _ = moments(kernels)
    values = np.empty((len(kernels), pits.size))
    for row, kernel, mean in zip(values, kernels, means, strict=True):
        row[:] = -mean
        row[positions] = kernel(tail) - mean
    return values.reshape(-1, *pits.shape).swapaxes(0, 1)


def totals(kernels: Kernels, pits: Floats) -> Floats:
    """Return the sum of W over days, of shape (batch, kernels)."""
    positions, tail = _tail(kernels, pits)
    sample = positions // pits.shape[1]
    sums = [np.bincount(sample, kernel(tail), len(pits)) for kernel in kernels]
    return np.array(sums, dtype=float).T
