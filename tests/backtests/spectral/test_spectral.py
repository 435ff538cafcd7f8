import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from backtests import ParameterError, Series, run, validate
from backtests.spectral.kernels import Beta, Discrete, moments
from tests.reference import series_of

THIN = series_of("sim_thin_tails.csv")


def beta(a, b, **more):
    """Return a beta kernel, as a user would describe it."""
    return {"type": "beta", "a": a, "b": b, **more}


@pytest.mark.parametrize(
    "shapes", [(0.05, 0.05), (0.05, 200), (200, 200), (0.5, 3), (25, 1), (1, 25)]
)
def test_moments_agree_with_adaptive_quadrature(shapes):
    kernels = (
        Beta(*shapes, 0.9, 1.0),
        Beta(2, 3, 0.95, 0.99),
        Discrete((0.93, 0.99), (1.0, 3.0)),
    )
    curves = [
        stats.beta(*shapes, 0.9, 0.1).cdf,
        stats.beta(2, 3, 0.95, 0.04).cdf,
        lambda u: 0.25 * (u >= 0.93) + 0.75 * (u >= 0.99),
    ]

    def mean(f):
        return integrate.quad(
            f, 0.9, 1, points=[0.93, 0.95, 0.99], epsabs=1e-12, limit=500
        )[0]

    ours, covariance = moments(kernels)
    assert ours[0] == pytest.approx(0.1 * shapes[1] / sum(shapes), abs=1e-12)
    second = [
        mean(lambda u, g=g: curves[0](u) * g(u)) - ours[0] * mean(g) for g in curves
    ]
    assert covariance[0] == pytest.approx(second, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "own"),
    [
        ("ZPP", [beta(25, 1), beta(1, 25)]),
        (
            "ZU3",
            [
                {
                    "type": "discrete",
                    "levels": [0.995, 0.985, 0.99],
                    "weights": [2, 2, 2],
                }
            ],
        ),
        # Any two of ZU, ZL+ and ZL- span the same space.
        ("ZLL", ["ZU", beta(2, 1, window=[0.985, 0.995])]),
    ],
)
def test_a_users_kernels_can_rebuild_the_named_ones(name, own):
    named = run(THIN, "spectral", kernel=name, draws=0)
    built = run(THIN, "spectral", kernel=own, draws=0)
    assert built.statistic == pytest.approx(named.statistic)


def test_three_point_test_is_pearsons():
    counts = np.histogram(THIN.pit, [0, 0.95, 0.99, 0.995, 1])[0]
    pearson = stats.chisquare(counts, 750 * np.array([0.95, 0.04, 0.005, 0.005]))
    result = run(THIN, "spectral", kernel="PE3", window=[0.95, 0.995], draws=0)
    assert result.p_value == pytest.approx(pearson.pvalue)


def test_one_sided_tests_ignore_prudence():
    prudent = Series(pit=np.random.default_rng(0).uniform(0, 0.94, 250))
    wide = {"window": [0.95, 0.995]}
    assert run(prudent, "spectral", **wide).light != "green"
    one_sided = run(prudent, "spectral", alternative="understated", **wide)
    assert one_sided.p_value == 1
    assert one_sided.direction == "conservative"


@pytest.mark.parametrize(
    ("method", "params", "message"),
    [
        ("spectral", {"kernel": ["ZU", "ZL+", "ZL-"]}, "linearly dependent"),
        ("spectral", {"kernel": "PE3", "level": 0.995}, "linearly dependent"),
        ("spectral", {"kernel": "PE2", "window": [0.975, 1]}, "weight at 0 or 1"),
        ("spectral", {"kernel": "ZLL", "alternative": "understated"}, "one-sided"),
        ("spectral", {"kernel": [beta(0, 1)]}, "kernel must be"),
        ("spectral", {"window": [0.99, 0.95]}, "rising"),
        ("spectral_conditional", {"kernel": "ZLL", "lags": [4]}, "1 entries for 2"),
        ("spectral_lr", {"kind": "LR2", "window": [0.975, 1]}, "strictly inside"),
    ],
)
def test_impossible_kernels_are_parameter_errors(method, params, message):
    with pytest.raises(ParameterError, match=message):
        validate(method, params)


