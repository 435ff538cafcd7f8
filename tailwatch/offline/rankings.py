"""Finds the portfolios of a file that are models of one P&L, and ranks them."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from backtests.comparison import MIN_DAYS, default_level, is_same_pnl
from backtests.ranking import Ranking, rank_models
from backtests.result import NotApplicable
from backtests.series import Series, present
from tailwatch.days.columns import Days


def rankings_of(portfolios: Mapping[str, Days]) -> list[Ranking]:
    """Return a ranking for each set of portfolios with one P&L and a VaR at one level.

    A set whose models share too few days has none, and nor has one of mere copies.
    """
    dates = np.unique(np.concatenate([days.dates for days in portfolios.values()]))
    aligned = {
        name: days.including(dates).series() for name, days in portfolios.items()
    }
    rankings = []
    for group in _by_pnl(aligned):
        for level, members in _by_level(group):
            with suppress(NotApplicable):
                rankings.append(rank_models(members, level))
    return [ranking for ranking in rankings if not _are_copies(ranking)]


def _are_copies(ranking: Ranking) -> bool:
    """Return whether all the models score alike, and so are one model over again."""
    return ranking.models[-1].mean_score == ranking.best.mean_score


def _by_pnl(portfolios: Mapping[str, Series]) -> list[dict[str, Series]]:
    """Group the portfolios that have a P&L by that P&L."""
    groups: list[dict[str, Series]] = []
    for name, series in portfolios.items():
        if series.pnl is None:
            continue
        for group in groups:
            if all(_share_a_pnl(series, member) for member in group.values()):
                group[name] = series
                break
        else:
            groups.append({name: series})
    return groups


def _share_a_pnl(one: Series, other: Series) -> bool:
    """Return whether two P&Ls are the same, on enough days that are not flat."""
    pnl = one.need_pnl()
    other_pnl = other.need_pnl()
    moves = present(pnl, other_pnl) & (pnl != 0)
    return bool(moves.sum() >= MIN_DAYS) and is_same_pnl(pnl, other_pnl)


def _by_level(group: dict[str, Series]) -> Iterator[tuple[float, dict[str, Series]]]:
    """Yield the most models that have VaR at one level, then the most of the rest."""
    while group:
        holders = Counter(level for series in group.values() for level in series.var)
        level = max(holders, key=lambda each: (holders[each], each), default=None)
        if level is None or holders[level] < 2:
            return
        members = {name: each for name, each in group.items() if level in each.var}
        yield default_level(list(members.values()), "auto"), members
        group = {name: each for name, each in group.items() if name not in members}
