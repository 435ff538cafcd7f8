"""The watch: an early warning that can be looked at every day.

It follows a Shiryaev-Roberts statistic, R = (1 + yesterday's R) Λ, which has a ceiling
so that an alarm can clear. Λ is the day's likelihood ratio of a model whose volatility
is too low against a correct one. The code works with the logs of both.

Nothing here looks at a later day, not even to tell whether PITs lie on a grid.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from backtests.oddities import flat_days
from backtests.series import Flags, Floats, Series, present

WIDER = 1.3  # the spread of Φ⁻¹(PIT) when the model is wrong
CLIP = 0.004  # PITs are held this far from 0 and 1, so that no one day raises the alarm
CENTRE_DAYS = 250  # the length of the running mean on which normal scores are centred
PRIOR_DAYS = 20  # days of score 0 that are added to that mean, to steady its start

# Thresholds for log R. benchmarks/studies/watch.py measures the yearly rates of false
# alarms that they give.
ON_PITS = 7.4  # where at least half of the days so far have a PIT
ON_EXCEPTIONS = 8.5  # where most have only exceptions
ON_LOSSES_ALONE = 6.5  # to tell whether the losses bear out an alarm from PITs
BESIDE_PITS = 11.5  # for exceptions that are followed as well as the PITs

CEILING = 2.0  # log R rises at most this far above the threshold
RELEASE = 1.5  # an alarm clears once log R is this far below the threshold

_LOSSES_FROM = 0.8  # the PIT above which a day's size counts among the losses alone


@dataclass(frozen=True)
class Watch:
    """The state of the watch on each day of a series."""

    # For each day, from that day and earlier ones alone.
    alarms: Flags
    # Under an alarm, the index of the day on which the trouble probably began.
    since: int | None
    # None if nothing could be watched.
    evidence: Literal["losses", "both_tails"] | None
    # Each day's log R as a share of its threshold: the alarm is raised at 1.
    score: Floats

    @property
    def alarm(self) -> bool:
        """Return whether the alarm is on after the last day."""
        return bool(self.alarms[-1:].any())


class _Track(NamedTuple):
    """The course of one Shiryaev-Roberts statistic."""

    logs: Floats  # log R on each day
    alarms: Flags
    since: int  # where the best run of evidence before the last alarm began


def _normal_scores(series: Series) -> Floats:
    """Return each day's z = Φ⁻¹(PIT), with NaN on missing and flat days.

    The scores are centred on their running mean where that lies among gains, so that
    steady fees raise no alarm.
    """
    pit = series.need_pit()
    if series.pnl is not None:
        # The PIT of a day with no P&L may lie on an atom.
        pit = np.where((series.pnl == 0) & present(pit), 0.5, pit)
    is_flat = flat_days(series)

    # Ranks among scenarios spread a little too far. They show themselves by repeating,
    # and are then moved to the middles of the cells of a grid of 250.
    is_repeat = present(pit) & (pit != 0.5) & ~is_flat
    _, first_occurrences = np.unique(pit, return_index=True)
    is_repeat[first_occurrences] = False
    on_grid = np.cumsum(is_repeat) > 2 + np.arange(len(pit)) / 20
    pit = np.where(on_grid, (250 * pit + 0.5) / 251, pit)

    z = special.ndtri(np.clip(pit, CLIP, 1 - CLIP))
    z[is_flat] = np.nan
    recent_days = _recent_sums(present(z).astype(float))
    running_mean = _recent_sums(np.nan_to_num(z)) / (recent_days + PRIOR_DAYS)
    return np.asarray(z - np.minimum(running_mean, 0))


def _recent_sums(values: Floats) -> Floats:
    """Return, for each day, the sum of the `CENTRE_DAYS` values before it."""
    sums = np.concatenate([[0], np.cumsum(values)[:-1]])
    older_sums = np.concatenate([np.zeros(CENTRE_DAYS), sums])[: len(sums)]
    return np.asarray(sums - older_sums)


def _log_ratios_of_both_tails(z: Floats) -> Floats:
    """Return log Λ of each normal score: N(0, WIDER²) against N(0, 1)."""
    return np.asarray(z**2 * (1 - WIDER**-2) / 2 - math.log(WIDER))


def _log_ratios_of_losses(z: Floats) -> Floats:
    """Return log Λ of each normal score, without regard to the size of gains.

    A day below the 80% point says only that it is below that point.
    """
    edge = special.ndtri(_LOSSES_FROM)
    below_edge = math.log(special.ndtr(edge / WIDER) / _LOSSES_FROM)
    return np.where(z <= edge, below_edge, _log_ratios_of_both_tails(z))


def _log_ratios_of_exceptions(series: Series) -> Floats:
    """Return each day's log Λ from its exceptions, or NaN if it has no evidence.

    The VaRs that a day has place its PIT in a cell between two levels. Λ is the chance
    of that cell under the wrong model, divided by its chance under a correct one.
    """
    log_ratios = np.full(len(series), np.nan)
    if series.pnl is None:
        return log_ratios
    limits = {level: var for level, var in series.var.items() if 0.9 <= level <= 0.995}
    if not limits:
        # About 40% of a tail lies beyond its own ES, so ES serves as a higher VaR.
        limits = {1 - 0.4 * (1 - level): es for level, es in series.es.items()}

    low = np.zeros(len(series))
    high = np.ones(len(series))
    for level, limit in limits.items():
        low = np.where(-series.pnl > limit, np.maximum(low, level), low)
        high = np.where(-series.pnl <= limit, np.minimum(high, level), high)
    known = (high > low) & (high - low < 1) & ~flat_days(series)
    wrong_high = special.ndtr(special.ndtri(high[known]) / WIDER)
    wrong_low = special.ndtr(special.ndtri(low[known]) / WIDER)
    log_ratios[known] = np.log((wrong_high - wrong_low) / (high - low)[known])
    return log_ratios


def _follow(log_ratios: Floats, thresholds: Floats) -> _Track:
    """Run the statistic through the days. A day whose log Λ is NaN changes nothing."""
    logs = []
    alarms = []
    log = -math.inf
    is_raised = False
    since = 0
    # The largest sum of log Λ over a run of days that ends today, and its first day.
    best_sum = 0.0
    best_start = 0
    # A loop over Python floats is much faster than one over numpy's.
    days = zip(log_ratios.tolist(), thresholds.tolist(), strict=True)
    for day, (log_ratio, threshold) in enumerate(days):
        if not math.isnan(log_ratio):
            log = min(math.log1p(math.exp(log)) + log_ratio, threshold + CEILING)
            if best_sum > 0:
                best_sum += log_ratio
            else:
                best_sum = log_ratio
                best_start = day
            if is_raised and log < threshold - RELEASE:
                is_raised = False
                best_sum = 0.0
            elif not is_raised and log >= threshold:
                is_raised = True
                since = best_start
        logs.append(log)
        alarms.append(is_raised)
    return _Track(np.array(logs), np.array(alarms, dtype=bool), since)


def _losses_alone_alarm(z: Floats, on_exceptions: Floats) -> bool:
    """Return whether the last day has an alarm when the size of gains is ignored."""
    log_ratios = np.where(present(z), _log_ratios_of_losses(z), on_exceptions)
    track = _follow(log_ratios, np.full(len(z), ON_LOSSES_ALONE))
    return bool(track.alarms[-1])


def watch(series: Series) -> Watch:
    """Return, for each day, whether risk has lately become understated.

    A correct model alarms in under 5.5% of years.

    A day is judged by its PIT if it has one, and otherwise by its exceptions. PITs also
    see gains that are too large, so `evidence` is `losses` only if the losses would
    tell the same by themselves. Exceptions are also followed beside the PITs, with a
    higher threshold, so that sound PITs cannot cover for a bad VaR.
    """
    on_exceptions = _log_ratios_of_exceptions(series)
    if series.pit is None:
        z = np.full(len(series), np.nan)
    else:
        z = _normal_scores(series)
    has_pit = present(z)
    log_ratios = np.where(has_pit, _log_ratios_of_both_tails(z), on_exceptions)
    watched_days = np.maximum(np.cumsum(present(log_ratios)), 1)
    is_mostly_pits = 2 * np.cumsum(has_pit) >= watched_days
    thresholds = np.where(is_mostly_pits, ON_PITS, ON_EXCEPTIONS)
    main = _follow(log_ratios, thresholds)

    alarms = main.alarms
    since = main.since
    score = np.maximum(main.logs, 0) / thresholds
    evidence: Literal["losses", "both_tails"] | None = None
    if present(log_ratios).any():
        evidence = "losses"

    if has_pit.any():
        beside = _follow(on_exceptions, np.full(len(z), BESIDE_PITS))
        alarms = alarms | beside.alarms
        score = np.maximum(score, beside.logs / BESIDE_PITS)
        if main.alarms[-1]:
            if not beside.alarms[-1] and not _losses_alone_alarm(z, on_exceptions):
                evidence = "both_tails"
        else:
            since = beside.since
            if not beside.alarms[-1] and is_mostly_pits[-1]:
                evidence = "both_tails"

    if not alarms[-1:].any():
        return Watch(alarms, None, evidence, score)
    return Watch(alarms, since, evidence, score)
