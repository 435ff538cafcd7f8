"""Gordy and McNeil's Tables 2, 3, 5 and S.3.

The tests are asymptotic and have 750 days, as the paper runs them.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from scipy import special

from backtests import Series
from backtests.series import Floats
from backtests.simulate.processes import vt_arma
from backtests.simulate.shocks import Normal, ScaledT, Shocks
from backtests.spectral.kernels import NAMES, NARROW, WIDE
from benchmarks.studies.tables import Cell, Table, Test, beside, in_batches, rejections

DAYS = 750
PAPER_SAMPLES = 65_536
WINDOWS = {"narrow": NARROW, "wide": WIDE}
LAWS: dict[str, Shocks] = {"normal": Normal(), "t5": ScaledT(5), "t3": ScaledT(3)}
CVTS = ("none", "DQ", "V.BIN", "V.4", "V.half")

TABLE_2 = {
    ("narrow", "normal"): "6.1 4.9 4.7 4.7 4.7 4.6 4.8 4.8 4.8 4.8 5.3 5.2",
    ("narrow", "t5"): "33.9 35.0 33.8 34.4 33.0 40.3 27.1 44.0 40.0 45.3 40.3 39.3",
    ("narrow", "t3"): "24.0 24.8 23.9 24.3 23.3 32.7 16.5 50.7 43.3 50.9 43.4 42.7",
    ("wide", "normal"): "6.1 5.0 4.9 4.9 4.9 4.9 4.9 4.8 5.0 4.9 5.1 5.0",
    ("wide", "t5"): "33.9 10.7 6.4 6.6 6.1 11.9 5.8 60.7 45.1 59.2 55.5 51.8",
    ("wide", "t3"): "24.0 13.5 17.7 20.4 15.4 7.4 31.9 94.0 85.8 93.0 90.6 88.4",
}
KINDS = ("LR1", "LR2", "LR3", "LRB")
TABLE_3 = {
    ("narrow", "normal"): "4.1 6.3 8.2 5.5",
    ("narrow", "t5"): "24.0 36.5 34.3 37.6",
    ("narrow", "t3"): "16.1 47.7 46.5 49.2",
    ("wide", "normal"): "4.1 5.9 7.3 5.1",
    ("wide", "t5"): "24.0 57.1 53.0 57.7",
    ("wide", "t3"): "16.1 94.8 93.0 95.0",
}
TABLE_5 = {
    "normal, independent": "4.8 14.4 9.0 6.7 6.7",
    "normal, VT-ARMA": "10.8 31.5 30.9 32.6 21.7",
    "t5, VT-ARMA": "36.2 54.9 52.7 60.7 54.5",
}
S3_KERNELS = ("BIN", "ZU", "ZL+", "ZL-", "ZLL", "ZPP")
TABLE_S3 = {
    ("narrow", "none"): "6.2 4.8 4.6 4.9 4.9 4.9",
    ("narrow", "DQ"): "13.3 14.4 16.0 11.5 11.8 14.2",
    ("narrow", "V.BIN"): "8.0 9.0 10.4 8.4 8.5 14.6",
    ("narrow", "V.4"): "6.8 6.7 7.2 6.4 6.6 7.9",
    ("narrow", "V.half"): "6.7 6.7 7.0 6.4 6.6 7.7",
    ("wide", "none"): "6.2 4.9 5.0 4.9 4.9 4.8",
    ("wide", "DQ"): "13.3 8.5 9.2 8.3 8.3 14.8",
    ("wide", "V.BIN"): "8.0 7.3 8.1 7.0 6.9 12.1",
    ("wide", "V.4"): "6.8 5.3 5.6 5.2 5.3 7.4",
    ("wide", "V.half"): "6.7 5.5 5.7 5.3 5.5 7.3",
}


def _conditional(kernel: str, window: str, cvt: str) -> Test:
    """Return the conditional test, or the unconditional one if `cvt` is "none"."""
    params = {"kernel": kernel, "window": WINDOWS[window], "draws": 0}
    if cvt == "none":
        return "spectral", params
    lags: int | list[int] = 4
    if kernel in ("ZLL", "ZPP"):  # each is a pair of kernels
        lags = [4, 0]
    return "spectral_conditional", params | {"cvt": cvt, "lags": lags}


def _independent(rng: np.random.Generator, law: str, size: int) -> Floats:
    """Return a normal model's PITs, for independent losses from the named law."""
    return Normal().cdf(LAWS[law].draw(rng, (size, DAYS)))


def _dependent_t5(rng: np.random.Generator, size: int) -> Floats:
    """Return a normal model's PITs, for t5 losses that follow a VT-ARMA process."""
    losses = ScaledT(5).scale * special.stdtrit(5, vt_arma(rng, size, DAYS))
    return Normal().cdf(losses)


def study(samples: int, rng: np.random.Generator) -> Iterator[Table]:
    """Yield our rejection rates beside the paper's, table by table."""

    def row(
        name: str, pits: Callable[[int], Floats], tests: Sequence[Test], printed: str
    ) -> list[Cell]:
        series = in_batches(
            name, samples, lambda size: (Series(pit=each) for each in pits(size))
        )
        return beside(rejections(series, tests), samples, printed, PAPER_SAMPLES)

    def unconditional(
        title: str,
        method: str,
        parameter: str,
        options: Sequence[str],
        paper: dict[tuple[str, str], str],
    ) -> Table:
        rows: dict[str, Sequence[Cell | str]] = {}
        for (window, law), printed in paper.items():
            tests = [
                (method, {parameter: option, "window": WINDOWS[window], "draws": 0})
                for option in options
            ]
            name = f"{window}, {law}"
            pits = partial(_independent, rng, law)
            rows[name] = row(f"{title}: {name}", pits, tests, printed)
        return Table(title, options, rows)

    yield unconditional("Table 2, Z-tests", "spectral", "kernel", NAMES, TABLE_2)
    yield unconditional(
        "Table 3, likelihood-ratio tests", "spectral_lr", "kind", KINDS, TABLE_3
    )

    correct = partial(_independent, rng, "normal")
    sources: dict[str, Callable[[int], Floats]] = {
        "normal, independent": correct,
        "normal, VT-ARMA": lambda size: vt_arma(rng, size, DAYS),
        "t5, VT-ARMA": partial(_dependent_t5, rng),
    }
    tests = [_conditional("ZU", "narrow", cvt) for cvt in CVTS]
    rows: dict[str, Sequence[Cell | str]] = {}
    for name, printed in TABLE_5.items():
        rows[name] = row(f"Table 5: {name}", sources[name], tests, printed)
    yield Table("Table 5, conditional tests", CVTS, rows)

    rows = {}
    for (window, cvt), printed in TABLE_S3.items():
        tests = [_conditional(kernel, window, cvt) for kernel in S3_KERNELS]
        name = f"{window}, {cvt}"
        rows[name] = row(f"Table S.3: {name}", correct, tests, printed)
    yield Table("Table S.3, size of conditional tests", S3_KERNELS, rows)
