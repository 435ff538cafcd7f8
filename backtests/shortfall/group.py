"""Joint tests of several portfolios' cumulative violations (section 2.3).

The series cover the same days. Each portfolio is judged on the days that it has, so one portfolio's gaps
cost the others nothing.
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
HYPOTHESIS = "Every portfolio's tail PITs are uniform; portfolios may depend on each other within a day."


class _Group:
    def __init__(self, members: Mapping[str, Series], level: float) -> None:
        pits = {
            str(name): series.pit
            for name, series in members.items()
            if series.pit is not None
        }
        if len({len(pit) for pit in pits.values()}) > 1:
            raise ParameterError(
                "the series of a group must cover the same days; mark missing ones with NaN"
            )
        if len(pits) < 2:
            raise NotApplicable("needs PITs of at least two portfolios")
        self.names = np.array(list(pits), dtype=object)
        self.depth = violations(np.array(list(pits.values())), level)
        self.days = np.sum(~np.isnan(self.depth), axis=1)
        self.totals = np.nansum(self.depth, axis=1)
        self.quiet = self.totals == 0
        self.n = int(np.sum(~np.isnan(self.depth).all(axis=0)))
        self.below, self.above = np.empty((2, len(pits)))
        for n in np.unique(self.days):
            alike = self.days == n
            self.below[alike], self.above[alike] = positive_tails(
                self.totals[alike], int(n), level
            )
        self.details = {
            "without_exceptions": self.names[self.quiet],
            "without_pits": [str(name) for name in members if str(name) not in pits],
        }

    def by_portfolio(self, **columns: Floats) -> list[dict[str, object]]:
        table = {
            "portfolio": self.names,
            "n": self.days,
            "cumulative_violations": self.totals,
            **columns,
        }
        return [
            dict(zip(table, row, strict=True))
            for row in zip(*table.values(), strict=True)
        ]


def _normal_scores(below: Floats, above: Floats) -> Floats:
    """Φ⁻¹ of below / (below + above), taken from the smaller tail so that it stays accurate and finite."""
    tail = np.maximum(np.minimum(below, above) / (below + above), 1e-300)
    return np.asarray(np.where(below < above, 1, -1) * special.ndtri(tail))


def _variance_of_sum(group: _Group) -> float:
    """The sum of the correlation matrix of Theorem 6, whose printed form lacks the squares under its roots.

    A portfolio whose violations do not vary has no correlations, and is given the others' average.
    """
    centred = np.nan_to_num(group.depth - (group.totals / group.days)[:, None])
    lengths = np.linalg.norm(centred, axis=1)
    varied = lengths > 1e-12
    m, k = len(lengths), int(varied.sum())
    known = float(np.sum((centred[varied] / lengths[varied, None]).sum(axis=0) ** 2))
    average = max((known - k) / (k * (k - 1)), 0.0) if k > 1 else 1.0
    return known + (m - k) + average * (m * (m - 1) - k * (k - 1))


@method(
    "Multivariate ES test",
    Question.GROUP,
    inputs=INPUTS,
    hypothesis=HYPOTHESIS,
    source=SOURCE,
)
def es_multivariate(members: Mapping[str, Series], level: Level = 0.975) -> Outcome:
    """Looks for understated ES that is shared by many portfolios and too slight to show in any one.

    The paper's scores are conditional on every portfolio having an exception. Where one has none, dropping it
    would discard the evidence for prudence. All scores then come from the unconditional law instead, and a
    portfolio without exceptions gets the mean normal score of that law's atom at 0.
    """
    group = _Group(members, level)
    atom = level**group.days * group.quiet.any()
    scores = _normal_scores(group.below + atom, group.above)
    edge = scores[group.quiet]
    scores[group.quiet] = -np.exp(-(edge**2) / 2 - special.log_ndtr(edge)) / np.sqrt(
        2 * np.pi
    )
    variance = _variance_of_sum(group)
    if variance < 1e-9:
        raise NotApplicable(
            "the portfolios' violations cancel exactly, so their sum has no variance",
            group.n,
        )
    z = scores.sum() / np.sqrt(variance)  # (6)
    details = group.details | {
        "variance": variance,
        "portfolios": group.by_portfolio(score=scores),
    }
    return Outcome(
        group.n, z, None, normal_tail(z, "understated"), direction_of(z), details
    )


def holm(p_values: Floats) -> Floats:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(
        p_values[order] * np.arange(len(order), 0, -1)
    )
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

    `p_value` is (4) on each portfolio's exact law, valid under any dependence between portfolios. The
    asymptotic one is (4) on t-tests, as in the paper.
    """
    group = _Group(members, level)
    exact = np.where(group.quiet, 1.0, group.above)
    adjusted, scores = holm(exact), t_score(group.totals, group.days, level)
    details = group.details | {
        "culprits": group.names[adjusted <= AMBER_AT],
        "portfolios": group.by_portfolio(p_value=exact, adjusted_p_value=adjusted),
    }
    smallest = float(adjusted.min())
    asymptotic = holm(special.ndtr(-scores)).min()
    return Outcome(
        group.n,
        smallest,
        PValue(smallest, "exact"),
        asymptotic,
        direction_of(scores.max()),
        details,
    )
