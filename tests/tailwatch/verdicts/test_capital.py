"""The capital requirement, against examples that were worked by hand."""

from datetime import date

import pandas as pd
import pytest

import tailwatch
from app.cli.demo_data import recent_weekdays
from tailwatch.wording.capital import money

DAYS = 250


def verdict_on(rulebook, exceptions, level="bank", **last_days):
    """Return the verdict on a year whose capital figures end with these values."""
    pnl = [-15.0] * exceptions + [day % 7 - 3.0 for day in range(DAYS - exceptions)]
    table = {"date": recent_weekdays(DAYS, date(2024, 12, 31)), "pnl": pnl}
    table["var_99"] = [10.0] * DAYS
    for name, values in last_days.items():
        # The days before the last 60 have large figures, which must not count.
        table[name] = [900.0] * (DAYS - len(values)) + values
    checked = tailwatch.check(pd.DataFrame(table), rulebook=rulebook, level=level)
    return checked.verdict


# Its mean is (30 × 90 + 30 × 110) / 60 = 100.
RISING = [90.0] * 30 + [110.0] * 30
# Twelve values, the last of them four days ago. Their mean is 200.
WEEKLY = [value for week in [150.0, 250.0] * 6 for value in [week, *[None] * 4]]


@pytest.mark.parametrize("rulebook", ["crr366", "basel2", "us"])
def test_var_and_stressed_var_each_take_the_multiplier(rulebook):
    capital = verdict_on(rulebook, 7, capital_var=RISING, stressed_var=WEEKLY).capital
    assert capital.multiplier == 3.65
    assert capital.requirement == pytest.approx(365 + 730)
    assert capital.add_on_cost == pytest.approx(65 + 130)


@pytest.mark.parametrize("rulebook", ["crr366", "basel2", "us"])
def test_a_last_var_above_the_multiplied_mean_binds_for_its_own_term(rulebook):
    # The mean is (59 × 90 + 690) / 60 = 100, so 690 is above 4 × 100.
    spike = [90.0] * 59 + [690.0]
    capital = verdict_on(rulebook, 10, capital_var=spike, stressed_var=WEEKLY).capital
    assert capital.requirement == pytest.approx(690 + 800)
    assert capital.add_on_cost == pytest.approx(200)


@pytest.mark.parametrize("rulebook", ["crr", "frtb"])
def test_the_stress_scenario_measure_takes_no_multiplier(rulebook):
    stress = [20.0] * 30 + [40.0] * 30
    capital = verdict_on(rulebook, 7, capital_es=RISING, stress_scenario=stress).capital
    assert capital.multiplier == 1.83
    assert capital.requirement == pytest.approx(183 + 30)
    assert capital.add_on_cost == pytest.approx(33)


@pytest.mark.parametrize("rulebook", ["crr", "frtb"])
def test_the_last_es_and_stress_bind_together_and_take_part_of_the_add_on(rulebook):
    # The means are 100 and 31. The last day gives 110 + 90, between 181 and 231.
    stress = [30.0] * 59 + [90.0]
    verdict = verdict_on(rulebook, 10, capital_es=RISING, stress_scenario=stress)
    assert verdict.capital.requirement == pytest.approx(231)
    assert verdict.capital.add_on_cost == pytest.approx(31)


def test_a_green_count_has_no_add_on_and_names_what_is_left_out():
    verdict = verdict_on("crr", 4, capital_es=RISING, stress_scenario=[0.0] * 60)
    assert verdict.capital.requirement == pytest.approx(150)
    assert verdict.capital.add_on_cost == 0
    assert verdict.capital.caveat == (
        "It leaves out default risk, incremental risk and the attribution surcharge."
    )


def test_the_missing_fields_are_those_of_the_rulebook():
    verdict = verdict_on("crr366", 7, capital_var=RISING, capital_es=RISING)
    assert verdict.capital is None
    assert verdict.capital_missing == ["stressed_var"]


@pytest.mark.parametrize(
    ("field", "values"),
    [
        ("capital_var", [90.0, None] * 30),
        ("stressed_var", [200.0] * 50 + [None] * 10),
        ("stressed_var", [None] * 45 + [200.0] * 15),
    ],
    ids=["every other day", "not lately", "only lately"],
)
def test_a_bank_cannot_choose_the_days_of_its_mean(field, values):
    figures = {"capital_var": RISING, "stressed_var": WEEKLY, field: values}
    assert verdict_on("us", 7, **figures).capital_missing == [field]


def test_a_desk_has_no_capital_and_lacks_nothing():
    verdict = verdict_on("us", 7, "desk", capital_var=RISING, stressed_var=WEEKLY)
    assert verdict.capital is None
    assert verdict.capital_missing == []


@pytest.mark.parametrize(
    ("amount", "units", "words"),
    [
        (41_234_567, "EUR", "EUR 41.2m"),
        (41.2345, "EUR millions", "EUR 41.2m"),
        (999_700, "USD thousands", "USD 1bn"),
        (123.456, None, "123"),
        (2.5, "percent", "2.5 percent"),
    ],
)
def test_money_is_said_in_whole_units(amount, units, words):
    assert money(amount, units) == words
