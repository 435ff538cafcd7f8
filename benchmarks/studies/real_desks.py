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
    """Return, for each feed, the share of desks that are amber or red, and red."""
    desks = list(map(design(rng, samples, 250).series, range(samples)))
    shares = {}
    for feed in feeds:
        fed = map(FEEDS[feed], desks)
        seen = Counter(backtests.statistical_light(desk).light for desk in fed)
        shares[feed] = ((seen["amber"] + seen["red"]) / samples, seen["red"] / samples)
    return shares


def study(samples: int, rng: np.random.Generator) -> Iterator[Table]:
    """Yield the light's rates on correct desks, and then on flawed ones."""
    for title, designs in (("Correct desks", CORRECT), ("Flawed desks", FLAWED)):
        rows: dict[str, Sequence[Cell | str]] = {}
        for name, design in designs.items():
            rows[name] = [
                f"{100 * flagged:.1f} ({100 * red:.2f})"
                for flagged, red in lights(design, samples, rng, FED).values()
            ]
        yield Table(f"{title}: amber or red (red), {samples:,} desks", FED, rows)


def unwarned(
    design: Design, feed: str, samples: int, rng: np.random.Generator
) -> tuple[float, str, float]:
    """Return the highest rate at which a test of the suite rejects with no warning.

    That test's method follows, and then the share of desks that have any warning.
    """
    rejected = Counter[tuple[str, str]]()
    warned = 0
    for desk in map(design(rng, samples, 250).series, range(samples)):
        results = backtests.run_suite(FEEDS[feed](desk))
        for result in results:
            if result.light in ("amber", "red") and "warning" not in result.details:
                rejected[result.method, str(result.params)] += 1
        if any("warning" in result.details for result in results):
            warned += 1
    if not rejected:
        return 0.0, "none", warned / samples
    (method, _), count = rejected.most_common(1)[0]
    return count / samples, method, warned / samples


def suite_study(samples: int, rng: np.random.Generator) -> Iterator[Table]:
    """Yield the table of `unwarned` for each design of a correct desk."""
    rows: dict[str, Sequence[Cell | str]] = {}
    for name, design in CORRECT.items():
        rate, method, warned = unwarned(design, "full", samples, rng)
        rows[name] = [Cell(rate, samples), f"`{method}`", Cell(warned, samples)]
    yield Table(
        f"The suite on correct desks, {samples:,} desks",
        ("worst rate with no warning", "its method", "desks with a warning"),
        rows,
    )
