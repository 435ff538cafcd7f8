"""Small made-up desks that several files of tests share."""

import numpy as np

from backtests import Series


def logistic_desk(pit, constant=False):
    """Return a series with every input, for logistic losses that have these PITs.

    NaN in `pit` is a missing day. Volatility moves in a wave unless it is `constant`.
    """
    pit = np.asarray(pit, dtype=float)
    if constant:
        sigma = np.ones(len(pit))
    else:
        sigma = 1 + 0.5 * np.sin(np.arange(len(pit)) / 7)
    inner = np.clip(pit, 1e-9, 1 - 1e-9)
    return Series(
        pnl=-sigma * np.log(inner / (1 - inner)),
        var={
            level: sigma * np.log(level / (1 - level)) for level in (0.95, 0.975, 0.99)
        },
        es={0.975: sigma * 4.676},
        pit=pit,
        volatility=sigma * 1.814,
    )


def times(factor, forecasts):
    """Return the VaR or ES at each level, multiplied by `factor`."""
    return {level: factor * values for level, values in forecasts.items()}


def each_series(desks):
    """Return a list with the `Series` of each simulated desk."""
    return [desks.series(index) for index in range(len(desks))]


# The PITs of a year without an exception, and then those of extreme samples.
CALM = np.random.default_rng(1).uniform(0.05, 0.9, 250)
EDGES = {
    "no exception": CALM,
    "all exceptions": np.full(250, 0.999),
    "first day": np.r_[0.999, CALM[1:]],
    "last day": np.r_[CALM[1:], 0.999],
    "zeros and ones": np.r_[0.0, 1.0, CALM[4:], 1.0, 0.0],
    "one day": [0.5],
    "one bad day": [1.0],
    "two days": [0.999, 0.999],
    "100 days": np.random.default_rng(2).random(100),
    "every other day missing": np.where(
        np.arange(250) % 2, np.nan, np.random.default_rng(3).random(250)
    ),
    "10,000 days": np.random.default_rng(4).random(10_000),
}
