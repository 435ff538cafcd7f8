"""Whether a green model is also conservative."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from backtests.light.findings import Words
from backtests.light.panel import Member
from backtests.oddities import tied_days, zero_days
from backtests.series import Series

WORST_LOSS = 2.5  # times VaR; a prudent model seldom sees a worse one
WIDE = 0.25  # the share of days in the broadest test of PITs


def _has_atoms(series: Series) -> bool:
    """Return whether the desk has atoms that give a correct model few losses too."""
    if series.pit is not None and zero_days(series).any():
        return True
    return any(tied_days(series, level).any() for level in series.var)


def _has_huge_loss(words: Words) -> bool:
    """Return whether any loss was more than `WORST_LOSS` times its forecast."""
    multiples = words.multiples()
    if multiples is None:
        return False
    ratios, _ = multiples
    return bool(ratios.max() > WORST_LOSS)


def _has_thin_far_tail(member: Member, p_value: float) -> bool:
    """Return whether this member suggests that the forecast's far tail is too thin.

    Such a model also leaves few middling losses, and could pass for prudent. Its large
    gains give it away as well as its losses.
    """
    if member.kind == "pit_extremes":
        # These are the PITs in the outer 1% on either side.
        extreme_days = np.sum(np.abs(member.signal - 0.5) > 0.49)
        return p_value < 0.1 or bool(extreme_days >= 0.02 * member.days)
    if member.counts_exceptions:
        return int(member.statistic) > member.days * (1 - member.level)
    return False


def _too_few_middling_losses(member: Member) -> str | None:
    """Return the evidence in words, if too few PITs lie in the top `WIDE`.

    This is a z test, at 5%, of the uniform kernel on that range.
    """
    total = np.nansum(np.maximum(member.signal - (1 - WIDE), 0)) / WIDE
    mean = member.days * WIDE / 2
    variance = member.days * (WIDE / 3 - WIDE**2 / 4)
    if special.ndtr((total - mean) / math.sqrt(variance)) > 0.05:
        return None
    return (
        f"losses went {1 - total / mean:.0%} less far into the forecast's worst "
        "quarter than expected"
    )


def _has_too_few_exceptions(member: Member) -> bool:
    """Return whether the count is significantly low, by a binomial test."""
    count = int(member.statistic)
    significance = 0.05
    if count == 0:
        # A year with no exception at 99% has probability 8%, and is all the prudence
        # that such data can show.
        significance = 0.1
    return bool(special.bdtr(count, member.days, 1 - member.level) <= significance)


def prudence(
    members: Sequence[Member], p_values: Sequence[float], words: Words
) -> str | None:
    """Return the evidence that the model is conservative, in words, or None.

    A broad test of PITs or of VaR must show significantly too few losses, and nothing
    may suggest a thin far tail.
    """
    tests = list(zip(members, p_values, strict=True))
    if _has_atoms(words.series) or _has_huge_loss(words):
        return None
    if any(_has_thin_far_tail(member, p_value) for member, p_value in tests):
        return None

    for member, p_value in tests:
        if member.kind != "pit_tail":
            continue
        if p_value >= 0.95:
            return f"{words.of(member)} ({member.name})"
        evidence = _too_few_middling_losses(member)
        if evidence:
            return evidence

    counts = [member for member in members if member.counts_exceptions]
    if counts:
        lowest = counts[-1]  # the levels come highest first
        if _has_too_few_exceptions(lowest):
            return f"{words.of(lowest)} ({lowest.name})"
    return None
