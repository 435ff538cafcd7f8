"""A ranking of several models of one P&L, in words."""

from collections.abc import Sequence

from backtests.ranking import RankedModel, Ranking
from backtests.series import percent
from tailwatch.wording.display import counted, p_text

RANKING_COLUMNS = ("Rank", "Model", "Mean score", "Against the best", "p-value")


def ranking_title(ranking: Ranking) -> str:
    """Return a line that says what was scored, and on how many days."""
    measures = "VaR"
    if ranking.scores_es:
        measures = "VaR and ES"
    return (
        f"{len(ranking.models)} models of one P&L, by {measures} at "
        f"{percent(ranking.level)} on {counted(ranking.days, 'shared day')}"
    )


def ranking_rows(ranking: Ranking) -> list[list[object]]:
    """Return each model's cells under `RANKING_COLUMNS`, the best first."""
    return [
        [
            place,
            model.name,
            f"{model.mean_score:,.6g}",
            _standing(model),
            p_text(model.p_value),
        ]
        for place, model in enumerate(ranking.models, start=1)
    ]


def _standing(model: RankedModel) -> str:
    """Return how a model stands against the best."""
    if model.p_value is None:
        return "best"
    if model.is_clearly_worse:
        return "clearly worse"
    return "not clearly worse"


def ranking_conclusion(ranking: Ranking) -> str:
    """Return whether the best model is clearly better, and how to read the table."""
    best, *others = ranking.models
    beaten = [model.name for model in others if model.is_clearly_worse]
    close = [model.name for model in others if not model.is_clearly_worse]
    if not close:
        words = f"{best.name} is clearly better than {_joined(beaten, 'and')}."
    else:
        words = (
            f"No model is clearly the best. {best.name} ranks first, but the data "
            f"cannot tell it from {_joined(close, 'or')}."
        )
        if beaten:
            words += f" It is clearly better than {_joined(beaten, 'and')}."
    if len(others) > 1:
        words += f" This allows for comparing {len(ranking.models)} models."
    return f"{words} A lower score is better, and even the best model may be unsound."


def _joined(names: Sequence[str], conjunction: str) -> str:
    """Return names as in "a, b and c"."""
    *leading, last = names
    if not leading:
        return last
    return f"{', '.join(leading)} {conjunction} {last}"
