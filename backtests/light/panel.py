"""Which tests sit on the panel for a given series, with what weight, and what each one found in words.

Members read P&L against VaR, P&L against ES, and PITs separately, so sound PITs cannot cover for an
understated VaR or ES.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from backtests.light import scores
from backtests.light.grid import grid_size, settled
from backtests.series import Flags, Floats, Series, percent, present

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
    finding: str

    @property
    def name(self) -> str:
        words = self.kind.replace("_", " ").replace("pit", "PIT").replace(" es", " ES")
        return f"{words} at {percent(self.level)}" if self.level else words

    @property
    def days(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.signal)))

    @property
    def statistic(self) -> float:
        return float(KINDS[self.kind][0](self.signal[None])[0])


def _losses(count: float) -> str:
    return f"{count:.0f} loss" if count == 1 else f"{count:.0f} losses"


def _in_runs(large: Flags, limit: str) -> str:
    days = np.flatnonzero(large)
    share = f"{np.sum(np.diff(days) <= 5)} of the {len(days)}"
    return f"Large losses come in runs: {share} beyond {limit} came within five days of the one before"


def _hits(loss: Floats, limit: Floats) -> Floats:
    return np.where(present(loss, limit), loss > limit, np.nan)


def _on_var(series: Series, loss: Floats) -> Iterator[Member]:
    weights = {level: weight for level, weight in VAR_WEIGHTS.items() if series.var_at(level) is not None}
    for level, weight in (weights or dict.fromkeys(sorted(series.var, reverse=True)[:2], 1.0)).items():
        hits = _hits(loss, series.need_var(level))
        expected = (1 - level) * present(hits).sum()
        finding = f"{_losses(np.nansum(hits))} above the {percent(level)} VaR, {expected:.1f} expected"
        yield Member("exceptions", level, weight, hits, finding)
    if series.var and series.pit is None:
        yield Member("exception_runs", level, 0.5, hits, _in_runs(hits == 1, f"the {percent(level)} VaR"))


def _on_es(series: Series, loss: Floats) -> Iterator[Member]:
    if not series.es:
        return
    level = min(series.es, key=lambda own: abs(own - 0.975))
    es, var = series.es[level], series.var_at(level)
    if var is None or 2 * present(es, var).sum() < present(es).sum():
        hits = _hits(loss, es)
        most = BEYOND_ES * (1 - level) * present(hits).sum()
        finding = f"{_losses(np.nansum(hits))} above the {percent(level)} ES, at most {most:.1f} expected"
        yield Member("beyond_es", level, 1.0, hits, finding)
        return
    # An ES equal to its VaR allows for no loss beyond VaR at all, so any exception counts heavily against it.
    depth = np.maximum(loss - var, 0.0) / np.maximum(es - var, 0.01 * np.abs(var) + 1e-100)
    hit, expected = depth > 0, (1 - level) * present(depth).sum()
    allowed = es[hit].sum()
    ratio = f"{loss[hit].sum() / allowed:.2f} times" if allowed > 0 else "more than"
    yield Member(
        "shortfall_size",
        level,
        1.5,
        depth,
        f"Losses beyond the {percent(level)} VaR were {ratio} what ES allowed",
    )
    share = np.nansum(depth) / max(expected, 1e-9)
    finding = f"In total, losses overshot the {percent(level)} VaR by {share:.1f} times what ES provides for"
    yield Member("shortfall_total", level, 0.5, depth, finding)


def _on_pits(pit: Floats) -> Iterator[Member]:
    days = present(pit).sum()

    def beyond(level: float) -> str:
        count, expected = int(np.sum(pit > level)), (1 - level) * days
        return f"{_losses(count)} beyond the {percent(level)} point of the forecast, {expected:.1f} expected"

    rarest = np.nanmax(pit)
    worst = f"the worst was forecast as a 1 in {1 / (1 - rarest):,.0f} event"
    yield Member("pit_extremes", 0, 2.0, pit, f"The tail is too thin: {beyond(0.995)}, and {worst}")
    yield Member("pit_tail", 0, 1.0, pit, beyond(scores.TAIL_FROM))
    yield Member("pit_runs", 0, 1.0, pit, _in_runs(pit > 0.95, "the 95% point of the forecast"))


def panel_of(series: Series) -> tuple[list[Member], int]:
    """The members whose inputs are there, and the size of the PITs' grid."""
    members, grid = [], 0
    if series.pnl is not None:
        members += [*_on_var(series, -series.pnl), *_on_es(series, -series.pnl)]
    if series.pit is not None:
        grid = grid_size(series.pit)
        members += _on_pits(settled(series.pit, grid))
    return [member for member in members if member.days >= MIN_DAYS], grid
