"""How well the outlook foretells exceptions, on real prices and on simulated desks."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import stats

from backtests import Series, outlook
from backtests.forecasting import CURVE, FADING, HORIZON, LEVEL, WINDOW, Signals
from backtests.series import Flags, Floats
from backtests.simulate.forecasters import Desks, parametric
from backtests.simulate.processes import Paths
from backtests.simulate.real_desks import CORRECT, Design, Rng
from backtests.simulate.testbed import T5, simulate_desks
from benchmarks.studies import prices
from benchmarks.studies.outlook_fit import (
    FITTED_BEFORE,
    FITTED_MARKET,
    HISTORICAL,
    QUARTER,
    Cases,
    simulated_cases,
    with_var_times,
)
from benchmarks.studies.tables import Cell, Table

Rows = dict[str, Sequence[Cell | str]]

# These markets hold the shares of the fit, so their years before 2007 are left out.
SHARE_MARKETS = (FITTED_MARKET, "single shares")
BANDS = (0.0, 0.2, 0.4, 0.8, 1.6, np.inf)


def _of_test_bed(model: str) -> Design:
    """Return the design of one of the test bed's models."""
    return lambda rng, desks, days: simulate_desks(model, desks, days, rng)


def _constant_risk(rng: Rng, desks: int, days: int) -> Desks:
    """Return correct desks with t5 shocks, whose volatility and VaR never change."""
    losses = T5.draw(rng, (desks, days))
    paths = Paths(losses, np.zeros_like(losses), np.ones_like(losses))
    return parametric(paths, days, T5)


SOUND: dict[str, Design] = {
    "test bed, correct": _of_test_bed("correct"),
    "test bed, correct-grid": _of_test_bed("correct-grid"),
    "constant risk": _constant_risk,
    **CORRECT,
}
UNSOUND: dict[str, Design] = {
    "t5, VaR 30% too low": with_var_times(0.7, CORRECT["t5"]),
    "constant risk, VaR 30% too low": with_var_times(0.7, _constant_risk),
    "normal, VaR 30% too low": with_var_times(0.7, CORRECT["normal"]),
    "short puts, VaR 30% too low": with_var_times(0.7, CORRECT["short puts"]),
    "changing size, VaR 30% too low": with_var_times(0.7, CORRECT["changing size"]),
    "t5, VaR 30% too high": with_var_times(1.3, CORRECT["t5"]),
}


def area_under_roc(scores: Floats, happened: Flags) -> float:
    """Return the chance that a case where it happened outscores one where it did not.

    A tie counts as a half.
    """
    wins = stats.mannwhitneyu(scores[happened], scores[~happened]).statistic
    return float(wins / happened.sum() / (~happened).sum())


@cache
def unseen_cases(market: str, model: str) -> Cases:
    """Return a market's cases, without the years of shares that the fit saw."""
    parts = []
    for dates, desk in prices.forecast_desks(market, model):
        is_unseen = (dates >= FITTED_BEFORE) | (market not in SHARE_MARKETS)
        parts.append(Cases.of_desk(desk, is_unseen))
    return Cases.joined(parts)


def _moving_cases(model: str, rng: Rng) -> Cases:
    """Return the unseen cases of share books whose size moves by about 3% a day."""
    parts = []
    for dates, desk in prices.forecast_desks(FITTED_MARKET, model):
        size = np.exp(np.cumsum(rng.normal(0, 0.03, len(desk))))
        moving = Series(size * desk.need_pnl(), {LEVEL: size * desk.need_var(LEVEL)})
        parts.append(Cases.of_desk(moving, dates >= FITTED_BEFORE))
    return Cases.joined(parts)


def _skill(cases: Cases) -> list[str]:
    """Return the areas of the outlook and of the count, and the two mean counts."""
    expected = CURVE.expected(cases.signals)
    happened = cases.came() >= 2
    return [
        f"{area_under_roc(expected, happened):.3f}",
        f"{area_under_roc(cases.signals.rate, happened):.3f}",
        f"{expected.mean():.3f}",
        f"{cases.came().mean():.3f}",
    ]


