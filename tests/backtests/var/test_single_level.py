from itertools import product

import numpy as np
import pytest
from scipy import optimize, stats

from backtests import Series, run
from tests.reference import from_hits, series_of


def matlab_example():
    """Return a series with 57 exceptions in 1,043 days.

    The first is on day 58, and four of them come straight after another.
    """
    hits = np.zeros(1043)
    starts = 57 + 18 * np.arange(53)
    hits[starts] = 1
    hits[starts[:4] + 1] = 1
    return from_hits(hits, 0.95)


def test_matlab_risk_management_toolbox_example():
    series = matlab_example()
    kupiec = run(series, "kupiec", level=0.95)
    assert kupiec.statistic == pytest.approx(0.46147, abs=5e-6)
    assert kupiec.p_value_asymptotic == pytest.approx(0.49694, abs=5e-6)
    independence = run(series, "christoffersen", level=0.95, hypothesis="ind", draws=0)
    assert independence.details["transitions"] == [932, 53, 53, 4]
    assert independence.statistic == pytest.approx(0.25866, abs=5e-6)
    first_failure = run(series, "first_failure", level=0.95)
    assert first_failure.statistic == pytest.approx(1.7354, abs=5e-5)


@pytest.mark.parametrize("count", [0, 1, 2, 5, 10, 250])
@pytest.mark.parametrize(
    ("ours", "theirs"), [("two_sided", "two-sided"), ("understated", "greater")]
)
def test_binomial_agrees_with_scipy(count, ours, theirs):
    result = run(from_hits(np.arange(250) < count), "binomial", alternative=ours)
    assert result.p_value == pytest.approx(
        stats.binomtest(count, 250, 0.01, theirs).pvalue, rel=1e-9
    )


@pytest.mark.parametrize(
    ("method", "params"),
    [
        ("kupiec", {}),
        ("first_failure", {}),
        ("christoffersen", {"hypothesis": "ind"}),
        ("christoffersen", {"hypothesis": "cc"}),
        ("time_between_failures", {}),
        ("duration", {}),
        ("dynamic_quantile", {"lags": 1}),
    ],
)
def test_p_value_agrees_with_enumerating_every_sample_around_a_gap(method, params):
    def result_of(hits, **more):
        with_gap = np.insert(np.array(hits, float), 4, np.nan)
        return run(from_hits(with_gap, 0.7), method, level=0.7, **params, **more)

    seen = result_of([0, 1, 1, 1, 0, 0, 0, 0, 1])
    extreme = 0.0
    defined = 0.0
    for hits in product([0, 1], repeat=9):
        other = result_of(hits, draws=0)
        if other.status == "ok":
            mass = 0.3 ** sum(hits) * 0.7 ** (9 - sum(hits))
            defined += mass
            if other.statistic >= seen.statistic - 1e-8:
                extreme += mass
    tolerance = 0.015  # four standard errors of 19,999 draws
    if seen.inference == "exact":
        tolerance = 1e-9
    assert seen.p_value == pytest.approx(extreme / defined, abs=tolerance)


def test_duration_agrees_with_a_general_optimiser():
    series = series_of("sim_historical.csv")
    days = np.flatnonzero(-series.pnl > series.var[0.95]) + 1
    complete = np.diff(days)
    censored = np.array([days[0], 500 - days[-1]])
    censored = censored[censored > 0]

    def loss(shape, scale):
        weibull = stats.weibull_min(shape, scale=scale)
        return -weibull.logpdf(complete).sum() - weibull.logsf(censored).sum()

    free = optimize.minimize(
        lambda x: loss(*np.exp(x)), [0, 3], method="Nelder-Mead", tol=1e-10
    )
    tied = optimize.minimize_scalar(lambda x: loss(1, np.exp(x)), bracket=(2, 4))
    result = run(series, "duration", level=0.95, draws=0)
    assert result.statistic == pytest.approx(2 * (tied.fun - free.fun), abs=1e-6)
    assert result.details["shape"] == pytest.approx(np.exp(free.x[0]), abs=1e-5)


@pytest.mark.parametrize("with_var", [False, True])
def test_dynamic_quantile_agrees_with_least_squares(with_var):
    series = series_of("sim_historical.csv")
    hit = (-series.pnl > series.var[0.95]) - 0.05
    columns = [np.ones(496), *(hit[4 - lag : -lag] for lag in range(1, 5))]
    if with_var:
        columns.append(series.var[0.95][4:])
    design = np.column_stack(columns)
    fitted = design @ np.linalg.lstsq(design, hit[4:])[0]
    result = run(series, "dynamic_quantile", level=0.95, with_var=with_var, draws=99)
    assert result.statistic == pytest.approx(fitted @ fitted / (0.05 * 0.95))
    assert result.details["df"] == len(columns)


def test_time_between_failures_adds_up_the_waits():
    hits = np.zeros(100)
    hits[[9, 10, 49]] = 1
    by_hand = 0.0
    for wait in (10, 1, 39):
        promised = 0.01 * 0.99 ** (wait - 1)
        fitted = 1 / wait * (1 - 1 / wait) ** (wait - 1)
        by_hand += -2 * np.log(promised / fitted)
    result = run(from_hits(hits), "time_between_failures", hypothesis="ind", draws=0)
    assert result.statistic == pytest.approx(by_hand)
    assert result.p_value == pytest.approx(stats.chi2.sf(by_hand, 3))


def test_no_transition_reaches_across_a_gap():
    result = run(from_hits([0, 0, 1, np.nan, 1, 0]), "christoffersen")
    assert result.n == 5
    assert result.details["transitions"] == [1, 1, 1, 0]


def test_a_loss_equal_to_var_is_no_exception_but_a_pit_equal_to_the_level_is():
    tied = Series(pnl=[-1.0], var={0.99: [1.0]})
    assert run(tied, "binomial").details["exceptions"] == 0
    assert run(Series(pit=[0.99]), "binomial").details["exceptions"] == 1


def test_pnl_and_var_go_before_pits():
    series = Series(pnl=[-2, 0, 0], var={0.99: [1, 1, 1]}, pit=[0.5, 0.5, 0.5])
    assert run(series, "binomial").details["exceptions"] == 1
    assert run(series, "binomial", level=0.975).details["source"] == "pit"
