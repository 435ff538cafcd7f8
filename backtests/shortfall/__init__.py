"""ES backtests from PITs.

Equation numbers are those of Löser, Wied and Ziggel (2018). A day's *cumulative
violation* is how far into the tail its PIT went, from 0 at the level to 1 at the end.
"""

from backtests.shortfall import group, single  # noqa: F401
