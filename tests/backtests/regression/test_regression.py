import numpy as np
import pytest
from scipy import stats

from backtests import ParameterError, Series, run, validate
from backtests.montecarlo import Sampling
from backtests.regression.reference import Reference
from backtests.simulate.shocks import Normal, ScaledT
from backtests.simulate.testbed import simulate_desks
from tests.reference import series_of

SIX = [0.975 + 0.025 * j / 6 for j in range(6)]
THIN = series_of("sim_thin_tails.csv")
PANELS = {"A": slice(504), "B": slice(None)}


def paper_run(panel, **params):
    series = series_of("sp500_garch.csv", PANELS[panel])
    return [
        run(series, "multi_quantile", hypothesis=name, levels=SIX, scale=1, **params)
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
    assert results[0].details["intercepts"] == pytest.approx(intercepts, abs=0.02)
    assert results[0].details["slopes"] == pytest.approx(slopes, abs=0.02)
    assert (
        results[0].inference,
        "warning" in results[0].details,
        "warning" in results[3].details,
    ) == (
        "bootstrap",
        False,
        True,
    )


def test_standard_errors_of_table_2():
    details = paper_run("A", draws=0)[0].details
    assert details["intercept_standard_errors"] == pytest.approx(
        [0.295, 0.296, 0.227, 0.240, 0.429, 0.265], abs=0.008
    )
    assert details["slope_standard_errors"] == pytest.approx(
        [0.093, 0.088, 0.056, 0.053, 0.142, 0.042], abs=0.008
    )


def test_the_joint_estimator_lies_within_a_printed_standard_error_of_table_6():
    details = paper_run("A", estimator="sur", draws=0)[0].details
    assert np.all(
        np.abs(
            np.subtract(
                details["intercepts"], [0.664, 0.696, 0.810, 0.846, 0.975, 1.077]
            )
        )
        < [0.400, 0.378, 0.409, 0.366, 0.375, 0.251]
    )
    assert np.all(
        np.abs(
            np.subtract(details["slopes"], [0.972, 0.954, 0.890, 0.847, 0.764, 0.689])
        )
        < [0.095, 0.084, 0.089, 0.071, 0.071, 0.045]
    )


def test_the_joint_estimator_is_centred_on_the_truth_and_knows_its_spread():
    rng = np.random.default_rng(0)
    sigma, levels = rng.uniform(1, 3, 4000), (0.9, 0.95)
    var = {level: sigma * Normal().quantile(level) for level in levels}
    fits = [
        run(
            Series(sigma * rng.normal(size=4000), var),
            "multi_quantile",
            levels=levels,
            estimator="sur",
            draws=0,
        ).details
        for _ in range(200)
    ]
    slopes, errors = (
        np.array([fit[name] for fit in fits])
        for name in ("slopes", "slope_standard_errors")
    )
    assert slopes.mean(axis=0) == pytest.approx([1, 1], abs=0.02)
    assert errors.mean(axis=0) == pytest.approx(slopes.std(axis=0), rel=0.2)


@pytest.mark.study
def test_extremal_subsampling_covers_a_correct_model_and_excludes_a_wrong_one():
    rng = np.random.default_rng(0)
    sigma = rng.uniform(1, 10, 1000)

    def coverage(factor):
        var = {0.99: factor * sigma * ScaledT(5).quantile(0.99)}
        desks = (Series(sigma * ScaledT(5).draw(rng, (1000,)), var) for _ in range(60))
        tests = (
            run(desk, "multi_quantile", level_tests="extremal", draws=199).details[
                "level_tests"
            ]
            for desk in desks
        )
        return np.mean(
            [
                low <= 1 <= high
                for low, high in (test[0]["slope_interval"] for test in tests)
            ]
        )

    assert coverage(1) >= 0.88
    assert coverage(0.3) <= 0.6


def test_adjusted_forecasts_pass_their_own_regression():
    doubled = Series(
        THIN.pnl, {0.975: 2 * THIN.var[0.975] + 1}, {0.975: 3 * THIN.es[0.975]}
    )
    result = run(doubled, "adjusted_es")
    adjusted = np.array(result.details["adjusted_es"])
    again = run(Series(THIN.pnl, {0.975: adjusted}), "multi_quantile", draws=0).details
    assert again["intercepts"] + again["slopes"] == pytest.approx([0, 1], abs=1e-8)
    assert result.details["ratio"] == pytest.approx(
        adjusted.sum() / doubled.es[0.975].sum()
    )
    assert (result.direction, result.p_value) == ("conservative", None)


def test_intercept_only_is_the_sample_es_of_the_forecast_errors():
    series = series_of("sim_correct.csv")
    found = run(series, "esr", version="intercept_only", draws=0).details[
        "es_coefficients"
    ]
    assert found == pytest.approx([np.sort(series.pnl + series.es[0.975])[:25].mean()])


def test_the_theorems_covariance_differs_from_the_packages_only_through_misspecification():
    errors = {
        name: run(THIN, "esr", covariance=name, draws=0).details["es_standard_errors"]
        for name in ("classical", "robust", "robust_theorem")
    }
    assert errors["robust"] != errors["robust_theorem"]
    assert errors["robust_theorem"] == pytest.approx(errors["classical"], rel=0.5)


def test_acerbi_szekely_and_one_sided_calibration_agree_with_their_formulas():
    loss, var, es, sigma = -THIN.pnl, THIN.var[0.975], THIN.es[0.975], THIN.volatility
    hit, room = loss > var, es - var - np.maximum(loss - var, 0) / 0.025
    formulas = {
        "Z1": 1 - np.mean((loss / es)[hit]),
        "Z2": 1 - np.mean(hit * loss / es) / 0.025,
        "ridge": np.mean(room / es),
    }
    for kind, value in formulas.items():
        result = run(THIN, "acerbi_szekely", kind=kind)
        assert (result.statistic, "Student t" in result.details["reference_law"]) == (
            pytest.approx(value),
            True,
        )
    parts = np.array([hit - 0.025, (hit - 0.025) * var, -room, -room / sigma])
    p_values = np.sort(
        stats.norm.sf(parts.sum(axis=1) / np.sqrt((parts**2).sum(axis=1)))
    )
    result = run(
        THIN,
        "conditional_calibration",
        kind="general",
        alternative="understated",
        draws=0,
    )
    assert result.p_value == pytest.approx(
        min(1, 4 * 25 / 12 * np.min(p_values / [1, 2, 3, 4]))
    )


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

    assert (result(0.6).p_value < 0.01, result(0.6).direction) == (True, "understated")
    assert (result(1.5).p_value > 0.5, result(1.5).direction) == (True, "conservative")


@pytest.mark.parametrize(
    ("law", "df"), [(Normal(), 100), (ScaledT(5), 5), (ScaledT(3), 3)], ids=repr
)
def test_the_simulated_null_has_the_banks_var_and_es(law, df):
    var, es = (
        law.quantile(0.975) * np.array([1, 2.0]),
        law.shortfall(0.975) * np.array([1.01, 1.98]),
    )
    reference = Reference.of(Series(var={0.975: var}, es={0.975: es}))
    assert reference.df == df
    knots = [reference.quantile(0.025), reference.shortfall(0.025)]
    losses = -np.concatenate(
        list(
            reference.returns(
                np.random.default_rng(0), 1_000_000, knots, -np.array([var, es])
            )
        )
    )
    assert (losses > var).mean(axis=0) == pytest.approx([0.025, 0.025], abs=0.0006)
    assert (losses * (losses > var)).sum(axis=0) / (losses > var).sum(
        axis=0
    ) == pytest.approx(es, rel=0.01)


def test_failed_draws_are_counted():
    # A resample that misses the one day with another VaR has no slope; that is 37% of them.
    series = Series(THIN.pnl[:600], {0.975: np.r_[2.0, np.ones(599)]})
    details = run(series, "multi_quantile").details
    assert (details["draws"], details["failed_draws"]) == (
        999,
        pytest.approx(367, abs=50),
    )


def test_constant_forecasts_leave_only_the_intercept_to_test():
    flat = Series(THIN.pnl, {0.975: np.ones(750)}, {0.975: np.full(750, 1.2)})
    assert "constant" in run(flat, "esr").reason
    assert "constant" in run(flat, "multi_quantile").reason
    intercept, only = (
        run(flat, "esr", version=version) for version in ("intercept", "intercept_only")
    )
    assert (intercept.status, intercept.p_value) == ("ok", only.p_value)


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
    plain, scaled = (
        run(series_of("sim_historical.csv", scale=factor), method, **params)
        for factor in (1, scale)
    )
    assert (scaled.p_value, scaled.p_value_asymptotic) == pytest.approx(
        (plain.p_value, plain.p_value_asymptotic), abs=1e-6
    )
    for ours, theirs in zip(
        *(result.details.get("level_tests", []) for result in (plain, scaled)),
        strict=True,
    ):
        assert ours["slope_p_value"] == pytest.approx(theirs["slope_p_value"], abs=1e-6)


def test_the_joint_versions_have_no_side():
    with pytest.raises(ParameterError, match="one-sided"):
        validate("esr", {"alternative": "understated"})


@pytest.mark.parametrize(
    "method", ["esr", "multi_quantile", "acerbi_szekely", "exceedance_residual"]
)
def test_a_clearly_large_p_value_takes_few_draws_and_a_small_one_all(method):
    desks, most = (
        simulate_desks("correct", 60, 250, np.random.default_rng(5)),
        9999 if "resid" in method else 999,
    )
    used = []
    for desk in range(len(desks)):
        usual, chosen = (
            run(desks.series(desk), method, draws=draws) for draws in (None, most)
        )
        if usual.p_value is not None:
            used.append(usual.details["draws"])
            assert chosen.details["draws"] == most
            assert (
                usual.p_value == chosen.p_value
                if used[-1] == most
                else usual.p_value > 0.1
            )
            assert (usual.p_value <= 0.05) == (chosen.p_value <= 0.05)
    assert (max(used), np.mean(used) < most / 3) == (most, True)


def test_stopping_early_leaves_the_p_value_exact():
    rng, sampling = (
        np.random.default_rng(0),
        Sampling(None, 0, "conservative", Series()),
    )

    def p_value(values):
        return sampling.in_stages(
            lambda n: sampling.rank(values[0], values[1 : n + 1], "monte_carlo"), 999
        ).value

    found, levels = (
        np.array([p_value(rng.random(1000)) for _ in range(8000)]),
        np.array([0.01, 0.05, 0.15, 0.3, 0.6]),
    )
    shares = (found[:, None] <= levels).mean(axis=0)
    assert (
        np.abs(shares - levels) < 3 * np.sqrt(levels * (1 - levels) / 8000)
    ).all(), shares
