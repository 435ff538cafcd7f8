import numpy as np
import pandas as pd
import pytest

import backtests

pytestmark = pytest.mark.filterwarnings("error::backtests.DataWarning")

DAYS = pd.bdate_range("2024-01-01", periods=6)
PNL = pd.Series([-3.0, 1, 1, 1, 1, 1], DAYS)
VAR = pd.Series([4.0, 2, 2, 2, 2, 2], DAYS)


def exceptions(**inputs):
    """Return the number of exceptions at 99% in the series of these inputs."""
    return backtests.run(backtests.Series(**inputs), "binomial").details["exceptions"]


@pytest.mark.parametrize("index", [DAYS[::-1], DAYS + pd.offsets.BDay(), range(6)])
def test_columns_with_other_indexes_are_paired_by_position_with_a_warning(index):
    with pytest.warns(
        backtests.DataWarning, match=r"index of var\[0.99\] differs from that of pnl"
    ) as seen:
        assert exceptions(pnl=PNL, var={0.99: VAR[::-1].set_axis(index)}) == 1
    assert seen[0].filename == __file__


def test_columns_that_agree_or_have_no_index_give_none():
    for var in (VAR, VAR.copy(), VAR.to_numpy(), VAR.tolist(), tuple(VAR)):
        assert exceptions(pnl=PNL, var={0.99: var}) == 0


@pytest.mark.parametrize(
    "values", [[-2.0] * 6, [-2, -2, 0, np.nan, -2, -2], [-2, -2, -2, -2, -2, 0.1]]
)
@pytest.mark.parametrize("measure", ["var", "es"])
def test_a_risk_figure_that_is_negative_throughout_gives_a_warning(measure, values):
    with pytest.warns(
        backtests.DataWarning, match=rf"{measure}\[0.99\] is negative throughout"
    ):
        backtests.Series(PNL, **{measure: {0.99: values}})
    with pytest.warns(
        backtests.DataWarning, match=rf"{measure}\[0.975\] is negative throughout"
    ):
        backtests.Series(PNL, **{measure: {0.975: values, 0.99: VAR}})


def test_a_negative_day_a_flat_desk_and_a_low_level_give_none():
    for var in (
        {0.99: [4, -0.1, 2, 2, 2, 2]},
        {0.99: [5, 0, 0, 0, 0, 0]},
        {0.5: [-0.1] * 6, 0.99: VAR},
    ):
        assert exceptions(pnl=PNL, var=var) == 0
