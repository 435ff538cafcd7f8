"""Which of two models forecasts better: Diebold and Mariano's test on a consistent score."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from backtests.catalogue import Question, method
from backtests.parameters import Parameter, choice, read_level
from backtests.result import (
    AMBER_AT,
    NotApplicable,
    Outcome,
    ParameterError,
    PValue,
    direction_of,
)
from backtests.series import Flags, Floats, Series, percent, present

MIN_DAYS, WARM_UP, SCENARIOS, DECAY = 30, 100, 250, 0.94
SOURCE = "Diebold and Mariano (1995); Harvey, Leybourne and Newbold (1997); Nolde and Ziegel (2017)"
OptionalLevel = Annotated[
    float | None,
    Parameter(
        "By default it follows what was submitted",
        "a confidence level from 0.5 to below 1",
        read_level,
    ),
]
Score = Annotated[
    str,
    choice(
        "Score VaR alone, or VaR and ES; `auto` takes both where it can",
        "auto",
        "var",
        "joint",
    ),
]


@dataclass(frozen=True)
class Model:
    var: Floats
    es: Floats | None

    def scores(self, loss: Floats, level: float) -> Floats:
        """Lower is better. The joint score is Patton, Ziegel and Chen's (2019)."""
        if self.es is None:
            return np.asarray((level - (loss < self.var)) * (loss - self.var))
        es = np.where(self.es > 0, self.es, np.nan)
        return np.asarray(
            np.maximum(loss - self.var, 0) / ((1 - level) * es)
            + self.var / es
            + np.log(es)
            - 1
        )


def _terms(
    members: list[Series], score: str, level: float | None
) -> tuple[float, bool]:
    """The level, and whether ES is scored."""
    shared = [
        own
        for own in members[0].var
        if all(each.var_at(own) is not None for each in members)
    ]
    paired = [
        own for own in shared if all(each.es_at(own) is not None for each in members)
    ]
    if level is None:
        levels, usual = (paired, 0.975) if paired and score != "var" else (shared, 0.99)
        level = min(levels, key=lambda own: abs(own - usual), default=usual)
    return level, score == "joint" or (
        score == "auto" and all(each.es_at(level) is not None for each in members)
    )


def _implied_variance(first: Model, second: Model, used: Flags, level: float) -> float:
    """Of the daily difference, if losses follow a t law of 4 degrees of freedom and a VaR between the two."""
    tails = (1 - level) * np.array([3, 1.5, 0.75, 0.35, 0.15, 0.05, 0.01])
    edges = np.clip((1 - level) * np.array([4, 2, 1, 0.5, 0.2, 0.1, 0.02, 0]), 0, 0.5)
    multiples = special.stdtrit(4, 1 - np.minimum(tails, 0.5)) / max(
        special.stdtrit(4, level), 0.1
    )
    lower = np.abs(np.minimum(first.var, second.var))
    between = np.minimum(np.abs(first.var + second.var) / 2, 1.3 * lower)
    losses = np.append(multiples, 0)[:, None] * between
    gaps, weights = (
        (first.scores(losses, level) - second.scores(losses, level))[:, used],
        np.append(-np.diff(edges), 1 - edges[0]),
    )
    return float(np.mean(weights @ (gaps - weights @ gaps) ** 2))


def _test(
    loss: Floats, models: Mapping[str, Model], level: float, *, one_sided: bool
) -> Outcome:
    """The statistic is positive where the first model is worse.

    A calm year holds few of the large losses that make up most of the differences' variance. So `p_value`
    takes the variance that the forecasts imply, where that is larger than the sample's.
    """
    first, second = models.values()
    gaps = first.scores(loss, level) - second.scores(loss, level)
    used = present(gaps)
    gaps, n = gaps[used], int(used.sum())
    if n < MIN_DAYS:
        raise NotApplicable(
            f"needs {MIN_DAYS} days with P&L and both models' forecasts", n
        )
    if not np.ptp(gaps) and not gaps.any():
        raise NotApplicable("the two models score the same on every day", n)
    guarded = max(
        gaps.var(ddof=1), _implied_variance(first, second, used, level), 1e-300
    )
    # With forecasts one day ahead, the small-sample correction makes this the ordinary t statistic.
    t, safe = (
        gaps.mean() * np.sqrt(n / variance)
        for variance in (gaps.var(ddof=1) or guarded, guarded)
    )
    asymptotic, p_value = (
        special.stdtr(n - 1, -x) if one_sided else 2 * special.stdtr(n - 1, -abs(x))
        for x in (t, safe)
    )
    is_clear = (special.stdtr(n - 1, -abs(safe)) * (1 if one_sided else 2)) <= AMBER_AT
    better = list(models)[int(t > 0)] if is_clear else None
    what = f"{'VaR' if first.es is None else 'VaR and ES'} at {percent(level)}"
    details = {
        "level": level,
        "score": "var" if first.es is None else "joint",
        "mean_scores": {
            name: model.scores(loss, level)[used].mean()
            for name, model in models.items()
        },
        "better": better,
        "conclusion": (
            f"On {what}, {f'{better} is better' if better else 'the data cannot tell which is better'}."
        ),
    }
    side = (
        direction_of(np.sign(np.mean((second.var - first.var)[used])))
        if one_sided
        else None
    )
    return Outcome(
        n, t, PValue(float(p_value), "asymptotic"), asymptotic, side, details
    )


