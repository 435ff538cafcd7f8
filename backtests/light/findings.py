"""What each member of the panel found, in plain words with its numbers."""

import numpy as np

from backtests.light.panel import BEYOND_ES, Member
from backtests.light.scores import TAIL_FROM
from backtests.series import Flags, Series, percent


def _losses(days: Flags, where: str, expected: float, bound: str = "") -> str:
    count = np.count_nonzero(days)
    return f"{count} loss{'es' * int(count != 1)} {where}, {bound}{expected:.1f} expected"


def _beyond(member: Member, level: float) -> str:
    where = f"beyond the {percent(level)} point of the forecast"
    return _losses(member.signal > level, where, (1 - level) * member.days)


def _in_runs(large: Flags, limit: str) -> str:
    days = np.flatnonzero(large)
    share = f"{np.count_nonzero(days[1:] - days[:-1] <= 5)} of the {len(days)}"
    return f"Large losses come in runs: {share} beyond {limit} came within five days of the one before"


def finding(member: Member, series: Series) -> str:
    level, hit, expected = percent(member.level), member.signal > 0, (1 - member.level) * member.days
    match member.kind:
        case "exceptions":
            return _losses(hit, f"above the {level} VaR", expected)
        case "exception_runs":
            return _in_runs(hit, f"the {level} VaR")
        case "beyond_es":
            return _losses(hit, f"above the {level} ES", BEYOND_ES * expected, "at most ")
        case "shortfall_size":
            lost, allowed = -series.need_pnl()[hit].sum(), series.need_es(member.level)[hit].sum()
            ratio = f"{lost / allowed:.2f} times" if allowed > 0 else "more than"
            return f"Losses beyond the {level} VaR were {ratio} what ES allowed"
        case "shortfall_total":
            share = member.signal[hit].sum() / expected
            return f"In total, losses overshot the {level} VaR by {share:.1f} times what ES provides for"
        case "pit_extremes":
            odds = f"1 in {min(1 / (1 - np.fmax.reduce(member.signal)), 1e9):,.0f}"
            return f"The tail is too thin: {_beyond(member, 0.995)}, and the worst was forecast as {odds}"
        case "pit_tail":
            return _beyond(member, TAIL_FROM)
        case "pit_runs":
            return _in_runs(member.signal > 0.95, "the 95% point of the forecast")
    raise ValueError(f"no words for {member.kind}")