@pytest.mark.parametrize("window", [(0.985, 0.995), (0.95, 1.0), (0.0, 1.0)])
@pytest.mark.parametrize("seed", range(4))
def test_berkowitz_agrees_with_a_general_optimiser(window, seed):
    pit = special.ndtr(np.random.default_rng(seed).normal(0.3 * seed, 1.2, 300))
    z = special.ndtri(pit)
    low, high = special.ndtri(window)

    def loss(x):
        law = stats.norm(x[0], np.exp(x[1]))
        from_low_up = np.where(z >= high, law.logsf(high), law.logpdf(z))
        return -np.where(z <= low, law.logcdf(low), from_low_up).sum()

    best = optimize.minimize(loss, [0, 0], method="Nelder-Mead", tol=1e-9)
    result = run(Series(pit=pit), "spectral_lr", window=window, draws=0)
    assert result.statistic == pytest.approx(2 * (loss([0, 0]) - best.fun), abs=1e-6)


def test_berkowitz_with_nothing_inside_the_window_takes_the_supremum():
    result = run(Series(pit=[0.5] * 98 + [1.0] * 2), "spectral_lr", draws=0)
    assert result.statistic == pytest.approx(
        2 * (98 * np.log(0.98 / 0.985) + 2 * np.log(0.02 / 0.005))
    )
    unbounded = run(Series(pit=[0.5, 1.0]), "spectral_lr", window=[0.95, 1])
    assert unbounded.status == "not_applicable"


def test_three_conditional_kernels_around_a_gap_agree_with_appendix_b():
    pit = THIN.pit.copy()
    pit[[100, 400]] = np.nan
    kernels = tuple(Beta(a, b, 0.95, 0.995) for a, b in ((25, 1), (1, 1), (1, 25)))
    lags = [2, 0, 3]
    means, covariance = moments(kernels)
    rows = []
    scores = []
    for day in range(3, 750):
        if np.isnan(pit[day - 3 : day + 1]).any():
            continue
        row = []
        score = []
        for kernel, mean, lag in zip(kernels, means, lags, strict=True):
            latest_first = pit[day - lag : day][::-1]
            regressors = np.r_[1, (2 * latest_first - 1) ** 4]
            row.extend(regressors)
            score.extend(regressors * (kernel(pit[day]) - mean))
        rows.append(row)
        scores.append(score)
    design = np.array(rows)
    total = np.sum(scores, axis=0)
    kernel_of = np.repeat([0, 1, 2], [3, 1, 4])  # for each regressor
    variance = covariance[np.ix_(kernel_of, kernel_of)] * (design.T @ design)
    result = run(
        Series(pit=pit),
        "spectral_conditional",
        kernel="ZPUP",
        window=[0.95, 0.995],
        lags=lags,
        draws=0,
    )
    assert len(rows) == 739
    assert result.n == 739
    assert result.statistic == pytest.approx(total @ np.linalg.solve(variance, total))


def test_no_lags_is_the_unconditional_test():
    conditional = run(THIN, "spectral_conditional", lags=0, draws=0)
    unconditional = run(THIN, "spectral", draws=0)
    assert conditional.p_value == pytest.approx(unconditional.p_value)


def test_the_conditional_test_does_not_apply_with_a_singular_matrix():
    calm = Series(pit=np.linspace(0.1, 0.9, 250))
    assert "singular" in run(calm, "spectral_conditional", cvt="DQ").reason


def test_spurious_pits_are_found_imputed_and_dropped_only_on_request():
    honest = series_of("sim_correct.csv")
    assert run(honest, "spurious_pit").details["days"] == []
    day = int(np.argmin(np.abs(honest.pit - 0.6)))
    pit = honest.pit.copy()
    pit[day] = 1.0
    series = Series(honest.pnl, honest.var, pit=pit)
    found = run(series, "spurious_pit").details
    assert found["days"] == [day]
    assert found["imputed"] == pytest.approx([0.6], abs=0.02)
    assert run(series, "spurious_pit", tolerance=0).statistic == 0
    assert run(series, "spectral", clean=False, draws=0).n == 1000
    assert run(series, "spectral", clean=True, draws=0).n == 999
    # The imputed value serves as a regressor, so the four days after it are kept.
    assert run(series, "spectral_conditional", clean=True, draws=99).n == 995
