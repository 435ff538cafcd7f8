"""Tests of whether the waits between exceptions have no memory.

A missing day still counts as a day of waiting, so exceptions on either side of a gap
are not neighbours. The simulated samples have the same gaps.
"""

import numpy as np

from backtests.catalogue import Question, method
from backtests.exceptions import exceptions_at, null_hits
from backtests.laws import chi2_tail
from backtests.montecarlo import Sampling
from backtests.parameters import Hypothesis, Level
from backtests.result import NotApplicable, Outcome, direction_of
from backtests.series import Flags, Floats, Ints, Series
from backtests.var.coverage import EXCEPTION_INPUTS, count_details, kupiec_statistic

# The Weibull likelihood rises without end when the longest waits are equal, so the
# shape needs a cap.
SHAPE_BOUNDS = (0.01, 10.0)
# After this many, the log-likelihood is within 1e-12 a wait of its maximum.
_BISECTIONS = 24


def waits(hits: Flags) -> tuple[Ints, Floats, Flags]:
    """Return the wait before each exception in `hits`, of shape (batch, days).

    The three arrays have one entry for each exception: the index of its sample, the
    days since the exception before it, and whether it is its sample's first. The first
    wait is counted from the start of the sample.
    """
    sample, day = np.divmod(np.flatnonzero(hits), hits.shape[1])
    is_first = np.diff(sample, prepend=-1) > 0
    wait = np.where(is_first, day + 1, np.diff(day, prepend=0)).astype(float)
    return sample, wait, is_first


def _observed_span(hits: Flags, observed: Flags) -> tuple[Flags, Flags]:
    """Return `hits` and `observed` from the first observed day to the last."""
    days = np.flatnonzero(observed)
    span = slice(days[0], days[-1] + 1)
    return hits[:, span], observed[span]


@method(
    "Time until first failure",
    Question.FREQUENCY,
    inputs=EXCEPTION_INPUTS,
    hypothesis=(
        "The wait for the first exception is geometric with mean 1 / (1 − level)."
    ),
    source="Kupiec (1995)",
)
def first_failure(series: Series, sampling: Sampling, level: Level = 0.99) -> Outcome:
    """Asks whether the first exception came implausibly early or late.

    The exact p-value is conditional on there being an exception in the n observed days.
    """
    exceptions = exceptions_at(series, [level])
    hits = exceptions.hits[0, exceptions.observed]
    if not hits.any():
        raise NotApplicable("there is no exception to wait for", exceptions.n)
    wait = int(hits.argmax()) + 1
    possible_waits = np.arange(1, exceptions.n + 1)
    # The statistic is Kupiec's, for one exception in as many days as the wait.
    ratios = kupiec_statistic(1, possible_waits, level)
    mass = np.exp((possible_waits - 1) * np.log(level))
    value = ratios[wait - 1]
    return Outcome(
        n=exceptions.n,
        statistic=value,
        finite=sampling.exact(value, ratios, mass / mass.sum()),
        asymptotic=chi2_tail(value, 1),
        direction=direction_of(1 - wait * (1 - level)),
        details={"first_failure": wait, "source": exceptions.source},
        reads=exceptions.reads,
    )


@method(
    "Time between failures",
    Question.CLUSTERING,
    inputs=EXCEPTION_INPUTS,
    hypothesis=(
        "Every wait is geometric with mean 1 / (1 − level) (ind), "
        "and the count is right (cc)."
    ),
    source="Haas (2001)",
)
def time_between_failures(
    series: Series,
    sampling: Sampling,
    level: Level = 0.99,
    hypothesis: Hypothesis = "cc",
) -> Outcome:
    """Applies the first-failure test to every wait between exceptions, and adds them
    up.
    """
    exceptions = exceptions_at(series, [level])
    sample_hits, observed = _observed_span(exceptions.hits, exceptions.observed)
    details = count_details(exceptions, level)
    if not details["exceptions"]:
        raise NotApplicable("there is no exception to wait for", exceptions.n)

    def statistic(hits: Flags) -> Floats:
        sample, wait, _ = waits(hits)
        count = np.bincount(sample, minlength=len(hits))
        ratios = kupiec_statistic(1, wait, level)
        total = np.bincount(sample, weights=ratios, minlength=len(hits))
        statistics = np.where(count > 0, total, np.nan)
        if hypothesis == "cc":
            statistics += kupiec_statistic(count, exceptions.n, level)
        return statistics

    (value,) = statistic(sample_hits)
    finite = sampling.monte_carlo(
        value,
        lambda uniforms: statistic(null_hits(uniforms, level, observed)),
        identity=("time_between_failures", level, hypothesis),
        days=observed,
    )
    df = details["exceptions"]
    if hypothesis == "cc":
        df += 1
    return Outcome(
        n=exceptions.n,
        statistic=value,
        finite=finite,
        asymptotic=chi2_tail(value, df),
        direction=direction_of(details["exceptions"] - details["expected"]),
        details=details,
        reads=exceptions.reads,
    )


