"""Quick seeded cuts of the studies behind docs/validation.md."""

import numpy as np
import pytest

from benchmarks.studies import (
    findings,
    gordy_mcneil,
    leccadito,
    loeser,
    regression,
    size,
)
from benchmarks.studies.tables import Cell

pytestmark = pytest.mark.study


def cells(tables):
    """Return the cells of all the tables, in one list."""
    found = []
    for table in tables:
        found += table.cells
    return found


def test_a_cell_can_disagree():
    assert Cell(0.12, 400, 0.05, 10_000).disagrees
    assert not Cell(0.07, 400, 0.05, 10_000).disagrees


@pytest.mark.parametrize(
    "study",
    [
        lambda rng: gordy_mcneil.study(200, rng),
        lambda rng: leccadito.study(200, rng, longest=500),
        lambda rng: loeser.study(200, rng),
    ],
    ids=["gordy-mcneil", "leccadito", "loeser"],
)
def test_a_short_study_agrees_with_its_paper(study):
    tables = study(np.random.default_rng(1))
    compared = [cell for cell in cells(tables) if cell.paper is not None]
    assert compared
    assert [cell for cell in compared if cell.disagrees] == []


def test_no_p_value_is_oversized():
    tables = size.study(400, np.random.default_rng(1))
    # 5% and three standard errors of 400 samples.
    assert max(cell.rate for cell in cells(tables)) <= 0.083


def test_no_default_regression_test_is_oversized():
    (table,) = regression.study(240, np.random.default_rng(1), lengths=[250])
    sizes = []
    for name, (on_t5, on_ar, *_) in table.rows.items():
        if "pairs" not in name:
            sizes += [on_t5.rate, on_ar.rate]
    # The 8% that we promise, and 2.3 standard errors of 240 samples.
    assert max(sizes) <= 0.12
    assert 0.03 <= np.mean(sizes) <= 0.065


def test_shifted_forecasts_are_found_and_sound_desks_are_not_doubted():
    (table,) = findings.study(400, np.random.default_rng(1))
    assert max(doubted.rate for doubted, _ in table.rows.values()) < 0.02
    assert min(found.rate for _, found in table.rows.values()) >= 0.9
