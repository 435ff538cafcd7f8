"""Settles signs and orientation, and refuses files that clearly use other ones.

This is the only place where a value is flipped. A flipped PIT or VaR would turn a red
desk green, so nothing is ever flipped on a guess.
"""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from enum import Enum, auto

import numpy as np
from scipy import special

from backtests.series import Flags, Floats, present
from backtests.tails import capped_ratio
from tailwatch.days.columns import Days
from tailwatch.days.fields import CAPITAL_FIELDS, PNL_FIELDS, Values, split_field
from tailwatch.days.portfolio import PortfolioState
from tailwatch.days.ranks import rank_correlation
from tailwatch.intake.validation import Filing, fields_of
from tailwatch.problems import shown
from tailwatch.reading.faults import Faults
from tailwatch.reading.records import Part, Record
from tailwatch.remedies import Step

# Fewer rows than this say little by themselves, and are checked against the history.
FEW = 5
# So many stored days make a history to check against.
HISTORY_DAYS = 20
# What holds on this share of the days is taken to hold throughout.
NEARLY_ALL = 0.8
# A PIT above this is likelier to be in percent than to be a probability gone wrong.
LEAST_PERCENT = 2


class Direction(Enum):
    """Which way PITs run. Ours rise with the loss."""

    WITH_LOSS = auto()
    AGAINST_LOSS = auto()
    UNCLEAR = auto()


def orient(
    filing: Filing, portfolio: PortfolioState, part: Part, faults: Faults
) -> dict[date, Values]:
    """Return each day's values in our conventions.

    A PIT that is out of range for the portfolio's scale is left out, and is a fault.
    """
    in_percent = portfolio.pit_scale == "percent" and not part.pit_in_percent_signs
    if in_percent:
        _check_pits_are_percent(filing, portfolio, faults)
    else:
        _check_pits_are_probabilities(filing, portfolio, faults)
    negated = _negated_fields(filing, portfolio, part)
    flip_pit = portfolio.pit_orientation == "pnl"
    if not (negated or flip_pit or in_percent):
        return {day: record.values for day, record in filing.items()}

    pit_divisor = 100 if in_percent else 1
    days = {}
    for day, record in filing.items():
        values = record.values.copy()
        for name in negated:
            if name in values:
                # Subtracting from zero never gives -0.0.
                values[name] = 0.0 - values[name]
        if "pit" in values:
            # This is done in decimal, since in binary 1 − 0.07 is not 0.93.
            pit = Decimal(repr(values["pit"])) / pit_divisor
            if flip_pit:
                pit = 1 - pit
            values["pit"] = float(pit)
        days[day] = values
    return days


def _negated_fields(filing: Filing, portfolio: PortfolioState, part: Part) -> set[str]:
    """Return the fields of a filing that were sent with the opposite sign to ours."""
    fields = fields_of(filing)
    if portfolio.pnl_sign == "loss":
        negated = fields.intersection(PNL_FIELDS)
    else:
        negated = set(part.losses)
    negated.update(part.negatives)
    if portfolio.risk_sign == "negative":
        negated.update(filter(split_field, fields))
        negated.update(fields.intersection(CAPITAL_FIELDS))
    return negated


def suggest_switching(
    portfolio: PortfolioState, setting: str, one: str, other: str
) -> tuple[str, Step]:
    """Return a remedy, and its step, that switch a setting between its two values."""
    suggested = one
    if getattr(portfolio, setting) == one:
        suggested = other
    step = Step(option=setting, values=[suggested], portfolio=shown(portfolio.id, 100))
    return f"If that is your convention, {step}.", step


def _records_with_pits(filing: Filing) -> list[Record]:
    """Return the records of a filing that hold a PIT."""
    return [record for record in filing.values() if "pit" in record.values]


def _check_pits_are_percent(
    filing: Filing, portfolio: PortfolioState, faults: Faults
) -> None:
    """Add a fault if there are several PITs, and none of them is above 1."""
    records = _records_with_pits(filing)
    if len(records) < FEW or any(record.values["pit"] > 1 for record in records):
        return
    message = "The PITs seem to run from 0 to 1, not to 100."
    remedy, step = suggest_switching(portfolio, "pit_scale", "unit", "percent")
    first = records[0]
    faults.add(first.row, "pit", first.values["pit"], message, remedy, step)


