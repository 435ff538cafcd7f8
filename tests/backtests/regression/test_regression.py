import numpy as np
import pytest
from scipy import stats

from backtests import ParameterError, Series, run, validate
from backtests.montecarlo import Sampling
from backtests.regression.reference import Reference
from backtests.simulate.shocks import Normal, ScaledT
from backtests.simulate.testbed import simulate_desks
from tests.reference import series_of

SIX_LEVELS = [0.975 + 0.025 * j / 6 for j in range(6)]
THIN = series_of("sim_thin_tails.csv")
PANELS = {"A": slice(504), "B": slice(None)}


def paper_run(panel, **params):
    """Return J1, J2, I and S on a panel of Couperier and Leymarie's S&P 500 data."""
    series = series_of("sp500_garch.csv", PANELS[panel])
    return [
        run(
            series,
            "multi_quantile",
            hypothesis=name,
            levels=SIX_LEVELS,
            scale=1,
            **params,
        )
        for name in ("J1", "J2", "I", "S")
    ]


@pytest.mark.parametrize(
    ("panel", "p_values", "intercepts", "slopes"),
    [
        (
            "A",
            [0.009, 0.038, 0.021, 0.123],
            [0.661, 0.696, 0.808, 0.846, 0.965, 1.076],
            [1.005, 0.953, 0.911, 0.847, 0.804, 0.689],
        ),
        (
            "B",
            [0.004, 0.005, 0.009, 0.196],
            [0.376, 0.510, 0.692, 0.808, 0.777, 0.784],
            [1.031, 0.974, 0.902, 0.851, 0.826, 0.787],
        ),
    ],
)
def test_couperier_and_leymarie_tables_1_and_2(panel, p_values, intercepts, slopes):
    results = paper_run(panel, resampling="pairs")
    assert [result.p_value for result in results] == pytest.approx(p_values, abs=0.03)
    j1, _, _, s = results
    assert j1.details["intercepts"] == pytest.approx(intercepts, abs=0.02)
    assert j1.details["slopes"] == pytest.approx(slopes, abs=0.02)
    assert j1.inference == "bootstrap"
    assert "warning" not in j1.details
    assert "warning" in s.details


def test_standard_errors_of_table_2():
    details = paper_run("A", draws=0)[0].details
    assert details["intercept_standard_errors"] == pytest.approx(
        [0.295, 0.296, 0.227, 0.240, 0.429, 0.265], abs=0.008
    )
    assert details["slope_standard_errors"] == pytest.approx(
        [0.093, 0.088, 0.056, 0.053, 0.142, 0.042], abs=0.008
    )


@pytest.mark.parametrize(
    ("name", "printed", "standard_errors"),
    [
        (
            "intercepts",
            [0.664, 0.696, 0.810, 0.846, 0.975, 1.077],
            [0.400, 0.378, 0.409, 0.366, 0.375, 0.251],
        ),
        (
            "slopes",
            [0.972, 0.954, 0.890, 0.847, 0.764, 0.689],
            [0.095, 0.084, 0.089, 0.071, 0.071, 0.045],
        ),
    ],
)
def test_the_joint_estimator_lies_within_a_printed_standard_error_of_table_6(
    name, printed, standard_errors
):
    details = paper_run("A", estimator="sur", draws=0)[0].details
    distances = np.abs(np.subtract(details[name], printed))
    assert np.all(distances < standard_errors)


def test_the_joint_estimator_is_centred_on_the_truth_and_knows_its_spread():
    rng = np.random.default_rng(0)
    sigma = rng.uniform(1, 3, 4000)
    levels = (0.9, 0.95)
    var = {level: sigma * Normal().quantile(level) for level in levels}
    slopes = []
    errors = []
    for _ in range(200):
        series = Series(sigma * rng.normal(size=4000), var)
        result = run(series, "multi_quantile", levels=levels, estimator="sur", draws=0)
        slopes.append(result.details["slopes"])
        errors.append(result.details["slope_standard_errors"])
    assert np.mean(slopes, axis=0) == pytest.approx([1, 1], abs=0.02)
    assert np.mean(errors, axis=0) == pytest.approx(np.std(slopes, axis=0), rel=0.2)


@pytest.mark.study
def test_extremal_subsampling_covers_a_correct_model_and_excludes_a_wrong_one():
    rng = np.random.default_rng(0)
    sigma = rng.uniform(1, 10, 1000)

    def coverage(factor):
        """Return the share of intervals that hold a slope of 1, with VaR so scaled."""
        var = {0.99: factor * sigma * ScaledT(5).quantile(0.99)}
        covered = []
        for _ in range(60):
            desk = Series(sigma * ScaledT(5).draw(rng, (1000,)), var)
            result = run(desk, "multi_quantile", level_tests="extremal", draws=199)
            low, high = result.details["level_tests"][0]["slope_interval"]
            covered.append(low <= 1 <= high)
        return np.mean(covered)

    assert coverage(1) >= 0.88
    assert coverage(0.3) <= 0.6