def weibull_fit(hits: Flags) -> tuple[Floats, Floats]:
    """Return each sample's likelihood ratio against shape 1, and its fitted shape.

    `hits` has shape (batch, days). The ratio is NaN with fewer than two exceptions.

    The waits before the first exception and after the last are censored. With the scale
    profiled out, the log-likelihood of shape b is
    ℓ(b) = m log b − m log Σ d^b + (b − 1) Σ' log d,
    where Σ runs over all waits d, and Σ' over the m complete ones.
    """
    batch, days = hits.shape
    sample, wait, is_first = waits(hits)
    complete = np.bincount(sample[~is_first], minlength=batch)
    m = np.maximum(complete, 1)
    complete_logs = np.bincount(
        sample[~is_first], np.log(wait[~is_first]), minlength=batch
    )

    # All waits of all samples in one flat array, and the sample that owns each. An
    # exception on the first day has no wait before it, nor one on the last day after.
    last_wait = days - np.bincount(sample, wait, minlength=batch)
    kept = ~is_first | (wait > 1)
    owner = np.concatenate([sample[kept], np.flatnonzero(last_wait > 0)])
    log_wait = np.log(np.concatenate([wait[kept], last_wait[last_wait > 0]]))

    def sum_by_sample(terms: Floats) -> Floats:
        return np.maximum(np.bincount(owner, terms, minlength=batch), 1e-300)

    def loglik(shape: Floats) -> Floats:
        power_sums = sum_by_sample(np.exp(shape[owner] * log_wait))
        return np.asarray(m * np.log(shape / power_sums) + (shape - 1) * complete_logs)

    # ℓ is concave, so bisect its slope.
    smallest_shape, largest_shape = SHAPE_BOUNDS
    low = np.full(batch, smallest_shape)
    high = np.full(batch, largest_shape)
    for _ in range(_BISECTIONS):
        shape = np.sqrt(low * high)
        powers = np.exp(shape[owner] * log_wait)
        weighted_log = sum_by_sample(powers * log_wait) / sum_by_sample(powers)
        is_rising = 1 / shape + complete_logs / m > weighted_log
        low = np.where(is_rising, shape, low)
        high = np.where(is_rising, high, shape)
    shape = np.where(high == largest_shape, high, np.sqrt(low * high))
    ratio = np.maximum(2 * (loglik(shape) - loglik(np.ones(batch))), 0.0)
    return np.where(complete > 0, ratio, np.nan), shape


@method(
    "Weibull duration test",
    Question.CLUSTERING,
    inputs=EXCEPTION_INPUTS,
    hypothesis=(
        "The waits between exceptions have no memory: their Weibull shape is 1."
    ),
    source="Christoffersen and Pelletier (2004)",
)
def duration(series: Series, sampling: Sampling, level: Level = 0.99) -> Outcome:
    """Looks for too many very short and very long waits between exceptions: a shape
    below 1.
    """
    exceptions = exceptions_at(series, [level])
    hits, observed = _observed_span(exceptions.hits, exceptions.observed)
    if hits.sum() < 2:
        raise NotApplicable("needs at least two exceptions", exceptions.n)

    def null_statistic(uniforms: Floats) -> Floats:
        ratios, _ = weibull_fit(null_hits(uniforms, level, observed))
        return ratios

    (value,), (shape,) = weibull_fit(hits)
    return Outcome(
        n=exceptions.n,
        statistic=value,
        finite=sampling.monte_carlo(
            value, null_statistic, ("duration", level), observed
        ),
        asymptotic=chi2_tail(value, 1),
        details=count_details(exceptions, level) | {"shape": shape},
        reads=exceptions.reads,
    )
