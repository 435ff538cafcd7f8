"""What real desks have and a continuous distribution has not.

These are days with no position, rounded amounts, and atoms. An atom is a single value,
such as a P&L of exactly 0, that has a probability of its own.
"""

import zlib

import numpy as np

from backtests.series import Flags, Floats, Series, present

ATOM_SHARE = 0.05  # fewer days of exactly no P&L than this do not disturb a test
COARSE = 1 / 200  # a rounding unit matters from this share of the forecasts
_FEWEST_ZERO_DAYS = 5  # to make an atom, however short the sample
_FEWEST_AMOUNTS = 6  # different P&Ls, to tell a rounding unit


def _forecasts(series: Series) -> list[Floats]:
    """Return every column of VaR and of ES."""
    return [*series.var.values(), *series.es.values()]


def flat_days(series: Series) -> Flags:
    """Flag the days on which the P&L and all the forecasts that were sent are 0.

    Such a day tests nothing, and its PIT is arbitrary.
    """
    forecasts = _forecasts(series)
    if series.pnl is None or not forecasts:
        return np.zeros(len(series), dtype=bool)
    return np.asarray((series.pnl == 0) & (np.fmax.reduce(np.abs(forecasts)) == 0))


def tied_days(series: Series, level: float) -> Flags:
    """Flag the days on which the loss equals its VaR, as when a hedge caps both."""
    var = series.var[level]
    if series.pnl is None:
        return np.zeros(len(var), dtype=bool)
    return np.asarray((var > 0) & (np.abs(series.pnl + var) <= 1e-6 * var))


def zero_days(series: Series) -> Flags:
    """Flag the days with a P&L of exactly 0, if there are enough to make an atom."""
    if series.pnl is None:
        return np.zeros(len(series), dtype=bool)
    is_zero = series.pnl == 0
    is_atom = is_zero.sum() >= max(_FEWEST_ZERO_DAYS, ATOM_SHARE * len(series))
    return np.asarray(is_zero & is_atom)


def rounding_unit(series: Series) -> float:
    """Return the unit of which every amount is a multiple.

    The result is 0 if there is no such unit, or if it is small beside the forecasts.
    """
    return series.remember("rounding", (), lambda: _find_rounding_unit(series))


def _find_rounding_unit(series: Series) -> float:
    """Try the smallest step between two amounts as the unit, without the cache."""
    forecasts = _forecasts(series)
    if series.pnl is None or not forecasts:
        return 0.0
    risks = _distinct_values(np.concatenate(forecasts))
    pnls = _distinct_values(series.pnl)
    if len(pnls) < _FEWEST_AMOUNTS:
        return 0.0
    amounts = np.union1d(risks, pnls)
    unit = float(np.diff(amounts).min())
    if unit <= COARSE * np.median(np.abs(risks)):
        return 0.0
    with np.errstate(over="ignore"):  # an infinite multiple counts as a whole one
        multiples = amounts / unit
    if not np.allclose(multiples, np.rint(multiples), rtol=0, atol=1e-6):
        return 0.0
    return unit


def _distinct_values(column: Floats) -> Floats:
    return np.unique(column[present(column)])


def _spread_atoms(series: Series, pit: Floats) -> Floats:
    """Return the PITs with each one that lies on an atom drawn at random across it.

    Only then are a correct model's PITs uniform. The atoms are a P&L of 0, and a loss
    equal to VaR. Without any, the result is `pit` itself and not a copy.

    The draws are seeded by the days themselves, so the same days always give the same
    result.
    """
    pnl = series.need_pnl()
    # Each day's PIT is drawn between these two. They stay equal away from the atoms.
    low = pit.copy()
    high = pit.copy()

    is_zero = zero_days(series)
    if is_zero.any():
        # The atom at 0 covers the PITs between those of the gains and of the losses.
        days = present(pnl).sum()
        gain_share = np.sum(pnl > 0) / days
        loss_share = np.sum(pnl < 0) / days
        low[is_zero] = np.minimum(pit[is_zero], gain_share)
        is_near_top = pit[is_zero] > 0.9 - loss_share
        high[is_zero] = np.where(is_near_top, pit[is_zero], 1 - loss_share)

    # Rounded amounts tie with VaR by chance, so their ties show no atom.
    if not rounding_unit(series):
        # For each day, the highest level so far whose VaR the loss has passed.
        level_passed = np.zeros(len(pit))
        for level, var in series.var.items():
            is_tied = tied_days(series, level)
            on_atom = is_tied & (pit >= level)
            if on_atom.sum() > 1 or (pit[on_atom] == 1).any():
                # With no lower VaR to go by, the atom starts at twice the tail.
                atom_start = np.where(level_passed > 0, level_passed, 2 * level - 1)
                low[on_atom] = np.minimum(low, atom_start)[on_atom]
            level_passed[~is_tied & (-pnl > var)] = level

    if not (low < high).any():
        return pit
    rng = np.random.default_rng(zlib.crc32((pnl > 0).tobytes()))
    return np.asarray(low + (high - low) * rng.random(len(pit)))


def as_tested(series: Series) -> Series:
    """Return the series with flat days made missing, and PITs spread over atoms."""
    edited = series.remember("tested", (), lambda: _without_oddities(series))
    if edited is None:
        return series
    return edited


def _without_oddities(series: Series) -> Series | None:
    """Return an edited copy for `as_tested`, or None if the series needs no edit.

    A series that remembered itself would form a cycle, and not be freed promptly.
    """
    tested = series
    is_flat = flat_days(series)
    if is_flat.any():
        tested = _blanked(series, np.where(is_flat, np.nan, 0.0))
    if tested.pit is not None and tested.pnl is not None:
        spread_pit = _spread_atoms(tested, tested.pit)
        if spread_pit is not tested.pit:
            # Blank no day: this only makes a copy whose PITs can be replaced.
            tested = _blanked(tested, np.zeros(len(series)))
            tested.pit = spread_pit
    if tested is series:
        return None
    return tested


def _blanked(series: Series, blanks: Floats) -> Series:
    """Return a copy with `blanks` added to each column: NaN drops a day, 0 keeps it."""

    def blank(column: Floats | None) -> Floats | None:
        if column is None:
            return None
        blanked = column + blanks
        if np.isnan(blanked).all():
            return None
        return blanked

    copy = series.with_forecasts(blank)
    copy.pnl = blank(series.pnl)
    copy.pit = blank(series.pit)
    copy.volatility = blank(series.volatility)
    return copy