def test_adjusted_forecasts_pass_their_own_regression():
    doubled = Series(
        THIN.pnl, {0.975: 2 * THIN.var[0.975] + 1}, {0.975: 3 * THIN.es[0.975]}
    )
    result = run(doubled, "adjusted_es")
    adjusted = np.array(result.details["adjusted_es"])
    again = run(Series(THIN.pnl, {0.975: adjusted}), "multi_quantile", draws=0).details
    assert again["intercepts"] == pytest.approx([0], abs=1e-8)
    assert again["slopes"] == pytest.approx([1], abs=1e-8)
    assert result.details["ratio"] == pytest.approx(
        adjusted.sum() / doubled.es[0.975].sum()
    )
    assert result.direction == "conservative"
    assert result.p_value is None


def test_intercept_only_is_the_sample_es_of_the_forecast_errors():
    series = series_of("sim_correct.csv")
    result = run(series, "esr", version="intercept_only", draws=0)
    worst_errors = np.sort(series.pnl + series.es[0.975])[:25]
    assert result.details["es_coefficients"] == pytest.approx([worst_errors.mean()])


def test_the_theorem_and_the_package_differ_only_through_misspecification():
    errors = {
        name: run(THIN, "esr", covariance=name, draws=0).details["es_standard_errors"]
        for name in ("classical", "robust", "robust_theorem")
    }
    assert errors["robust"] != errors["robust_theorem"]
    assert errors["robust_theorem"] == pytest.approx(errors["classical"], rel=0.5)


def spare_es(series):
    """Return each day's ES minus its realised value, VaR + (loss − VaR)⁺ / 2.5%."""
    var = series.var[0.975]
    return series.es[0.975] - var - np.maximum(-series.pnl - var, 0) / 0.025


@pytest.mark.parametrize("kind", ["Z1", "Z2", "ridge"])
def test_acerbi_szekely_agrees_with_its_formula(kind):
    loss = -THIN.pnl
    es = THIN.es[0.975]
    hit = loss > THIN.var[0.975]
    formulas = {
        "Z1": 1 - np.mean((loss / es)[hit]),
        "Z2": 1 - np.mean(hit * loss / es) / 0.025,
        "ridge": np.mean(spare_es(THIN) / es),
    }
    result = run(THIN, "acerbi_szekely", kind=kind)
    assert result.statistic == pytest.approx(formulas[kind])
    assert "Student t" in result.details["reference_law"]


def test_one_sided_calibration_agrees_with_its_formula():
    var = THIN.var[0.975]
    var_term = (-THIN.pnl > var) - 0.025
    es_term = -spare_es(THIN)
    terms = np.array([var_term, var_term * var, es_term, es_term / THIN.volatility])
    scores = terms.sum(axis=1) / np.sqrt((terms**2).sum(axis=1))
    p_values = np.sort(stats.norm.sf(scores))
    hommel = 4 * 25 / 12 * np.min(p_values / [1, 2, 3, 4])
    result = run(
        THIN,
        "conditional_calibration",
        kind="general",
        alternative="understated",
        draws=0,
    )
    assert result.p_value == pytest.approx(min(1, hommel))


ONE_SIDED = [
    ("esr", {"version": "intercept"}),
    ("conditional_calibration", {"kind": "simple"}),
    ("conditional_calibration", {"kind": "general"}),
    ("acerbi_szekely", {"kind": "Z2"}),
    ("acerbi_szekely", {"kind": "ridge"}),
]


@pytest.mark.parametrize(("method", "params"), ONE_SIDED)
def test_one_sided_tests_reject_understated_risk_and_spare_prudence(method, params):
    base = series_of("sim_correct.csv")

    def result(factor):
        scaled = Series(
            base.pnl,
            {0.975: factor * base.var[0.975]},
            {0.975: factor * base.es[0.975]},
            volatility=base.volatility,
        )
        return run(scaled, method, alternative="understated", **params)

    understated = result(0.6)
    assert understated.p_value < 0.01
    assert understated.direction == "understated"
    prudent = result(1.5)
    assert prudent.p_value > 0.5
    assert prudent.direction == "conservative"


