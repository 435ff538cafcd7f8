"""The size of the joint ES tests.

It covers Löser, Wied and Ziggel's Table 4, and groups with quiet portfolios.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from backtests import Series
from backtests.series import Floats
from backtests.simulate.processes import BURN_IN, Garch, correlated_normals
from backtests.simulate.shocks import Normal
from benchmarks.studies.tables import Cell, Table, Test, beside, in_batches, p_values

TESTS: list[Test] = [("es_multivariate", {}), ("es_holm", {})]
MODEL = Garch(0.05, 0.1, 0.85, ar=0.05)
IN_SAMPLE = 2500
MEMBERS = 10
PAPER_SAMPLES = 2000
TABLE_4 = {250: "6 12 1 5", 500: "6 12 1 5"}
# The portfolios, days and correlation of the groups whose models are known.
KNOWN_GROUPS = (
    (10, 250, 0.4),
    (10, 250, 0.9),
    (100, 250, 0),
    (100, 250, 0.4),
    (10, 100, 0.4),
    (50, 60, 0.4),
)


def _fitted_pits(losses: Floats, days: int) -> Floats:
    """Return the PITs of the last `days`, from an estimated AR(1)-GARCH(1,1).

    The model is fitted by scoring steps to the days before them.
    """
    y = np.ascontiguousarray(losses.T)
    fit = slice(0, len(y) - days - 1)
    ar = (y[1:][fit] * y[fit]).sum(axis=0) / (y[fit] ** 2).sum(axis=0)
    surprise = y[1:] - ar * y[:-1]
    squares = surprise**2
    theta = np.tile([[MODEL.omega], [MODEL.alpha], [MODEL.beta]], len(losses))
    variance = np.empty_like(squares)
    # The variance's derivatives by ω, α and β.
    slopes = np.zeros((len(squares), 3, len(losses)))
    variance[0] = squares[fit].mean(axis=0)
    for _ in range(6):
        omega, alpha, beta = theta
        for day in range(1, len(squares)):
            variance[day] = omega + alpha * squares[day - 1] + beta * variance[day - 1]
            direct = (np.ones(len(losses)), squares[day - 1], variance[day - 1])
            slopes[day] = beta * slopes[day - 1] + direct
        scores = (slopes[fit] / variance[fit, None]).transpose(2, 1, 0)
        errors = (squares[fit] / variance[fit] - 1).T[..., None]
        step = np.linalg.solve(scores @ scores.swapaxes(1, 2), scores @ errors)
        theta = np.clip(theta + step[..., 0].T, 1e-4, 0.99)
    return Normal().cdf(surprise[-days:] / np.sqrt(variance[-days:])).T


def _groups(pits: Floats, members: int) -> Iterator[list[Series]]:
    """Yield the rows of PITs as groups of so many members."""
    for group in pits.reshape(-1, members, pits.shape[1]):
        yield [Series(pit=row) for row in group]


def _estimated(
    rng: np.random.Generator, days: int, size: int
) -> Iterator[list[Series]]:
    """Return `size` groups whose PITs come from estimated models."""
    paths = MODEL.paths(
        correlated_normals(rng, size, MEMBERS, BURN_IN + IN_SAMPLE + days, 0.4)
    )
    return _groups(_fitted_pits(paths.losses, days), MEMBERS)


def _known(
    rng: np.random.Generator, members: int, days: int, rho: float, size: int
) -> Iterator[list[Series]]:
    """Return `size` groups whose PITs come from the true model."""
    return _groups(
        Normal().cdf(correlated_normals(rng, size, members, days, rho)), members
    )


def _table_4(samples: int, rng: np.random.Generator) -> Table:
    """Return the size of the asymptotic p-values, beside the paper's."""
    rows: dict[str, Sequence[Cell | str]] = {}
    for days, printed in TABLE_4.items():
        groups = in_batches(
            f"Table 4, {days} days", samples, partial(_estimated, rng, days), 100
        )
        asymptotic = p_values(groups, TESTS)[..., 1]
        rates: list[float] = []
        for level in (0.05, 0.01):
            rates.extend((asymptotic <= level).mean(axis=0))
        rows[f"{days} days"] = beside(rates, samples, printed, PAPER_SAMPLES, 0.01)
    columns = (
        "multivariate, 5%",
        "Holm on t-tests, 5%",
        "multivariate, 1%",
        "Holm on t-tests, 1%",
    )
    return Table("Table 4, size with 10 portfolios and estimated models", columns, rows)


def _quiet_portfolios(samples: int, rng: np.random.Generator) -> Table:
    """Return the size of `p_value`, where a portfolio may have no exception."""
    rows: dict[str, Sequence[Cell | str]] = {}
    for members, days, rho in KNOWN_GROUPS:
        name = f"{members} portfolios, {days} days, correlation {rho}"
        groups = in_batches(name, samples, partial(_known, rng, members, days, rho))
        found = []
        quiet = 0
        for group in groups:
            if any(series.need_pit().max() <= 0.975 for series in group):
                quiet += 1
            found.append(p_values([group], TESTS)[0, :, 0])
        sizes = (np.array(found) <= 0.05).mean(axis=0)
        rows[name] = [Cell(rate, samples) for rate in (quiet / samples, *sizes)]
    return Table(
        "Size of `p_value` with correct models",
        ("has a quiet portfolio", "`es_multivariate`", "`es_holm`"),
        rows,
    )


def study(samples: int, rng: np.random.Generator) -> Iterator[Table]:
    """Yield the sizes with estimated models, and then with known ones."""
    yield _table_4(samples, rng)
    yield _quiet_portfolios(samples, rng)
