"""Backtests of ES from P&L and forecasts, which need no PITs.

They work with returns, as their papers do: Y is P&L, and v = −VaR and e = −ES are
normally negative.
"""

from backtests.regression import calibration, esr, multi_quantile, residuals  # noqa: F401
