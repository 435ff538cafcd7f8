"""Ranks several models of one P&L, and says which are clearly worse than the best."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import comb

from backtests.comparison import (
    MIN_DAYS,
    default_level,
    is_same_pnl,
    model_of,
    scores_es,
)
from backtests.engine import run
from backtests.result import AMBER_AT, NotApplicable, ParameterError
from backtests.series import Flags, Series, present


@dataclass(frozen=True)
class RankedModel:
    """One model's place in a ranking."""

    name: str
    mean_score: float  # lower is better
    # Of its comparison with the best, allowing for all pairs. None for the best.
    p_value: float | None

    @property
    def is_clearly_worse(self) -> bool:
        """Return whether the best model beats it by more than chance explains."""
        return self.p_value is not None and self.p_value <= AMBER_AT


@dataclass(frozen=True)
class Ranking:
    """Several models of one P&L, the best first."""

    level: float
    scores_es: bool  # together with VaR
    days: int  # those on which every model has a score
    models: tuple[RankedModel, ...]

    @property
    def best(self) -> RankedModel:
        """Return the model with the lowest mean score."""
        return self.models[0]

    @property
    def best_is_clear(self) -> bool:
        """Return whether the best model is clearly better than every other."""
        return all(model.is_clearly_worse for model in self.models[1:])


def rank_models(members: Mapping[str, Series], level: float | None = None) -> Ranking:
    """Rank models by the mean score of `compare`, on the days that all of them have.

    Each is then compared with the best. The data chose that pair among k (k − 1) / 2,
    so its p-value is multiplied by that number (Bonferroni). The chance of wrongly
    calling any model clearly worse is then at most that of a single comparison.

    Raise `NotApplicable` if the P&Ls differ, or if the models share too few days.
    """
    series = list(members.values())
    if len(series) < 2 or len(set(map(len, series))) > 1:
        raise ParameterError("a ranking needs two series or more, on the same days")
    if level is None:
        level = default_level(series, "auto")
    with_es = scores_es(series, "auto", level)
    scores = {
        name: model_of(each, level, with_es=with_es).scores(-each.need_pnl(), level)
        for name, each in members.items()
    }
    shared = present(*scores.values())
    days = int(shared.sum())
    if days < MIN_DAYS:
        raise NotApplicable(
            f"needs {MIN_DAYS} days with P&L and every model's forecasts", days
        )
    if not all(is_same_pnl(series[0].need_pnl(), each.need_pnl()) for each in series):
        raise NotApplicable("the series must have the same P&L", days)

    means = {name: float(daily[shared].mean()) for name, daily in scores.items()}
    best, *others = sorted(means, key=means.__getitem__)
    models = [RankedModel(best, means[best], None)]
    for name in others:
        pair = {
            each: _on_days(members[each], shared, level, with_es=with_es)
            for each in (best, name)
        }
        # Two models that score the same on every day have no p-value.
        p_value = run(pair, "compare", level=level).p_value
        if p_value is None:
            p_value = 1.0
        allowed = min(1.0, p_value * comb(len(series), 2))
        models.append(RankedModel(name, means[name], allowed))
    return Ranking(level, with_es, days, tuple(models))


def _on_days(series: Series, days: Flags, level: float, *, with_es: bool) -> Series:
    """Return the P&L and the scored forecasts of the flagged days."""
    es = {}
    if with_es:
        es[level] = series.need_es(level)[days]
    var = {level: series.need_var(level)[days]}
    return Series(pnl=series.need_pnl()[days], var=var, es=es)
