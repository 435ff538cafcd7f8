"""Is the number of exceptions right?"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from backtests.catalogue import Question, method
from backtests.exceptions import Exceptions, exceptions_at
from backtests.laws import binomial_mass, chi2_tail, multinomial_lr, normal_tail
from backtests.montecarlo import Sampling
from backtests.parameters import Alternative, Level
from backtests.result import Outcome, PValue, direction_of
from backtests.series import Floats, Series

EXCEPTION_INPUTS = "P&L and VaR, or PITs"


def count_details(found: Exceptions, level: float) -> dict[str, Any]:
    return {
        "exceptions": int(found.hits.sum()),
        "expected": found.n * (1 - level),
        "source": found.source,
    }


def kupiec_statistic(count: ArrayLike, n: ArrayLike, level: float) -> Floats:
    return multinomial_lr(
        np.stack(np.broadcast_arrays(np.subtract(n, count), count), -1),
        [level, 1 - level],
    )


@method(
    "Binomial test",
    Question.FREQUENCY,
    inputs=EXCEPTION_INPUTS,
    hypothesis="Each day is an exception with probability 1 − level.",
    source="Basel Committee (1996)",
)
def binomial(
    series: Series, level: Level = 0.99, alternative: Alternative = "two_sided"
) -> Outcome:
    """Compares the number of exceptions with the number that a correct VaR gives.

    The statistic is the z score of the count. The two-sided p-value adds up every count that is no more
    likely than the one seen.
    """
    found = exceptions_at(series, [level])
    n, count, p = found.n, int(found.hits.sum()), 1 - level
    mass = binomial_mass(n, p)
    tail = (
        mass[count:]
        if alternative == "understated"
        else mass[mass <= mass[count] * (1 + 1e-7)]
    )
    z = (count - n * p) / np.sqrt(n * p * level)
    exact = PValue(float(tail.sum()), "exact")
    return Outcome(
        n,
        z,
        exact,
        normal_tail(z, alternative),
        direction_of(z),
        count_details(found, level),
    )


@method(
    "Kupiec's proportion of failures",
    Question.FREQUENCY,
    inputs=EXCEPTION_INPUTS,
    hypothesis="Each day is an exception with probability 1 − level.",
    source="Kupiec (1995)",
)
def kupiec(
    series: Series,
    sampling: Sampling,
    level: Level = 0.99,
    alternative: Alternative = "two_sided",
) -> Outcome:
    """Likelihood ratio of the observed exception rate against the promised one.

    The one-sided form is the signed root of the ratio, which orders samples by their count.
    """
    found = exceptions_at(series, [level])
    n, count = found.n, int(found.hits.sum())
    counts = np.arange(n + 1.0)
    ratios = kupiec_statistic(counts, n, level)
    excess = count - n * (1 - level)
    order = counts if alternative == "understated" else ratios
    return Outcome(
        n,
        ratios[count],
        sampling.exact(order[count], order, binomial_mass(n, 1 - level)),
        normal_tail(np.sign(excess) * np.sqrt(ratios[count]), alternative)
        if alternative == "understated"
        else chi2_tail(ratios[count], 1),
        direction_of(excess),
        count_details(found, level),
    )
