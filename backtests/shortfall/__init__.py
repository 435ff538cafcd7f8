"""ES backtests from PITs. Equation numbers are those of Löser, Wied and Ziggel (2018)."""

from backtests.shortfall import group, single  # noqa: F401
