"""Finds what gives a VaR's confidence level. Its rate of exceptions never does."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from backtests.series import percent, present
from tailwatch.proposing.candidates import Candidate, Evidence
from tailwatch.proposing.hints import (
    USUAL_LEVELS,
    Sign,
    hints_in,
    is_credible,
    levels_in,
    names_levels,
)
from tailwatch.proposing.outcomes import pit_orientation, pits_of
from tailwatch.reading.grid import listed, text_of
from tailwatch.reading.levels import NUMBER, level_of


class LevelShown(NamedTuple):
    """A confidence level, and what shows it."""

    level: float
    reason: str


def level_in_name(risk: Candidate, risks: Sequence[Candidate]) -> LevelShown | None:
    """Return the level that a column's own name gives."""
    level = risk.hints.level.value
    if risk.column.field and risk.column.meaning and "_" in risk.column.field:
        level = float(risk.column.field.partition("_")[2]) / 100
    if level is None:
        return _level_as_tail(risk, risks)
    reason = f"Its name gives the level {percent(level)}."
    if risk.hints.lookback:
        reason += (
            f" Its size is that of one day, so the {risk.hints.lookback} days are "
            "the lookback."
        )
    return LevelShown(round(level, 6), reason)


def _level_as_tail(risk: Candidate, risks: Sequence[Candidate]) -> LevelShown | None:
    """Return the level of a name such as "VaR_1", if "VaR_5" beside it is smaller.

    Were those numbers horizons, the second would be the larger.
    """
    pattern = re.sub(r"\d+", "#", risk.column.header)
    sizes = {
        "".join(re.findall(r"\d+", other.column.header)): other.size
        for other in risks
        if re.sub(r"\d+", "#", other.column.header) == pattern
    }
    if not {"1", "5"} <= sizes.keys() <= {"1", "5", "10"} or sizes["1"] <= sizes["5"]:
        return None
    tail = int("".join(re.findall(r"\d+", risk.column.header)))
    reason = f"It falls as the number in its name rises, so that is a tail of {tail}%."
    return LevelShown(1 - tail / 100, reason)


def level_beside(
    risk: Candidate, pnl: Candidate | None, sign: Sign | None, evidence: Evidence
) -> LevelShown | None:
    """Return the level that the rest of the file gives a VaR, if it all agrees."""
    shown = _levels_in_columns(evidence) + _levels_in_captions(evidence)
    if pnl and sign:
        shown = _levels_of_flags(risk, pnl, sign, evidence) + shown
        shown += _levels_of_pits(risk, pnl, sign, evidence)
    if len({round(each.level, 6) for each in shown}) == 1:
        return shown[0]
    return None


def _levels_in_columns(evidence: Evidence) -> list[LevelShown]:
    shown = []
    for column in evidence.exhibit.columns:
        if not (column.is_unknown and names_levels(column.header)):
            continue
        texts = set(map(text_of, column.sample)) - {""}
        if len(texts) != 1:
            continue
        level = level_of(NUMBER.findall(texts.pop()[:20]), surely_a_level=True).value
        if level and is_credible(level):
            reason = f"The column {listed([column])} gives the level {percent(level)}."
            shown.append(LevelShown(level, reason))
    return shown


def _levels_in_captions(evidence: Evidence) -> list[LevelShown]:
    places = {
        "The table's title": evidence.exhibit.captions,
        "The file's name": [evidence.options.file_name or ""],
    }
    return [
        LevelShown(level, f"{place} gives the level {percent(level)}.")
        for place, texts in places.items()
        for level in levels_in(texts)
    ]


def _levels_of_flags(
    risk: Candidate, pnl: Candidate, sign: Sign, evidence: Evidence
) -> list[LevelShown]:
    shown = []
    for column in evidence.flags_of(pnl, sign, risk.as_risk):
        level = hints_in(column.header).level.value
        if level:
            reason = f"The column {listed([column])} flags its exceptions."
            shown.append(LevelShown(level, reason))
    return shown


def _levels_of_pits(
    risk: Candidate, pnl: Candidate, sign: Sign, evidence: Evidence
) -> list[LevelShown]:
    """Return the one usual level that the PITs pass just when the loss passes VaR."""
    pits = pits_of(pnl, evidence)
    orientation = pit_orientation(pnl, sign, evidence)
    if pits is None or orientation is None:
        return []
    known = present(pits.values, pnl.values, risk.values)
    values = pits.values[known]
    if orientation == "pnl":
        values = 1 - values
    passed = (-sign.value * pnl.values > risk.as_risk)[known]
    fitting = [each for each in USUAL_LEVELS if np.array_equal(values > each, passed)]
    if len(fitting) != 1 or not passed.any():
        return []
    reason = f"The PITs pass {percent(fitting[0])} just when the loss passes it."
    return [LevelShown(fitting[0], reason)]
