"""The example file that a new user checks first."""

from datetime import date

import numpy as np
import pandas as pd

import tailwatch
from backtests.simulate.testbed import simulate_desks
from tests.commands import in_this_process
from tests.reference import ROOT

EXAMPLE = ROOT / "examples" / "desk.csv"


def test_the_example_is_amber_and_raises_no_finding():
    checked = tailwatch.check(EXAMPLE)
    assert checked.verdict.light == "amber"
    assert checked.verdict.regulatory.exceptions == 7
    assert checked.verdict.days == 250
    assert checked.verdict.last == date(2024, 12, 31)
    assert checked.verdict.findings == []
    assert checked.findings == []


def test_the_examples_verdict_is_short():
    ended = in_this_process("check", EXAMPLE)
    assert ended.exit_code == 0
    assert ended.output.startswith("AMBER")
    assert len(ended.output.splitlines()) <= 20


def test_the_example_is_simulated_as_its_readme_says():
    desks = simulate_desks("low-volatility", 1, 250, np.random.default_rng(1))
    amounts = {
        "pnl": desks.pnl,
        "var_99": desks.var[0.99],
        "var_97.5": desks.var[0.975],
        "es_97.5": desks.es,
    }
    shipped = pd.read_csv(EXAMPLE)
    assert list(shipped) == ["date", *amounts, "pit"]
    for name, values in amounts.items():
        np.testing.assert_allclose(shipped[name], 1e6 * values[0], rtol=0, atol=0.5)
    np.testing.assert_allclose(shipped["pit"], desks.pit[0], rtol=0, atol=0.5e-5)
