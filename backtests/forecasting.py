"""The outlook: how many exceptions to expect in the days ahead.

Three signals come from the last 250 days of P&L and VaR at 99%, and a curve turns them
into an expected count. PITs are never read, so false ones change nothing.

`python -m benchmarks.study outlook-fit` reproduces `CURVE` and `FADING`.
"""

import math
import operator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from backtests.series import Flags, Floats, Series, present

LEVEL = 0.99
HORIZON = 20  # the days ahead that `Outlook.expected` covers
WINDOW = 250  # the rows that each day's value rests on, including the day's own
USUAL_RATE = 1 - LEVEL

# A day's size is its |P&L| / VaR.
DECAY = 0.93  # of the moving average of sizes
USUAL_SIZE = 0.3  # about the mean size under a correct model
LARGEST_SIZE = 1.5  # no day counts for more, so that no one day decides the outlook
SMALLEST_SIZE = 0.1  # no average counts for less
LEAST_WEIGHT = 7.0  # an average of less weight is filled up with days of usual size
CHANCE_GAIN = 0.1  # a mean P&L / VaR above this is steady income, and not risk

PRIOR_DAYS = 100  # days of a correct model that are added to the rate of exceptions
LARGEST_RISE = 0.3  # the log of VaR counts as at most this far from its mean
LARGEST_RATE = 0.99  # no day's exception is taken as certain

# Exceptions above this multiple of 1% are expected to go on, unless VaR has risen.
EXCUSED_MULTIPLE = 2.5
CURING_RISE = 0.15  # the rise in the log of VaR that cures all of them


class Signals(NamedTuple):
    """What the outlook rests on, for each day. All are near 0 for a correct model."""

    size: Floats  # the log of the recent size, as a multiple of the usual size
    rate: Floats  # the log of the window's rate of exceptions, as a multiple of 1%
    rise: Floats  # the log of the latest VaR, less the window's mean of that log

    def uncured(self) -> Floats:
        """Return the exceptions in 20 days that a bad record foretells by itself.

        This catches a desk whose ordinary days are small but whose VaR is often passed.
        """
        surplus = np.maximum(np.exp(self.rate) - EXCUSED_MULTIPLE, 0)
        cured_share = np.clip(self.rise / CURING_RISE, 0, 1)
        return np.asarray(HORIZON * USUAL_RATE * surplus * (1 - cured_share))


class Curve(NamedTuple):
    """The coefficients that turn signals into the exceptions of the next 20 days."""

    floor: float
    scale: float
    intercept: float
    size: float
    rate: float
    rise: float

    def expected(self, signals: Signals) -> Floats:
        """Return the floor plus the excess that the signals foretell.

        The excess is scale × log(1 + exp(score)), or the uncured count if that is more.
        The floor is for desks with heavy tails, whose ordinary days are small although
        their exceptions are as frequent as any other desk's.
        """
        score = (
            self.intercept
            + self.size * signals.size
            + self.rate * signals.rate
            + self.rise * signals.rise
        )
        excess = self.scale * np.log1p(np.exp(score))
        return np.asarray(self.floor + np.maximum(excess, signals.uncured()))


class Fading(NamedTuple):
    """The coefficients that give the distribution of the count over any horizon."""

    decay: float  # the share of the log of the excess risk that is left a day later
    usual: float  # the lasting count in 20 days, after a window with 1% of exceptions
    memory: float  # the power of the window's rate in the lasting count
    shape: float  # of the beta distribution of the rate: the smaller, the more spread

    def lasting(self, signals: Signals) -> Floats:
        """Return the exceptions in 20 days to expect once the present has faded."""
        remembered = self.usual * np.exp(self.memory * signals.rate)
        return np.asarray(remembered + signals.uncured())

    def chances(self, expected: ArrayLike, lasting: ArrayLike, days: int) -> Floats:
        """Return the beta-binomial chances of 0 to `days` exceptions, on a last axis.

        The log of the daily rate moves geometrically towards that of `lasting`. The
        rates are scaled so that the first 20 add up to `expected`.
        """
        near = np.asarray(expected)[..., None]
        far = np.asarray(lasting)[..., None]
        from_middle = np.arange(max(days, HORIZON)) - (HORIZON - 1) / 2
        rates = (near / far) ** (self.decay**from_middle)
        rates *= near / rates[..., :HORIZON].sum(axis=-1, keepdims=True)
        rate = np.minimum(rates[..., :days].mean(axis=-1, keepdims=True), LARGEST_RATE)

        counts = np.arange(days + 1)
        other_shape = self.shape * (1 - rate) / rate
        logs = special.betaln(counts + self.shape, days - counts + other_shape)
        logs -= special.betaln(counts + 1, days - counts + 1)
        return np.asarray(special.softmax(logs, axis=-1))


