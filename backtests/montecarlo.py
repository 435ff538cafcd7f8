"""Finite-sample p-values: exact where the null law is at hand, else Dufour's (2006) Monte Carlo test.

A correct model's PITs are independent and uniform, whatever the portfolio. So a statistic of PITs or
exceptions is written once, over a batch of samples, and both the data and the null go through it.
"""

import math
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from backtests.checkpoints import batches
from backtests.result import Inference, NotApplicable, PValue
from backtests.series import Flags, Floats, Series
from backtests.tables import TABLES

# Two routes to one value of a discrete statistic can differ by rounding. They are still a tie.
TIE_TOLERANCE = 1e-9
# A simulation looks at its p-value after these shares of its draws, and stops if that is above the bound.
# With 999 draws this is Besag and Clifford's (1991) rule of 20 exceedances, applied at 49, 99 and 199 draws.
LOOKS = ((0.05, 0.4), (0.1, 0.2), (0.2, 0.1))
# People compare a bootstrap's p-value with papers and other programs, so even a large one must be precise.
FEWEST_IN_A_BOOTSTRAP = 999


def table_draws(days: int, reusable: bool) -> int:
    """The default size of a null table: 19,999 up to 250 days, falling to 1,999 from 2,500 days.

    A table for one pattern of gaps serves one portfolio for one day, so it is small and is never stored.
    """
    return 1000 * min(20, max(2, 5000 // days if reusable else 0)) - 1


@dataclass(frozen=True)
class Sampling:
    """How the caller wants p-values found. `draws` is None for the method's own default."""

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
        """The p-value of a statistic that is large under the alternative.

        `statistic` maps uniforms of shape (draws, days) to one value a draw, or NaN where it is undefined.
        Such draws are left out, which makes the test exact given that the statistic exists, as it did for
        the data. `identity` must hold everything else that the null law depends on. `days` is the sample
        size or, for a statistic with lags, the mask of observed days. `footprint` is how many numbers a
        draw holds in memory, where that can far exceed its days.
        """
        mask = np.ones(days, dtype=bool) if isinstance(days, int) else days
        gaps = [] if isinstance(days, int) else (~mask).nonzero()[0].tolist()
        draws = table_draws(len(mask), not gaps) if self.draws is None else self.draws
        if draws == 0:
            return None

        def simulate() -> Floats:
            rng = np.random.default_rng(self.seed)
            sizes = batches(draws, max(len(mask), footprint // 4))
            null = np.concatenate(
                [statistic(rng.random((size, len(mask)))) for size in sizes]
            )
            return np.sort(null[~np.isnan(null)])

        null = TABLES.fetch(
            (identity, len(mask), gaps, draws, self.seed), simulate, share=not gaps
        )
        return self._rank_sorted(observed, null, draws, "monte_carlo")

    def rank(
        self, observed: float, null: Floats, inference: Inference, **details: str
    ) -> PValue:
        """The p-value against draws made for this sample alone. NaN marks a draw that failed."""
        p_value = self._rank_sorted(
            observed, np.sort(null[~np.isnan(null)]), len(null), inference
        )
        return PValue(p_value.value, inference, p_value.details | details)

    def in_stages(self, p_value: Callable[[int], PValue], draws: int) -> PValue:
        """`p_value` takes a number of draws. Unless the caller chose that, a clearly large one needs few.

        The result is as exact as each stage's. To be at most α, it needs the p-value of the first stage whose
        bound is at most α to be so too, and that has a probability of at most α.
        """
        for share, bound in LOOKS if self.draws is None else ():
            with suppress(NotApplicable):  # too few of these draws had a statistic
                early = p_value(used := round(share * (draws + 1)) - 1)
                if early.value > bound and (
                    early.inference != "bootstrap" or used >= FEWEST_IN_A_BOOTSTRAP
                ):
                    return early
        return p_value(draws)

    def _rank_sorted(
        self, observed: float, null: Floats, draws: int, inference: Inference
    ) -> PValue:
        """(1 + count) / (1 + draws), over the draws that had a statistic."""
        if len(null) < min(
            19, draws / 2
        ):  # fewer could never reject, and would pass for green
            failed = f"{draws - len(null):,} of the {draws:,} draws"
            raise NotApplicable(
                f"the statistic is undefined in {failed} under the null",
                len(self.series),
            )
        low, high = _tie_band(observed)
        count = len(null) - int(null.searchsorted(low))
        if self.ties == "random":
            above = len(null) - int(np.searchsorted(null, high, side="right"))
            count = above + int(self._coin() * (count - above + 1))
        details = {"draws": draws, "failed_draws": draws - len(null)}
        return PValue((1 + count) / (1 + len(null)), inference, details)

    def exact(self, observed: float, support: Floats, mass: Floats) -> PValue | None:
        """The p-value of a statistic that takes the values in `support` with probabilities `mass`."""
        if self.draws == 0:
            return None
        low, high = _tie_band(observed)
        tied = mass[(support >= low) & (support <= high)].sum()
        share = self._coin() if self.ties == "random" else 1.0
        return PValue(float(mass[support > high].sum() + share * tied), "exact")

    def generator(self) -> np.random.Generator:
        """Randomness for this sample alone: repeatable, free of units, and different between portfolios.

        With the seed alone, every portfolio would meet the same lucky or unlucky draws.
        """
        marks = [self.seed]
        if self.series.pnl is not None:
            marks.append(zlib.crc32((self.series.pnl > 0).tobytes()))
        elif self.series.pit is not None:
            marks.append(zlib.crc32((self.series.pit > 0.5).tobytes()))
        return np.random.default_rng(marks)

    def _coin(self) -> float:
        return float(self.generator().random())


class Simulation:
    """The data's row and then a row for each draw, drawn only as far as a test asks. Tests can share one."""

    def __init__(self, own: Floats, draw: Callable[[int], Iterable[Floats]]) -> None:
        self._rows, self._draw = own[None], draw

    def rows(self, draws: int) -> Floats:
        if (missing := draws + 1 - len(self._rows)) > 0:
            self._rows = np.concatenate([self._rows, *self._draw(missing)])
        return self._rows[: draws + 1]


def distances(points: Floats) -> Floats:
    """Each row's squared Mahalanobis distance from the rows' mean. NaN for a row that is not finite.

    The data's own row is treated like every simulated one, so its rank among them is a valid p-value.
    """
    known = np.isfinite(points).all(axis=1)
    found = np.full(len(points), np.nan)
    if known.any():
        centred = points[known] - points[known].mean(axis=0)
        if points.shape[1] == 1:
            squares = centred[:, 0] ** 2
            found[known] = squares / (squares.mean() or 1.0)
        else:
            basis, sizes, _ = np.linalg.svd(centred, full_matrices=False)
            found[known] = len(centred) * np.sum(
                basis[:, sizes > 1e-12 * sizes[0]] ** 2, axis=1
            )
    return found


def _tie_band(value: float) -> tuple[float, float]:
    width = TIE_TOLERANCE * (1 + abs(value)) if math.isfinite(value) else 0.0
    return value - width, value + width
