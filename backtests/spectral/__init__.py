"""Spectral backtests of PITs.

Equation numbers are those of Gordy and McNeil (2020). A *kernel* spreads weight over
confidence levels. With G as its distribution function, W = G(PIT) is the share of that
weight on the levels that the day's loss went past.
"""

from backtests.spectral import (  # noqa: F401
    conditional,
    likelihood,
    spurious,
    unconditional,
)
