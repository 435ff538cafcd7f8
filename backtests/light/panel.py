"""Which tests sit on the panel for a given series, and with what weight.

Members read P&L against VaR, P&L against ES, and PITs separately, so sound PITs cannot
cover for an understated VaR or ES. Each member turns its inputs into a *signal*, with
one number a day and NaN on a missing day. Its statistic, from `scores`, is a function
of that signal.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from backtests.light import scores
from backtests.light.grid import THREE_DECIMALS, grid_size, interpolated, settled
from backtests.oddities import rounding_unit, tied_days, zero_days
from backtests.series import Floats, Series, percent, well_filled
from backtests.tails import (
    DEGREES,
    as_multiples,
    capped_ratio,
    degrees_by_es,
    degrees_by_var,
    main_es_level,
    main_var_level,
    median_ratio,
    t_shortfall,
)

MIN_DAYS = 30  # a member with fewer days drops out
VAR_WEIGHTS = {0.99: 1.0, 0.975: 0.5, 0.95: 0.25}
# The share of a tail that lies beyond its own ES: 0.39 for the normal distribution, and
# less for heavier tails.
BEYOND_ES = 0.4

# A tail is never taken to be thinner than that of a t distribution with these degrees
# of freedom, whatever the forecasts say.
MOST_DEGREES = 4.0
MOSTLY_ZERO = 0.25  # with more days of no P&L than this, the rest make a heavy tail
BACKING = 1.17  # how much larger than its forecasts imply the ordinary P&L must be


class _Kind(NamedTuple):
    """How one kind of member is scored, and how it is simulated."""

    # From signals of shape (batch, days) to one number for each sample.
    statistic: Callable[[Floats], Floats]
    # From such a batch of uniforms, a level and a tail's shape to null signals.
    null_signal: Callable[[Floats, float, float], Floats]


def _null_hits(uniforms: Floats, level: float, _shape: float) -> Floats:
    """Return 1 on the days on which a correct model's loss passes VaR, and else 0."""
    return (uniforms >= level).astype(float)


def _null_hits_of_es(uniforms: Floats, level: float, _shape: float) -> Floats:
    """Return 1 on the days on which a correct model's loss passes ES, and else 0."""
    return (uniforms >= 1 - BEYOND_ES * (1 - level)).astype(float)


def _null_pits(pits: Floats, _level: float, _shape: float) -> Floats:
    """Return the PITs, which are their own signal."""
    return pits


KINDS: dict[str, _Kind] = {
    "exceptions": _Kind(scores.total, _null_hits),
    "backed_exceptions": _Kind(scores.total, scores.backed_hits),
    "exception_runs": _Kind(scores.exception_runs, _null_hits),
    "beyond_es": _Kind(scores.total, _null_hits_of_es),
    "loss_size": _Kind(scores.total, scores.t_sizes),
    "shortfall_total": _Kind(scores.total, scores.pareto_depths),
    "shortfall_size": _Kind(scores.mean_excess, scores.pareto_depths),
    "pit_tail": _Kind(scores.tail_weight, _null_pits),
    "pit_extremes": _Kind(scores.deep_tail, _null_pits),
    "pit_runs": _Kind(scores.pit_runs, _null_pits),
}


@dataclass(frozen=True)
class Member:
    """One test on the panel, with the daily signal that it reads."""

    kind: str  # a key of `KINDS`
    level: float  # 0 for a test of PITs
    weight: float  # its share of the false alarms, relative to the others
    signal: Floats
    days: int  # how many have a signal
    # The shape of the tail under the null: Pareto's, or degrees of freedom.
    shape: float = scores.PARETO_SHAPE
    backing: float = 0.0  # added to the statistic; see `_is_backed`
    # The level that a correct model reaches, where that is not `level`.
    null_level: float = 0.0

    @property
    def name(self) -> str:
        """Return the name that a supervisor sees, such as `exceptions at 99%`."""
        words = (
            self.kind.removeprefix("backed_")
            .replace("_", " ")
            .replace("pit", "PIT")
            .replace(" es", " ES")
        )
        if self.level:
            return f"{words} at {percent(self.level)}"
        return words

    @property
    def counts_exceptions(self) -> bool:
        """Return whether the statistic is the number of losses above a VaR."""
        return self.kind in ("exceptions", "backed_exceptions")

    @property
    def statistic(self) -> float:
        """Return the test's statistic, which is large where risk is understated."""
        (value,) = KINDS[self.kind].statistic(self.signal[None])
        return float(value) + self.backing


def _days(signal: Floats) -> int:
    """Return the number of days that are not missing."""
    return len(signal) - int(np.count_nonzero(np.isnan(signal)))


def _members(
    signal: Floats, level: float, shape: float = 0.0, **weights: float
) -> list[Member]:
    """Return a member for each `kind=weight`, or none if the signal is too short."""
    days = _days(signal)
    if days < MIN_DAYS:
        return []
    return [
        Member(kind, level, weight, signal, days, shape)
        for kind, weight in weights.items()
    ]


