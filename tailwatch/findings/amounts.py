"""Signs that amounts have the wrong units or sign, or are not real."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from backtests.series import percent, present
from tailwatch.days.columns import Days
from tailwatch.days.fields import split_field
from tailwatch.days.table import is_above_var
from tailwatch.findings.signs import Context, Sign, main_var, risks, run_lengths
from tailwatch.schemas.display import counted

JUMP = 100  # the smallest slip of units is from a fraction to percent
RISK_JUMP = 40  # leaves room for VaR to fall on the day of that slip
FROZEN_DAYS = 10


def units(days: Days, _: Context) -> Iterator[Sign]:
    jumps = np.zeros(len(days), dtype=bool)
    for name, values in days.columns.items():
        places = np.flatnonzero(np.abs(values) > 0)
        span = (
            1 if split_field(name) or name == "volatility" else 9
        )  # one P&L can be tiny by chance
        if name != "pit" and len(places) > span:
            sizes = np.log(np.abs(values[places]))
            usual = np.sort(sliding_window_view(sizes, span), axis=1)[:, span // 2]
            jumps[places[span:]] |= sizes[span:] - usual[:-1] > np.log(
                RISK_JUMP if span == 1 else 3 * JUMP
            )
            jumps[places[span : len(usual)]] |= usual[:-span] - usual[span:] > np.log(
                JUMP
            )
    yield Sign(
        "unit_jump",
        jumps,
        "Amounts jump many times over, as if their units had changed",
        hides=True,
    )
    _level, var = main_var(days) or (0, days.column("var_99"))
    for name, words in (("pnl", "P&L"), ("actual_pnl", "Actual P&L")):
        pnl = days.column(name)
        if (both := (var > 0) & (np.abs(pnl) > 0)).sum() >= 5:
            typical = np.median(np.abs(pnl[both]) / var[both])
            mismatch = both & (not 1 / (2 * JUMP) < typical < JUMP / 5)
            message = f"{words} is typically {typical:.2g} times VaR, as if their units differed"
            yield Sign("unit_mismatch", mismatch, message, hides=True)


def risk_values(days: Days, _: Context) -> Iterator[Sign]:
    series = days.series()
    for level, es in series.es.items():
        if (var := series.var_at(level)) is not None:
            yield Sign(
                "es_equals_var",
                es == var,
                f"ES equals VaR at {percent(level)}, and should exceed it",
            )
    if figures := list(risks(days).values()):
        yield Sign(
            "negative_var",
            np.any(np.less(figures, 0), axis=0),
            "VaR or ES is negative, and is kept as sent",
        )


def only_gains(days: Days, _: Context) -> Iterator[Sign]:
    """Losses sent as profits make a bad desk look prudent: its exceptions are all on the side of gains."""
    if (main := main_var(days)) is None:
        return
    level, var = main
    for name in ("pnl", "actual_pnl"):
        pnl = days.column(name)
        if not (n := int((known := present(pnl) & (var > 0)).sum())):
            continue
        if (
            name == days.main_pnl()
            and (pnl[known] > 0).sum() >= 60
            and not (pnl < 0).any()
        ):
            message = f"{name} holds no loss at all, as if its signs had been dropped"
            yield Sign(
                "no_losses",
                known,
                message,
                "Send one signed amount for each day.",
                hides=True,
            )
            continue
        # Steady fees move the whole law, and VaR with it. Gains are then measured from the new centre.
        fees = np.median(pnl[known]) if np.mean(pnl[known] > 0) > 0.56 else 0.0
        gains, losses = (
            known & (pnl - 2 * fees > var),
            int((known & is_above_var(pnl, var)).sum()),
        )
        too_many = (
            gains.sum() >= 6 and special.bdtrc(gains.sum() - 1, n, 1 - level) < 0.05
        )
        hardly_any = 8 * losses <= gains.sum() and 2 * losses < n * (1 - level)
        lopsided = special.bdtr(
            losses, losses + gains.sum(), 0.5
        ) < 0.007 and losses < 1.5 * n * (1 - level)
        if too_many and (hardly_any or lopsided):
            yield Sign(
                "only_gains_pass_var",
                gains,
                f"{'Almost only' if losses else 'Only'} gains pass VaR, as if {name} held losses as "
                "positive amounts",
                "If it does, set pnl_sign to loss and send the days again. If a column that is named as a "
                f"loss holds profits, name it as {name}.",
                hides=True,
            )


def frozen_pnl(days: Days, _: Context) -> Iterator[Sign]:
    """A day with no position has no VaR, and a desk that seldom trades has spells of zeros by chance."""
    main = main_var(days)
    at_risk = main[1] != 0 if main else np.ones(len(days), dtype=bool)
    for name in ("pnl", "actual_pnl"):
        pnl = days.column(name)
        lengths = run_lengths(np.diff(pnl, prepend=np.nan) != 0)
        frozen = at_risk & (lengths >= FROZEN_DAYS)
        if (zeros := frozen & (pnl == 0)).any():
            others = pnl[
                present(pnl)
                & at_risk
                & ~((pnl == 0) & (lengths == lengths[zeros].max()))
            ]
            usual = np.mean(others == 0) if len(others) else 0.0
            frozen &= ~zeros | (len(days) * usual**lengths < 0.001)
        message = f"P&L is frozen: {name} stays the same for {FROZEN_DAYS} days or more while there is risk"
        yield Sign("frozen_pnl", frozen, message, hides=True)


def unread(days: Days, context: Context) -> Iterator[Sign]:
    if names := context.unread_columns:
        listed = ", ".join(map(repr, names[:5])) + f" and {len(names) - 5} more" * (
            len(names) > 5
        )
        yield Sign(
            "unread_column",
            days.filed,
            f"{counted(len(names), 'column')} that may hold P&L or risk went unread: {listed}",
            "Send the file again with `column`, naming each as a field or as `ignore`.",
            hides=True,
        )
