"""Finite-sample p-values.

They are exact where the null distribution is at hand, and otherwise come from Dufour's
(2006) Monte Carlo test.

A correct model's PITs are independent and uniform, whatever the portfolio. So a
statistic of PITs or exceptions is written once, over a batch of samples, and both the
data and the simulated samples go through it.
"""

import math
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from backtests.checkpoints import batches
from backtests.result import Inference, NotApplicable, PValue
from backtests.series import Flags, Floats, Series
from backtests.tables import TABLES

# Two routes to one value of a discrete statistic can differ by rounding. They are still
# a tie.
TIE_TOLERANCE = 1e-9
# Pairs of (share, bound). A simulation looks at its p-value after each share of its
# draws, and stops if the p-value is above the bound. With 999 draws this is Besag and
# Clifford's (1991) rule of 20 exceedances, applied at 49, 99 and 199 draws.
LOOKS = ((0.05, 0.4), (0.1, 0.2), (0.2, 0.1))
# People compare a bootstrap's p-value with papers and other programs, so even a large
# one must be precise.
FEWEST_IN_A_BOOTSTRAP = 999
# Fewer draws than this could never reject at 5%, and would pass for green.
_FEWEST_TO_REJECT = 19


def table_draws(days: int, reusable: bool) -> int:
    """Return the default number of draws in a null table.

    It is 19,999 up to 250 days, and falls to 1,999 from 2,500 days. A table for one
    pattern of gaps is not `reusable`: it serves one portfolio for one day, so it is
    small and is never stored.
    """
    thousands = 2
    if reusable:
        thousands = min(20, max(2, 5000 // days))
    return 1000 * thousands - 1


@dataclass(frozen=True)
class Sampling:
    """How the caller wants p-values found.

    `draws` is None for the method's own default, and 0 for the asymptotic p-value
    alone. `ties` is `conservative` or `random`.
    """

    draws: int | None
    seed: int
    ties: str
    series: Series

    def monte_carlo(
        self,
        observed: float,
        statistic: Callable[[Floats], Floats],
        identity: tuple[object, ...],
        days: int | Flags,
        footprint: int = 0,
    ) -> PValue | None:
        """Return the p-value of a statistic that is large under the alternative.

        The result is None if the caller asked for no draws.

        `statistic` maps uniforms of shape (draws, days) to one value a draw, or NaN
        where it is undefined. Such draws are left out, which makes the test exact given
        that the statistic exists, as it did for the data.

        `identity` must hold everything else that the null distribution depends on.
        `days` is the sample size or, for a statistic with lags, the mask of observed
        days. `footprint` is how many numbers a draw holds in memory, where that can far
        exceed its days.
        """
        if isinstance(days, int):
            length = days
            gaps = []
        else:
            length = len(days)
            gaps = np.flatnonzero(~days).tolist()
        draws = self.draws
        if draws is None:
            draws = table_draws(length, reusable=not gaps)
        if draws == 0:
            return None

        def simulate() -> Floats:
            rng = np.random.default_rng(self.seed)
            sizes = batches(draws, max(length, footprint // 4))
            null = np.concatenate(
                [statistic(rng.random((size, length))) for size in sizes]
            )
            return np.sort(null[~np.isnan(null)])

        table_identity = (identity, length, gaps, draws, self.seed)
        null = TABLES.fetch(table_identity, simulate, share=not gaps)
        return self._rank_sorted(observed, null, draws, "monte_carlo")

    def rank(
        self, observed: float, null: Floats, inference: Inference, **details: str
    ) -> PValue:
        """Return the p-value against statistics simulated for this sample alone.

        NaN in `null` marks a draw that failed.
        """
        ordered = np.sort(null[~np.isnan(null)])
        p_value = self._rank_sorted(observed, ordered, len(null), inference)
        return PValue(p_value.value, inference, p_value.details | details)

    def in_stages(self, p_value: Callable[[int], PValue], draws: int) -> PValue:
        """Return `p_value(draws)`, or one from fewer draws if that is clearly large.

        There is no early stop if the caller chose the number of draws.

        The result is as exact as each stage's. To be at most α, it needs the p-value of
        the first stage whose bound is at most α to be so too, and that has a
        probability of at most α.
        """
        if self.draws is not None:
            return p_value(draws)
        for share, bound in LOOKS:
            early_draws = round(share * (draws + 1)) - 1
            try:
                early = p_value(early_draws)
            except NotApplicable:  # too few of these draws had a statistic
                continue
            is_precise_enough = (
                early.inference != "bootstrap" or early_draws >= FEWEST_IN_A_BOOTSTRAP
            )
            if early.value > bound and is_precise_enough:
                return early
        return p_value(draws)

    def _rank_sorted(
        self, observed: float, null: Floats, draws: int, inference: Inference
    ) -> PValue:
        """Return the p-value (1 + count) / (1 + len(null)).

        `null` holds the sorted statistics of those of the `draws` that had one. `count`
        is how many are above `observed`, plus all the ties or a random number of them.
        """
        failed_draws = draws - len(null)
        if len(null) < min(_FEWEST_TO_REJECT, draws / 2):
            raise NotApplicable(
                f"the statistic is undefined in {failed_draws:,} of the {draws:,} "
                "draws under the null",
                len(self.series),
            )
        low, high = _tie_band(observed)
        count = len(null) - int(null.searchsorted(low))
        if self.ties == "random":
            above = len(null) - int(np.searchsorted(null, high, side="right"))
            tied = count - above
            count = above + int(self._tie_breaker() * (tied + 1))
        details = {"draws": draws, "failed_draws": failed_draws}
        return PValue((1 + count) / (1 + len(null)), inference, details)

    def exact(self, observed: float, support: Floats, mass: Floats) -> PValue | None:
        """Return the exact p-value of a statistic that is large under the alternative.

        Under the null it takes the values in `support` with the probabilities in
        `mass`. The result is None if the caller asked for no draws.
        """
        if self.draws == 0:
            return None
        low, high = _tie_band(observed)
        tied = mass[(support >= low) & (support <= high)].sum()
        if self.ties == "random":
            tied = self._tie_breaker() * tied
        return PValue(float(mass[support > high].sum() + tied), "exact")

    def generator(self) -> np.random.Generator:
        """Return a random generator that is seeded by the seed and by this sample.

        It is repeatable, does not depend on units, and differs between portfolios. With
        the seed alone, every portfolio would meet the same lucky or unlucky draws.
        """
        seeds = [self.seed]
        if self.series.pnl is not None:
            seeds.append(zlib.crc32((self.series.pnl > 0).tobytes()))
        elif self.series.pit is not None:
            seeds.append(zlib.crc32((self.series.pit > 0.5).tobytes()))
        return np.random.default_rng(seeds)

    def _tie_breaker(self) -> float:
        """Return this sample's uniform draw, which sets the share of ties to count."""
        return float(self.generator().random())


class Simulation:
    """A table of statistics: the data's own row, and then a row for each draw.

    Rows are drawn only as far as a test asks, so several tests can share one table.
    `draw` takes a number of draws, and gives that many rows in batches.
    """

    def __init__(self, own: Floats, draw: Callable[[int], Iterable[Floats]]) -> None:
        self._rows = own[None]
        self._draw = draw

    def rows(self, draws: int) -> Floats:
        """Return the data's row, followed by the first `draws` simulated rows."""
        missing = draws + 1 - len(self._rows)
        if missing > 0:
            self._rows = np.concatenate([self._rows, *self._draw(missing)])
        return self._rows[: draws + 1]


def distances(points: Floats) -> Floats:
    """Return each row's squared Mahalanobis distance from the mean of the rows.

    `points` has shape (rows, statistics). A row that is not finite gets NaN. The data's
    own row is treated like every simulated one, so its rank among them is a valid
    p-value.
    """
    is_finite = np.isfinite(points).all(axis=1)
    squared = np.full(len(points), np.nan)
    if not is_finite.any():
        return squared
    centred = points[is_finite] - points[is_finite].mean(axis=0)
    if points.shape[1] == 1:
        squares = centred[:, 0] ** 2
        squared[is_finite] = squares / (squares.mean() or 1.0)
    else:
        basis, singular_values, _ = np.linalg.svd(centred, full_matrices=False)
        has_spread = singular_values > 1e-12 * singular_values[0]
        squared[is_finite] = len(centred) * np.sum(basis[:, has_spread] ** 2, axis=1)
    return squared


def _tie_band(value: float) -> tuple[float, float]:
    """Return the lowest and the highest number that tie with `value`."""
    width = 0.0
    if math.isfinite(value):
        width = TIE_TOLERANCE * (1 + abs(value))
    return value - width, value + width
