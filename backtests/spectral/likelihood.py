"""The likelihood-ratio counterparts of the Z-tests (sections 4.1 and 4.2)."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from scipy import special

from backtests.catalogue import Question, method
from backtests.laws import chi2_tail, fitted_loglik
from backtests.montecarlo import Sampling
from backtests.multilevel.coverage import perignon_smith
from backtests.parameters import Level, Window, choice
from backtests.reads import Reads
from backtests.result import NotApplicable, Outcome, ParameterError, direction_of
from backtests.series import Flags, Floats, Series
from backtests.spectral.kernels import NARROW, SOURCE, Beta, moments, totals
from backtests.spectral.spurious import Clean, observed_pits
from backtests.var.coverage import kupiec

_MAX_STEPS = 200


class _Step(NamedTuple):
    """Each sample's Newton step in δ and γ. `gain` is twice the rise it promises."""

    delta: Floats
    gamma: Floats
    gain: Floats


class _CensoredNormal:
    """The probitnormal log-likelihood (12) of each sample of a batch.

    The model takes z = Φ⁻¹(PIT) to be normal with mean μ and deviation σ, and censors
    PITs outside the window. In δ = μ / σ and γ = 1 / σ its log-likelihood is concave
    (Olsen, 1978), so damped Newton steps find the maximum.

    For each sample, `m` counts the PITs inside the window, and `z1` and `z2` are their
    Σ z and Σ z². `censored` counts those below and those above, as (2, batch).
    """

    def __init__(self, pits: Floats, low: float, high: float) -> None:
        size, n = pits.shape
        tail = np.flatnonzero(pits > low)
        sample = tail // n
        values = pits.take(tail)
        inside = sample[values < high]
        z = special.ndtri(values[values < high])
        self.m = np.bincount(inside, np.ones_like(z), size)
        self.z1 = np.bincount(inside, z, size)
        self.z2 = np.bincount(inside, z**2, size)
        above = np.bincount(sample[values >= high], minlength=size)
        self.censored = np.stack([n - self.m - above, above])
        self.side = np.array([[1.0], [-1.0]])
        # An end at 0 or 1 censors nothing, so any finite stand-in will do.
        ends = special.ndtri(np.array([[low], [high]]))
        self.ends = np.nan_to_num(ends, posinf=0.0, neginf=0.0)

    def loglik(self, delta: Floats, gamma: Floats) -> Floats:
        """Return each sample's log-likelihood at its δ and γ, up to a constant."""
        log_tails = special.log_ndtr(self.side * (gamma * self.ends - delta))
        outside = (self.censored * log_tails).sum(axis=0)
        squares = gamma**2 * self.z2 - 2 * gamma * delta * self.z1 + self.m * delta**2
        return np.asarray(outside + self.m * np.log(gamma) - squares / 2)

    def newton_step(self, delta: Floats, gamma: Floats) -> _Step:
        """Return each sample's Newton step, which is 0 where there is no maximum."""
        x = self.side * (gamma * self.ends - delta)
        # This is the inverse Mills ratio, φ(x) / Φ(x).
        mills = np.exp(-(x**2) / 2 - special.log_ndtr(x)) / np.sqrt(2 * np.pi)
        slope = self.censored * mills * self.side
        bend = self.censored * mills * (x + mills)
        # (d, g) is the gradient in δ and γ, and dd, dg and gg are minus the Hessian.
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
        determinant = dd * gg - dg**2
        scale = np.divide(1.0, determinant, out=np.zeros_like(d), where=self.solvable)
        step_delta = (gg * d - dg * g) * scale
        step_gamma = (dd * g - dg * d) * scale
        return _Step(step_delta, step_gamma, gain=step_delta * d + step_gamma * g)

    @cached_property
    def solvable(self) -> Flags:
        """Return whether each sample's likelihood has a maximum.

        With no PIT in the window, the maximum lies at infinity. There is none either if
        all PITs are one value.
        """
        varied = self.m * self.z2 - self.z1**2 > 1e-9 * self.m**2
        return np.asarray((self.m > 0) & (varied | self.censored.any(axis=0)))


