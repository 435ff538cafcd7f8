"""The likelihood-ratio counterparts of the Z-tests (sections 4.1 and 4.2)."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated

import numpy as np
from scipy import special

from backtests.catalogue import Question, method
from backtests.laws import chi2_tail, fitted_loglik
from backtests.montecarlo import Sampling
from backtests.multilevel.coverage import perignon_smith
from backtests.parameters import Level, Window, choice
from backtests.result import NotApplicable, Outcome, ParameterError, direction_of
from backtests.series import Flags, Floats, Series
from backtests.spectral.kernels import NARROW, SOURCE, Beta, moments, totals
from backtests.spectral.spurious import Clean, observed_pits
from backtests.var.coverage import kupiec


class _CensoredNormal:
    """The probitnormal log-likelihood (12) of each sample, with PITs outside the window censored.

    In δ = μ / σ and γ = 1 / σ it is concave (Olsen, 1978), so damped Newton steps find its maximum.
    """

    def __init__(self, pits: Floats, low: float, high: float) -> None:
        size, n = pits.shape
        tail = np.flatnonzero(pits > low)
        sample, values = tail // n, pits.take(tail)
        inside, z = sample[values < high], special.ndtri(values[values < high])
        self.m, self.z1, self.z2 = (
            np.bincount(inside, z**power, size) for power in range(3)
        )
        above = np.bincount(sample[values >= high], minlength=size)
        self.censored = np.stack([n - self.m - above, above])
        self.side = np.array([[1.0], [-1.0]])
        # An end at 0 or 1 censors nothing, so any finite stand-in will do.
        self.ends = np.nan_to_num(
            special.ndtri(np.array([[low], [high]])), posinf=0.0, neginf=0.0
        )

    def loglik(self, delta: Floats, gamma: Floats) -> Floats:
        outside = (
            self.censored * special.log_ndtr(self.side * (gamma * self.ends - delta))
        ).sum(axis=0)
        squares = gamma**2 * self.z2 - 2 * gamma * delta * self.z1 + self.m * delta**2
        return np.asarray(outside + self.m * np.log(gamma) - squares / 2)

    def newton_step(
        self, delta: Floats, gamma: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The step in δ and in γ, and twice the gain that it promises."""
        x = self.side * (gamma * self.ends - delta)
        mills = np.exp(-(x**2) / 2 - special.log_ndtr(x)) / np.sqrt(2 * np.pi)
        slope, bend = (
            self.censored * mills * self.side,
            self.censored * mills * (x + mills),
        )
        d = gamma * self.z1 - self.m * delta - slope.sum(axis=0)
        g = (
            self.m / gamma
            - gamma * self.z2
            + delta * self.z1
            + (slope * self.ends).sum(axis=0)
        )
        dd = self.m + bend.sum(axis=0)
        dg = -self.z1 - (bend * self.ends).sum(axis=0)
        gg = self.m / gamma**2 + self.z2 + (bend * self.ends**2).sum(axis=0)
        scale = np.divide(
            1.0, dd * gg - dg**2, out=np.zeros_like(d), where=self.solvable
        )
        step = (gg * d - dg * g) * scale, (dd * g - dg * d) * scale
        return *step, step[0] * d + step[1] * g

    @cached_property
    def solvable(self) -> Flags:
        """Not with an empty window, where the maximum lies at infinity, nor if all PITs are one value."""
        varied = self.m * self.z2 - self.z1**2 > 1e-9 * self.m**2
        return np.asarray((self.m > 0) & (varied | self.censored.any(axis=0)))


def berkowitz(pits: Floats, low: float, high: float) -> tuple[Floats, Floats, Floats]:
    """The likelihood ratio, and the fitted μ and σ."""
    model = _CensoredNormal(pits, low, high)
    delta, gamma = np.zeros(len(pits)), np.ones(len(pits))
    best = null = model.loglik(delta, gamma)
    length = np.ones(len(pits))
    for _ in range(200):
        step_delta, step_gamma, gain = model.newton_step(delta, gamma)
        if (length * gain).max() < 1e-11:
            break
        trial = (
            delta + length * step_delta,
            np.maximum(gamma + length * step_gamma, gamma / 10),
        )
        value = model.loglik(*trial)
        better = value >= best
        delta, gamma, best = np.where(better, (*trial, value), (delta, gamma, best))
        length = np.where(better, 1.0, length / 4)
    # With every PIT censored, the supremum is that of a free split between the two ends.
    best = np.where(
        model.solvable,
        best,
        np.where(model.m == 0, fitted_loglik(model.censored.T), np.nan),
    )
    mu, sigma = np.where(model.solvable, (delta / gamma, 1 / gamma), np.nan)
    return 2 * (best - null), mu, sigma


def _berkowitz_test(
    pits: Floats, sampling: Sampling, window: Sequence[float]
) -> Outcome:
    (low, high), n = window, pits.shape[1]
    if (low == 0 and pits.min() == 0) or (high == 1 and pits.max() == 1):
        raise NotApplicable(
            "a PIT of exactly 0 or 1 has no likelihood unless the window censors it", n
        )
    (value,), (mu,), (sigma,) = berkowitz(pits, low, high)
    if np.isnan(value):
        raise NotApplicable(
            "the likelihood has no maximum when every PIT is the same", n
        )
    uniform = (Beta(1, 1, low, high),)
    return Outcome(
        n,
        value,
        sampling.monte_carlo(
            value, lambda u: berkowitz(u, low, high)[0], ("berkowitz", low, high), n
        ),
        chi2_tail(value, 2),
        direction_of((totals(uniform, pits) - n * moments(uniform)[0]).sum()),
        {"mu": mu, "sigma": sigma},
    )


@method(
    "Spectral likelihood-ratio test",
    Question.TAIL,
    inputs="PITs",
    hypothesis="PITs are uniform at one, two or three levels (LR1 to LR3), or over the whole window (LRB).",
    source=f"{SOURCE}; Berkowitz (2001)",
)
def spectral_lr(
    series: Series,
    sampling: Sampling,
    kind: Annotated[
        str, choice("The levels tested", "LR1", "LR2", "LR3", "LRB")
    ] = "LRB",
    window: Window = NARROW,
    level: Level = 0.99,
    clean: Clean = False,
) -> Outcome:
    """Asks whether another law for the tail PITs would fit them much better than the uniform."""
    levels = sorted({"LR2": window, "LR3": [*window, level]}.get(kind, [level]))
    if levels[0] <= 0 or levels[-1] >= 1 or len(set(levels)) < len(levels):
        raise ParameterError(
            f"spectral_lr: {kind} needs different levels strictly inside (0, 1), got {levels}"
        )
    pits = observed_pits(series, clean)
    if kind == "LRB":
        return _berkowitz_test(pits, sampling, window)
    if kind == "LR1":
        return kupiec(Series(pit=pits[0]), sampling, level)
    return perignon_smith(Series(pit=pits[0]), sampling, levels)
