"""What real desks have and a continuous law has not: days with no position, atoms, and rounded amounts."""

import zlib

import numpy as np

from backtests.series import Flags, Floats, Series, present

ATOM_SHARE = 0.05  # fewer days of exactly no P&L than this do not disturb a test
COARSE = 1 / 200  # a rounding unit matters from this share of the forecasts


def _forecasts(series: Series) -> list[Floats]:
    return [*series.var.values(), *series.es.values()]


def flat_days(series: Series) -> Flags:
    """With no P&L and no risk, a day tests nothing, and its PIT is arbitrary."""
    if series.pnl is None or not (forecasts := _forecasts(series)):
        return np.zeros(len(series), dtype=bool)
    return np.asarray((series.pnl == 0) & (np.fmax.reduce(np.abs(forecasts)) == 0))


def tied_days(series: Series, level: float) -> Flags:
    """The loss is its VaR, as when a hedge caps both."""
    var = series.var[level]
    if series.pnl is None:
        return np.zeros(len(var), dtype=bool)
    return np.asarray((var > 0) & (np.abs(series.pnl + var) <= 1e-6 * var))


def zero_days(series: Series) -> Flags:
    """Those of a desk whose P&L is often exactly 0. Otherwise none."""
    zero = np.zeros(len(series), dtype=bool) if series.pnl is None else series.pnl == 0
    return np.asarray(zero & (zero.sum() >= max(5, ATOM_SHARE * len(series))))


def rounding_unit(series: Series) -> float:
    """Of which every amount is a multiple, if that is coarse beside the forecasts. Otherwise 0."""

    def find() -> float:
        if series.pnl is None or not (forecasts := _forecasts(series)):
            return 0.0
        risks, pnls = (
            np.unique(each[present(each)])
            for each in (np.concatenate(forecasts), series.pnl)
        )
        amounts = np.union1d(risks, pnls)
        if len(pnls) < 6 or (
            unit := float(np.diff(amounts).min())
        ) <= COARSE * np.median(np.abs(risks)):
            return 0.0
        return (
            unit
            if np.allclose(amounts / unit, np.rint(amounts / unit), rtol=0, atol=1e-6)
            else 0.0
        )

    return series.remember("rounding", (), find)


def _spread_atoms(series: Series, pit: Floats) -> Floats:
    """Where the P&L's law has an atom, a PIT is uniform only if it is spread over that atom.

    The draws are seeded by the days themselves, so the same days always give the same result.
    """
    pnl, low, high = series.need_pnl(), pit.copy(), pit.copy()
    if (zero := zero_days(series)).any():
        gains, losses = (
            np.sum(side * pnl > 0) / present(pnl).sum() for side in (1, -1)
        )
        low[zero] = np.minimum(pit[zero], gains)
        high[zero] = np.where(pit[zero] > 0.9 - losses, pit[zero], 1 - losses)
    below = np.zeros(len(pit))  # the highest level whose VaR the loss has passed
    for level in () if rounding_unit(series) else series.var:
        tied = tied_days(series, level)
        if (atom := tied & (pit >= level)).sum() > 1 or (pit[atom] == 1).any():
            low[atom] = np.minimum(low, np.where(below > 0, below, 2 * level - 1))[atom]
        below[~tied & (-pnl > series.var[level])] = level
    if not (low < high).any():
        return pit
    return np.asarray(
        low
        + (high - low)
        * np.random.default_rng(zlib.crc32((pnl > 0).tobytes())).random(len(pit))
    )


def as_tested(series: Series) -> Series:
    """With flat days left out as missing, and PITs spread over their atoms."""

    def build() -> Series | None:
        tested = series
        if (flat := flat_days(series)).any():
            tested = _edited(series, np.where(flat, np.nan, 0.0))
        if (
            tested.pit is not None
            and tested.pnl is not None
            and (pit := _spread_atoms(tested, tested.pit)) is not tested.pit
        ):
            tested = _edited(tested, np.zeros(len(series)))
            tested.pit = pit
        return None if tested is series else tested

    return series.remember("tested", (), build) or series


def _edited(series: Series, blank: Floats) -> Series:
    def one(column: Floats | None) -> Floats | None:
        return (
            None if column is None or np.isnan(column + blank).all() else column + blank
        )

    new = series.with_forecasts(one)
    new.pnl, new.pit, new.volatility = (
        one(series.pnl),
        one(series.pit),
        one(series.volatility),
    )
    return new
