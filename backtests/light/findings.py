"""What the panel found, in plain words with its numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from backtests.light.panel import BEYOND_ES, Member, settled_pits
from backtests.light.scores import TAIL_FROM
from backtests.series import Flags, Floats, Series, percent
from backtests.tails import as_multiples, main_es_level

# Members of one topic would say the same thing in other words.
TOPICS = {
    **dict.fromkeys(
        ("exceptions", "backed_exceptions", "beyond_es", "pit_tail"), "number"
    ),
    **dict.fromkeys(
        ("loss_size", "shortfall_size", "shortfall_total", "pit_extremes"), "size"
    ),
    **dict.fromkeys(("exception_runs", "pit_runs"), "runs"),
}
NEAR = 5  # days


def p_words(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def _losses(days: Flags, where: str, expected: float, bound: str = "") -> str:
    count = np.count_nonzero(days)
    return (
        f"{count} loss{'es' * int(count != 1)} {where}, {bound}{expected:.1f} expected"
    )


def _beyond(member: Member, level: float) -> str:
    where = f"beyond the {percent(level)} point of the forecast"
    return _losses(member.signal > level, where, (1 - level) * member.days)


@dataclass(frozen=True)
class Words:
    series: Series
    grid: int
    dates: Sequence[object] | None  # a name for each day

    def _day(self, place: int) -> str:
        return f"day {place + 1}" if self.dates is None else str(self.dates[place])

    def multiples(self) -> tuple[Floats, str] | None:
        """Each loss as a multiple of VaR at 99%, or of the nearest forecast that there is, with its name."""
        series = self.series
        if series.pnl is None or not (series.var or series.es):
            return None
        level = (
            min(series.var, key=lambda own: abs(own - 0.99))
            if series.var
            else main_es_level(series)
        )
        limit = (series.var or series.es)[level]
        ratios = as_multiples(-series.pnl, limit)
        return np.nan_to_num(
            ratios
        ), f"the {percent(level)} {'VaR' if series.var else 'ES'}"

    def worst(self) -> str:
        """The worst loss, and up to two more that passed twice the forecast. Empty if none passed it."""
        ratios, limit = self.multiples() or (np.zeros(1), "")
        first, *others = np.argsort(-ratios, kind="stable")[:3]
        if ratios[first] <= 1:
            return ""
        more = [
            f"{ratios[day]:.1f} times on {self._day(day)}"
            for day in others
            if ratios[day] >= 2
        ]
        return (
            f"worst loss was {ratios[first]:.1f} times {limit}, on {self._day(first)}"
            + f", then {' and '.join(more)}" * bool(more)
        )

    def _rarest(self, member: Member) -> str:
        sent, day = self.series.need_pit(), int(np.nanargmax(member.signal))
        if sent[day] < 1:
            return f"that of {self._day(day)} was forecast as 1 in {min(1 / (1 - member.signal[day]), 1e9):,.0f}"
        scenarios = (
            f"all {self.grid} scenarios"
            if self.grid
            else "anything that the forecast allowed for"
        )
        return f"that of {self._day(day)} was worse than {scenarios}"

    def _runs(self, large: Flags, days: int, limit: str) -> str:
        """They are called runs only if chance would not give as many."""
        places = np.flatnonzero(large)
        close, pairs = int(np.count_nonzero(np.diff(places) <= NEAR)), len(places) - 1
        chance = 1 - (1 - len(places) / days) ** NEAR
        if close < 2 or special.bdtrc(close - 1, pairs, chance) > 0.1:
            return "Large losses tend to follow large moves, of either sign, so the model is slow to react"
        ahead = np.searchsorted(places, places + 20) - np.arange(len(places))
        share = f"{close} of the {len(places)} beyond {limit} came within five days of the one before"
        return (
            f"Large losses come in runs, most of all from {self._day(places[ahead.argmax()])}: "
            f"{share}, where chance gives {pairs * chance:.1f}"
        )

    def of(self, member: Member) -> str:
        level, hit, expected = (
            percent(member.level),
            member.signal > 0,
            (1 - member.level) * member.days,
        )
        worst = self.worst()
        size = f"; the {worst}" * bool(worst)
        match member.kind:
            case "exceptions" | "backed_exceptions":
                return _losses(hit, f"above the {level} VaR", expected)
            case "exception_runs":
                return self._runs(hit, member.days, f"the {level} VaR")
            case "beyond_es":
                return _losses(
                    hit, f"above the {level} ES", BEYOND_ES * expected, "at most "
                )
            case "loss_size":
                return f"Losses went too far beyond the forecast{size}"
            case "shortfall_size":
                lost, allowed = (
                    -self.series.need_pnl()[hit].sum(),
                    self.series.need_es(member.level)[hit].sum(),
                )
                ratio = f"{lost / allowed:.2f} times" if allowed > 0 else "more than"
                return (
                    f"Losses beyond the {level} VaR were {ratio} what ES allowed{size}"
                )
            case "shortfall_total":
                share = member.signal[hit].sum() / expected
                return (
                    f"In total, losses overshot the {level} VaR by {share:.1f} times what ES provides "
                    f"for{size}"
                )
            case "pit_extremes":
                deepest = (
                    0.995
                    if (member.signal > 0.995).sum() > 0.01 * member.days
                    else 0.975
                )
                return f"The tail is too thin: {_beyond(member, deepest)}, and {self._rarest(member)}{size}"
            case "pit_tail":
                return _beyond(member, TAIL_FROM)
            case "pit_runs":
                return self._runs(
                    member.signal > 0.95, member.days, "the 95% point of the forecast"
                )
        raise ValueError(f"no words for {member.kind}")


def finding(member: Member, series: Series) -> str:
    """One member's finding, with days named by their number."""
    return Words(series, 0 if series.pit is None else settled_pits(series)[1], None).of(
        member
    )
