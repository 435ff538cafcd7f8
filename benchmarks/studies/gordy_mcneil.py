"""Gordy and McNeil's Tables 2, 3, 5 and S.3: asymptotic tests on 750 days, as the paper runs them."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import special

from backtests import Series
from backtests.series import Floats
from backtests.simulate.processes import vt_arma
from backtests.simulate.shocks import Normal, ScaledT, Shocks
from backtests.spectral.kernels import NAMES, NARROW, WIDE
from benchmarks.studies.tables import Cell, Table, Test, beside, in_batches, rejections

DAYS, PAPER_SAMPLES = 750, 65_536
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
    params = {"kernel": kernel, "window": WINDOWS[window], "draws": 0}
    if cvt == "none":
        return "spectral", params
    return "spectral_conditional", params | {
        "cvt": cvt,
        "lags": [4, 0] if kernel in ("ZLL", "ZPP") else 4,
    }


def study(samples: int, rng: np.random.Generator) -> Iterator[Table]:
    def row(
        name: str, pits: Callable[[int], Floats], tests: Sequence[Test], printed: str
    ) -> list[Cell]:
        series = in_batches(
            name, samples, lambda size: (Series(pit=each) for each in pits(size))
        )
        return beside(rejections(series, tests), samples, printed, PAPER_SAMPLES)

    def independent(law: str) -> Callable[[int], Floats]:
        return lambda size: Normal().cdf(LAWS[law].draw(rng, (size, DAYS)))

    def unconditional(
        title: str,
        method: str,
        name: str,
        options: Sequence[str],
        paper: dict[tuple[str, str], str],
    ) -> Table:
        rows: dict[str, Sequence[Cell | str]] = {}
        for (window, law), printed in paper.items():
            tests = [
                (method, {name: option, "window": WINDOWS[window], "draws": 0})
                for option in options
            ]
            rows[f"{window}, {law}"] = row(
                f"{title}: {window}, {law}", independent(law), tests, printed
            )
        return Table(title, options, rows)

    yield unconditional("Table 2, Z-tests", "spectral", "kernel", NAMES, TABLE_2)
    yield unconditional(
        "Table 3, likelihood-ratio tests", "spectral_lr", "kind", KINDS, TABLE_3
    )

    sources: list[Callable[[int], Floats]] = [
        independent("normal"),
        lambda size: vt_arma(rng, size, DAYS),
        lambda size: Normal().cdf(
            ScaledT(5).scale * special.stdtrit(5, vt_arma(rng, size, DAYS))
        ),
    ]
    tests = [_conditional("ZU", "narrow", cvt) for cvt in CVTS]
    rows: dict[str, Sequence[Cell | str]] = {
        name: row(f"Table 5: {name}", source, tests, printed)
        for (name, printed), source in zip(TABLE_5.items(), sources, strict=True)
    }
    yield Table("Table 5, conditional tests", CVTS, rows)

    rows = {}
    for (window, cvt), printed in TABLE_S3.items():
        tests = [_conditional(kernel, window, cvt) for kernel in S3_KERNELS]
        rows[f"{window}, {cvt}"] = row(
            f"Table S.3: {window}, {cvt}", independent("normal"), tests, printed
        )
    yield Table("Table S.3, size of conditional tests", S3_KERNELS, rows)
