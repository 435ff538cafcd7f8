"""Tests of which of two models forecasts better.

Both are Diebold and Mariano's test on a consistent score.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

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

MIN_DAYS = 30
WARM_UP = 100  # the first days, which only start the benchmark
SCENARIOS = 250  # the most earlier losses that the benchmark uses
DECAY = 0.94  # of the benchmark's exponential average of squared losses
SOURCE = (
    "Diebold and Mariano (1995); Harvey, Leybourne and Newbold (1997); "
    "Nolde and Ziegel (2017)"
)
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
    """One model's daily forecasts at one level. Without `es`, VaR alone is scored."""

    var: Floats
    es: Floats | None

    def scores(self, loss: Floats, level: float) -> Floats:
        """Return each day's score, in the shape of `loss`. Lower is better.

        VaR alone has the quantile score, (level − 1[loss < VaR]) (loss − VaR).

        The joint score is Patton, Ziegel and Chen's (2019):
        (loss − VaR)⁺ / ((1 − level) ES) + VaR / ES + log ES − 1.
        It is NaN where ES is not positive.
        """
        if self.es is None:
            return np.asarray((level - (loss < self.var)) * (loss - self.var))
        es = np.where(self.es > 0, self.es, np.nan)
        return np.asarray(
            np.maximum(loss - self.var, 0) / ((1 - level) * es)
            + self.var / es
            + np.log(es)
            - 1
        )


def default_level(members: list[Series], score: str) -> float:
    """Return the level to compare at, among those that every member has.

    It is the nearest to 97.5% if ES can be scored, and otherwise the nearest to 99%.
    """
    with_var = []
    with_var_and_es = []
    for level in members[0].var:
        if all(member.var_at(level) is not None for member in members):
            with_var.append(level)
            if all(member.es_at(level) is not None for member in members):
                with_var_and_es.append(level)
    if with_var_and_es and score != "var":
        return min(with_var_and_es, key=lambda level: abs(level - 0.975))
    return min(with_var, key=lambda level: abs(level - 0.99), default=0.99)


def scores_es(members: list[Series], score: str, level: float) -> bool:
    """Return whether ES is scored together with VaR."""
    if score == "auto":
        return all(member.es_at(level) is not None for member in members)
    return score == "joint"


def is_same_pnl(one: Floats, other: Floats) -> bool:
    """Return whether two P&Ls agree on every day that both have."""
    shared = present(one, other)
    return bool(np.allclose(one[shared], other[shared], rtol=1e-6, atol=0))


def _implied_variance(first: Model, second: Model, used: Flags, level: float) -> float:
    """Return the variance of the daily difference in scores that the forecasts imply.

    Losses are taken to follow a t distribution with 4 degrees of freedom, and a VaR
    between the two models'. Seven points stand for the cells of its tail, and a loss of
    0 for all the rest. The variance over these points is averaged over the `used` days.
    """
    # The tail probability of each point, and of the edges of the cells around them.
    tails = (1 - level) * np.array([3, 1.5, 0.75, 0.35, 0.15, 0.05, 0.01])
    edges = np.clip((1 - level) * np.array([4, 2, 1, 0.5, 0.2, 0.1, 0.02, 0]), 0, 0.5)
    weights = np.append(-np.diff(edges), 1 - edges[0])

    t_points = special.stdtrit(4, 1 - np.minimum(tails, 0.5))
    multiples_of_var = t_points / max(special.stdtrit(4, level), 0.1)
    lower_var = np.abs(np.minimum(first.var, second.var))
    middle_var = np.minimum(np.abs(first.var + second.var) / 2, 1.3 * lower_var)
    losses = np.append(multiples_of_var, 0)[:, None] * middle_var  # (points, days)

    differences = first.scores(losses, level) - second.scores(losses, level)
    differences = differences[:, used]
    return float(np.mean(weights @ (differences - weights @ differences) ** 2))


def _t_tail(t: float, df: int, *, one_sided: bool) -> float:
    """Return the p-value of a t statistic. The one-sided test rejects large ones."""
    if one_sided:
        return float(special.stdtr(df, -t))
    return float(2 * special.stdtr(df, -abs(t)))


def _details(
    loss: Floats,
    models: Mapping[str, Model],
    level: float,
    used: Flags,
    better: str | None,
) -> dict[str, Any]:
    """Return a comparison's details. `better` names the better model, if one is."""
    first, _ = models.values()
    if first.es is None:
        score = "var"
        measures = "VaR"
    else:
        score = "joint"
        measures = "VaR and ES"
    if better:
        conclusion = f"{better} is better"
    else:
        conclusion = "the data cannot tell which is better"
    return {
        "level": level,
        "score": score,
        "mean_scores": {
            name: model.scores(loss, level)[used].mean()
            for name, model in models.items()
        },
        "better": better,
        "conclusion": f"On {measures} at {percent(level)}, {conclusion}.",
    }


