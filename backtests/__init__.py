"""Statistical backtests of VaR, Expected Shortfall and PIT forecasts.

>>> series = Series(pnl=[-1.0, 0.4, -2.6] * 40, var={0.99: [2.5] * 120})
>>> run(series, "binomial", level=0.99).light
'red'
"""

# Importing a family enters its methods in the catalogue.
from backtests import (  # noqa: F401
    comparison,
    multilevel,
    regression,
    shortfall,
    spectral,
    uniformity,
    var,
)
from backtests.catalogue import METHODS
from backtests.engine import run, run_suite, validate, warm_up
from backtests.forecasting import Outlook, outlook
from backtests.light.flaws import Flaw
from backtests.light.verdict import StatisticalLight, statistical_light
from backtests.result import ENGINE_VERSION, ParameterError, Result
from backtests.scales import Scale, Understatement, understatement
from backtests.sequential import Watch, watch
from backtests.series import DataWarning, Series
from backtests.suite import standard_suite

__all__ = [
    "ENGINE_VERSION",
    "METHODS",
    "DataWarning",
    "Flaw",
    "Outlook",
    "ParameterError",
    "Result",
    "Scale",
    "Series",
    "StatisticalLight",
    "Understatement",
    "Watch",
    "outlook",
    "run",
    "run_suite",
    "standard_suite",
    "statistical_light",
    "understatement",
    "validate",
    "warm_up",
    "watch",
]
