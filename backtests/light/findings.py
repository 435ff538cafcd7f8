"""What the panel found, in plain words with its numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from backtests.light.panel import BEYOND_ES, Member, settled_pits
from backtests.light.scores import TAIL_FROM
from backtests.series import Flags, Floats, Series, percent
from backtests.tails import as_multiples, capped_ratio, main_es_level

# Members of one topic would say the same thing in other words.
TOPICS = {
    "exceptions": "number",
    "backed_exceptions": "number",
    "beyond_es": "number",
    "pit_tail": "number",
    "loss_size": "size",
    "shortfall_size": "size",
    "shortfall_total": "size",
    "pit_extremes": "size",
    "exception_runs": "runs",
    "pit_runs": "runs",
}
NEAR = 5  # large losses at most this many days apart belong to one run
_MONTH = 20  # days; the worst run is the month with the most large losses


def p_words(p_value: float) -> str:
    """Return a p-value as it is written in a finding, such as `p = 0.012`."""
    if p_value < 0.001:
        return "p < 0.001"
    return f"p = {p_value:.3f}"


def _count_words(days: Flags, where: str, expected: float, qualifier: str = "") -> str:
    """Return words such as `7 losses above the 99% VaR, 2.5 expected`."""
    count = np.count_nonzero(days)
    noun = "losses"
    if count == 1:
        noun = "loss"
    return f"{count} {noun} {where}, {qualifier}{expected:.1f} expected"


def _pit_count_words(member: Member, level: float) -> str:
    """Say how many of a member's PITs are above `level`, and how many should be."""
    where = f"beyond the {percent(level)} point of the forecast"
    return _count_words(member.signal > level, where, (1 - level) * member.days)


@dataclass(frozen=True)
class Words:
    """Writes the findings about one series."""

    series: Series
    grid: int  # the size of the PITs' grid, or 0
    dates: Sequence[object] | None  # a name for each day

    def _day(self, index: int) -> str:
        """Return the day's date, or its number from 1 if there are no dates."""
        if self.dates is None:
            return f"day {index + 1}"
        return str(self.dates[index])

    def multiples(self) -> tuple[Floats, str] | None:
        """Return each loss as a multiple of one forecast, and that forecast's name.

        It is the VaR nearest to 99%, or the main ES if there is no VaR. A missing day
        has 0. The result is None without P&L or without forecasts.
        """
        series = self.series
        if series.pnl is None or not (series.var or series.es):
            return None
        if series.var:
            level = min(series.var, key=lambda sent: abs(sent - 0.99))
            limit = series.var[level]
            name = f"the {percent(level)} VaR"
        else:
            level = main_es_level(series)
            limit = series.es[level]
            name = f"the {percent(level)} ES"
        return np.nan_to_num(as_multiples(-series.pnl, limit)), name

    def worst(self) -> str:
        """Describe the worst loss, and up to two more of twice the forecast or more.

        The result is empty if no loss passed the forecast.
        """
        multiples = self.multiples()
        if multiples is None:
            return ""
        ratios, limit = multiples
        first, *others = np.argsort(-ratios, kind="stable")[:3]
        if ratios[first] <= 1:
            return ""
        text = (
            f"worst loss was {ratios[first]:.1f} times {limit}, on {self._day(first)}"
        )
        more = [
            f"{ratios[day]:.1f} times on {self._day(day)}"
            for day in others
            if ratios[day] >= 2
        ]
        if more:
            text += f", then {' and '.join(more)}"
        return text

    def _with_worst(self, text: str) -> str:
        """Return the text followed by the worst loss, if any passed the forecast."""
        worst = self.worst()
        if worst:
            return f"{text}; the {worst}"
        return text

    def _rarest(self, member: Member) -> str:
        """Say how unlikely the forecast made the loss with the highest PIT."""
        day = int(np.nanargmax(member.signal))
        subject = f"that of {self._day(day)}"
        if self.series.need_pit()[day] < 1:
            odds = min(1 / (1 - member.signal[day]), 1e9)
            return f"{subject} was forecast as 1 in {odds:,.0f}"
        if self.grid:
            return f"{subject} was worse than all {self.grid} scenarios"
        return f"{subject} was worse than anything that the forecast allowed for"

    def _runs(self, is_large: Flags, days: int, limit: str) -> str:
        """Describe how the losses beyond `limit` cluster.

        They are said to come in runs only if chance would seldom put as many of them
        near each other.
        """
        large_days = np.flatnonzero(is_large)
        pairs = len(large_days) - 1
        near_pairs = int(np.count_nonzero(np.diff(large_days) <= NEAR))
        near_chance = 1 - (1 - len(large_days) / days) ** NEAR
        if near_pairs < 2 or special.bdtrc(near_pairs - 1, pairs, near_chance) > 0.1:
            return (
                "Large losses tend to follow large moves, of either sign, "
                "so the model is slow to react"
            )
        month_ends = np.searchsorted(large_days, large_days + _MONTH)
        in_next_month = month_ends - np.arange(len(large_days))
        start = self._day(large_days[in_next_month.argmax()])
        return (
            f"Large losses come in runs, most of all from {start}: "
            f"{near_pairs} of the {len(large_days)} beyond {limit} came within five "
            f"days of the one before, where chance gives {pairs * near_chance:.1f}"
        )

    def _shortfall_size(self, member: Member) -> str:
        """Compare the losses beyond VaR with the ES of the same days."""
        is_hit = member.signal > 0
        lost = -self.series.need_pnl()[is_hit].sum()
        allowed = self.series.need_es(member.level)[is_hit].sum()
        ratio = "more than"
        if allowed > 0:
            ratio = f"{capped_ratio(lost, allowed):.2f} times"
        level = percent(member.level)
        return f"Losses beyond the {level} VaR were {ratio} what ES allowed"

    def _thin_tail(self, member: Member) -> str:
        """Count the PITs above 99.5%, or above 97.5% if those are not too many."""
        level = 0.975
        if (member.signal > 0.995).sum() > 0.01 * member.days:
            level = 0.995
        count = _pit_count_words(member, level)
        return f"The tail is too thin: {count}, and {self._rarest(member)}"

    def of(self, member: Member) -> str:
        """Return the member's finding, without its p-value or a full stop."""
        level = percent(member.level)
        is_hit = member.signal > 0
        expected = (1 - member.level) * member.days
        match member.kind:
            case "exceptions" | "backed_exceptions":
                return _count_words(is_hit, f"above the {level} VaR", expected)
            case "exception_runs":
                return self._runs(is_hit, member.days, f"the {level} VaR")
            case "beyond_es":
                where = f"above the {level} ES"
                return _count_words(is_hit, where, BEYOND_ES * expected, "at most ")
            case "loss_size":
                return self._with_worst("Losses went too far beyond the forecast")
            case "shortfall_size":
                return self._with_worst(self._shortfall_size(member))
            case "shortfall_total":
                share = member.signal[is_hit].sum() / expected
                return self._with_worst(
                    f"In total, losses overshot the {level} VaR by {share:.1f} times "
                    "what ES provides for"
                )
            case "pit_extremes":
                return self._with_worst(self._thin_tail(member))
            case "pit_tail":
                return _pit_count_words(member, TAIL_FROM)
            case "pit_runs":
                limit = "the 95% point of the forecast"
                return self._runs(member.signal > 0.95, member.days, limit)
        raise ValueError(f"no words for {member.kind}")


def finding(member: Member, series: Series) -> str:
    """Return one member's finding, with days named by their number."""
    grid = 0
    if series.pit is not None:
        _, grid = settled_pits(series)
    return Words(series, grid, dates=None).of(member)
