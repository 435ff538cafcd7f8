"""The outlook: how many exceptions to expect in the days ahead.

Three signals come from the last 250 days of P&L and VaR at 99%, and a curve turns them
into an expected count. PITs are never read, so false ones change nothing.
"""

import operator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from backtests.series import Floats, Series, present

LEVEL = 0.99
HORIZON = 20  # the days ahead that `Outlook.expected` covers
WINDOW = 250  # the rows that each day's value rests on, including the day's own

DECAY = 0.93  # of the moving average of |P&L| / VaR
LARGEST_SIZE = 1.5  # no day counts as more than this multiple of its VaR
USUAL_SIZE = 0.3  # about the mean of |P&L| / VaR under a correct model
LARGEST_RISE = 0.5  # the log of VaR counts as at most this far from its mean
PRIOR_DAYS = 100  # days of a correct model that are added to the rate of exceptions


class Signals(NamedTuple):
    """What the outlook rests on, for each day. All are near 0 for a correct model."""

    size: Floats  # log of the recent |P&L| / VaR, over its usual value
    count: Floats  # log of the window's rate of exceptions, over 1%
    rise: Floats  # log of the latest VaR, less the window's mean of that log


class Curve(NamedTuple):
    """The coefficients that turn signals into the exceptions of the next 20 days."""

    floor: float
    scale: float
    intercept: float
    size: float
    count: float
    rise: float

    def expected(self, signals: Signals) -> Floats:
        """Return floor + scale × log(1 + exp(score)), for a linear score."""
        score = (
            self.intercept
            + self.size * signals.size
            + self.count * signals.count
            + self.rise * signals.rise
        )
        return np.asarray(self.floor + self.scale * np.log1p(np.exp(score)))


CURVE = Curve(floor=0.15, scale=0.5, intercept=-3.0, size=6.0, count=0.9, rise=-3.7)
FADE = 0.97
SHAPE = 1.0


@dataclass(frozen=True)
class Outlook:
    """The exceptions at 99% to expect, as seen from each day of a series."""

    # For each day, the exceptions to expect in the next 20 days. It is NaN if none of
    # the 250 rows up to that day has both a P&L and a VaR at 99%.
    expected: Floats
    # The exceptions in 20 days to which the last day's outlook fades.
    lasting: float

    def count_chances(self, days: int) -> Floats:
        """Return the chances of 0, 1, ..., `days` exceptions in the next `days` days.

        They are NaN if the last day has no outlook.
        """
        if operator.index(days) < 0:
            raise ValueError(f"days must be 0 or more, got {days}")
        if days == 0:
            return np.ones(1)
        if np.isnan(self.lasting):
            return np.full(days + 1, np.nan)
        ahead = np.arange(max(days, HORIZON))
        ratio = self.expected[-1] / self.lasting
        rates = ratio ** (FADE ** (ahead - HORIZON / 2))
        rates *= self.expected[-1] / rates[:HORIZON].sum()
        rate = rates[:days].mean()
        counts = np.arange(days + 1)
        other = SHAPE * (1 - rate) / rate
        logs = special.betaln(counts + SHAPE, days - counts + other)
        logs -= special.betaln(counts + 1, days - counts + 1)
        chances = np.exp(logs - logs.max())
        return np.asarray(chances / chances.sum())


def _window_sums(values: Floats, decay: float = 1.0) -> Floats:
    """Return each day's sum over its window, with weights that fall by `decay`.

    A running total would be faster, but its rounding would depend on older days.
    """
    weights = decay ** np.arange(WINDOW)
    return np.convolve(values, weights)[: len(values)]


def read_signals(pnl: Floats, var: Floats) -> Signals:
    """Return the signals of each day, which are NaN if its window has no usable day."""
    is_tested = present(pnl, var)
    is_exception = -pnl > var
    has_var = is_tested & (var > 0)
    has_size = has_var | is_exception

    sizes = np.where(is_exception, LARGEST_SIZE, 0.0)
    with np.errstate(over="ignore"):
        np.divide(np.abs(pnl), var, out=sizes, where=has_var)
    sizes = np.minimum(sizes, LARGEST_SIZE)
    recent_days = _window_sums(has_size.astype(float), DECAY)
    recent_size = (_window_sums(sizes, DECAY) + USUAL_SIZE) / (recent_days + 1)

    tested_days = _window_sums(is_tested.astype(float))
    exceptions = _window_sums(is_exception.astype(float))
    usual_rate = 1 - LEVEL
    rate = (exceptions + usual_rate * PRIOR_DAYS) / (tested_days + PRIOR_DAYS)

    logs = np.log(np.where(has_var, var, 1.0))
    mean_log = _window_sums(logs) / np.maximum(_window_sums(has_var.astype(float)), 1)
    rise = np.clip(logs - mean_log, -LARGEST_RISE, LARGEST_RISE)

    return Signals(
        size=np.log(recent_size / USUAL_SIZE),
        count=np.where(tested_days > 0, np.log(rate / usual_rate), np.nan),
        rise=np.where(has_var, rise, 0.0),
    )


def outlook(series: Series) -> Outlook:
    """Return, for each day, the exceptions at 99% to expect in the next 20 days."""
    var = series.var_at(LEVEL)
    if series.pnl is None or var is None:
        return Outlook(np.full(len(series), np.nan), np.nan)
    signals = read_signals(series.pnl, var)
    lasting = HORIZON * (1 - LEVEL) * np.exp(signals.count[-1])
    return Outlook(CURVE.expected(signals), float(lasting))
