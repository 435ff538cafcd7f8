"""Tests of exceptions at several levels at once.

Equation numbers are those of Leccadito, Boffelli and Urga (2014). K levels of VaR cut
the losses into K + 1 *cells*, and a day's cell is the number of VaRs that its loss went
past. θ_i is the probability of cell i under a correct model, and T_i is the number of
days in it.
"""

from backtests.multilevel import coverage, dependence  # noqa: F401
