"""Settles signs and orientation, here and nowhere else, and refuses files that clearly use other ones.

A flipped PIT or VaR would turn a red desk green, so nothing is ever flipped on a guess.
"""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

import numpy as np
from scipy import special

from backtests.series import Flags, Floats, present
from tailwatch.days.columns import Days
from tailwatch.days.fields import PNL_FIELDS, Values, split_field
from tailwatch.days.portfolio import PortfolioState
from tailwatch.days.ranks import rank_correlation
from tailwatch.intake.validation import Filing
from tailwatch.problems import shown
from tailwatch.reading.faults import Faults
from tailwatch.reading.records import Part
from tailwatch.remedies import Step

FEW = 5  # rows; fewer say little by themselves, and are checked against the history


def orient(
    filing: Filing, portfolio: PortfolioState, part: Part, faults: Faults
) -> dict[date, Values]:
    """Each day's values in our conventions. A PIT that cannot be one is left out, and is a fault."""
    percent = portfolio.pit_scale == "percent" and not part.pit_in_percent_signs
    _check_pit_scale(filing, portfolio, percent, faults)
    fields = set().union(*(record.values for record in filing.values()))
    flipped = (
        set(filter(split_field, fields)) if portfolio.risk_sign == "negative" else set()
    )
    flipped |= (
        fields.intersection(PNL_FIELDS) if portfolio.pnl_sign == "loss" else part.losses
    )
    flip_pit = portfolio.pit_orientation == "pnl"
    if not (flipped or flip_pit or percent):
        return {day: record.values for day, record in filing.items()}
    days = {}
    for day, record in filing.items():
        days[day] = ours = {
            name: 0.0 - v if name in flipped else v for name, v in record.values.items()
        }
        if "pit" in ours:
            pit = Decimal(repr(ours["pit"])) / (
                100 if percent else 1
            )  # in binary, 1 − 0.07 is not 0.93
            ours["pit"] = float(1 - pit if flip_pit else pit)
    return days


def _setting(
    portfolio: PortfolioState, name: str, one: str, other: str
) -> tuple[str, Step]:
    step = Step(
        option=name,
        values=[other if getattr(portfolio, name) == one else one],
        portfolio=shown(portfolio.id, 100),
    )
    return f"If that is your convention, {step}.", step


def _check_pit_scale(
    filing: Filing, portfolio: PortfolioState, percent: bool, faults: Faults
) -> None:
    records = [record for record in filing.values() if "pit" in record.values]
    above = [record for record in records if record.values["pit"] > 1]
    remedy, step = _setting(portfolio, "pit_scale", "unit", "percent")
    if percent:
        if len(records) >= FEW and not above:
            faults.add(
                records[0].row,
                "pit",
                records[0].values["pit"],
                "The PITs seem to run from 0 to 1, not to 100.",
                remedy,
                step,
            )
        return
    throughout = len(above) >= FEW and 2 * len(above) > len(records)
    for record in above[:1] if throughout else above:
        message = (
            "The PITs seem to be in percent, from 0 to 100."
            if throughout
            else "The PIT is outside [0, 1]; it may be in percent."
        )
        faults.add(
            record.row,
            "pit",
            record.values["pit"],
            message,
            f"Send probabilities. {remedy}",
            step,
        )
    for record in above:
        del record.values["pit"]


