"""Are the waits between exceptions those of a process without memory?

A missing day still counts as a day of waiting, so exceptions on either side of a gap are not neighbours.
The simulated null has the same gaps.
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

# The Weibull likelihood rises without end when the longest waits are equal, so the shape needs a cap.
SHAPE_BOUNDS = (0.01, 10.0)


def waits(hits: Flags) -> tuple[Ints, Floats, Flags]:
    """For each exception in a batch: its sample, the days since the one before, and if it is the first."""
    sample, day = np.divmod(np.flatnonzero(hits), hits.shape[1])
    first = np.diff(sample, prepend=-1) > 0
    return (
        sample,
        np.where(first, day + 1, np.diff(day, prepend=0)).astype(float),
        first,
    )


def _observed_span(hits: Flags, observed: Flags) -> tuple[Flags, Flags]:
    """Without the missing days before the first observed day and after the last."""
    start, *_, end = np.repeat(np.flatnonzero(observed), 2)
    return hits[:, start : end + 1], observed[start : end + 1]


@method(
    "Time until first failure",
    Question.FREQUENCY,
    inputs=EXCEPTION_INPUTS,
    hypothesis="The wait for the first exception is geometric with mean 1 / (1 − level).",
    source="Kupiec (1995)",
)
def first_failure(series: Series, sampling: Sampling, level: Level = 0.99) -> Outcome:
    """Asks whether the first exception came implausibly early or late.

    The exact p-value is conditional on there being an exception in the n observed days.
    """
    found = exceptions_at(series, [level])
    hits = found.hits[0, found.observed]
    if not hits.any():
        raise NotApplicable("there is no exception to wait for", found.n)
    wait = int(hits.argmax()) + 1
    possible = np.arange(1, found.n + 1)
    ratios = kupiec_statistic(1, possible, level)
    mass = np.exp((possible - 1) * np.log(level))
    value = ratios[wait - 1]
    return Outcome(
        found.n,
        value,
        sampling.exact(value, ratios, mass / mass.sum()),
        chi2_tail(value, 1),
        direction_of(1 - wait * (1 - level)),
        {"first_failure": wait, "source": found.source},
    )


@method(
    "Time between failures",
    Question.CLUSTERING,
    inputs=EXCEPTION_INPUTS,
    hypothesis="Every wait is geometric with mean 1 / (1 − level) (ind), and the count is right (cc).",
    source="Haas (2001)",
)
def time_between_failures(
    series: Series,
    sampling: Sampling,
    level: Level = 0.99,
    hypothesis: Hypothesis = "cc",
) -> Outcome:
    """Applies the first-failure test to every wait between exceptions, and adds them up."""
    found = exceptions_at(series, [level])
    sample_hits, observed = _observed_span(found.hits, found.observed)
    details = count_details(found, level)
    if not details["exceptions"]:
        raise NotApplicable("there is no exception to wait for", found.n)

    def statistic(hits: Flags) -> Floats:
        sample, wait, _ = waits(hits)
        count = np.bincount(sample, minlength=len(hits))
        total = np.bincount(
            sample, kupiec_statistic(1, wait, level), minlength=len(hits)
        )
        coverage = (
            kupiec_statistic(count, found.n, level) if hypothesis == "cc" else 0.0
        )
        return np.where(count > 0, total + coverage, np.nan)

    value = statistic(sample_hits)[0]
    identity = ("time_between_failures", level, hypothesis)
    return Outcome(
        found.n,
        value,
        sampling.monte_carlo(
            value,
            lambda u: statistic(null_hits(u, level, observed)),
            identity,
            observed,
        ),
        chi2_tail(value, details["exceptions"] + (hypothesis == "cc")),
        direction_of(details["exceptions"] - details["expected"]),
        details,
    )


def weibull_fit(hits: Flags) -> tuple[Floats, Floats]:
    """The likelihood ratio against shape 1, and the fitted shape. NaN with fewer than two exceptions.

    The waits before the first exception and after the last are censored. With the scale profiled out,
    ℓ(b) = m log b − m log Σ d^b + (b − 1) Σ' log d, where Σ' runs over the m complete waits.
    """
    size, days = hits.shape
    sample, wait, first = waits(hits)
    complete = np.bincount(sample[~first], minlength=size)
    logs = np.bincount(sample[~first], np.log(wait[~first]), minlength=size)
    m = np.maximum(complete, 1)
    last = days - np.bincount(sample, wait, minlength=size)
    kept = ~first | (wait > 1)  # an exception on the first day has no wait before it
    owner = np.concatenate([sample[kept], np.flatnonzero(last > 0)])
    log_wait = np.log(np.concatenate([wait[kept], last[last > 0]]))

    def total(weights: Floats) -> Floats:
        return np.maximum(np.bincount(owner, weights, minlength=size), 1e-300)

    def loglik(shape: Floats) -> Floats:
        value: Floats = (
            m * np.log(shape / total(np.exp(shape[owner] * log_wait)))
            + (shape - 1) * logs
        )
        return value

    low, high = np.full(size, SHAPE_BOUNDS[0]), np.full(size, SHAPE_BOUNDS[1])
    for _ in range(
        24
    ):  # ℓ is concave, so bisect its slope; ℓ is then within 1e-12 m of its maximum
        shape = np.sqrt(low * high)
        power = np.exp(shape[owner] * log_wait)
        rising = 1 / shape + logs / m > total(power * log_wait) / total(power)
        low, high = np.where(rising, shape, low), np.where(rising, high, shape)
    shape = np.where(high == SHAPE_BOUNDS[1], high, np.sqrt(low * high))
    ratio = np.maximum(2 * (loglik(shape) - loglik(np.ones(size))), 0.0)
    return np.where(complete > 0, ratio, np.nan), shape


@method(
    "Weibull duration test",
    Question.CLUSTERING,
    inputs=EXCEPTION_INPUTS,
    hypothesis="The waits between exceptions have no memory: their Weibull shape is 1.",
    source="Christoffersen and Pelletier (2004)",
)
def duration(series: Series, sampling: Sampling, level: Level = 0.99) -> Outcome:
    """Looks for too many very short and very long waits between exceptions: a shape below 1."""
    found = exceptions_at(series, [level])
    hits, observed = _observed_span(found.hits, found.observed)
    if hits.sum() < 2:
        raise NotApplicable("needs at least two exceptions", found.n)
    (value,), (shape,) = weibull_fit(hits)
    return Outcome(
        found.n,
        value,
        sampling.monte_carlo(
            value,
            lambda u: weibull_fit(null_hits(u, level, observed))[0],
            ("duration", level),
            observed,
        ),
        chi2_tail(value, 1),
        details=count_details(found, level) | {"shape": shape},
    )
