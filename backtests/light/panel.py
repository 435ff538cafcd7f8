"""Which tests sit on the panel for a given series, and with what weight.

Members read P&L against VaR, P&L against ES, and PITs separately, so sound PITs cannot cover for an
understated VaR or ES.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from backtests.light import scores
from backtests.light.grid import grid_size, settled
from backtests.series import Floats, Series, percent, well_filled

MIN_DAYS = 30
VAR_WEIGHTS = {0.99: 1.0, 0.975: 0.5, 0.95: 0.25}
# The share of a tail that lies beyond its own ES: 0.39 for the normal law, and less for heavier tails.
BEYOND_ES = 0.4

# name → (its statistic, its daily signal under the null, from uniforms and a level)
KINDS: dict[str, tuple[Callable[[Floats], Floats], Callable[[Floats, float], Floats]]] = {
    "exceptions": (scores.total, lambda u, level: (u >= level).astype(float)),
    "exception_runs": (scores.exception_runs, lambda u, level: (u >= level).astype(float)),
    "beyond_es": (scores.total, lambda u, level: (u >= 1 - BEYOND_ES * (1 - level)).astype(float)),
    "shortfall_total": (scores.total, scores.pareto_depths),
    "shortfall_size": (scores.mean_excess, scores.pareto_depths),
    "pit_tail": (scores.tail_weight, lambda pit, _: pit),
    "pit_extremes": (scores.deep_tail, lambda pit, _: pit),
    "pit_runs": (scores.pit_runs, lambda pit, _: pit),
}


@dataclass(frozen=True)
class Member:
    kind: str
    level: float  # 0 for a test of PITs
    weight: float  # its share of the false alarms, relative to the others
    signal: Floats
    days: int

    @property
    def name(self) -> str:
        words = self.kind.replace("_", " ").replace("pit", "PIT").replace(" es", " ES")
        return f"{words} at {percent(self.level)}" if self.level else words

    @property
    def statistic(self) -> float:
        return float(KINDS[self.kind][0](self.signal[None])[0])


def _days(signal: Floats) -> int:
    return len(signal) - int(np.count_nonzero(np.isnan(signal)))


def _members(signal: Floats, level: float, **weights: float) -> list[Member]:
    days = _days(signal)
    return [Member(kind, level, weight, signal, days) for kind, weight in weights.items() if days >= MIN_DAYS]


def _on_var(series: Series, loss: Floats) -> Iterator[Member]:
    levels = [round(level, 9) for level in reversed(well_filled(series.var))]
    weights = {level: weight for level, weight in VAR_WEIGHTS.items() if level in levels}
    if 0.99 not in weights:  # the highest level takes its seat
        weights = dict.fromkeys(levels[: 1 if weights else 2], 1.0) | weights
    for level, weight in weights.items():
        hits = np.heaviside(loss - series.need_var(level), 0.0)
        yield from _members(hits, level, exceptions=weight)
    if series.var and series.pit is None:
        yield from _members(hits, level, exception_runs=0.5)


def _on_es(series: Series, loss: Floats) -> list[Member]:
    if not series.es:
        return []
    level = min(well_filled(series.es), key=lambda own: abs(own - 0.975))
    es, var = series.es[level], series.var_at(level)
    if var is None or 2 * _days(es - var) < _days(es):
        return _members(np.heaviside(loss - es, 0.0), level, beyond_es=1.0)
    # An ES equal to its VaR allows for no loss beyond VaR at all, so any exception counts heavily against it.
    depth = np.maximum(loss - var, 0.0) / np.maximum(es - var, 0.01 * np.abs(var) + 1e-100)
    return _members(depth, level, shortfall_size=1.5, shortfall_total=0.5)


def panel_of(series: Series) -> tuple[list[Member], int]:
    """The members whose inputs are there, and the size of the PITs' grid."""
    members, grid = [], 0
    if series.pnl is not None:
        loss = -series.pnl
        members += [*_on_var(series, loss), *_on_es(series, loss)]
    if series.pit is not None:
        grid = grid_size(series.pit)
        members += _members(settled(series.pit, grid), 0, pit_extremes=2.0, pit_tail=1.0, pit_runs=1.0)
    return members, grid
