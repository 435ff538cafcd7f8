"""Picks the columns that are a VaR or an ES, and says whose each one is."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from backtests.series import present
from tailwatch.days.fields import risk_field
from tailwatch.proposing.candidates import Candidate, Evidence
from tailwatch.proposing.hints import Sign, labels_of, words_of
from tailwatch.proposing.outcomes import size_ratio
from tailwatch.reading.amounts import MOST_RATIO
from tailwatch.reading.evidence import MOST_SIZE_RATIO, VAR_PER_PNL
from tailwatch.reading.names import Family, Rank

# A daily VaR is less than so many times what its P&L suggests, and one for twenty
# days is more.
_MOST_DAILY_RATIO = 2.5


def measure_of(risk: Candidate) -> str:
    """Return "var" or "es"."""
    if risk.column.family == Family.RISK and risk.column.field:
        return risk.column.field.partition("_")[0]
    return risk.hints.measure or "var"


def possible_risks(evidence: Evidence, pnls: Sequence[Candidate]) -> list[Candidate]:
    """Return the columns that are read as a VaR or ES, and those that could be.

    A column counts by its values alone only if no name says VaR, and a P&L of its size
    stands beside it. So a table of prices has none.
    """
    settled = [
        each
        for each in evidence.candidates
        if each.is_settled and each.column.family == Family.RISK
    ]
    open_ones = [
        each
        for each in evidence.candidates
        if not each.is_settled and each not in pnls and _may_be(each, pnls)
    ]
    named = [each for each in open_ones if each.hints.measure]
    found = settled + [each for each in named if not _is_displaced(each, settled)]
    if not any(measure_of(each) == "var" for each in found):
        found += _unnamed_risks(open_ones, pnls, evidence)
    return [each for each in evidence.candidates if each in found]


def _may_be(candidate: Candidate, pnls: Sequence[Candidate]) -> bool:
    hints = candidate.hints
    meaning = candidate.column.meaning
    if hints.is_another_figure or (meaning and meaning.family != Family.RISK):
        return False
    if "10" in words_of(candidate.column.header) and hints.level.value not in (
        None,
        0.9,
    ):
        return False  # most likely a ten-day figure, as in "VaR(99,10)"
    if not (candidate.is_short or candidate.shape == Family.RISK):
        return False
    if hints.lookback:
        most = _MOST_DAILY_RATIO * VAR_PER_PNL
        return any(
            not pnl.is_short and candidate.size < most * pnl.size for pnl in pnls
        )
    return not pnls or any(size_ratio(pnl, candidate) < MOST_RATIO for pnl in pnls)


def _is_displaced(risk: Candidate, settled: Sequence[Candidate]) -> bool:
    """Return whether the sender, or a plain name, has given this figure already."""
    plain = [
        each.column.field or ""
        for each in settled
        if each.column.meaning and each.column.meaning.rank < Rank.LOOSE
    ]
    level = risk.hints.level.value
    if level:
        return risk_field(measure_of(risk), level) in plain
    return any(field.startswith(measure_of(risk)) for field in plain)


def _unnamed_risks(
    open_ones: Sequence[Candidate], pnls: Sequence[Candidate], evidence: Evidence
) -> list[Candidate]:
    """Return the columns with the shape and size of a VaR, or the best of them."""
    fitting = [
        each
        for each in open_ones
        if not (each.hints.measure or each.is_short or each.is_lone)
        and (np.ptp(each.known) > 0 or each.hints.level.value)
        and any(size_ratio(pnl, each) < MOST_SIZE_RATIO for pnl in pnls)
    ]
    with_levels = [each for each in fitting if each.hints.level.value]
    flagged = [each for each in fitting if is_flagged(each, pnls, evidence)]
    return with_levels or flagged or fitting


def is_flagged(risk: Candidate, pnls: Sequence[Candidate], evidence: Evidence) -> bool:
    """Return whether the file's own flags mark the days that pass this column."""
    return any(
        evidence.flags_of(pnl, sign, risk.as_risk) for pnl in pnls for sign in Sign
    )


def on_side_of_gains(risks: Sequence[Candidate], sign: Sign) -> list[Candidate]:
    """Return the columns that are the other end of a forecast with two tails.

    One end is below zero and one above, and their names mirror each other, as 1% and
    99% or "lower" and "upper" do. Two models that only differ in sign do not.
    """
    below = [each for each in risks if each.is_negative and _is_lower_end(each)]
    above = [each for each in risks if not each.is_negative and _is_upper_end(each)]
    if not any(
        measure_of(one) == measure_of(other) for one in below for other in above
    ):
        return []
    gains = below
    if sign is Sign.PROFIT:
        gains = above
    return [each for each in gains if not each.is_settled]


def _is_lower_end(risk: Candidate) -> bool:
    words = set(words_of(risk.column.header.casefold()))
    is_named_so = not words.isdisjoint(("lower", "low", "left", "long", "down"))
    return risk.hints.level.lower_tail or is_named_so


def _is_upper_end(risk: Candidate) -> bool:
    return not _is_lower_end(risk)


def covers(es: Candidate, var: Candidate) -> bool:
    """Return whether an ES is never below a VaR, as it must be at the same level."""
    both = present(es.values, var.values)
    return bool((es.as_risk[both] >= var.as_risk[both]).all())


def labels_by_column(candidates: Sequence[Candidate]) -> dict[Candidate, str]:
    """Return what sets each column apart: its desk, or else its own words."""
    if not candidates:
        return {}
    labels = labels_of([each.column.header or each.column.name for each in candidates])
    return {
        each: each.column.owner or label
        for each, label in zip(candidates, labels, strict=True)
    }


def models_of(levels: Mapping[Candidate, float | None]) -> dict[Candidate, str]:
    """Return the model of each VaR and ES, or nothing if they are all of one model.

    There are several if two columns claim one field. A model is named by the words
    that set its columns apart, or by the whole header where those do not suffice.
    """
    claims = Counter((measure_of(risk), level) for risk, level in levels.items())
    if not any(count > 1 for (kind, _), count in claims.items() if kind == "var"):
        return {}
    labels = labels_by_column(list(levels))
    uses = Counter((labels[risk], measure_of(risk), levels[risk]) for risk in levels)
    models = {}
    for risk, label in labels.items():
        if uses[label, measure_of(risk), levels[risk]] > 1:
            label = " ".join(words_of(risk.column.name))[:60].strip()
        elif not any(map(str.isalpha, label)):
            label = f"VaR {label}".strip()
        models[risk] = label or risk.column.name_by_position
    return models
