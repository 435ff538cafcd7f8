"""The compiled solvers against general-purpose ones."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from backtests import run
from backtests.regression.compiled.nuisance import tail_nuisance
from backtests.regression.compiled.quantile import fit_line, scratch
from tests.reference import series_of


def assert_optimal(x, y, w, tau, start=(0.0, 0.0)):
    """Assert that the fitted line has the least loss, and passes through two points."""
    a, b = fit_line(x, y, w, tau, *start, scratch(len(x)))
    residual = y - a - b * x
    loss = w @ (residual * (tau - (residual < 0)))
    # The dual of the quantile regression LP has the same optimal value.
    dual = optimize.linprog(
        -y, A_eq=[np.ones(len(x)), x], b_eq=[0, 0], bounds=np.c_[(tau - 1) * w, tau * w]
    )
    assert loss == pytest.approx(-dual.fun, abs=1e-7 * (1 + abs(dual.fun)))
    is_on_line = np.abs(residual) < 1e-8 * (1 + abs(b))
    touched = x[is_on_line & (w > 0)]
    assert len(set(touched)) >= min(2, len(set(x[w > 0])))


TAUS = st.sampled_from([0.004, 0.025, 0.1, 0.25, 0.5, 0.9])
ROW = st.tuples(
    st.integers(0, 6), st.integers(-4, 4), st.sampled_from([0, 0.3, 1, 1, 2, 7])
)


@settings(max_examples=1000, deadline=None, derandomize=True)
@given(
    st.lists(ROW, min_size=2, max_size=60),
    TAUS,
    st.tuples(*[st.sampled_from([0.0, 1.0, -2.5, 30.0])] * 2),
)
@pytest.mark.study
def test_the_optimum_is_reached_on_a_grid_full_of_ties_repeats_and_weights(
    rows, tau, start
):
    x, y, w = np.array(rows, dtype=float).T.copy()
    assume(len(set(x[w > 0])) > 1)
    assert_optimal(x / 6, y, w, tau, start)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(
    st.integers(0, 10**6),
    st.sampled_from([30, 250, 1000]),
    TAUS,
    st.sampled_from([1, 2, 12]),
    st.booleans(),
)
def test_the_optimum_is_reached_on_bootstrap_samples(seed, n, tau, digits, constant):
    rng = np.random.default_rng(seed)
    x = np.round(rng.beta(1, 3, n), digits)
    if constant:
        x = np.zeros(n)
    y = np.round((1 + 2 * x) * rng.standard_t(3, n), digits)
    assert_optimal(x, y, rng.poisson(1, n).astype(float), tau)


@pytest.mark.parametrize(
    "name", ["sim_correct.csv", "sim_historical.csv", "sim_thin_tails.csv"]
)
@pytest.mark.parametrize("version", ["strict", "auxiliary"])
def test_no_search_finds_a_lower_joint_loss(name, version):
    series = series_of(name, slice(-400, None))
    y = series.pnl
    top = y.max()
    e = -series.es[0.975]
    if version == "strict":
        v = e
    else:
        v = -series.var[0.975]

    def loss(theta):  # (2.18)
        quantile = theta[0] + theta[1] * v - top
        es = theta[2] + theta[3] * e - top
        if es.max() >= 0:
            return 1e9
        tail = np.maximum(quantile - (y - top), 0) / 0.025
        return np.mean((es - quantile + tail) / -es + np.log(-es))

    found = run(series, "esr", version=version, draws=0).details
    ours = np.r_[found["quantile_coefficients"], found["es_coefficients"]]
    nearby = ours + np.random.default_rng(0).normal(0, 0.2, (4, 4))
    for start in [ours, [0, 1, 0, 1], *nearby]:
        search = optimize.minimize(loss, start, method="Nelder-Mead", tol=1e-10)
        assert loss(ours) <= search.fun + 1e-9


def test_the_binned_nuisance_estimates_agree_with_direct_ones():
    rng = np.random.default_rng(0)
    s = np.r_[0, 1, rng.random(498)]
    y = 0.3 * s + (1 + s) * rng.standard_t(5, 500)
    line = -2.0 - 3 * s
    out = np.empty((5, 500))
    assert tail_nuisance(s, y, -2.0, -3.0, out)

    def law(p):
        return stats.norm(p[0] + p[1] * s, p[2] + p[3] * s)

    def loss(p):
        return -law(p).logpdf(y).sum()

    search = optimize.minimize(loss, [0, 0, 1, 1], method="Nelder-Mead", tol=1e-9)
    best = law(search.x)
    z = (y - best.mean()) / best.std()
    cuts = (line - best.mean()) / best.std()
    assert out[0] == pytest.approx((z <= cuts[:, None]).mean(axis=1))
    bandwidth = 0.9 * np.sqrt(np.pi / 2) * np.abs(z).mean() * 500**-0.2
    kde = stats.gaussian_kde(z, bandwidth / z.std(ddof=1))
    for day in range(4):
        grid = np.linspace(z.min() - 2, cuts[day], 4000)
        variance = np.cov(grid, aweights=kde(grid), bias=True) * best.var()[day]
        assert out[1, day] == pytest.approx(variance, rel=0.01)
