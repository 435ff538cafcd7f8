"""The statistical light and the standard suite on desks that look like a bank's."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

import backtests
from backtests.simulate.real_desks import CORRECT, FEEDS, FLAWED, Design
from benchmarks.studies.tables import Cell, Table

FED = ("full", "99 + ES")


def lights(
    design: Design, samples: int, rng: np.random.Generator, feeds: Sequence[str]
) -> dict[str, tuple[float, float]]:
    """For each feed, the share that is amber or red, and the share that is red."""
    desks = list(map(design(rng, samples, 250).series, range(samples)))
    found = {
        feed: Counter(
            backtests.statistical_light(FEEDS[feed](desk)).light for desk in desks
        )
        for feed in feeds
    }
    return {
        feed: ((seen["amber"] + seen["red"]) / samples, seen["red"] / samples)
        for feed, seen in found.items()
    }


def study(samples: int, rng: np.random.Generator) -> Iterator[Table]:
    for title, designs in (("Correct desks", CORRECT), ("Flawed desks", FLAWED)):
        rows: dict[str, Sequence[Cell | str]] = {
            name: [
                f"{100 * flagged:.1f} ({100 * red:.2f})"
                for flagged, red in lights(design, samples, rng, FED).values()
            ]
            for name, design in designs.items()
        }
        yield Table(f"{title}: amber or red (red), {samples:,} desks", FED, rows)


def unwarned(
    design: Design, feed: str, samples: int, rng: np.random.Generator
) -> tuple[float, str, float]:
    """The highest rate of rejections with no warning, its method, and the share of desks with a warning."""
    rejected, warned = Counter[tuple[str, str]](), 0
    for desk in map(design(rng, samples, 250).series, range(samples)):
        results = backtests.run_suite(FEEDS[feed](desk))
        rejected.update(
            (r.method, str(r.params))
            for r in results
            if r.light in ("amber", "red") and "warning" not in r.details
        )
        warned += any("warning" in result.details for result in results)
    ((method, _), count), *_ = rejected.most_common(1) or [(("none", ""), 0)]
    return count / samples, method, warned / samples


def suite_study(samples: int, rng: np.random.Generator) -> Iterator[Table]:
    rows: dict[str, Sequence[Cell | str]] = {}
    for name, design in CORRECT.items():
        rate, method, warned = unwarned(design, "full", samples, rng)
        rows[name] = [Cell(rate, samples), f"`{method}`", Cell(warned, samples)]
    yield Table(
        f"The suite on correct desks, {samples:,} desks",
        ("worst rate with no warning", "its method", "desks with a warning"),
        rows,
    )
