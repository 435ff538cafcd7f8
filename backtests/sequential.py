"""An early warning that can be looked at every day: a Shiryaev-Roberts statistic, with a way back down.

Each day adds the log likelihood ratio of a model whose volatility is too low against a correct one. Nothing
here looks at a later day, not even to tell whether PITs lie on a grid.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from backtests.oddities import flat_days
from backtests.series import Flags, Floats, Series, present

WIDER = 1.3  # the spread of Φ⁻¹(PIT) when the model is wrong
CLIP = 0.004  # PITs are held this far from 0 and 1, so that no one day raises the alarm
CENTRE_DAYS, PRIOR_DAYS = 250, 20
# Logs of the statistic. benchmarks/studies/watch.py measures the yearly rates of false alarms that they give.
ON_PITS, ON_EXCEPTIONS, ON_LOSSES_ALONE, BESIDE_PITS = 7.4, 8.5, 6.5, 11.5
CEILING, RELEASE = (
    2.0,
    1.5,
)  # it rises so far above the threshold at most, and clears so far below it


@dataclass(frozen=True)
class Watch:
    alarms: Flags  # for each day, from that day and earlier ones alone
    since: (
        int | None
    )  # under an alarm, the place of the day on which the trouble probably began
    evidence: Literal["losses", "both_tails"] | None  # None if nothing could be watched
    score: Floats  # the statistic's log as a share of its threshold: the alarm is raised at 1

    @property
    def alarm(self) -> bool:
        return bool(self.alarms[-1:].any())


def _normal_scores(series: Series) -> Floats:
    """Centred on their running mean where that lies among gains, so that steady fees raise no alarm."""
    pit = series.need_pit()
    if series.pnl is not None:
        pit = np.where(
            (series.pnl == 0) & present(pit), 0.5, pit
        )  # it may lie on an atom
    # Ranks among scenarios spread a little too far. They show themselves by repeating.
    repeats = present(pit) & (pit != 0.5) & ~flat_days(series)
    repeats[np.unique(pit, return_index=True)[1]] = False
    on_grid = np.cumsum(repeats) > 2 + np.arange(len(pit)) / 20
    z = special.ndtri(
        np.clip(np.where(on_grid, (250 * pit + 0.5) / 251, pit), CLIP, 1 - CLIP)
    )
    z[flat_days(series)] = np.nan

    def recent(values: Floats) -> Floats:
        sums = np.concatenate([[0], np.cumsum(values)[:-1]])
        return np.asarray(
            sums - np.concatenate([np.zeros(CENTRE_DAYS), sums])[: len(sums)]
        )

    return np.asarray(
        z
        - np.minimum(
            recent(np.nan_to_num(z)) / (recent(present(z).astype(float)) + PRIOR_DAYS),
            0,
        )
    )


def _of_both_tails(z: Floats) -> Floats:
    return np.asarray(z**2 * (1 - WIDER**-2) / 2 - math.log(WIDER))


def _of_losses(z: Floats) -> Floats:
    """Days below the 80% point say only that they are below it."""
    edge = special.ndtri(0.8)
    return np.where(
        z <= edge, math.log(special.ndtr(edge / WIDER) / 0.8), _of_both_tails(z)
    )


def _of_exceptions(series: Series) -> Floats:
    """From the cell between two VaRs in which each loss falls, among the levels that its day has."""
    ratios = np.full(len(series), np.nan)
    if series.pnl is None:
        return ratios
    limits = {level: var for level, var in series.var.items() if 0.9 <= level <= 0.995}
    limits = limits or {1 - 0.4 * (1 - level): es for level, es in series.es.items()}
    low, high = np.zeros(len(series)), np.ones(len(series))
    for level, limit in limits.items():
        low = np.where(-series.pnl > limit, np.maximum(low, level), low)
        high = np.where(-series.pnl <= limit, np.minimum(high, level), high)
    known = (high > low) & (high - low < 1) & ~flat_days(series)
    wrong = special.ndtr(special.ndtri(high[known]) / WIDER) - special.ndtr(
        special.ndtri(low[known]) / WIDER
    )
    ratios[known] = np.log(wrong / (high - low)[known])
    return ratios


def _follow(ratios: Floats, thresholds: Floats) -> tuple[Floats, Flags, int]:
    """The statistic's log, the alarms, and where the best run of evidence before the last alarm began."""
    logs, alarms = [], []
    log, best, start, since, raised = -math.inf, 0.0, 0, 0, False
    for day, (ratio, threshold) in enumerate(
        zip(ratios.tolist(), thresholds.tolist(), strict=True)
    ):
        if ratio == ratio:
            log = min(math.log1p(math.exp(log)) + ratio, threshold + CEILING)
            best, start = (best + ratio, start) if best > 0 else (ratio, day)
            if raised and log < threshold - RELEASE:
                raised, best = False, 0.0
            elif not raised and log >= threshold:
                raised, since = True, start
        logs.append(log)
        alarms.append(raised)
    return np.array(logs), np.array(alarms, dtype=bool), since


def watch(series: Series) -> Watch:
    """Whether risk has lately become understated. A correct model alarms in under 5.5% of years.

    A day is judged by its PIT if it has one, and otherwise by its exceptions. PITs also see gains that are
    too large, so `evidence` is `losses` only if the losses would tell the same by themselves. Exceptions are
    also followed beside the PITs, with a higher threshold, so that sound PITs cannot cover for a bad VaR.
    """
    on_exceptions = _of_exceptions(series)
    z = np.full(len(series), np.nan) if series.pit is None else _normal_scores(series)
    has_pit = present(z)
    ratios = np.where(has_pit, _of_both_tails(z), on_exceptions)
    on_pits = 2 * np.cumsum(has_pit) >= np.maximum(np.cumsum(present(ratios)), 1)
    thresholds = np.where(on_pits, ON_PITS, ON_EXCEPTIONS)
    logs, alarms, since = _follow(ratios, thresholds)
    score = np.maximum(logs, 0) / thresholds
    evidence: Literal["losses", "both_tails"] | None = (
        "losses" if present(ratios).any() else None
    )
    if has_pit.any():
        logs, counted, counted_since = _follow(
            on_exceptions, np.full(len(z), BESIDE_PITS)
        )
        alone = np.where(has_pit, _of_losses(z), on_exceptions)
        agree = counted[-1] or (
            alarms[-1] and _follow(alone, np.full(len(z), ON_LOSSES_ALONE))[1][-1]
        )
        evidence = (
            "losses" if agree or not (alarms[-1] or on_pits[-1]) else "both_tails"
        )
        since = since if alarms[-1] else counted_since
        alarms, score = alarms | counted, np.maximum(score, logs / BESIDE_PITS)
    return Watch(alarms, since if alarms[-1:].any() else None, evidence, score)
