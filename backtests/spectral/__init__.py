"""Spectral backtests of PITs. Equation numbers are those of Gordy and McNeil (2020)."""

from backtests.spectral import conditional, likelihood, spurious, unconditional  # noqa: F401
