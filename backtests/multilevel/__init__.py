"""Tests of exceptions at several levels. Equation numbers follow Leccadito, Boffelli and Urga (2014)."""

from backtests.multilevel import coverage, dependence  # noqa: F401
