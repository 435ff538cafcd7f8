"""Picks the column of P&L, and settles its sign."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from backtests.series import present
from tailwatch.days.fields import PNLS
from tailwatch.days.ranks import rank_correlation
from tailwatch.proposals import Setting, column_setting
from tailwatch.proposing.candidates import Candidate, Evidence, exceptions
from tailwatch.proposing.hints import Sign
from tailwatch.reading.amounts import MOST_RATIO
from tailwatch.reading.evidence import VAR_PER_PNL
from tailwatch.reading.flags import FEWEST_DAYS
from tailwatch.reading.grid import listed
from tailwatch.reading.names import Family, Rank, labelled, meaning_of, squash

# An expected return is at least so many times smaller than the outcome.
_LEAST_PNL_PER_MEAN = 4


class SignShown(NamedTuple):
    """The sign of a P&L, and what shows it."""

    sign: Sign
    reason: str


def possible_pnls(evidence: Evidence) -> list[Candidate]:
    """Return the P&Ls that are read already, or else the columns that could be one."""
    settled = [
        each
        for each in evidence.candidates
        if each.is_settled and each.column.field in PNLS.values()
    ]
    if any(each.column.field == "pnl" for each in settled):
        return settled
    open_ones = open_pnls(evidence)
    # Beside an actual P&L, only a name can tell that another is the hypothetical one.
    if settled:
        return [each for each in open_ones if _is_hypothetical(each)] or settled
    return open_ones


def open_pnls(evidence: Evidence) -> list[Candidate]:
    """Return the columns that are not read, and could be a P&L."""
    return [
        each for each in evidence.candidates if not each.is_settled and _may_be(each)
    ]


def rivals_of(
    pnl: Candidate, risks: Sequence[Candidate], evidence: Evidence
) -> list[Candidate]:
    """Return the columns that the file shows to be the P&L, in place of the one read.

    Either only they are of the size of the VaR, or the file's flags are theirs and the
    other has a vague name such as "return".
    """
    meaning = pnl.column.meaning
    if pnl.column.given or meaning is None or meaning.field != "pnl":
        return []
    others = open_pnls(evidence)
    if not _fits_a_risk(pnl, risks):
        return [each for each in others if _fits_a_risk(each, risks)]
    if meaning.rank == Rank.LOOSE and not _flagged_signs(pnl, risks, evidence):
        return [each for each in others if _flagged_signs(each, risks, evidence)]
    return []


def _fits_a_risk(pnl: Candidate, risks: Sequence[Candidate]) -> bool:
    return any(size_ratio(pnl, risk) < MOST_RATIO for risk in risks)


def _may_be(candidate: Candidate) -> bool:
    hints = candidate.hints
    if hints.is_another_figure or hints.lookback or hints.measure == "es":
        return False
    if field_of(candidate) == "theoretical_pnl":
        return False
    if candidate.is_short:
        return hints.sign is not None and hints.measure is None
    return candidate.shape == Family.PNL


def _is_hypothetical(candidate: Candidate) -> bool:
    return "hypo" in squash(candidate.column.header)


def field_of(pnl: Candidate) -> str:
    """Return which of the P&Ls a column is named as. By default it is "pnl"."""
    header = pnl.column.header
    meanings = [pnl.column.meaning, meaning_of(header)]
    meanings += [meaning for _, meaning in labelled(header)]
    for meaning in meanings:
        if meaning and meaning.family == Family.PNL:
            return meaning.field
    return "pnl"


def size_ratio(pnl: Candidate, risk: Candidate) -> float:
    """Return by what factor a VaR's size is off from what this P&L would suggest."""
    if pnl.is_short:
        return 1.0
    ratio = risk.size / (VAR_PER_PNL * pnl.size)
    return max(ratio, 1 / ratio)


def is_mean_forecast(candidate: Candidate, pnl: Candidate) -> bool:
    """Return whether a column is a model's expected return, and not an outcome."""
    is_small = candidate.size * _LEAST_PNL_PER_MEAN < pnl.size
    return candidate.hints.is_forecast and is_small


def likeliest(
    pnls: Sequence[Candidate], risks: Sequence[Candidate], evidence: Evidence
) -> list[Candidate]:
    """Return the P&Ls that no evidence tells apart. The weightiest is applied first."""

    def is_flagged(pnl: Candidate) -> bool:
        return any(_flagged_signs(pnl, risks, evidence))

    tests = (
        lambda pnl: _fits_a_risk(pnl, risks),
        _is_hypothetical,
        is_flagged,
        lambda pnl: any(
            evidence.is_flagged_exactly(pnl, each.as_risk) for each in risks
        ),
        lambda pnl: not pnl.hints.is_forecast,
        lambda pnl: pnl.hints.sign is not None,
    )
    best = list(pnls)
    for test in tests:
        best = list(filter(test, best)) or best
    distinct: list[Candidate] = []
    for pnl in best:
        if not any(map(pnl.repeats, distinct)):
            distinct.append(pnl)
    return distinct


