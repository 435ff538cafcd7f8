"""Tests of VaR exceptions at one level."""

from backtests.var import coverage, dependence, durations  # noqa: F401