def _diebold_mariano(
    loss: Floats, models: Mapping[str, Model], level: float, *, one_sided: bool
) -> Outcome:
    """Test whether two models have the same expected score.

    With d the first model's daily score less the second's, the statistic is
    mean(d) √(n / var(d)). It is positive where the first model is worse. With forecasts
    one day ahead, the small-sample correction gives just this ordinary t statistic.

    A calm year holds few of the large losses that make up most of var(d). So `p_value`
    takes the variance that the forecasts imply, where that is larger than the sample's.
    """
    first, second = models.values()
    differences = first.scores(loss, level) - second.scores(loss, level)
    used = present(differences)
    differences = differences[used]
    n = int(used.sum())
    if n < MIN_DAYS:
        raise NotApplicable(
            f"needs {MIN_DAYS} days with P&L and both models' forecasts", n
        )
    if not np.ptp(differences) and not differences.any():
        raise NotApplicable("the two models score the same on every day", n)

    sample_variance = differences.var(ddof=1)
    implied_variance = _implied_variance(first, second, used, level)
    guarded_variance = max(sample_variance, implied_variance, 1e-300)
    t = differences.mean() * np.sqrt(n / (sample_variance or guarded_variance))
    guarded_t = differences.mean() * np.sqrt(n / guarded_variance)

    better = None
    if _t_tail(abs(guarded_t), n - 1, one_sided=one_sided) <= AMBER_AT:
        first_name, second_name = models
        if t > 0:
            better = second_name
        else:
            better = first_name
    direction = None
    if one_sided:
        direction = direction_of(np.sign(np.mean((second.var - first.var)[used])))
    return Outcome(
        n=n,
        statistic=t,
        finite=PValue(_t_tail(guarded_t, n - 1, one_sided=one_sided), "asymptotic"),
        asymptotic=_t_tail(t, n - 1, one_sided=one_sided),
        direction=direction,
        details=_details(loss, models, level, used, better),
    )


def model_of(series: Series, level: float, *, with_es: bool) -> Model:
    """Return the series' forecasts at this level, or raise `NotApplicable`."""
    if with_es:
        return Model(series.need_var(level), series.need_es(level))
    return Model(series.need_var(level), None)


@method(
    "Comparison of two models",
    Question.COMPARISON,
    inputs=(
        "Two series with the same P&L, and VaR at one level; the joint score also ES"
    ),
    hypothesis="The two models have the same expected score.",
    source=SOURCE,
)
def compare(
    members: Mapping[str, Series], score: Score = "auto", level: OptionalLevel = None
) -> Outcome:
    """Says which of two models of one P&L forecasts better, or that the data cannot
    tell.
    """
    if len(members) != 2:
        raise NotApplicable("needs exactly two series")
    first, second = members.values()
    if len(first) != len(second):
        raise ParameterError(
            "the series of a group must cover the same days; mark missing ones with NaN"
        )
    pnl = first.need_pnl()
    other_pnl = second.need_pnl()
    shared = present(pnl, other_pnl)
    if not is_same_pnl(pnl, other_pnl):
        raise NotApplicable("the two series must have the same P&L", int(shared.sum()))

    if level is None:
        level = default_level([first, second], score)
    with_es = scores_es([first, second], score, level)
    models = {
        str(name): model_of(series, level, with_es=with_es)
        for name, series in members.items()
    }
    loss = np.where(shared, -pnl, np.nan)
    return _diebold_mariano(loss, models, level, one_sided=False)


def filtered_simulation(loss: Floats, level: float) -> tuple[Floats, Floats]:
    """Return each day's VaR and ES by filtered historical simulation.

    The scenarios are up to 250 earlier losses, each rescaled from its own day's
    volatility to today's. The forecasts are NaN on missing days, and on the first
    `WARM_UP` days that have a loss.
    """
    var, es = np.full((2, len(loss)), np.nan)
    known_days = np.flatnonzero(present(loss))
    known = loss[known_days]
    if len(known) <= WARM_UP:
        return var, es
    first_variance = np.mean(known[:WARM_UP] ** 2)
    if not first_variance:
        return var, es

    variances = [first_variance]
    for square in (known[:-1] ** 2).tolist():
        variances.append(DECAY * variances[-1] + (1 - DECAY) * square)
    sigma = np.sqrt(np.maximum(variances, first_variance * 1e-12))

    # One row of scenarios for each forecast. Padding fills the early rows, and sorts
    # to their ends.
    padded = np.concatenate([np.full(SCENARIOS, -np.inf), known / sigma])
    scenarios = sliding_window_view(padded[:-1], SCENARIOS)[WARM_UP:]
    worst_first = -np.sort(-scenarios, axis=1)
    scenario_count = np.minimum(np.arange(WARM_UP, len(known)), SCENARIOS)
    tail_count = ((scenario_count + 1) * (1 - level)).round().astype(int)
    tail_count = np.maximum(tail_count, 1)
    running_sums = np.cumsum(worst_first[:, : tail_count.max()], axis=1)

    rows = np.arange(len(scenario_count))
    forecast_days = known_days[WARM_UP:]
    var[forecast_days] = sigma[WARM_UP:] * worst_first[rows, tail_count - 1]
    es[forecast_days] = (
        sigma[WARM_UP:] * running_sums[rows, tail_count - 1] / tail_count
    )
    return var, es


@method(
    "Benchmark against a plain model",
    Question.COMPARISON,
    inputs=(
        "P&L, and VaR at one level; the joint score also ES. "
        f"The first {WARM_UP} days only start the benchmark"
    ),
    hypothesis=(
        "The bank's model scores no worse than filtered historical simulation on the "
        "earlier P&L."
    ),
    source="Berkowitz and O'Brien (2002); Nolde and Ziegel (2017)",
)
def benchmark(
    series: Series, score: Score = "auto", level: OptionalLevel = None
) -> Outcome:
    """Asks whether a plain model, made from the desk's earlier P&L alone, beats the
    bank's.
    """
    loss = -series.need_pnl()
    if level is None:
        level = default_level([series], score)
    with_es = scores_es([series], score, level)
    var, es = filtered_simulation(loss, level)
    benchmark_es = None
    if with_es:
        benchmark_es = es
    models = {
        "the bank's model": model_of(series, level, with_es=with_es),
        "the benchmark": Model(var, benchmark_es),
    }
    return _diebold_mariano(loss, models, level, one_sided=True)
