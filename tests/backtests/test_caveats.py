"""A warning goes only on the tests that read the input concerned."""

import numpy as np
import pytest

from backtests import METHODS, Series, run, run_suite
from backtests.caveats import (
    COARSE_PITS,
    FEW_SCENARIOS,
    INTERPOLATED,
    TIES,
    with_caveat,
)
from backtests.simulate.real_desks import CORRECT, FEEDS


@pytest.fixture(scope="module")
def desk():
    """A correct desk with continuous figures."""
    return FEEDS["full"](CORRECT["t5"](np.random.default_rng(3), 1, 250).series(0))


def on_grid(desk, size):
    """Return the desk with its PITs as ranks among `size` scenarios."""
    ranks = np.floor(desk.pit * (size + 1))
    return Series(desk.pnl, desk.var, desk.es, ranks / size)


def warning_of(series, method, **params):
    result = run(series, method, **params)
    assert result.status == "ok"
    return result.details.get("warning")


def test_continuous_figures_get_no_warning(desk):
    assert [each.method for each in run_suite(desk) if "warning" in each.details] == []


def test_no_test_that_counts_losses_above_var_is_warned_of_a_grid(desk):
    results = run_suite(on_grid(desk, 250))
    on_var = [each for each in results if each.details.get("source") == "var"]
    assert "binomial" in {each.method for each in on_var}
    assert [each.method for each in on_var if "warning" in each.details] == []


def test_the_same_test_is_warned_where_it_has_to_count_pits(desk):
    only_pits = Series(pit=on_grid(desk, 250).pit)
    assert warning_of(only_pits, "binomial") == COARSE_PITS


def test_a_grid_concerns_only_the_tests_of_pits_that_it_moves(desk):
    assert warning_of(on_grid(desk, 250), "spectral") == COARSE_PITS
    assert warning_of(on_grid(desk, 1500), "spectral") is None
    assert warning_of(on_grid(desk, 250), "uniformity") is None


def test_few_scenarios_concern_the_tests_of_the_sizes_of_losses(desk):
    assert warning_of(on_grid(desk, 250), "acerbi_szekely") == FEW_SCENARIOS


def test_ties_concern_only_the_level_at_which_they_occur(desk):
    capped = np.maximum(desk.pnl, -desk.var[0.975])
    series = Series(capped, desk.var)
    assert warning_of(series, "binomial", level=0.975) == TIES
    assert warning_of(series, "binomial", level=0.99) is None


def test_pits_of_three_decimals_concern_only_a_count_that_rejects(desk):
    pit = desk.pit.round(3)
    assert warning_of(Series(desk.pnl, desk.var, pit=pit), "binomial") is None
    assert (
        warning_of(Series(2 * desk.pnl, desk.var, pit=pit), "binomial") == INTERPOLATED
    )


@pytest.mark.parametrize(
    ("method", "caveat"),
    [("binomial", None), ("spectral", COARSE_PITS), ("acerbi_szekely", FEW_SCENARIOS)],
)
def test_the_released_function_infers_what_a_test_read(desk, method, caveat):
    result = with_caveat(run(desk, method), METHODS[method], on_grid(desk, 250))
    assert result.details.get("warning") == caveat