CURVE = Curve(
    floor=0.158, scale=1.511, intercept=-3.911, size=5.391, rate=1.043, rise=-4.240
)
FADING = Fading(decay=0.985, usual=0.343, memory=0.067, shape=2.521)


@dataclass(frozen=True)
class Outlook:
    """The exceptions at 99% to expect, as seen from each day of a series."""

    # For each day, the exceptions to expect in the next 20 days. It is NaN if none of
    # the 250 rows up to that day has both a P&L and a VaR at 99%.
    expected: Floats
    # The exceptions in 20 days towards which the last day's outlook fades, or NaN.
    lasting: float

    def count_chances(self, days: int) -> Floats:
        """Return the chances of 0, 1, ..., `days` exceptions in the next `days` days.

        They are NaN if the last day has no outlook, unless `days` is 0.
        """
        if operator.index(days) < 0:
            raise ValueError(f"days must be 0 or more, got {days}")
        if days == 0:
            return np.ones(1)
        if math.isnan(self.lasting):
            return np.full(days + 1, np.nan)
        return FADING.chances(self.expected[-1], self.lasting, days)


def _window_sums(values: Floats | Flags, decay: float = 1.0) -> Floats:
    """Return each day's sum over its window, with weights that fall by `decay`.

    A running total would be faster, but its rounding would depend on older days.
    """
    weights = decay ** np.arange(WINDOW, dtype=float)
    return np.asarray(np.convolve(values, weights)[: len(values)], dtype=float)


def _window_means(values: Floats, is_counted: Flags) -> Floats:
    """Return each day's mean over the counted days of its window, or 0 without any."""
    sums = _window_sums(np.where(is_counted, values, 0.0))
    return np.asarray(sums / np.maximum(_window_sums(is_counted), 1))


def _size_signal(pnl: Floats, var: Floats) -> Floats:
    """Return the log of each day's recent size, as a multiple of the usual size.

    A day whose VaR is not positive has the largest size if it is an exception, and
    otherwise has no size.
    """
    is_exception = -pnl > var
    can_divide = present(pnl) & (var > 0)
    has_size = can_divide | is_exception
    ratios = np.where(is_exception, -LARGEST_SIZE, 0.0)
    with np.errstate(over="ignore"):
        np.divide(pnl, var, out=ratios, where=can_divide)
    ratios = np.clip(ratios, -LARGEST_SIZE, LARGEST_SIZE)

    weight = _window_sums(has_size, DECAY)
    filling = np.maximum(LEAST_WEIGHT - weight, 0)
    income = np.maximum(_window_means(ratios, has_size) - CHANCE_GAIN, 0)
    total = _window_sums(np.abs(ratios), DECAY) - income * weight
    recent = (total + filling * USUAL_SIZE) / (weight + filling)
    return np.asarray(np.log(np.maximum(recent, SMALLEST_SIZE) / USUAL_SIZE))


def _rate_signal(pnl: Floats, var: Floats) -> Floats:
    """Return the log of each window's rate of exceptions, as a multiple of 1%.

    It is NaN for a window in which no day can be tested.
    """
    tested_days = _window_sums(present(pnl, var))
    exceptions = _window_sums(-pnl > var)
    rate = (exceptions + USUAL_RATE * PRIOR_DAYS) / (tested_days + PRIOR_DAYS)
    return np.where(tested_days > 0, np.log(rate / USUAL_RATE), np.nan)


def _rise_signal(var: Floats) -> Floats:
    """Return how far the log of each window's latest positive VaR is above its mean."""
    has_var = var > 0
    logs = np.log(np.where(has_var, var, 1.0))
    latest = np.maximum.accumulate(np.where(has_var, np.arange(len(var)), 0))
    rise = logs[latest] - _window_means(logs, has_var)
    rise = np.clip(rise, -LARGEST_RISE, LARGEST_RISE)
    return np.where(_window_sums(has_var) > 0, rise, 0.0)


def read_signals(pnl: Floats, var: Floats) -> Signals:
    """Return each day's signals, from the P&L and the VaR at 99%."""
    return Signals(_size_signal(pnl, var), _rate_signal(pnl, var), _rise_signal(var))


def outlook(series: Series) -> Outlook:
    """Return, for each day, the exceptions at 99% to expect in the next 20 days.

    A correct model has 0.2. The outlook is higher if P&L has lately been large against
    VaR, if the last 250 days had many exceptions, or if VaR is low by their standard.
    Each value rests on its own day and the 249 rows before it.
    """
    var = series.var_at(LEVEL)
    if series.pnl is None or var is None:
        return Outlook(np.full(len(series), np.nan), math.nan)
    signals = read_signals(series.pnl, var)
    return Outlook(CURVE.expected(signals), float(FADING.lasting(signals)[-1]))
