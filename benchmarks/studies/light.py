"""False alarms and detections of the statistical light, beside Basel's count."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from backtests import Series, statistical_light
from backtests.simulate.processes import BURN_IN, Garch, Paths
from backtests.simulate.shocks import Normal, ScaledT, Shocks, SkewedT
from backtests.simulate.testbed import FLAWS, HISTORY, MODELS, T5
from benchmarks.studies.tables import Cell, Table, in_batches
from tailwatch.verdicts.regulatory import zones

Edit = Callable[[Series, np.random.Generator], Series]


def _with_missing_days(series: Series, rng: np.random.Generator) -> Series:
    gaps = np.where(rng.random(len(series)) < 0.03, np.nan, 0)
    return Series(
        series.need_pnl() + gaps, series.var, series.es, series.need_pit() + gaps
    )


def _in_halves(series: Series, _: np.random.Generator) -> Series:
    """Return the series with P&L on its first half only, and PITs on its second."""
    late = np.arange(len(series)) >= len(series) // 2
    pnl = np.where(late, np.nan, series.need_pnl())
    pit = np.where(late, series.need_pit(), np.nan)
    return Series(pnl, series.var, series.es, pit)


def _with_uniform_pits(series: Series, rng: np.random.Generator) -> Series:
    return Series(series.pnl, series.var, series.es, rng.random(len(series)))


INPUTS: dict[str, Edit] = {
    "only PITs": lambda series, _: Series(pit=series.pit),
    "only P&L and VaR": lambda series, _: Series(series.pnl, series.var),
    "only P&L and VaR at 99%": lambda series, _: Series(
        series.pnl, {0.99: series.var[0.99]}
    ),
    "only P&L and ES": lambda series, _: Series(series.pnl, es=series.es),
    "no PITs": lambda series, _: Series(series.pnl, series.var, series.es),
    "3% of days missing": _with_missing_days,
    "P&L for half the days and PITs for the rest": _in_halves,
}
# Designs that played no part in choosing the panel: the shocks, and the factor of a
# break in volatility.
UNSEEN: dict[str, tuple[Shocks, float]] = {
    "t3": (ScaledT(3), 1),
    "t10": (ScaledT(10), 1),
    "normal": (Normal(), 1),
    "skewed t5": (SkewedT(5, 1.3), 1),
    "t5, volatility doubles halfway": (T5, 2),
}


def _desks(
    rng: np.random.Generator,
    model: str,
    days: int,
    design: tuple[Shocks, float],
    size: int,
) -> Iterator[Series]:
    """Return `size` desks of the model, with the design's shocks and its break."""
    shocks, jump = design
    paths = Garch().paths(shocks.draw(rng, (size, BURN_IN + HISTORY + days)))
    factor = np.where(np.arange(HISTORY + days) < HISTORY + days // 2, 1, jump)
    desks = MODELS[model](
        Paths(factor * paths.losses, paths.mean, factor * paths.sigma), days, shocks
    )
    return map(desks.series, range(size))


class Rates(NamedTuple):
    """Shares of a model's desks."""

    basel: float  # flagged by Basel's count
    flagged: float  # by the statistical light
    red: float
    conservative: float


def rates(
    rng: np.random.Generator,
    model: str,
    samples: int,
    days: int = 250,
    edit: Edit | None = None,
    design: tuple[Shocks, float] = (T5, 1),
) -> Rates:
    """Return how often the model's desks are flagged. `edit` may first change each."""
    desks = in_batches(
        f"{model}, {days} days", samples, partial(_desks, rng, model, days, design)
    )
    amber_from = zones(days)[0]
    found = []
    for desk in desks:
        exceptions = int(np.sum(-desk.need_pnl() > desk.var[0.99]))
        sent = desk
        if edit:
            sent = edit(desk, rng)
        light = statistical_light(sent)
        found.append(
            (
                exceptions >= amber_from,
                light.light in ("amber", "red"),
                light.light == "red",
                light.conservative,
            )
        )
    return Rates(*np.mean(found, axis=0))


def _false_alarms(rng: np.random.Generator, samples: int) -> Table:
    """Return the table of sound models, sent with all their inputs or with some."""

    def row(model: str, edit: Edit | None = None) -> list[Cell | str]:
        _, flagged, red, prudent = rates(rng, model, samples, edit=edit)
        return [f"{100 * flagged:.2f}", f"{100 * red:.2f}", Cell(prudent, samples)]

    rows: dict[str, Sequence[Cell | str]] = {}
    for model in ("correct", "correct-grid", "conservative"):
        rows[model] = row(model)
    for name, edit in INPUTS.items():
        rows[f"correct, {name}"] = row("correct", edit)
    return Table(
        f"False alarms, {samples:,} desks of 250 days",
        ("amber or red", "red", "marked conservative"),
        rows,
    )


def _detections(rng: np.random.Generator, samples: int) -> Table:
    """Return the table of how often Basel's count and the light flag each flaw."""
    shares: dict[str, Sequence[float]] = {}
    for model in ("correct", *FLAWS):
        one_year = rates(rng, model, samples)[:2]
        three_years = rates(rng, model, samples, 750)[:2]
        shares[model] = one_year + three_years
    of_flaws = [shares[flaw] for flaw in FLAWS]
    shares["**mean over the flaws**"] = list(np.mean(of_flaws, axis=0))
    rows: dict[str, Sequence[Cell | str]] = {}
    for name, row in shares.items():
        rows[name] = [Cell(share, samples) for share in row]
    columns = (
        "Basel, 250 days",
        "light, 250 days",
        "Basel, 750 days",
        "light, 750 days",
    )
    return Table(f"Amber or red, {samples:,} desks", columns, rows)


def _unseen_designs(rng: np.random.Generator, sound: int, flawed: int) -> Table:
    """Return the table of UNSEEN, from so many sound desks and so many of each flaw."""
    rows: dict[str, Sequence[Cell | str]] = {}
    for name, design in UNSEEN.items():
        correct = rates(rng, "correct", sound, design=design)[1]
        flaws = list(FLAWS)
        if name == "normal":
            flaws.remove("normal-tails")  # they are no flaw here
        shares = [rates(rng, flaw, flawed, design=design)[:2] for flaw in flaws]
        basel, light = np.mean(shares, axis=0)
        rows[name] = [Cell(correct, sound), Cell(basel, flawed), Cell(light, flawed)]
    return Table(
        "Designs not tuned on, 250 days",
        ("correct: light", "flaws: Basel", "flaws: light"),
        rows,
    )


def _false_pits(rng: np.random.Generator, samples: int) -> Table:
    """Return the table of flawed desks that send uniform PITs to hide the flaw."""
    rows: dict[str, Sequence[Cell | str]] = {}
    for model in ("low-volatility", "low-es"):
        rows[model] = [
            Cell(rates(rng, model, samples, days, _with_uniform_pits)[1], samples)
            for days in (250, 750)
        ]
    return Table(
        "Amber or red when uniform PITs are sent in place of the true ones",
        ("250 days", "750 days"),
        rows,
    )


def study(samples: int, rng: np.random.Generator) -> Iterator[Table]:
    """Yield the tables of the light.

    `samples` is for the false alarms. The others take two fifths or a tenth as many.
    """
    some = 2 * samples // 5
    few = samples // 10
    yield _false_alarms(rng, samples)
    yield _detections(rng, some)
    yield _unseen_designs(rng, some, few)
    yield _false_pits(rng, few)