def check_signs(
    filing: Filing,
    sent: Mapping[date, Values],
    past: Days,
    portfolio: PortfolioState,
    faults: Faults,
) -> bool:
    """False, with one fault, if VaR or ES has the wrong sign throughout."""
    for name in sorted(filter(split_field, set().union(*sent.values()))):
        days = [day for day, values in sent.items() if name in values]
        negative = [day for day in days if sent[day][name] < 0]
        if len(negative) < 0.8 * len(days):
            continue
        recent = past.column(name)[present(past.column(name))][-20:]
        if len(days) < FEW and len(recent):
            # A VaR that truly dips below zero does so from close by. A flipped one mirrors the recent level.
            usual, deepest = (
                np.median(np.abs(recent)),
                min(sent[day][name] for day in negative),
            )
            if recent[-1] < 0 or -deepest < usual / 3:
                continue
        record = filing[negative[0]]
        seen = "negative" if portfolio.risk_sign == "positive" else "positive"
        message = f"The sign is {seen} throughout, and the portfolio declares {portfolio.risk_sign} VaR and ES."
        remedy, step = _setting(portfolio, "risk_sign", "positive", "negative")
        rare = (
            " If it is truly below zero, send it with the days before it."
            if len(days) < FEW
            else ""
        )
        faults.add(record.row, name, record.values[name], message, remedy + rare, step)
        return False
    return True


def _relative_loss(days: Days) -> tuple[Floats, Floats]:
    """Each day's loss, as a normal score if there is a VaR to scale it by; and that VaR."""
    series = days.series()
    loss = -series.pnl if series.pnl is not None else np.full(len(days), np.nan)
    levels = [level for level in series.var if level >= 0.9]
    if not levels:
        return loss, np.full(len(days), np.nan)
    level = max(levels, key=lambda own: (present(series.var[own]).sum(), own))
    var = np.where(series.var[level] > 0, series.var[level], np.nan)
    return special.ndtri(level) * loss / var, var


def pit_direction(days: Days, new: Flags) -> int:
    """1 if the PITs of the `new` days clearly rise with the loss, -1 if they clearly fall, else 0."""
    pit, (score, var) = days.column("pit"), _relative_loss(days)
    known = present(pit, score)
    fresh, old = known & new, known & ~new
    correlation = rank_correlation(score[fresh], pit[fresh])
    if abs(correlation) > 0.5 and abs(correlation) * np.sqrt(fresh.sum() - 1) > 3.5:
        return 1 if correlation > 0 else -1
    has_history = old.sum() >= 20 and rank_correlation(score[old], pit[old]) > 0.7
    if has_history:
        expected = np.interp(score[fresh], np.sort(score[old]), np.sort(pit[old]))
    else:
        expected = np.where(present(var[fresh]), special.ndtr(score[fresh]), 0.5)
    telling = np.abs(expected - 0.5) > 0.2
    breach = (score[fresh] > 2) & (pit[fresh] < 0.05)
    if telling.sum() < (1 if has_history or (breach & telling).any() else 3):
        return 0
    for direction, reading in ((1, expected), (-1, 1 - expected)):
        if np.mean(np.abs(pit[fresh] - reading)[telling] < 0.15) >= 0.8:
            return direction
    return 0


def check_orientation(
    filing: Filing,
    days: Days,
    new: Flags,
    portfolio: PortfolioState,
    part: Part,
    faults: Faults,
) -> None:
    record = next(
        (record for record in filing.values() if "pit" in record.values), None
    )
    direction, (remedy, step) = (
        pit_direction(days, new),
        _setting(portfolio, "pit_orientation", "loss", "pnl"),
    )
    if direction < 0:
        side = "0" if portfolio.pit_orientation == "loss" else "1"
        message = f"The PITs run against the losses: they are near {side} on bad days. "
        message += "The US p-value is one minus our PIT."
        row = (record or next(iter(filing.values()))).row
        faults.add(
            row,
            "pit",
            record and record.values["pit"],
            message,
            f"{remedy} Or check that profit is positive.",
            step,
        )
    elif (
        record
        and direction == 0
        and part.pit_named_p_value
        and not portfolio.pit_declared
        and portfolio.pit_orientation == "loss"
    ):
        if (~new).sum() >= 20 and pit_direction(days, ~new) > 0:
            return  # a calm day says nothing, but the days before it do
        message = "A column named p-value is usually near 0 on bad days, and nothing here shows otherwise."
        faults.add(
            record.row,
            "pit",
            record.values["pit"],
            message,
            f"{remedy} Otherwise declare it as loss.",
            step,
        )
