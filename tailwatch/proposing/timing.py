"""Settles which days a table's forecasts are for."""

from collections.abc import Sequence

import numpy as np

from tailwatch.proposals import Answer, Question, Setting, Topic
from tailwatch.proposing import meanings
from tailwatch.proposing.candidates import Candidate, Evidence
from tailwatch.proposing.draft import Draft
from tailwatch.proposing.hints import Sign
from tailwatch.proposing.layout import runs_forward
from tailwatch.reading.grid import listed


def weigh_timing(
    evidence: Evidence,
    pnl: Candidate,
    sign: Sign | None,
    risks: Sequence[Candidate],
    draft: Draft,
) -> None:
    """Add which days the VaR columns in `risks` are for, if that is in doubt."""
    options = evidence.options
    if all(risk.is_lone for risk in risks) and not options.lone_forecast:
        _weigh_lone_var(evidence, pnl, sign or Sign.PROFIT, risks[0], draft)
    elif sign and not options.forecasts_dated:
        _weigh_lag(evidence, pnl, sign, risks[0], draft)


def _weigh_lone_var(
    evidence: Evidence, pnl: Candidate, sign: Sign, var: Candidate, draft: Draft
) -> None:
    every_day = Setting(option="lone_forecast", value="every_day")
    flags = evidence.flags_of(pnl, sign, var.as_risk)
    if flags:
        reason = (
            f"VaR stands in one cell only, and {listed(flags[:1])} compares every "
            "day with it."
        )
        draft.choose(every_day, reason)
        return
    answers = [
        Answer(
            label="Every day",
            meaning=meanings.of_sign(pnl, sign, var),
            settings=[every_day],
        ),
        Answer(
            label="Only its own day",
            meaning="Every other day is missing, which may count as an exception.",
            settings=[Setting(option="lone_forecast", value="own_day")],
        ),
    ]
    text = f"{var} stands in one cell only. Which days is it for?"
    draft.ask(Question(topic=Topic.OPTION, text=text, answers=answers))


def _weigh_lag(
    evidence: Evidence, pnl: Candidate, sign: Sign, var: Candidate, draft: Draft
) -> None:
    """Choose `origin` if the flags compare each loss with the day before's VaR."""
    dates = [each for each in evidence.exhibit.columns if each.field == "date"]
    if not (evidence.flags and dates) or evidence.has_portfolios:
        return
    if runs_forward(dates[0]):
        day_before = np.append(np.nan, var.as_risk[:-1])
    else:
        day_before = np.append(var.as_risk[1:], np.nan)
    profit = sign.value * pnl.values
    known = np.isfinite(profit + day_before + var.as_risk)
    lagged = (-profit > day_before)[known]
    if np.array_equal(lagged, (-profit > var.as_risk)[known]):
        return
    for column, flags in evidence.flags.items():
        if lagged.any() and np.array_equal(flags[known], lagged):
            reason = (
                f"The column {listed([column])} compares each loss with the VaR of "
                "the day before."
            )
            draft.choose(Setting(option="forecasts_dated", value="origin"), reason)
            return
