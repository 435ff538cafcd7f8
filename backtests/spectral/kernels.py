"""Kernels, the transformations W = G(PIT) that they define, and the moments of W under the null."""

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
NARROW = (0.985, 0.995)
WIDE = (0.95, 0.995)
MAX_KERNELS = 8
SHAPES = (0.05, 200.0)  # the range over which `moments` is tested


@dataclass(frozen=True)
class Beta:
    a: float
    b: float
    low: float
    high: float

    @property
    def breaks(self) -> tuple[float, ...]:
        return self.low, self.high

    def __call__(self, pit: Floats) -> Floats:
        inside = np.minimum(
            np.maximum((pit - self.low) / (self.high - self.low), 0.0), 1.0
        )
        if self.b == 1:  # most named kernels have a closed form, which is far cheaper
            return inside**self.a
        return (
            1 - (1 - inside) ** self.b
            if self.a == 1
            else np.asarray(special.betainc(self.a, self.b, inside))
        )


@dataclass(frozen=True)
class Discrete:
    breaks: tuple[float, ...]  # the levels, rising
    weights: tuple[float, ...]

    def __call__(self, pit: Floats) -> Floats:
        steps = np.cumsum((0.0, *self.weights))
        return np.asarray(
            steps[np.searchsorted(self.breaks, pit, side="right")] / steps[-1]
        )


Kernels = tuple[Beta | Discrete, ...]

# Table 1 and section 4.3. In a conditional test the order decides which kernel gets which lags.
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


def _read_one(value: Any) -> str | dict[str, Any]:
    if isinstance(value, str) and value in NAMES:
        return value
    kind = value.get("type") if isinstance(value, Mapping) else None
    if kind == "beta" and set(value) <= {"type", "a", "b", "window"}:
        shape = {name: read_number(value.get(name), *SHAPES) for name in "ab"}
        return {"type": kind, **shape} | (
            {"window": read_window(value["window"])} if "window" in value else {}
        )
    if kind == "discrete" and set(value) <= {"type", "levels", "weights"}:
        levels = [
            read_number(level, 0, 1)
            for level in read_list(value.get("levels"), 1, MAX_LEVELS)
        ]
        weights = read_list(
            value.get("weights", [1] * len(levels)), len(levels), len(levels)
        )
        return {
            "type": kind,
            "levels": levels,
            "weights": [read_number(w, 1e-9, 1e9) for w in weights],
        }
    raise ValueError


def _read(value: Any) -> Any:
    if isinstance(value, str):
        return _read_one(value)
    return [
        _read_one(one)
        for one in read_list(
            [value] if isinstance(value, Mapping) else value, 1, MAX_KERNELS
        )
    ]


KernelChoice = Annotated[
    Any,
    Parameter(
        "Which PIT levels get weight",
        f"one of {', '.join(NAMES)}; or a list of such names, of "
        f'{{"type": "beta", "a": 2, "b": 1}} with shapes from {SHAPES[0]:g} to {SHAPES[1]:g} '
        'and optionally its own "window", and of '
        '{"type": "discrete", "levels": [0.975, 0.99], "weights": [1, 2]}',
        _read,
        NAMES,
    ),
]


def _discrete(
    levels: Sequence[float], weights: Sequence[float] | None = None
) -> Discrete:
    if min(levels) <= 0 or max(levels) >= 1:  # Assumption 1
        raise ParameterError(
            "a discrete kernel cannot put weight at 0 or 1; narrow the window or its levels"
        )
    pairs = sorted(zip(levels, weights or [1.0] * len(levels), strict=True))
    return Discrete(
        tuple(level for level, _ in pairs), tuple(weight for _, weight in pairs)
    )


def _expand(
    one: str | dict[str, Any], low: float, high: float, level: float
) -> Sequence[Beta | Discrete]:
    if isinstance(one, dict):
        if one["type"] == "discrete":
            return [_discrete(one["levels"], one["weights"])]
        return [Beta(one["a"], one["b"], *one.get("window", (low, high)))]
    if one in BETA_SHAPES:
        return [Beta(a, b, low, high) for a, b in BETA_SHAPES[one]]
    if one == "ZU3":
        return [_discrete([low, level, high])]
    points: list[float] = (
        [level] if one == "BIN" else [low, high] if one == "PE2" else [low, level, high]
    )
    return [_discrete([point]) for point in points]


def build(choice: Any, window: Sequence[float], level: float) -> Kernels:
    parts = [choice] if isinstance(choice, str) else choice
    kernels = tuple(
        kernel for one in parts for kernel in _expand(one, window[0], window[1], level)
    )
    moments(kernels)  # refuses dependent kernels
    return kernels


@lru_cache(maxsize=256)
def moments(kernels: Kernels) -> tuple[Floats, Floats]:
    """The mean and covariance of W for a uniform PIT: (7), (8) and Theorem 3.1.

    They are integrals of G and of products of Gs. Between the kernels' breaks those are smooth, with at
    worst algebraic ends, and there the tanh-sinh rule reaches rounding error. One rule thus serves every
    mixture of kernels and windows, which the series (S.1) does not.
    """
    t = np.arange(-400, 401) / 128
    nodes = special.expit(np.pi * np.sinh(t))
    weights = np.pi / 128 * np.cosh(t) * nodes * (1 - nodes)
    pieces = list(
        pairwise(sorted({0.0, 1.0}.union(*(kernel.breaks for kernel in kernels))))
    )
    points = np.concatenate([low + (high - low) * nodes for low, high in pieces])
    mass = np.concatenate([(high - low) * weights for low, high in pieces])
    values = np.array([kernel(points) for kernel in kernels])
    mean = values @ mass
    covariance = (values - mean[:, None]) * mass @ (values - mean[:, None]).T
    scale = np.sqrt(np.diag(covariance))
    if np.linalg.eigvalsh(covariance / np.outer(scale, scale))[0] < 1e-9:
        raise ParameterError(
            "the kernels are linearly dependent, as ZU, ZL+ and ZL- are (S.2); drop one"
        )
    return mean, covariance


def _tail(kernels: Kernels, pits: Floats) -> tuple[Ints, Floats]:
    """The flat positions and values of the few PITs whose W is not 0."""
    (positions,) = (
        pits.ravel() >= min(kernel.breaks[0] for kernel in kernels)
    ).nonzero()
    return positions, pits.take(positions)


def centred(kernels: Kernels, pits: Floats) -> Floats:
    """W − μ, of shape (batch, kernels, days)."""
    positions, tail = _tail(kernels, pits)
    values = np.empty((len(kernels), pits.size))
    for row, kernel, mean in zip(values, kernels, moments(kernels)[0], strict=True):
        row[:] = -mean
        row[positions] = kernel(tail) - mean
    return values.reshape(-1, *pits.shape).swapaxes(0, 1)


def totals(kernels: Kernels, pits: Floats) -> Floats:
    """The sum of W over days, of shape (batch, kernels)."""
    positions, tail = _tail(kernels, pits)
    sample = positions // pits.shape[1]
    return np.array(
        [np.bincount(sample, kernel(tail), len(pits)) for kernel in kernels],
        dtype=float,
    ).T
