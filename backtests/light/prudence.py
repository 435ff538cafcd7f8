"""Whether a green model is also conservative."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from backtests.light.findings import Words
from backtests.light.panel import Member
from backtests.oddities import tied_days, zero_days

WORST_LOSS = 2.5  # times VaR; a prudent model seldom sees a worse one
WIDE = 0.25  # the share of days in the broadest test of PITs


def _has_thin_far_tail(member: Member, p_value: float) -> bool:
    """Such a model also leaves few middling losses. Its large gains give it away as well as its losses."""
    if member.kind == "pit_extremes":
        return p_value < 0.1 or bool(
            np.sum(np.abs(member.signal - 0.5) > 0.49) >= 0.02 * member.days
        )
    return member.kind.endswith("exceptions") and int(
        member.statistic
    ) > member.days * (1 - member.level)


def _too_few_middling(member: Member) -> str | None:
    """By the uniform kernel on the top `WIDE` of the PITs."""
    total = np.nansum(np.maximum(member.signal - (1 - WIDE), 0)) / WIDE
    mean, variance = member.days * WIDE / 2, member.days * (WIDE / 3 - WIDE**2 / 4)
    if special.ndtr((total - mean) / math.sqrt(variance)) > 0.05:
        return None
    return f"losses went {1 - total / mean:.0%} less far into the forecast's worst quarter than expected"


def prudence(
    members: Sequence[Member], p_values: Sequence[float], words: Words
) -> str | None:
    """The evidence in words, if a broad test of PITs or of VaR shows significantly too few losses."""
    tests, series, multiples = (
        list(zip(members, p_values, strict=True)),
        words.series,
        words.multiples(),
    )
    has_atoms = zero_days(series).any() and series.pit is not None
    if has_atoms or any(tied_days(series, level).any() for level in series.var):
        return None  # a correct model then has few losses too
    if (multiples and multiples[0].max() > WORST_LOSS) or any(
        _has_thin_far_tail(*test) for test in tests
    ):
        return None
    for member, p_value in tests:
        if member.kind == "pit_tail" and p_value >= 0.95:
            return f"{words.of(member)} ({member.name})"
        if member.kind == "pit_tail" and (found := _too_few_middling(member)):
            return found
    for member in [each for each in members if each.kind.endswith("exceptions")][-1:]:
        count = int(member.statistic)
        # A year with no exception at 99% has probability 8%, and is all the prudence that such data can show.
        if special.bdtr(count, member.days, 1 - member.level) <= (
            0.05 if count else 0.1
        ):
            return f"{words.of(member)} ({member.name})"
    return None
