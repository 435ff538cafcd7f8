"""Joint tests of several portfolios' cumulative violations (section 2.3).

The series cover the same days. Each portfolio is judged on the days that it has, so one
portfolio's gaps cost the others nothing.
"""

from collections.abc import Mapping

import numpy as np
from scipy import special

from backtests.catalogue import Question, method
from backtests.laws import normal_tail
from backtests.parameters import Level
from backtests.result import (
    AMBER_AT,
    NotApplicable,
    Outcome,
    ParameterError,
    PValue,
    direction_of,
)
from backtests.series import Floats, Series
from backtests.shortfall.law import SOURCE, positive_tails, t_score, violations

INPUTS = "PITs of two or more portfolios"
HYPOTHESIS = (
    "Every portfolio's tail PITs are uniform; "
    "portfolios may depend on each other within a day."
)


class _Group:
    """The cumulative violations of the portfolios that have PITs.

    `violations` has the shape (portfolios, days), with NaN on missing days. `n` counts
    the days that any portfolio has. The other arrays have a value for each portfolio:
    its number of `days`, the sum of its violations in `totals`, and the
    `positive_tails` of that sum in `below` and `above`.
    """

    def __init__(self, members: Mapping[str, Series], level: float) -> None:
        pits = {
            str(name): series.pit
            for name, series in members.items()
            if series.pit is not None
        }
        if len({len(pit) for pit in pits.values()}) > 1:
            raise ParameterError(
                "the series of a group must cover the same days; "
                "mark missing ones with NaN"
            )
        if len(pits) < 2:
            raise NotApplicable("needs PITs of at least two portfolios")
        self.names = np.array(list(pits), dtype=object)
        self.violations = violations(np.array(list(pits.values())), level)
        observed = ~np.isnan(self.violations)
        self.days = np.sum(observed, axis=1)
        self.n = int(np.sum(observed.any(axis=0)))
        self.totals = np.nansum(self.violations, axis=1)
        self.without_exceptions = self.totals == 0
        self.below = np.empty(len(pits))
        self.above = np.empty(len(pits))
        # Portfolios with the same number of days share one distribution.
        for days in np.unique(self.days):
            alike = self.days == days
            below, above = positive_tails(self.totals[alike], int(days), level)
            self.below[alike] = below
            self.above[alike] = above
        self.details = {
            "without_exceptions": self.names[self.without_exceptions],
            "without_pits": [str(name) for name in members if str(name) not in pits],
        }

    def by_portfolio(self, **columns: Floats) -> list[dict[str, object]]:
        """Return a row for each portfolio: its name, days, sum, and the `columns`."""
        table = {
            "portfolio": self.names,
            "n": self.days,
            "cumulative_violations": self.totals,
            **columns,
        }
        rows = zip(*table.values(), strict=True)
        return [dict(zip(table, row, strict=True)) for row in rows]


def _normal_scores(below: Floats, above: Floats) -> Floats:
    """Return Φ⁻¹(below / (below + above)).

    It is taken from the smaller tail, so that it stays accurate and finite.
    """
    tail = np.maximum(np.minimum(below, above) / (below + above), 1e-300)
    return np.asarray(np.where(below < above, 1, -1) * special.ndtri(tail))


def _variance_of_sum(group: _Group) -> float:
    """Return the variance of the sum of the portfolios' normal scores.

    It is the sum of the correlation matrix of Theorem 6, whose printed form lacks the
    squares under its roots. Of the m portfolios, k have violations that vary. The
    others have no correlations, and are given the average of the k, but not below 0.
    If k is under 2, they are taken to be perfectly correlated.
    """
    means = group.totals / group.days
    centred = np.nan_to_num(group.violations - means[:, None])
    lengths = np.linalg.norm(centred, axis=1)
    varied = lengths > 1e-12
    m = len(lengths)
    k = int(varied.sum())
    # The correlations sum to the squared length of the sum of these unit vectors.
    unit_vectors = centred[varied] / lengths[varied, None]
    known_sum = float(np.sum(unit_vectors.sum(axis=0) ** 2))
    average = 1.0
    if k > 1:
        average = max((known_sum - k) / (k * (k - 1)), 0.0)
    unknown_pairs = m * (m - 1) - k * (k - 1)
    return known_sum + (m - k) + average * unknown_pairs


@method(
    "Multivariate ES test",
    Question.GROUP,
    inputs=INPUTS,
    hypothesis=HYPOTHESIS,
    source=SOURCE,
)
def es_multivariate(members: Mapping[str, Series], level: Level = 0.975) -> Outcome:
    """Looks for understated ES that is shared by many portfolios and too slight to show
    in any one.

    The statistic (6) is the sum of the portfolios' normal scores, divided by its
    standard deviation.

    The paper's scores are conditional on every portfolio having an exception. Where one
    has none, dropping it would discard the evidence for prudence. All scores then come
    from the unconditional distribution instead, and a portfolio without exceptions gets
    the mean normal score of that distribution's atom at 0.
    """
    group = _Group(members, level)
    below = group.below
    if group.without_exceptions.any():
        below = below + level**group.days
    scores = _normal_scores(below, group.above)
    # The atom covers all scores under its edge, and their mean is −φ(edge) / Φ(edge).
    edge = scores[group.without_exceptions]
    mills = np.exp(-(edge**2) / 2 - special.log_ndtr(edge)) / np.sqrt(2 * np.pi)
    scores[group.without_exceptions] = -mills
    variance = _variance_of_sum(group)
    if variance < 1e-9:
        raise NotApplicable(
            "the portfolios' violations cancel exactly, so their sum has no variance",
            group.n,
        )
    z = scores.sum() / np.sqrt(variance)
    details = group.details | {
        "variance": variance,
        "portfolios": group.by_portfolio(score=scores),
    }
    return Outcome(
        group.n,
        z,
        asymptotic=normal_tail(z, "understated"),
        direction=direction_of(z),
        details=details,
    )


def holm(p_values: Floats) -> Floats:
    """Return the p-values with Holm's correction for their number, in the same order.

    Of m p-values, the i-th smallest is multiplied by m − i + 1. It is then raised to
    the corrected value of any smaller one, and capped at 1.
    """
    order = np.argsort(p_values)
    factors = np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * factors)
    return np.minimum(adjusted, 1.0)


@method(
    "ES test with Holm's correction",
    Question.GROUP,
    inputs=INPUTS,
    hypothesis=HYPOTHESIS,
    source=SOURCE,
)
def es_holm(members: Mapping[str, Series], level: Level = 0.975) -> Outcome:
    """Names the portfolios whose ES is understated, allowing for how many were tested.

    `p_value` is (4) on each portfolio's exact distribution, and is valid under any
    dependence between portfolios. The asymptotic one is (4) on t-tests, as in the
    paper.
    """
    group = _Group(members, level)
    exact = np.where(group.without_exceptions, 1.0, group.above)
    adjusted = holm(exact)
    scores = t_score(group.totals, group.days, level)
    details = group.details | {
        "culprits": group.names[adjusted <= AMBER_AT],
        "portfolios": group.by_portfolio(p_value=exact, adjusted_p_value=adjusted),
    }
    smallest = float(adjusted.min())
    return Outcome(
        group.n,
        smallest,
        finite=PValue(smallest, "exact"),
        asymptotic=holm(special.ndtr(-scores)).min(),
        direction=direction_of(scores.max()),
        details=details,
    )
