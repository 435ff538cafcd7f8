"""False alarms and detections of the statistical light, beside Basel's count."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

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
    late = np.arange(len(series)) >= len(series) // 2
    pnl, pit = (
        np.where(late, np.nan, series.need_pnl()),
        np.where(late, series.need_pit(), np.nan),
    )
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
# Designs that played no part in choosing the panel: the shocks, and the factor of a break in volatility.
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
    shocks, jump = design
    paths = Garch().paths(shocks.draw(rng, (size, BURN_IN + HISTORY + days)))
    factor = np.where(np.arange(HISTORY + days) < HISTORY + days // 2, 1, jump)
    desks = MODELS[model](
        Paths(factor * paths.losses, paths.mean, factor * paths.sigma), days, shocks
    )
    return map(desks.series, range(size))


def rates(
    rng: np.random.Generator,
    model: str,
    samples: int,
    days: int = 250,
    edit: Edit | None = None,
    design: tuple[Shocks, float] = (T5, 1),
) -> list[float]:
    """The shares flagged by Basel's count, flagged by the light, red, and marked conservative."""
    found = []
    for desk in in_batches(
        f"{model}, {days} days", samples, partial(_desks, rng, model, days, design)
    ):
        light = statistical_light(edit(desk, rng) if edit else desk)
        basel = int(np.sum(-desk.need_pnl() > desk.var[0.99])) >= zones(days)[0]
        found.append(
            (
                basel,
                light.light in ("amber", "red"),
                light.light == "red",
                light.conservative,
            )
        )
    return list(np.mean(found, axis=0))


def study(samples: int, rng: np.random.Generator) -> Iterator[Table]:
    """`samples` is for the false alarms. The other tables take two fifths or a tenth as many."""
    rows: dict[str, Sequence[Cell | str]] = {}
    cases = [
        (model, model, None) for model in ("correct", "correct-grid", "conservative")
    ]
    for name, model, edit in [
        *cases,
        *((f"correct, {name}", "correct", edit) for name, edit in INPUTS.items()),
    ]:
        _, flagged, red, prudent = rates(rng, model, samples, edit=edit)
        rows[name] = [
            f"{100 * flagged:.2f}",
            f"{100 * red:.2f}",
            Cell(prudent, samples),
        ]
    yield Table(
        f"False alarms, {samples:,} desks of 250 days",
        ("amber or red", "red", "marked conservative"),
        rows,
    )

    some = 2 * samples // 5
    table = {
        model: rates(rng, model, some)[:2] + rates(rng, model, some, 750)[:2]
        for model in ("correct", *FLAWS)
    }
    table["**mean over the flaws**"] = list(
        np.mean([table[flaw] for flaw in FLAWS], axis=0)
    )
    columns = (
        "Basel, 250 days",
        "light, 250 days",
        "Basel, 750 days",
        "light, 750 days",
    )
    yield Table(
        f"Amber or red, {some:,} desks",
        columns,
        {name: [Cell(r, some) for r in row] for name, row in table.items()},
    )

    few, rows = samples // 10, {}
    for name, design in UNSEEN.items():
        correct = rates(rng, "correct", some, design=design)[1]
        flaws = [flaw for flaw in FLAWS if (flaw, name) != ("normal-tails", "normal")]
        basel, light = np.mean(
            [rates(rng, flaw, few, design=design)[:2] for flaw in flaws], axis=0
        )
        rows[name] = [Cell(correct, some), Cell(basel, few), Cell(light, few)]
    yield Table(
        "Designs not tuned on, 250 days",
        ("correct: light", "flaws: Basel", "flaws: light"),
        rows,
    )

    rows = {
        model: [
            Cell(rates(rng, model, few, days, _with_uniform_pits)[1], few)
            for days in (250, 750)
        ]
        for model in ("low-volatility", "low-es")
    }
    yield Table(
        "Amber or red when uniform PITs are sent in place of the true ones",
        ("250 days", "750 days"),
        rows,
    )