def _has_pits(series: Series) -> bool:
    """Return whether there are enough PITs to test."""
    return series.pit is not None and _days(series.pit) >= MIN_DAYS


def _rounded_level(series: Series, level: float) -> float:
    """Return the level that a correct VaR reaches on rounded amounts, or else 0.

    A rounded loss must pass VaR by half a unit to show. The result is the level of that
    point in a heavy tail, whose probabilities fall as the loss to the power −2.5.
    """
    var = series.need_var(level)
    unit = rounding_unit(series)
    if not unit or not (var > 0).any():
        return 0.0
    visible_share = np.mean((1 + unit / 2 / var[var > 0]) ** -2.5)
    # The share is rounded up to twentieths, so that desks share null tables.
    twentieths = float(np.ceil(20 * visible_share))
    return round(1 - (1 - level) * twentieths / 20, 6)


def _hits(series: Series, loss: Floats, level: float) -> Floats:
    """Return 1 on a loss above VaR, NaN on a missing day, and otherwise 0."""
    hits = np.heaviside(loss - series.var[level], 0.0)
    return np.where(tied_days(series, level), 0.0, hits)


def _var_weights(levels: list[float]) -> dict[float, float]:
    """Return the levels whose exceptions are counted, with their weights.

    `levels` come highest first. Without 99%, the highest takes its seat, or the highest
    two if none is in `VAR_WEIGHTS`. A level that is listed there keeps its own weight.
    """
    weights = {
        level: weight for level, weight in VAR_WEIGHTS.items() if level in levels
    }
    if 0.99 in weights:
        return weights
    if weights:
        return {levels[0]: 1.0} | weights
    return dict.fromkeys(levels[:2], 1.0)


def _on_var(series: Series, loss: Floats) -> list[Member]:
    """Return the members that count exceptions and, without PITs, look for runs."""
    if not series.var:
        return []
    sent_levels = {
        round(level, 9): level for level in reversed(well_filled(series.var))
    }
    weights = _var_weights(list(sent_levels))
    hits = {level: _hits(series, loss, sent_levels[level]) for level in weights}
    members = []
    for level, weight in weights.items():
        members += _members(hits[level], level, exceptions=weight)
    if not _has_pits(series):
        lowest = min(weights)
        if len(weights) > 1:
            runs_weight = 0.5
        else:
            runs_weight = 0.08
        members += _members(hits[lowest], lowest, exception_runs=runs_weight)
    return members


def _pareto_shape(series: Series, level: float, gap: Floats) -> float:
    """Return the Pareto shape of the tail beyond VaR. `gap` is ES − VaR at `level`.

    The more of ES lies beyond the highest VaR, the heavier the tail. So the share of
    the gap that the highest VaR covers is compared with the share under each shape.
    """
    shapes = scores.PARETO_SHAPES
    top_level = max(well_filled(series.var))
    if top_level <= level:
        return scores.PARETO_SHAPE
    share = median_ratio(series.var[top_level] - series.need_var(level), gap)
    tail_ratio = (1 - top_level) / (1 - level)
    implied_shares = (tail_ratio**-shapes - 1) * (1 - shapes) / shapes
    # The usual shape stands unless the share is below that of the third, 0.45.
    if share is None or share >= implied_shares[2]:
        return scores.PARETO_SHAPE
    too_thin = np.sum(implied_shares > 0.85 * share)
    return float(shapes[min(too_thin, len(shapes) - 1)])


def _beyond_es(series: Series, loss: Floats, level: float) -> list[Member]:
    """Return the member that counts losses above an ES that lacks its own VaR."""
    es = series.es[level]
    # An ES just under a higher VaR says that losses are capped there, and most of such
    # a tail passes ES. So only a loss above the cap counts.
    for var in series.var.values():
        is_capped = (es < var) & (es > 0.92 * var)
        es = np.where(is_capped, var * (1 + 1e-6), es)
    weight = 1.0
    if series.var:
        weight = 0.25
    return _members(np.heaviside(loss - es, 0.0), level, beyond_es=weight)


def _on_es(series: Series, loss: Floats) -> list[Member]:
    """Return the members that test ES.

    Their signal is the depth (loss − VaR)⁺ / (ES − VaR), which averages 1 over a
    correct model's exceptions. Without that VaR, losses above ES are counted.
    """
    if not series.es:
        return []
    level = main_es_level(series)
    es = series.es[level]
    var = series.var_at(level)
    if var is None or 2 * _days(es - var) < _days(es):
        return _beyond_es(series, loss, level)

    slack = rounding_unit(series) / 2
    # An ES equal to its VaR allows for no loss beyond VaR at all, so any exception
    # counts heavily against it.
    allowance = np.maximum(es - var + slack, 0.01 * np.abs(var) + 1e-100)
    depth = np.maximum(loss - var - slack, 0.0) / allowance
    shape = _pareto_shape(series, level, es - var)
    size_weight = 1.5
    if shape >= 0.8:
        # One rare event makes most of ES, and two of them in a year are likelier than
        # any Pareto distribution allows.
        size_weight = 0.75
    return _members(
        depth, level, shape, shortfall_size=size_weight, shortfall_total=0.5
    )