def _skill_tables(rng: Rng) -> Iterator[Table]:
    """Yield the outlook's skill by market, and then with the other models."""
    columns = ["area, outlook", "area, Basel's count", "expected", "came"]
    for model in HISTORICAL:
        rows: Rows = {
            market: _skill(unseen_cases(market, model)) for market in prices.markets()
        }
        rows["share books of moving size"] = _skill(_moving_cases(model, rng))
        yield Table(f"The next 20 days: {model}", columns, rows)
    yield Table(
        "The next 20 days: other models, all markets",
        columns,
        {
            model: _skill(_in_all_markets([model]))
            for model in prices.MODELS
            if model not in HISTORICAL
        },
    )


def _in_all_markets(models: Sequence[str]) -> Cases:
    """Return the unseen cases of every market under these models."""
    return Cases.joined(
        unseen_cases(market, model) for market in prices.markets() for model in models
    )


def _band_table(cases: Cases) -> Table:
    """Return the exceptions that came, by the size of the outlook."""
    expected = CURVE.expected(cases.signals)
    rows: Rows = {}
    for low, high in pairwise(BANDS):
        is_inside = (low <= expected) & (expected < high)
        came = cases.came()[is_inside]
        rows[f"{low:g} to {high:g}".replace("to inf", "and above")] = [
            f"{100 * is_inside.mean():.1f}",
            f"{expected[is_inside].mean():.2f}",
            f"{came.mean():.2f}",
            f"{100 * np.mean(came >= 2):.1f}",
        ]
    columns = ["share of days", "expected", "came", "two or more came"]
    title = "By the size of the outlook: historical simulation, all markets"
    return Table(title, columns, rows)


def _chance_table(groups: dict[str, Cases]) -> Table:
    """Return the mean chances of reaching some counts, and how often they came."""
    counts = (1, 2, 3, 5)
    rows: Rows = {}
    for name, cases in groups.items():
        for days in (5, HORIZON, QUARTER):
            chances = cases.chances(days, CURVE, FADING)
            cells = []
            for count in counts:
                given = chances[:, count:].sum(axis=1).mean()
                seen = np.mean(cases.came(days) >= count)
                cells.append(f"{100 * given:.1f} ({100 * seen:.1f})")
            rows[f"{name}, {days} days"] = cells
    columns = [f"{count} or more" for count in counts]
    return Table("Chances of a count: given (seen)", columns, rows)


def simulated_means(design: Design, samples: int, rng: Rng) -> tuple[float, float]:
    """Return the mean outlook in a design's second year, and its count in 20 days."""
    desks = design(rng, samples, 2 * WINDOW)
    expected = [outlook(desks.series(desk)).expected for desk in range(samples)]
    rate = np.mean(-desks.pnl > desks.var[LEVEL])
    return float(np.mean(np.array(expected)[:, WINDOW:])), float(HORIZON * rate)


def study(samples: int, rng: Rng) -> Iterator[Table]:
    """Yield the outlook's skill and calibration."""
    yield from _skill_tables(rng)
    real = _in_all_markets(HISTORICAL)
    yield _band_table(real)

    is_high = CURVE.expected(real.signals) >= 0.6
    high = Cases(Signals(*np.array(real.signals)[:, is_high]), real.to_come[is_high])
    too_low = UNSOUND["t5, VaR 30% too low"]
    yield _chance_table(
        {
            "historical": real,
            "historical, outlook from 0.6": high,
            "filtered historical": _in_all_markets(["filtered historical"]),
            "correct t5": simulated_cases(CORRECT["t5"], samples, rng),
            "t5, VaR 30% too low": simulated_cases(too_low, samples, rng),
        }
    )

    rows: Rows = {}
    for name, design in (SOUND | UNSOUND).items():
        rows[name] = [f"{mean:.3f}" for mean in simulated_means(design, samples, rng)]
    title = f"The next 20 days: {samples:,} simulated desks"
    yield Table(title, ["expected", "came"], rows)
