"""Tests of whether the number of exceptions is right."""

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
    """Return the details that every test of one level reports about its count."""
    return {
        "exceptions": int(found.hits.sum()),
        "expected": found.n * (1 - level),
        "source": found.source,
    }


def kupiec_statistic(count: ArrayLike, n: ArrayLike, level: float) -> Floats:
    """Return Kupiec's likelihood ratio for `count` exceptions in `n` days.

    With x the count and p = 1 − level, it is
    2 (x log(x / (n p)) + (n − x) log((n − x) / (n (1 − p)))).
    `count` and `n` are broadcast against each other.
    """
    cell_counts = np.stack(np.broadcast_arrays(np.subtract(n, count), count), axis=-1)
    return multinomial_lr(cell_counts, [level, 1 - level])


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

    The statistic is the z score of the count. The two-sided p-value adds up every count
    that is no more likely than the one seen.
    """
    exceptions = exceptions_at(series, [level])
    n = exceptions.n
    count = int(exceptions.hits.sum())
    p = 1 - level
    mass = binomial_mass(n, p)
    if alternative == "understated":
        tail = mass[count:]
    else:
        # The margin keeps in counts that are equally likely but for rounding.
        tail = mass[mass <= mass[count] * (1 + 1e-7)]
    z = (count - n * p) / np.sqrt(n * p * level)
    return Outcome(
        n=n,
        statistic=z,
        finite=PValue(float(tail.sum()), "exact"),
        asymptotic=normal_tail(z, alternative),
        direction=direction_of(z),
        details=count_details(exceptions, level),
        reads=exceptions.reads,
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

    The one-sided form is the signed root of the ratio, which orders samples by their
    count.
    """
    exceptions = exceptions_at(series, [level])
    n = exceptions.n
    count = int(exceptions.hits.sum())
    possible_counts = np.arange(n + 1.0)
    ratios = kupiec_statistic(possible_counts, n, level)
    excess = count - n * (1 - level)
    if alternative == "understated":
        ordering = possible_counts
        asymptotic = normal_tail(np.sign(excess) * np.sqrt(ratios[count]), alternative)
    else:
        ordering = ratios
        asymptotic = chi2_tail(ratios[count], 1)
    return Outcome(
        n=n,
        statistic=ratios[count],
        finite=sampling.exact(ordering[count], ordering, binomial_mass(n, 1 - level)),
        asymptotic=asymptotic,
        direction=direction_of(excess),
        details=count_details(exceptions, level),
        reads=exceptions.reads,
    )
