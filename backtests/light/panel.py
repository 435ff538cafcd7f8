"""Which tests sit on the panel for a given series, and with what weight.

Members read P&L against VaR, P&L against ES, and PITs separately, so sound PITs cannot cover for an
understated VaR or ES.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from backtests.light import scores
from backtests.light.grid import THREE_DECIMALS, grid_size, interpolated, settled
from backtests.oddities import rounding_unit, tied_days, zero_days
from backtests.series import Floats, Series, percent, well_filled
from backtests.tails import (
    DEGREES,
    as_multiples,
    degrees_by_es,
    degrees_by_var,
    main_es_level,
    median_ratio,
    t_shortfall,
)

MIN_DAYS = 30
VAR_WEIGHTS = {0.99: 1.0, 0.975: 0.5, 0.95: 0.25}
# The share of a tail that lies beyond its own ES: 0.39 for the normal law, and less for heavier tails.
BEYOND_ES = 0.4

MOST_DEGREES = 4.0  # a tail is never taken to be thinner than this t law's, whatever the forecasts say
MOSTLY_ZERO = 0.25  # with more days of no P&L than this, the rest make a heavy tail
BACKING = 1.17  # how much larger than its forecasts imply the ordinary P&L must be

# name → (its statistic, its daily signal under the null, from uniforms, a level and a shape)
KINDS: dict[
    str, tuple[Callable[[Floats], Floats], Callable[[Floats, float, float], Floats]]
] = {
    "exceptions": (scores.total, lambda u, level, *_: (u >= level).astype(float)),
    "backed_exceptions": (scores.total, scores.backed_hits),
    "exception_runs": (
        scores.exception_runs,
        lambda u, level, *_: (u >= level).astype(float),
    ),
    "beyond_es": (
        scores.total,
        lambda u, level, *_: (u >= 1 - BEYOND_ES * (1 - level)).astype(float),
    ),
    "loss_size": (scores.total, scores.t_sizes),
    "shortfall_total": (scores.total, scores.pareto_depths),
    "shortfall_size": (scores.mean_excess, scores.pareto_depths),
    "pit_tail": (scores.tail_weight, lambda pit, *_: pit),
    "pit_extremes": (scores.deep_tail, lambda pit, *_: pit),
    "pit_runs": (scores.pit_runs, lambda pit, *_: pit),
}


@dataclass(frozen=True)
class Member:
    kind: str
    level: float  # 0 for a test of PITs
    weight: float  # its share of the false alarms, relative to the others
    signal: Floats
    days: int
    shape: float = (
        scores.PARETO_SHAPE
    )  # of the tail under the null: Pareto's, or degrees of freedom
    backing: float = 0.0
    null_level: float = (
        0.0  # the level that a correct model reaches, where that is not `level`
    )

    @property
    def name(self) -> str:
        words = (
            self.kind.removeprefix("backed_")
            .replace("_", " ")
            .replace("pit", "PIT")
            .replace(" es", " ES")
        )
        return f"{words} at {percent(self.level)}" if self.level else words

    @property
    def statistic(self) -> float:
        return float(KINDS[self.kind][0](self.signal[None])[0]) + self.backing


def _days(signal: Floats) -> int:
    return len(signal) - int(np.count_nonzero(np.isnan(signal)))


def _members(
    signal: Floats, level: float, shape: float = 0.0, **weights: float
) -> list[Member]:
    days = _days(signal)
    return [
        Member(kind, level, weight, signal, days, shape)
        for kind, weight in weights.items()
        if days >= MIN_DAYS
    ]


def _has_pits(series: Series) -> bool:
    return series.pit is not None and _days(series.pit) >= MIN_DAYS


def _rounded_level(series: Series, level: float) -> float:
    """A rounded loss must pass VaR by half a unit to show.

    This is the level of that point in a heavy tail.
    """
    var = series.need_var(level)
    if not (unit := rounding_unit(series)) or not (var > 0).any():
        return 0.0
    share = np.mean((1 + unit / 2 / var[var > 0]) ** -2.5)
    return round(
        1 - (1 - level) * float(np.ceil(20 * share)) / 20, 6
    )  # in steps, to share null tables


def _hits(series: Series, loss: Floats, level: float) -> Floats:
    hits = np.heaviside(loss - series.var[level], 0.0)
    return np.where(tied_days(series, level), 0.0, hits)


def _on_var(series: Series, loss: Floats) -> Iterator[Member]:
    exact = {round(level, 9): level for level in reversed(well_filled(series.var))}
    weights = {level: weight for level, weight in VAR_WEIGHTS.items() if level in exact}
    if 0.99 not in weights:  # the highest level takes its seat
        weights = dict.fromkeys(list(exact)[: 1 if weights else 2], 1.0) | weights
    for level, weight in weights.items():
        yield from _members(
            hits := _hits(series, loss, exact[level]), level, exceptions=weight
        )
    if series.var and not _has_pits(series):
        yield from _members(
            hits, level, exception_runs=0.5 if len(weights) > 1 else 0.08
        )


def _pareto_shape(series: Series, level: float, gap: Floats) -> float:
    """The more of ES lies beyond the highest VaR, the heavier the tail."""
    top = max(well_filled(series.var))
    share = (
        median_ratio(series.var[top] - series.need_var(level), gap)
        if top > level
        else None
    )
    shapes = scores.PARETO_SHAPES
    implied = (((1 - top) / (1 - level)) ** -shapes - 1) * (1 - shapes) / shapes
    return float(
        shapes[0]
        if share is None or share >= implied[2]
        else shapes[min(np.sum(implied > 0.85 * share), len(shapes) - 1)]
    )


def _on_es(series: Series, loss: Floats) -> list[Member]:
    level = main_es_level(series)
    es, var = series.es[level], series.var_at(level)
    if var is None or 2 * _days(es - var) < _days(es):
        # An ES just under a higher VaR says that losses are capped there, and most of such a tail passes ES.
        for higher in series.var.values():
            es = np.where((es < higher) & (es > 0.92 * higher), higher * (1 + 1e-6), es)
        return _members(
            np.heaviside(loss - es, 0.0), level, beyond_es=0.25 if series.var else 1.0
        )
    # An ES equal to its VaR allows for no loss beyond VaR at all, so any exception counts heavily against it.
    slack = rounding_unit(series) / 2
    depth = np.maximum(loss - var - slack, 0.0) / np.maximum(
        es - var + slack, 0.01 * np.abs(var) + 1e-100
    )
    # Where one rare event makes most of ES, two of them in a year are likelier than any Pareto law allows.
    shape = _pareto_shape(series, level, es - var)
    return _members(
        depth,
        level,
        shape,
        shortfall_size=1.5 if shape < 0.8 else 0.75,
        shortfall_total=0.5,
    )


def _on_size(series: Series, loss: Floats) -> list[Member]:
    """Without an ES beside its own VaR, the size of a loss is judged under a Student t law."""
    if series.var:
        level = max(well_filled(series.var), key=lambda own: (-abs(own - 0.99), own))
        limit, implied = (
            series.var[level],
            degrees_by_es(series, level) or degrees_by_var(series),
        )
        df = min(
            implied or MOST_DEGREES,
            2.25 if zero_days(series).mean() > MOSTLY_ZERO else MOST_DEGREES,
        )
        if df <= 3:  # a rare huge loss is what makes ES so large
            df = max(DEGREES[df > DEGREES], default=df)
    else:
        limit, df = series.es[level := main_es_level(series)], 3.0
        level = round(float(special.stdtr(df, t_shortfall(df, level))), 4)
    if level < 0.9:
        return []
    ratios = as_multiples(loss - rounding_unit(series) / 2, limit)
    signal = scores.squared_logs(
        ratios, scores.size_cap(level, df, max(_days(ratios), 1))
    )
    return _members(signal, level, float(df), loss_size=0.7)


def _is_backed(series: Series, loss: Floats, level: float) -> bool:
    """Whether ordinary days are also too large for this VaR, under the t law that the forecasts imply.

    A count moves in large steps: on 250 days, six exceptions are too weak alone and seven lose much power. So
    this decides the step in between. It can add half an exception, and never more.
    """
    if (implied := degrees_by_es(series, level) or 5.0) <= 2:
        return False  # one rare event makes most of ES, which then says nothing of ordinary days
    var, df = series.need_var(level), max(implied, MOST_DEGREES)
    ratios = np.minimum(np.abs(loss[var > 0]) / var[var > 0], 1)
    usual = t_shortfall(df, 0.5) / special.stdtrit(df, level)
    return bool(_days(ratios) and np.nanmean(ratios) > BACKING * usual)


def panel_of(series: Series) -> tuple[list[Member], int]:
    """The members whose inputs are there, and the size of the PITs' grid."""
    members, grid = [], 0
    if series.pnl is not None and (series.var or series.es):
        loss = -series.pnl
        members += [
            *_on_var(series, loss),
            *(_on_es(series, loss) if series.es else ()),
        ]
        if not any(member.kind == "shortfall_size" for member in members):
            members += _on_size(series, loss)
        counts = [member for member in members if member.kind == "exceptions"]
        if len(counts) == 1 and not _has_pits(series) and counts[0].level >= 0.9:
            backing = 0.5 * _is_backed(series, loss, counts[0].level)
            members[0] = replace(counts[0], kind="backed_exceptions", backing=backing)
        members = [
            replace(m, null_level=_rounded_level(series, m.level))
            if m.kind.endswith("exceptions")
            else m
            for m in members
        ]
    if _has_pits(series):
        pit, grid = settled_pits(series)
        # With a loss or gain beyond every scenario, its VaRs are interpolated too, and passed more often.
        if grid == THREE_DECIMALS and np.isin(series.need_pit(), (0, 1)).any():
            members = [
                replace(m, null_level=round(float(interpolated(np.array(m.level))), 4))
                for m in members
            ]
        grid = 0 if grid == THREE_DECIMALS else grid
        members += _members(pit, 0, pit_extremes=2.0, pit_tail=1.0, pit_runs=1.0)
    return members, grid


def settled_pits(series: Series) -> tuple[Floats, int]:
    """With the size of their grid. A day without a loss never scores as a tail loss."""
    pit = series.need_pit()
    grid = grid_size(pit)
    pit = interpolated(pit) if grid == THREE_DECIMALS else settled(pit, grid)
    return (
        pit
        if series.pnl is None
        else np.where(series.pnl >= 0, np.minimum(pit, scores.TAIL_FROM), pit)
    ), grid