def _degrees_of_tail(series: Series, var_level: float) -> float:
    """Return the degrees of freedom under which losses beyond this VaR are sized."""
    most = MOST_DEGREES
    if zero_days(series).mean() > MOSTLY_ZERO:
        most = 2.25
    implied = degrees_by_es(series, var_level)
    if implied is None:
        implied = degrees_by_var(series)
    df = most
    if implied is not None:
        df = min(implied, most)
    if df <= 3:
        # A rare huge loss is what makes ES so large, so take the next heavier tail.
        df = max(DEGREES[df > DEGREES], default=df)
    return float(df)


def _on_size(series: Series, loss: Floats) -> list[Member]:
    """Return the member that judges the size of losses under a t distribution.

    It serves where no ES comes with its own VaR.
    """
    if series.var:
        level = main_var_level(series)
        limit = series.var[level]
        df = _degrees_of_tail(series, level)
    else:
        # Treat ES as a VaR, at the level that it has in the t distribution.
        es_level = main_es_level(series)
        limit = series.es[es_level]
        df = 3.0
        level = round(float(special.stdtr(df, t_shortfall(df, es_level))), 4)
    if level < 0.9:
        return []
    ratios = as_multiples(loss - rounding_unit(series) / 2, limit)
    cap = scores.size_cap(level, df, max(_days(ratios), 1))
    return _members(scores.squared_logs(ratios, cap), level, df, loss_size=0.7)


def _is_backed(series: Series, loss: Floats, level: float) -> bool:
    """Return whether the P&L of ordinary days is also too large for this VaR.

    The mean of |P&L| / VaR, capped at 1, is compared with its usual size under the t
    distribution that the forecasts imply.

    A count moves in large steps: on 250 days, six exceptions are too weak alone and
    seven lose much power. So this decides the step in between. It can add half an
    exception, and never more.
    """
    implied = degrees_by_es(series, level) or 5.0
    if implied <= 2:
        # One rare event makes most of ES, which then says nothing of ordinary days.
        return False
    df = max(implied, MOST_DEGREES)
    var = series.need_var(level)
    ratios = np.minimum(capped_ratio(np.abs(loss[var > 0]), var[var > 0]), 1)
    usual = t_shortfall(df, 0.5) / special.stdtrit(df, level)
    return bool(_days(ratios) and np.nanmean(ratios) > BACKING * usual)


def _on_pnl(series: Series) -> list[Member]:
    """Return the members that read P&L against VaR and ES, with the counts first."""
    if series.pnl is None or not (series.var or series.es):
        return []
    loss = -series.pnl
    members = _on_var(series, loss) + _on_es(series, loss)
    if not any(member.kind == "shortfall_size" for member in members):
        members += _on_size(series, loss)

    counts = [member for member in members if member.counts_exceptions]
    if len(counts) == 1 and not _has_pits(series) and counts[0].level >= 0.9:
        backing = 0.0
        if _is_backed(series, loss, counts[0].level):
            backing = 0.5
        members[0] = replace(counts[0], kind="backed_exceptions", backing=backing)
    for index, member in enumerate(members):
        if member.counts_exceptions:
            null_level = _rounded_level(series, member.level)
            members[index] = replace(member, null_level=null_level)
    return members


def has_interpolated_var(series: Series) -> bool:
    """Return whether the VaRs are taken to be interpolated, and so passed more often.

    The sign is a spreadsheet's PITs, with a loss or gain beyond every scenario.
    """
    if not _has_pits(series):
        return False
    pit = series.need_pit()
    return bool(np.isin(pit, (0, 1)).any()) and grid_size(pit) == THREE_DECIMALS


def _with_interpolated_var(member: Member) -> Member:
    """Return the member with the null level of a VaR interpolated among scenarios."""
    null_level = round(float(interpolated(np.array(member.level))), 4)
    return replace(member, null_level=null_level)


def panel_of(series: Series) -> tuple[list[Member], int]:
    """Return the members whose inputs are there, and the size of the PITs' grid."""
    members = _on_pnl(series)
    if not _has_pits(series):
        return members, 0
    pit, grid = settled_pits(series)
    if grid == THREE_DECIMALS:
        grid = 0
        if has_interpolated_var(series):
            members = [_with_interpolated_var(member) for member in members]
    members += _members(pit, level=0, pit_extremes=2.0, pit_tail=1.0, pit_runs=1.0)
    return members, grid


def settled_pits(series: Series) -> tuple[Floats, int]:
    """Return the PITs as the panel reads them, and the size of their grid.

    They are corrected for their grid, and a day without a loss never scores as a tail
    loss.
    """
    pit = series.need_pit()
    grid = grid_size(pit)
    if grid == THREE_DECIMALS:
        pit = interpolated(pit)
    else:
        pit = settled(pit, grid)
    if series.pnl is not None:
        pit = np.where(series.pnl >= 0, np.minimum(pit, scores.TAIL_FROM), pit)
    return pit, grid