@pytest.mark.parametrize(
    ("law", "df"), [(Normal(), 100), (ScaledT(5), 5), (ScaledT(3), 3)], ids=repr
)
def test_the_simulated_null_has_the_banks_var_and_es(law, df):
    var = law.quantile(0.975) * np.array([1, 2.0])
    es = law.shortfall(0.975) * np.array([1.01, 1.98])
    reference = Reference.of(Series(var={0.975: var}, es={0.975: es}))
    assert reference.df == df
    knots = [reference.quantile(0.025), reference.shortfall(0.025)]
    rng = np.random.default_rng(0)
    batches = reference.returns(rng, 1_000_000, knots, -np.array([var, es]))
    losses = -np.concatenate(list(batches))
    hits = losses > var
    assert hits.mean(axis=0) == pytest.approx([0.025, 0.025], abs=0.0006)
    tail_means = (losses * hits).sum(axis=0) / hits.sum(axis=0)
    assert tail_means == pytest.approx(es, rel=0.01)


def test_failed_draws_are_counted():
    # A resample that misses the one day with another VaR has no slope. That is 37% of
    # them.
    series = Series(THIN.pnl[:600], {0.975: np.r_[2.0, np.ones(599)]})
    details = run(series, "multi_quantile").details
    assert details["draws"] == 999
    assert details["failed_draws"] == pytest.approx(367, abs=50)


def test_constant_forecasts_leave_only_the_intercept_to_test():
    flat = Series(THIN.pnl, {0.975: np.ones(750)}, {0.975: np.full(750, 1.2)})
    assert "constant" in run(flat, "esr").reason
    assert "constant" in run(flat, "multi_quantile").reason
    intercept = run(flat, "esr", version="intercept")
    intercept_only = run(flat, "esr", version="intercept_only")
    assert intercept.status == "ok"
    assert intercept.p_value == intercept_only.p_value


@pytest.mark.parametrize("scale", [1e-4, 1e9])
@pytest.mark.parametrize(
    ("method", "params"),
    [
        ("esr", {"version": "intercept_only", "covariance": "classical"}),
        ("esr", {"covariance": "robust_theorem", "resampling": "pairs"}),
        ("multi_quantile", {"estimator": "sur"}),
        ("multi_quantile", {"resampling": "pairs", "level_tests": "extremal"}),
    ],
)
def test_units_do_not_matter_to_variants_outside_the_suite(method, params, scale):
    plain = run(series_of("sim_historical.csv"), method, **params)
    scaled = run(series_of("sim_historical.csv", scale=scale), method, **params)
    assert scaled.p_value == pytest.approx(plain.p_value, abs=1e-6)
    assert scaled.p_value_asymptotic == pytest.approx(
        plain.p_value_asymptotic, abs=1e-6
    )
    plain_levels = plain.details.get("level_tests", [])
    scaled_levels = scaled.details.get("level_tests", [])
    for ours, theirs in zip(plain_levels, scaled_levels, strict=True):
        assert ours["slope_p_value"] == pytest.approx(theirs["slope_p_value"], abs=1e-6)


def test_the_joint_versions_have_no_side():
    with pytest.raises(ParameterError, match="one-sided"):
        validate("esr", {"alternative": "understated"})


@pytest.mark.parametrize(
    ("method", "most"),
    [
        ("esr", 999),
        ("multi_quantile", 999),
        ("acerbi_szekely", 999),
        ("exceedance_residual", 9999),
    ],
)
def test_a_clearly_large_p_value_takes_few_draws_and_a_small_one_all(method, most):
    desks = simulate_desks("correct", 60, 250, np.random.default_rng(5))
    used = []
    for desk in range(len(desks)):
        usual = run(desks.series(desk), method)
        if usual.p_value is None:
            continue
        chosen = run(desks.series(desk), method, draws=most)
        used.append(usual.details["draws"])
        assert chosen.details["draws"] == most
        if usual.details["draws"] == most:
            assert usual.p_value == chosen.p_value
        else:
            assert usual.p_value > 0.1
        assert (usual.p_value <= 0.05) == (chosen.p_value <= 0.05)
    assert max(used) == most
    assert np.mean(used) < most / 3


def test_stopping_early_leaves_the_p_value_exact():
    rng = np.random.default_rng(0)
    sampling = Sampling(None, 0, "conservative", Series())

    def p_value(values):
        def rank(draws):
            return sampling.rank(values[0], values[1 : draws + 1], "monte_carlo")

        return sampling.in_stages(rank, 999).value

    found = np.array([p_value(rng.random(1000)) for _ in range(8000)])
    for level in (0.01, 0.05, 0.15, 0.3, 0.6):
        standard_error = np.sqrt(level * (1 - level) / 8000)
        assert abs(np.mean(found <= level) - level) < 3 * standard_error
