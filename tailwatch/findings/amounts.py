"""Finds amounts that have the wrong units or sign, or are not real."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from backtests.series import Flags, Floats, percent, present
from backtests.tails import capped_ratio
from tailwatch.days.columns import Days
from tailwatch.days.fields import DAILY_FIELDS, PNLS, Kind, kind_of
from tailwatch.days.table import is_above_var
from tailwatch.findings.drafts import (
    Context,
    DraftFinding,
    main_var,
    risks,
    run_lengths,
)
from tailwatch.wording.display import counted

# The smallest mistake in units is from a fraction to percent.
JUMP = 100
# This is below JUMP to leave room for VaR to fall on the day of that mistake.
RISK_JUMP = 40
# One P&L can be tiny by chance, so a P&L is compared with the median of so many.
PNL_SPAN = 9
FEWEST_DAYS_TO_COMPARE = 5
# A P&L without one loss is doubted once it has so many gains.
FEWEST_GAINS_WITHOUT_LOSS = 60
FEWEST_GAINS_ABOVE_VAR = 6
# A desk that gains on a larger share of its days is taken to earn steady fees.
SHARE_OF_GAINS_WITH_FEES = 0.56
FROZEN_DAYS = 10
# A spell of zeros is frozen only if fewer such spells than this are expected by chance.
CHANCE_SPELLS = 0.001
MOST_COLUMNS_LISTED = 5


def unit_jumps(days: Days, _: Context) -> Iterator[DraftFinding]:
    """Find the days on which an amount grows or shrinks as if its units changed."""
    jumps = np.zeros(len(days), dtype=bool)
    for name, values in days.columns.items():
        kind = kind_of(name)
        if kind is Kind.RISK:
            jumps |= _jumps(values, span=1, rise=RISK_JUMP)
        elif kind is Kind.PNL:
            jumps |= _jumps(values, span=PNL_SPAN, rise=3 * JUMP)
    message = "Amounts jump many times over, as if their units had changed"
    yield DraftFinding("unit_jump", jumps, message, hides=True)


def _jumps(values: Floats, span: int, rise: float) -> Flags:
    """Flag the days on which an amount jumps, leaving aside zeros and missing values.

    The usual size is the median of `span` days. A jump up is one day that is over
    `rise` times the usual size before it. A jump down starts `span` days whose usual
    size is over JUMP times smaller than before.
    """
    jumps = np.zeros(len(values), dtype=bool)
    places = np.flatnonzero(np.abs(values) > 0)
    if len(places) <= span:
        return jumps
    sizes = np.log(np.abs(values[places]))
    usual = np.sort(sliding_window_view(sizes, span), axis=1)[:, span // 2]
    jumps[places[span:]] |= sizes[span:] - usual[:-1] > np.log(rise)
    jumps[places[span : len(usual)]] |= usual[:-span] - usual[span:] > np.log(JUMP)
    return jumps


def unit_mismatches(days: Days, _: Context) -> Iterator[DraftFinding]:
    """Find a P&L that is so large or so small beside VaR that their units differ."""
    main = main_var(days)
    if main is None:
        return
    var = main.values
    for name in PNLS.values():
        pnl = days.column(name)
        both = (var > 0) & (np.abs(pnl) > 0)
        if both.sum() < FEWEST_DAYS_TO_COMPARE:
            continue
        typical = np.median(capped_ratio(np.abs(pnl[both]), var[both]))
        if 1 / (2 * JUMP) < typical < JUMP / 5:
            continue
        label = DAILY_FIELDS[name].label
        message = (
            f"{label[0].upper()}{label[1:]} is typically {typical:.2g} times VaR, "
            "as if their units differed"
        )
        yield DraftFinding("unit_mismatch", both, message, hides=True)


def risk_values(days: Days, _: Context) -> Iterator[DraftFinding]:
    """Find the days on which ES equals its VaR, or either of them is negative."""
    series = days.series()
    for level, es in series.es.items():
        var = series.var_at(level)
        if var is not None:
            message = f"ES equals VaR at {percent(level)}, and should exceed it"
            yield DraftFinding("es_equals_var", es == var, message)
    figures = list(risks(days).values())
    if figures:
        negative = np.any(np.less(figures, 0), axis=0)
        yield DraftFinding(
            "negative_var", negative, "VaR or ES is negative, and is kept as sent"
        )


def only_gains(days: Days, _: Context) -> Iterator[DraftFinding]:
    """Find a P&L that seems to have lost its signs, or to hold losses as profits.

    Either makes a bad desk look prudent: its exceptions are all on the side of gains.
    """
    main = main_var(days)
    if main is None:
        return
    for name in PNLS.values():
        pnl = days.column(name)
        known = present(pnl) & (main.values > 0)
        if not known.any():
            continue
        if name == days.main_pnl() and _has_no_losses(pnl, known):
            message = f"{name} holds no loss at all, as if its signs had been dropped"
            remedy = "Send one signed amount for each day."
            yield DraftFinding("no_losses", known, message, remedy, hides=True)
            continue
        gains = _gains_above_var(pnl, main.values, known)
        losses = int((known & is_above_var(pnl, main.values)).sum())
        if _is_one_sided(int(gains.sum()), losses, int(known.sum()), main.level):
            only = "Almost only" if losses else "Only"
            yield DraftFinding(
                "only_gains_pass_var",
                gains,
                f"{only} gains pass VaR, as if {name} held losses as positive amounts",
                "If it does, set pnl_sign to loss and send the days again. If a column "
                f"that is named as a loss holds profits, name it as {name}.",
                hides=True,
            )


def _has_no_losses(pnl: Floats, known: Flags) -> bool:
    """Return whether a P&L has many gains on the `known` days, and never a loss."""
    has_many_gains = (pnl[known] > 0).sum() >= FEWEST_GAINS_WITHOUT_LOSS
    return bool(has_many_gains and not (pnl < 0).any())


def _gains_above_var(pnl: Floats, var: Floats, known: Flags) -> Flags:
    """Flag the `known` days whose gain would be an exception if it were a loss.

    Steady fees move the whole distribution, and VaR with it. Gains are then measured
    from the new centre.
    """
    fees = 0.0
    if np.mean(pnl[known] > 0) > SHARE_OF_GAINS_WITH_FEES:
        fees = float(np.median(pnl[known]))
    return known & (pnl - 2 * fees > var)


def _is_one_sided(gains: int, losses: int, days: int, level: float) -> bool:
    """Return whether too many gains pass VaR, while far fewer losses do."""
    if gains < FEWEST_GAINS_ABOVE_VAR:
        return False
    rate = 1 - level
    chance_of_so_many_gains = special.bdtrc(gains - 1, days, rate)
    chance_of_so_uneven_a_split = special.bdtr(losses, losses + gains, 0.5)
    too_many_gains = chance_of_so_many_gains < 0.05
    hardly_any_losses = 8 * losses <= gains and 2 * losses < days * rate
    lopsided = chance_of_so_uneven_a_split < 0.007 and losses < 1.5 * days * rate
    return bool(too_many_gains and (hardly_any_losses or lopsided))


def frozen_pnl(days: Days, _: Context) -> Iterator[DraftFinding]:
    """Find spells in which a P&L stays the same although there is risk.

    A day with no position has a VaR of zero, and is left aside. So are the spells of
    zeros that a desk that seldom trades has by chance.
    """
    main = main_var(days)
    at_risk = np.ones(len(days), dtype=bool)
    if main:
        at_risk = main.values != 0
    for name in PNLS.values():
        pnl = days.column(name)
        lengths = run_lengths(np.diff(pnl, prepend=np.nan) != 0)
        frozen = at_risk & (lengths >= FROZEN_DAYS)
        zeros = frozen & (pnl == 0)
        if zeros.any():
            in_longest_spell = (pnl == 0) & (lengths == lengths[zeros].max())
            other_days = pnl[present(pnl) & at_risk & ~in_longest_spell]
            expected_spells = len(days) * _share_of_zeros(other_days) ** lengths
            frozen &= ~zeros | (expected_spells < CHANCE_SPELLS)
        message = (
            f"P&L is frozen: {name} stays the same for {FROZEN_DAYS} days or more "
            "while there is risk"
        )
        yield DraftFinding("frozen_pnl", frozen, message, hides=True)


def _share_of_zeros(values: Floats) -> float:
    """Return the share of the values that are zero, which is 0 if there are none."""
    if not len(values):
        return 0.0
    return float(np.mean(values == 0))


def unread_columns(days: Days, context: Context) -> Iterator[DraftFinding]:
    """Name the columns that were left unread although they look like P&L or risk."""
    names = context.unread_columns
    if not names:
        return
    listed = ", ".join(map(repr, names[:MOST_COLUMNS_LISTED]))
    if len(names) > MOST_COLUMNS_LISTED:
        listed += f" and {len(names) - MOST_COLUMNS_LISTED} more"
    columns = counted(len(names), "column")
    yield DraftFinding(
        "unread_column",
        days.filed,
        f"{columns} that may hold P&L or risk went unread: {listed}",
        "Send the file again with `column`, naming each as a field or as `ignore`.",
        hides=True,
    )