def sign_of(
    pnl: Candidate, risks: Sequence[Candidate], evidence: Evidence
) -> SignShown | None:
    """Return the sign of a P&L, or None if nothing shows it."""
    meaning = pnl.column.meaning
    if meaning and meaning.loss and pnl.column.given:
        return SignShown(Sign.LOSS, "You named it as losses.")
    declared = evidence.options.pnl_sign
    if declared and pnl.hints.sign is not Sign.LOSS:
        return SignShown(
            Sign[declared.upper()], f"You said that {declared} is positive."
        )
    flagged = _flagged_signs(pnl, risks, evidence)
    if len(flagged) == 1:
        return flagged[0]
    if pnl.hints.sign is Sign.LOSS and not pnl.column.given:
        return SignShown(Sign.LOSS, "Its name says that it holds losses.")
    if pnl.hints.sign or pnl.is_settled:
        return SignShown(Sign.PROFIT, "Its name says that it holds profits or returns.")
    return _sign_by_pits(pnl, evidence) or _sign_by_tail(pnl, risks)


def _flagged_signs(
    pnl: Candidate, risks: Sequence[Candidate], evidence: Evidence
) -> list[SignShown]:
    """Return each sign under which the file's own flags mark the exceptions."""
    signs = []
    for sign, side in ((Sign.PROFIT, "falls"), (Sign.LOSS, "rises")):
        columns = [
            column
            for risk in risks
            for column in evidence.flags_of(pnl, sign, risk.as_risk)
        ]
        if columns:
            reason = (
                f"The column {listed(columns[:1])} flags the days on which it {side} "
                f"past VaR, so {sign.name.lower()} is positive."
            )
            signs.append(SignShown(sign, reason))
    return signs


def _sign_by_pits(pnl: Candidate, evidence: Evidence) -> SignShown | None:
    """Return the sign that the PITs show, if the sender has said which way they run."""
    declared = evidence.options.pit_orientation
    for sign in Sign:
        if declared and pit_orientation(pnl, sign, evidence) == declared:
            reason = (
                f"The PITs run as you said only if {sign.name.lower()} is positive."
            )
            return SignShown(sign, reason)
    return None


def _sign_by_tail(pnl: Candidate, risks: Sequence[Candidate]) -> SignShown | None:
    """Return profit if every VaR is a quantile of the column's lower tail.

    A count of exceptions never chooses a sign. Here it can only leave the question
    open, if the other tail is clearly the heavier one.
    """
    if not risks or not all(risk.is_negative for risk in risks):
        return None
    below, _ = exceptions(pnl, Sign.PROFIT, risks[0])
    above, _ = exceptions(pnl, Sign.LOSS, risks[0])
    if above - below > math.sqrt(above + below):
        return None
    return SignShown(Sign.PROFIT, "VaR is negative, so the bad days are its low ones.")


def pits_of(pnl: Candidate, evidence: Evidence) -> Candidate | None:
    """Return the column of PITs: one that is read, or the one that follows the P&L."""
    for each in evidence.candidates:
        if each.is_settled and each.column.field == "pit":
            return each
    found = [
        each
        for each in evidence.candidates
        if not each.is_settled
        and each.shape == Family.PIT
        and abs(_correlation(each, pnl)) > 0.8
    ]
    if len(found) == 1:
        return found[0]
    return None


def pit_orientation(pnl: Candidate, sign: Sign, evidence: Evidence) -> str | None:
    """Return which way the PITs run if the P&L has this sign, where that is clear."""
    pits = pits_of(pnl, evidence)
    if pits is None:
        return None
    with_profit = sign.value * _correlation(pits, pnl)
    if with_profit > 0.5:
        return "pnl"
    if with_profit < -0.5:
        return "loss"
    return None


def _correlation(one: Candidate, other: Candidate) -> float:
    both = present(one.values, other.values)
    if both.sum() < FEWEST_DAYS:
        return 0.0
    return rank_correlation(one.values[both], other.values[both])


def pnl_setting(pnl: Candidate, sign: Sign, owner: str | None) -> Setting:
    """Return the setting that names a column as a P&L with this sign."""
    field = field_of(pnl)
    if sign is Sign.LOSS:
        field = field.replace("pnl", "loss")
    return column_setting(pnl.column.name, field, owner)