def _check_pits_are_probabilities(
    filing: Filing, portfolio: PortfolioState, faults: Faults
) -> None:
    """Take out each PIT above 1, with a fault for each, or one if most are above 1.

    Percent is suggested only if most of the PITs are well above 1. A stray 1.02 is an
    error, and dividing every PIT by 100 would hide the bad days.
    """
    records = _records_with_pits(filing)
    above_one = [record for record in records if record.values["pit"] > 1]
    if not above_one:
        return
    well_above = sum(record.values["pit"] > LEAST_PERCENT for record in above_one)
    if 2 * well_above <= len(records):
        message = "The PIT is outside [0, 1]."
        remedy = "Correct it, or leave it empty if it is missing."
        for record in above_one:
            faults.add(record.row, "pit", record.values.pop("pit"), message, remedy)
        return
    if len(above_one) >= FEW:
        message = "The PITs seem to be in percent, from 0 to 100."
        reported = above_one[:1]
    else:
        message = "The PIT is outside [0, 1]; it may be in percent."
        reported = above_one
    remedy, step = suggest_switching(portfolio, "pit_scale", "unit", "percent")
    remedy = f"Send probabilities. {remedy}"
    for record in reported:
        faults.add(record.row, "pit", record.values["pit"], message, remedy, step)
    for record in above_one:
        del record.values["pit"]


def check_signs(
    filing: Filing,
    sent: Mapping[date, Values],
    past: Days,
    portfolio: PortfolioState,
    faults: Faults,
) -> bool:
    """Return False, and add one fault, if a VaR or ES has the wrong sign throughout.

    `sent` holds the filing's values in our conventions, and `past` the stored days.
    """
    for name in sorted(filter(split_field, set().union(*sent.values()))):
        days = [day for day, values in sent.items() if name in values]
        negative = [day for day in days if sent[day][name] < 0]
        if len(negative) < NEARLY_ALL * len(days):
            continue
        are_few = len(days) < FEW
        deepest = min(sent[day][name] for day in negative)
        if are_few and _is_a_true_dip(deepest, past.column(name)):
            continue
        seen = "negative" if portfolio.risk_sign == "positive" else "positive"
        message = (
            f"The sign is {seen} throughout, and the portfolio declares "
            f"{portfolio.risk_sign} VaR and ES."
        )
        remedy, step = suggest_switching(portfolio, "risk_sign", "positive", "negative")
        if portfolio.risk_sign == "positive" and _has_positive_risk(sent):
            remedy += f" If only this column is negative, name it as -{name}."
        if are_few:
            remedy += " If it is truly below zero, send it with the days before it."
        record = filing[negative[0]]
        faults.add(record.row, name, record.values[name], message, remedy, step)
        return False
    return True


def _has_positive_risk(sent: Mapping[date, Values]) -> bool:
    """Return whether any VaR or ES of the filing is positive."""
    return any(
        value > 0 and split_field(name)
        for values in sent.values()
        for name, value in values.items()
    )


def _is_a_true_dip(deepest: float, past: Floats) -> bool:
    """Return whether a negative VaR or ES is believable after its `past` values.

    One that truly dips below zero stays close to zero, or was below it already. One
    with the wrong sign mirrors its recent size.
    """
    recent = past[present(past)][-HISTORY_DAYS:]
    if not len(recent):
        return False
    usual = np.median(np.abs(recent))
    return bool(recent[-1] < 0 or -deepest < usual / 3)


def _loss_scores(days: Days) -> tuple[Floats, Floats]:
    """Return each day's loss as a normal score, and the VaR that scales it.

    That VaR is the one with the most days among those at 90% or more. If there is none,
    the losses are returned unscaled, with a VaR that is all NaN.
    """
    series = days.series()
    loss = np.full(len(days), np.nan)
    if series.pnl is not None:
        loss = -series.pnl
    levels = [level for level in series.var if level >= 0.9]
    if not levels:
        return loss, np.full(len(days), np.nan)
    level = max(levels, key=lambda level: (present(series.var[level]).sum(), level))
    var = np.where(series.var[level] > 0, series.var[level], np.nan)
    return capped_ratio(special.ndtri(level) * loss, var), var


