"""What a column's name means."""

import pytest

from tailwatch.reading.names import meaning_of

NAMES_BY_FIELD = {
    "pnl": [
        "P&L",
        "PNL",
        "Hypothetical PnL",
        "HPL",
        "Clean P/L",
        "HypoP&L",
        "P & L (USD)",
        "Profit and Loss",
        "Loss",
        "P&L (000s)",
        "P&L USD m",
    ],
    "actual_pnl": ["APL", "Actual P&L", "actual_pnl"],
    "theoretical_pnl": ["RTPL", "Risk-Theoretical P&L"],
    "date": ["COB Date", " DATE ", "As-of date", "business_date"],
    "portfolio": ["Desk", "Book", "Trading Desk ID"],
    "var_99": [
        "VaR 99%",
        "VaR_0.99",
        "var99",
        "99% VaR",
        "VaR (99%) EUR",
        "1-day VaR 99",
        "Value at Risk 99",
        "var_99_1d",
        "VaR 1%",
        "var_0.01",
    ],
    "var_97.5": ["var_975", "VaR 97,5 %", "var_97_5", "VaR_0.975", "var_97.50"],
    "es_97.5": ["CVaR 97.5", "ES975", "Expected Shortfall 97.5%"],
    "var": ["VaR", "VaR(99,1)", "VaR_99_500", "var_10", "var_100"],
}


@pytest.mark.parametrize("field", NAMES_BY_FIELD)
def test_each_usual_name_gives_its_field(field):
    for name in NAMES_BY_FIELD[field]:
        meaning = meaning_of(name)
        assert meaning is not None, name
        assert meaning.field == field, name


@pytest.mark.parametrize(
    "name", ["SVaR 99", "VaR 99 10d", "Stressed VaR 99%", "Cumulative P&L", "VaR limit"]
)
def test_the_name_of_another_figure_has_no_meaning(name):
    assert meaning_of(name) is None
