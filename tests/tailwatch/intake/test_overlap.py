"""The doubt that P&Ls overlap: when it is raised, and when it is not."""

from datetime import date

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from backtests.simulate.testbed import simulate_desks
from tailwatch.days.calendars import business_days
from tailwatch.days.columns import Days
from tailwatch.findings.overlap import overlapping_pnl

DATES = business_days(None, date(2020, 1, 1), date(2024, 12, 31))
DESKS = simulate_desks("correct", 300, 260, np.random.default_rng(0))


def share_doubted(pnls, forecasts):
    """Return the share of the desks whose P&L is said to overlap."""
    doubted = []
    for pnl, var in zip(pnls, forecasts, strict=True):
        count = len(pnl)
        columns = {"pnl": pnl, "var_99": var[:count]}
        days = Days(DATES[:count], columns, np.ones(count, dtype=bool))
        doubted.append(any(overlapping_pnl(days, None)))
    return np.mean(doubted)


@pytest.mark.parametrize("days", [35, 60, 250])
def test_correct_desks_are_not_doubted(days):
    assert share_doubted(DESKS.pnl[:, :days], DESKS.var[0.99]) == 0


@pytest.mark.parametrize(("horizon", "least"), [(2, 0.85), (5, 1), (10, 1)])
def test_sums_of_several_days_are_doubted(horizon, least):
    sums = sliding_window_view(DESKS.pnl, horizon, axis=1).sum(axis=2)
    assert share_doubted(sums, DESKS.var[0.99]) >= least


def test_a_growing_desk_that_earns_fees_is_not_doubted():
    size = np.geomspace(1, 30, 260)
    assert share_doubted((DESKS.pnl + 3 * DESKS.pnl.std()) * size, [size] * 300) == 0