def pit_direction(days: Days, new: Flags) -> Direction:
    """Return which way the PITs of the `new` days run, if that is clear.

    A strong rank correlation with the losses decides it. Failing that, each PIT is
    compared with what its loss implies, going by the other days or else by a normal
    distribution.
    """
    pit = days.column("pit")
    score, var = _loss_scores(days)
    known = present(pit, score)
    fresh = known & new
    old = known & ~new

    correlation = rank_correlation(score[fresh], pit[fresh])
    # The second figure is the correlation in standard errors.
    if abs(correlation) > 0.5 and abs(correlation) * np.sqrt(fresh.sum() - 1) > 3.5:
        if correlation > 0:
            return Direction.WITH_LOSS
        return Direction.AGAINST_LOSS

    has_history = (
        old.sum() >= HISTORY_DAYS and rank_correlation(score[old], pit[old]) > 0.7
    )
    if has_history:
        expected = np.interp(score[fresh], np.sort(score[old]), np.sort(pit[old]))
    else:
        expected = np.where(present(var[fresh]), special.ndtr(score[fresh]), 0.5)
    # A PIT near one half reads the same in both directions.
    telling = np.abs(expected - 0.5) > 0.2
    large_loss_with_tiny_pit = (score[fresh] > 2) & (pit[fresh] < 0.05)
    days_needed = 3
    if has_history or (large_loss_with_tiny_pit & telling).any():
        days_needed = 1
    if telling.sum() < days_needed:
        return Direction.UNCLEAR
    if _agree(pit[fresh][telling], expected[telling]):
        return Direction.WITH_LOSS
    if _agree(pit[fresh][telling], 1 - expected[telling]):
        return Direction.AGAINST_LOSS
    return Direction.UNCLEAR


def _agree(pit: Floats, expected: Floats) -> bool:
    """Return whether nearly all of the PITs are close to what is expected."""
    return bool(np.mean(np.abs(pit - expected) < 0.15) >= NEARLY_ALL)


def check_orientation(
    filing: Filing,
    days: Days,
    new: Flags,
    portfolio: PortfolioState,
    part: Part,
    faults: Faults,
) -> None:
    """Add a fault if the PITs of the `new` days run, or may run, the wrong way.

    They may if their column is named p-value, and neither the data nor a declaration
    says which way they run.
    """
    direction = pit_direction(days, new)
    if direction is Direction.WITH_LOSS:
        return
    records = _records_with_pits(filing)
    remedy, step = suggest_switching(portfolio, "pit_orientation", "loss", "pnl")
    if direction is Direction.AGAINST_LOSS:
        side = "0" if portfolio.pit_orientation == "loss" else "1"
        message = (
            f"The PITs run against the losses: they are near {side} on bad days. "
            "The US p-value is one minus our PIT."
        )
        remedy += " Or check that profit is positive."
        # The filing may hold only the P&L for PITs that were stored before.
        records = records or list(filing.values())
    elif records and _is_unconfirmed_p_value(days, new, portfolio, part):
        message = (
            "A column named p-value is usually near 0 on bad days, and nothing here "
            "shows otherwise."
        )
        remedy += " Otherwise declare it as loss."
    else:
        return
    first = records[0]
    faults.add(first.row, "pit", first.values.get("pit"), message, remedy, step)


def _is_unconfirmed_p_value(
    days: Days, new: Flags, portfolio: PortfolioState, part: Part
) -> bool:
    """Return whether a column named p-value would be read as our PIT on no evidence."""
    if not part.pit_named_p_value:
        return False
    if portfolio.pit_declared or portfolio.pit_orientation != "loss":
        return False
    # A calm new day says nothing, but the days before it may.
    if (~new).sum() < HISTORY_DAYS:
        return True
    return pit_direction(days, ~new) is not Direction.WITH_LOSS
