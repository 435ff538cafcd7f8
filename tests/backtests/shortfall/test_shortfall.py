import json
from fractions import Fraction
from math import comb, factorial

import numpy as np
import pytest
from scipy import special, stats

from backtests import ParameterError, Series, run
from backtests.shortfall.law import positive_tails, quantiles, upper_tail
from backtests.simulate.processes import correlated_normals
from tests.reference import series_of


def with_sum(total, n=250):
    """Return n days, with 12 exceptions whose cumulative violations sum to `total`."""
    return Series(pit=[0.975 + 0.025 * total / 12] * 12 + [0.5] * (n - 12))


# The printed row is the law given an exception. Unconditionally, the 98% point is
# 6.4244.
@pytest.mark.parametrize(
    ("level", "printed"),
    [(0.95, 5.67), (0.96, 5.86), (0.97, 6.10), (0.98, 6.43), (0.99, 6.95)],
)
def test_the_exact_quantiles_of_table_1(level, printed):
    below = run(with_sum(printed - 0.005), "es_exact")
    above = run(with_sum(printed + 0.005), "es_exact")
    assert below.statistic < level < above.statistic


@pytest.mark.parametrize(
    ("level", "printed"),
    [(0.95, 5.48), (0.96, 5.63), (0.97, 5.81), (0.98, 6.06), (0.99, 6.45)],
)
def test_the_normal_quantiles_of_table_1(level, printed):
    below = run(with_sum(printed - 0.005), "du_escanciano")
    above = run(with_sum(printed + 0.005), "du_escanciano")
    assert below.statistic < special.ndtri(level) < above.statistic


def test_the_known_quantiles():
    found = quantiles((0.95, 0.99, 0.9999), 250, 0.975)
    assert np.round(found, 4).tolist() == [5.6705, 6.9459, 9.8366]


@pytest.mark.parametrize("x", [Fraction(1, 3), Fraction(7, 2), 20, Fraction(119, 2)])
def test_the_upper_tail_keeps_its_digits_against_exact_arithmetic(x):
    def irwin_hall(k):
        """Return the chance that k uniforms sum to at most x."""
        last = min(int(x), k)
        total = sum((-1) ** j * comb(k, j) * (x - j) ** k for j in range(last + 1))
        return Fraction(total, factorial(k))

    p = Fraction(1, 40)
    exact = sum(
        comb(60, k) * p**k * (1 - p) ** (60 - k) * (1 - irwin_hall(k))
        for k in range(1, 61)
    )
    assert upper_tail(float(x), 60, 0.975)[0] == pytest.approx(
        float(exact), rel=1e-9, abs=0
    )


@pytest.mark.parametrize(
    ("total", "light"),
    [(5.66, "green"), (5.68, "amber"), (9.83, "amber"), (9.84, "red")],
)
def test_es_traffic_light_zones(total, light):
    assert run(with_sum(total), "es_traffic_light").light == light


def test_without_exceptions_only_the_conditional_tests_do_not_apply():
    calm = Series(pit=[0.5] * 250)
    assert run(calm, "es_exact").status == "not_applicable"
    assert run(calm, "du_escanciano", lags=5).status == "not_applicable"
    traffic_light = run(calm, "es_traffic_light")
    assert traffic_light.p_value == 1
    assert traffic_light.light == "green"


@pytest.mark.parametrize("total", [0.0, 1.5, 5.0, 7.0])
def test_the_exact_two_sided_p_value_agrees_with_simulation(total):
    pits = np.random.default_rng(0).random((40_000, 250))
    sums = np.maximum(pits - 0.975, 0).sum(axis=1) / 0.025
    simulated = np.mean(np.abs(sums - 3.125) >= abs(total - 3.125) - 1e-9)
    assert run(with_sum(total), "du_escanciano").p_value == pytest.approx(
        simulated, abs=0.008
    )


def test_du_escanciano_with_lags_agrees_with_its_formula():
    series = series_of("sim_historical.csv")
    h = np.maximum(series.pit - 0.975, 0) / 0.025 - 0.0125
    rho = [np.mean(h[lag:] * h[:-lag]) / np.mean(h**2) for lag in range(1, 6)]
    assert run(series, "du_escanciano", lags=5, draws=0).p_value == pytest.approx(
        stats.chi2.sf(500 * np.sum(np.square(rho)), 5)
    )


def group(members, days=250, rho=0.4):
    """Return the correlated PITs of correct models, with a row for each member."""
    return special.ndtr(
        correlated_normals(np.random.default_rng(1), 1, members, days, rho)
    )


def test_the_multivariate_statistic_is_equation_6():
    pits = group(5)
    members = [Series(pit=row) for row in pits]
    scores = special.ndtri([run(member, "es_exact").statistic for member in members])
    variance = np.corrcoef(np.maximum(pits - 0.975, 0)).sum()
    assert run(members, "es_multivariate").statistic == pytest.approx(
        scores.sum() / np.sqrt(variance)
    )


def test_a_portfolio_without_exceptions_is_named_and_counts_for_prudence():
    members = {f"desk {i}": Series(pit=row) for i, row in enumerate(group(5))}
    more = run(
        members | {"quiet": Series(pit=[0.5] * 250), "mute": Series(pnl=[1.0] * 250)},
        "es_multivariate",
    )
    assert more.details["without_exceptions"] == ["quiet"]
    assert more.details["without_pits"] == ["mute"]
    assert more.statistic < run(members, "es_multivariate").statistic


def test_holm_names_the_culprit():
    members = {
        "a": with_sum(3.0),
        "b": with_sum(9.0),
        "c": with_sum(5.7),
        "d": Series(pit=[0.5] * 250),
    }
    result = run(members, "es_holm")
    exact = positive_tails([9.0, 5.7], 250, 0.975)[1]
    assert result.details["culprits"] == ["b"]
    assert result.p_value == pytest.approx(4 * exact[0])
    assert result.details["portfolios"][2]["adjusted_p_value"] == pytest.approx(
        3 * exact[1]
    )


@pytest.mark.parametrize("method", ["es_multivariate", "es_holm"])
def test_500_portfolios_with_gaps_and_extremes_give_finite_answers(method):
    pits = group(500)
    pits[np.random.default_rng(2).random(pits.shape) < 0.03] = np.nan
    pits[0] = 1.0
    pits[1] = 0.0
    result = run([Series(pit=row) for row in pits], method)
    json.dumps(result.to_dict(), allow_nan=False)
    assert result.status == "ok"
    assert result.n == 250
    assert np.isfinite(result.statistic)


def test_a_group_must_be_aligned():
    with pytest.raises(ParameterError, match="same days"):
        run([Series(pit=[0.5]), Series(pit=[0.5, 0.5])], "es_holm")