def berkowitz(pits: Floats, low: float, high: float) -> tuple[Floats, Floats, Floats]:
    """Return each sample's likelihood ratio against μ = 0, σ = 1, and its μ and σ.

    `pits` has the shape (batch, days), and is censored outside [low, high]. μ and σ are
    NaN where the likelihood has no maximum, and so is the ratio where it has no bound.
    """
    model = _CensoredNormal(pits, low, high)
    delta = np.zeros(len(pits))
    gamma = np.ones(len(pits))
    null = model.loglik(delta, gamma)
    best = null
    # This is the share of its step that each sample tries. It shrinks after a failure.
    length = np.ones(len(pits))
    for _ in range(_MAX_STEPS):
        step = model.newton_step(delta, gamma)
        if (length * step.gain).max() < 1e-11:
            break
        trial_delta = delta + length * step.delta
        trial_gamma = np.maximum(gamma + length * step.gamma, gamma / 10)
        trial = model.loglik(trial_delta, trial_gamma)
        better = trial >= best
        delta = np.where(better, trial_delta, delta)
        gamma = np.where(better, trial_gamma, gamma)
        best = np.where(better, trial, best)
        length = np.where(better, 1.0, length / 4)
    # With every PIT censored, the supremum is that of a free split between the ends.
    supremum = np.where(model.m == 0, fitted_loglik(model.censored.T), np.nan)
    best = np.where(model.solvable, best, supremum)
    mu = np.where(model.solvable, delta / gamma, np.nan)
    sigma = np.where(model.solvable, 1 / gamma, np.nan)
    return 2 * (best - null), mu, sigma


def _berkowitz_test(
    pits: Floats, sampling: Sampling, window: Sequence[float]
) -> Outcome:
    """Return the test LRB of the observed PITs, which have the shape (1, days)."""
    low, high = window
    n = pits.shape[1]
    if (low == 0 and pits.min() == 0) or (high == 1 and pits.max() == 1):
        raise NotApplicable(
            "a PIT of exactly 0 or 1 has no likelihood unless the window censors it", n
        )
    (value,), (mu,), (sigma,) = berkowitz(pits, low, high)
    if np.isnan(value):
        raise NotApplicable(
            "the likelihood has no maximum when every PIT is the same", n
        )

    def statistic(uniforms: Floats) -> Floats:
        ratios, _, _ = berkowitz(uniforms, low, high)
        return ratios

    finite = sampling.monte_carlo(value, statistic, ("berkowitz", low, high), n)
    # The ratio has no sign, so the direction is that of the uniform kernel's Z-test.
    uniform = (Beta(1, 1, low, high),)
    mean, _ = moments(uniform)
    direction = direction_of((totals(uniform, pits) - n * mean).sum())
    details = {"mu": mu, "sigma": sigma}
    censored_at = tuple(end for end in window if 0 < end < 1)
    reads = Reads(pit_levels=censored_at, pit_kernels=uniform)
    asymptotic = chi2_tail(value, 2)
    return Outcome(n, value, finite, asymptotic, direction, details, reads=reads)


@method(
    "Spectral likelihood-ratio test",
    Question.TAIL,
    inputs="PITs",
    hypothesis=(
        "PITs are uniform at one, two or three levels (LR1 to LR3), "
        "or over the whole window (LRB)."
    ),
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
    """Asks whether another law for the tail PITs would fit them much better than the
    uniform.

    LR1 is Kupiec's test at `level`. LR2 is Pérignon and Smith's at the window's ends,
    and LR3 adds `level` to those. LRB is Berkowitz's test, censored to the window.
    """
    if kind == "LR2":
        levels = sorted(window)
    elif kind == "LR3":
        levels = sorted([*window, level])
    else:
        levels = [level]
    if levels[0] <= 0 or levels[-1] >= 1 or len(set(levels)) < len(levels):
        raise ParameterError(
            f"spectral_lr: {kind} needs different levels strictly inside (0, 1), "
            f"got {levels}"
        )
    pits = observed_pits(series, clean)
    if kind == "LRB":
        return _berkowitz_test(pits, sampling, window)
    if kind == "LR1":
        return kupiec(Series(pit=pits[0]), sampling, level)
    return perignon_smith(Series(pit=pits[0]), sampling, levels)