def _model(series: Series, level: float, joint: bool) -> Model:
    return Model(series.need_var(level), series.need_es(level) if joint else None)


@method(
    "Comparison of two models",
    Question.COMPARISON,
    inputs="Two series with the same P&L, and VaR at one level; the joint score also ES",
    hypothesis="The two models have the same expected score.",
    source=SOURCE,
)
def compare(
    members: Mapping[str, Series], score: Score = "auto", level: OptionalLevel = None
) -> Outcome:
    """Says which of two models of one P&L forecasts better, or that the data cannot tell."""
    if len(members) != 2:
        raise NotApplicable("needs exactly two series")
    both = list(members.values())
    if len(both[0]) != len(both[1]):
        raise ParameterError(
            "the series of a group must cover the same days; mark missing ones with NaN"
        )
    one, other = (each.need_pnl() for each in both)
    shared = present(one, other)
    if not np.allclose(one[shared], other[shared], rtol=1e-6, atol=0):
        raise NotApplicable("the two series must have the same P&L", int(shared.sum()))
    level, joint = _terms(both, score, level)
    models = {str(name): _model(each, level, joint) for name, each in members.items()}
    return _test(np.where(shared, -one, np.nan), models, level, one_sided=False)


def filtered_simulation(loss: Floats, level: float) -> tuple[Floats, Floats]:
    """VaR and ES from up to 250 earlier losses, each rescaled from its own day's volatility to today's."""
    known = loss[places := np.flatnonzero(present(loss))]
    var, es = np.full((2, len(loss)), np.nan)
    if len(known) <= WARM_UP or not (start := np.mean(known[:WARM_UP] ** 2)):
        return var, es
    variances = [start]
    for square in (known[:-1] ** 2).tolist():
        variances.append(DECAY * variances[-1] + (1 - DECAY) * square)
    sigma = np.sqrt(np.maximum(variances, start * 1e-12))
    padded = np.concatenate([np.full(SCENARIOS, -np.inf), known / sigma])
    worst_first = -np.sort(
        -sliding_window_view(padded[:-1], SCENARIOS)[WARM_UP:], axis=1
    )
    count = np.minimum(np.arange(WARM_UP, len(known)), SCENARIOS)
    tail, rows = (
        np.maximum(((count + 1) * (1 - level)).round().astype(int), 1),
        np.arange(len(count)),
    )
    var[places[WARM_UP:]] = sigma[WARM_UP:] * worst_first[rows, tail - 1]
    es[places[WARM_UP:]] = (
        sigma[WARM_UP:]
        * np.cumsum(worst_first[:, : tail.max()], axis=1)[rows, tail - 1]
        / tail
    )
    return var, es


@method(
    "Benchmark against a plain model",
    Question.COMPARISON,
    inputs=(
        f"P&L, and VaR at one level; the joint score also ES. The first {WARM_UP} days only start the "
        "benchmark"
    ),
    hypothesis="The bank's model scores no worse than filtered historical simulation on the earlier P&L.",
    source="Berkowitz and O'Brien (2002); Nolde and Ziegel (2017)",
)
def benchmark(
    series: Series, score: Score = "auto", level: OptionalLevel = None
) -> Outcome:
    """Asks whether a plain model, made from the desk's earlier P&L alone, beats the bank's."""
    loss, (level, joint) = -series.need_pnl(), _terms([series], score, level)
    var, es = filtered_simulation(loss, level)
    models = {
        "the bank's model": _model(series, level, joint),
        "the benchmark": Model(var, es if joint else None),
    }
    return _test(loss, models, level, one_sided=True)
