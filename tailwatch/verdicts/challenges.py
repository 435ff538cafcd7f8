"""Sets a challenger against the portfolio that it challenges."""

from datetime import date

from backtests.comparison import is_same_pnl
from backtests.ranking import Ranking, rank_models
from backtests.result import NotApplicable
from backtests.series import present
from tailwatch.days.columns import Days
from tailwatch.schemas.models import Challenge, Scores
from tailwatch.wording.display import counted
from tailwatch.wording.ranking import ranking_conclusion


def challenge_of(
    challenged: str, days: Days, challenger: str, its_rows: Days
) -> Challenge:
    """Return which of two models forecasts better on the challenged one's `days`."""
    its_days = its_rows[its_rows.among(days.dates.tolist())].including(days.dates)
    if its_days.series().pnl is None or days.series().pnl is None:
        summary = "The two cannot be compared, since one has no P&L in this period."
        return Challenge(challenger=challenger, summary=summary)

    differing = _differing_dates(days, its_days)
    if differing:
        summary = (
            f"The two P&Ls differ on {counted(len(differing), 'day')}, first on "
            f"{differing[0]}. Models can be compared only on one P&L."
        )
        return Challenge(
            challenger=challenger, summary=summary, differing_days=len(differing)
        )

    members = {challenged: days.series(), challenger: its_days.series()}
    try:
        ranking = rank_models(members)
    except NotApplicable as error:
        summary = f"The two cannot be compared yet: the comparison {error}."
        return Challenge(challenger=challenger, summary=summary)
    better = None
    if ranking.best_is_clear:
        better = ranking.best.name
    return Challenge(
        challenger=challenger,
        summary=_summary(ranking, days),
        better=better,
        scores=_scores(ranking, challenged, challenger),
    )


def _differing_dates(one: Days, other: Days) -> list[date]:
    """Return the dates on which two portfolios with the same dates differ in P&L."""
    pnl = one.series().need_pnl()
    other_pnl = other.series().need_pnl()
    if is_same_pnl(pnl, other_pnl):
        return []
    return [
        day
        for row, day in enumerate(one.dates.tolist())
        if not is_same_pnl(pnl[row : row + 1], other_pnl[row : row + 1])
    ]


def _summary(ranking: Ranking, days: Days) -> str:
    """Return the conclusion, with a warning if some days could not be scored.

    A model could otherwise win unseen by leaving out its worst days.
    """
    words = ranking_conclusion(ranking)
    left_out = int(present(days.series().need_pnl()).sum()) - ranking.days
    if left_out:
        words += (
            f" This leaves out {counted(left_out, 'day')} for which one of the two "
            "lacks figures."
        )
    return words


def _scores(ranking: Ranking, challenged: str, challenger: str) -> Scores:
    """Return the figures of a ranking of two models."""
    means = {model.name: model.mean_score for model in ranking.models}
    return Scores(
        level=ranking.level,
        scores_es=ranking.scores_es,
        days=ranking.days,
        challenged=means[challenged],
        challenger=means[challenger],
        p_value=ranking.models[-1].p_value,
    )
