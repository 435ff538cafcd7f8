import numpy as np
import pytest
from scipy import stats

from backtests import Series, run
from tests.reference import series_of

# Section 2.2 of Leccadito, Boffelli and Urga. Its X divide by T and its Q follow no
# convention that we found, so those figures are recomputed from its printed formulas.
EXAMPLE = Series(pit=[0.999] * 8 + [0.98] * 3 + [0.96] * 10 + [0.5] * 479)


@pytest.mark.parametrize(
    ("method", "params", "value", "places"),
    [
        ("perignon_smith", {}, 5.5930, 4),
        ("multilevel_markov", {"hypothesis": "cc"}, 203.45, 2),
        ("multilevel_pearson", {"lags": 1}, 1304.45, 2),
        ("multilevel_pearson", {"lags": 5}, 4264.33, 2),
        ("multilevel_pearson", {"lags": 10}, 6305.35, 2),
        ("hurlin_tokpavi", {"lags": 1}, 1060.22, 2),
        ("hurlin_tokpavi", {"lags": 5}, 3897.74, 2),
        ("hurlin_tokpavi", {"lags": 10}, 6443.46, 2),
    ],
)
def test_worked_example(method, params, value, places):
    result = run(EXAMPLE, method, levels=[0.99, 0.95, 0.975], draws=0, **params)
    assert round(result.statistic, places) == value


def test_conditional_coverage_is_coverage_plus_independence():
    coverage = run(EXAMPLE, "perignon_smith", draws=0)
    independence = run(EXAMPLE, "multilevel_markov", hypothesis="ind", draws=0)
    both = run(EXAMPLE, "multilevel_markov", draws=0)
    assert round(coverage.p_value, 4) == 0.1332
    assert coverage.statistic + independence.statistic == pytest.approx(both.statistic)


def test_likelihood_ratio_form_with_a_gap_agrees_with_a_loop():
    pit = series_of("sim_historical.csv").pit.copy()
    pit[50:53] = np.nan
    cells = np.digitize(pit, [0.95, 0.99])
    theta = np.array([0.95, 0.04, 0.01])
    total = 0.0
    for lag in (1, 2):
        table = np.zeros((3, 3))
        for day in range(lag, 500):
            if not np.isnan(pit[day] + pit[day - lag]):
                table[cells[day], cells[day - lag]] += 1
        expected = table.sum() * np.outer(theta, theta)
        total += stats.power_divergence(
            table.ravel(), expected.ravel(), lambda_="log-likelihood"
        ).statistic
    result = run(
        Series(pit=pit),
        "multilevel_pearson",
        levels=[0.95, 0.99],
        lags=2,
        form="lr",
        draws=0,
    )
    assert result.n == 497
    assert result.statistic == pytest.approx(total)


def test_pearsons_limit_law_agrees_with_simulation_when_cells_are_full():
    series = Series(pit=np.random.default_rng(3).random(1000))
    result = run(series, "multilevel_pearson", levels=[0.5, 0.75], lags=3, draws=9999)
    assert result.p_value_asymptotic == pytest.approx(result.p_value, abs=0.02)


def test_nass_scales_pearson_to_its_exact_moments():
    theta = np.array([0.95, 0.025, 0.015, 0.01])
    counts = np.random.default_rng(0).multinomial(500, theta, 400_000)
    scale = 2 * 3 / stats.chisquare(counts, 500 * theta, axis=1).statistic.var()
    pearson = stats.chisquare([479, 10, 3, 8], 500 * theta).statistic
    result = run(EXAMPLE, "multinomial", draws=0)
    assert result.statistic == pytest.approx(scale * pearson, rel=0.015)
    assert result.p_value == pytest.approx(
        stats.chi2.sf(result.statistic, 3 * result.statistic / pearson)
    )


def test_levels_follow_what_was_submitted():
    full = series_of("sim_correct.csv")
    two = Series(full.pnl, {level: full.var[level] for level in (0.975, 0.99)})
    assert run(two, "perignon_smith", draws=0).details["levels"] == [0.975, 0.99]
