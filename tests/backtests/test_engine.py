import dataclasses
import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import backtests
from backtests import METHODS, ParameterError, Series, run, run_suite
from backtests.checkpoints import Interrupted, listening
from backtests.tables import TABLES, TableCache
from tests.backtests.samples import CALM, EDGES, logistic_desk
from tests.reference import from_hits, series_of


def assert_sound(results):
    """Check that each result is plain JSON, and has either days or a reason."""
    assert results
    for result in results:
        json.dumps(result.to_dict(), allow_nan=False)
        assert result.status != "failed", result
        if result.status == "not_applicable":
            assert result.reason
        else:
            assert result.n > 0
        if result.p_value is not None:
            assert 0 <= result.p_value <= 1


@pytest.mark.parametrize("constant", [False, True])
@pytest.mark.parametrize("edge", EDGES)
def test_edge_samples_give_a_number_or_a_reason(edge, constant):
    assert_sound(run_suite(logistic_desk(EDGES[edge], constant=constant), draws=49))


PITS = st.one_of(
    st.floats(0, 1),
    st.floats(0.94, 1),
    st.sampled_from([0.0, 0.975, 0.99, 0.995, 1.0, np.nan]),
)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(PITS, min_size=1, max_size=120).filter(
        lambda pit: not np.isnan(pit).all()
    ),
    st.booleans(),
)
def test_any_sample_gives_a_number_or_a_reason(pit, constant):
    assert_sound(run_suite(logistic_desk(pit, constant=constant), draws=19))


@pytest.mark.parametrize(
    "name", ["sim_correct.csv", "sim_historical.csv", "sim_thin_tails.csv"]
)
@pytest.mark.parametrize("scale", [1e-4, 1e9])
def test_units_change_no_p_value(name, scale):
    rows = slice(-250, None)
    plain = run_suite(series_of(name, rows), draws=999)
    scaled = run_suite(series_of(name, rows, scale), draws=999)
    for before, after in zip(plain, scaled, strict=True):
        assert after.p_value == pytest.approx(before.p_value, abs=1e-6), before
        assert after.p_value_asymptotic == pytest.approx(
            before.p_value_asymptotic, abs=1e-6
        ), before


@pytest.mark.parametrize("method", METHODS)
def test_a_method_without_its_inputs_says_what_it_needs(method):
    result = run(Series(volatility=[1.0] * 50), method)
    assert result.status == "not_applicable"
    assert result.light == "grey"
    assert result.p_value is None
    assert result.reason.startswith("needs")


@pytest.mark.parametrize(
    ("method", "params", "message"),
    [
        ("kupiek", {}, "did you mean 'kupiec'"),
        ("kupiec", {"lvl": 0.99}, "no parameter 'lvl'"),
        ("kupiec", {"level": 0.01}, "confidence level"),
        ("kupiec", {"level": 99}, "got 99"),
        ("kupiec", {"level": float("nan")}, "got nan"),
        ("dynamic_quantile", {"lags": True}, "whole number"),
        ("christoffersen", {"hypothesis": "uc"}, "one of ind, cc"),
    ],
)
def test_wrong_parameters_are_named(method, params, message):
    with pytest.raises(ParameterError, match=message):
        backtests.validate(method, params)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"pit": [0.5, 1.5]}, "pit[1] is 1.5"),
        ({"pnl": [np.inf]}, "pnl[0] is inf"),
        ({"pnl": [1, 2], "pit": [0.5]}, "one length"),
        ({"var": {99: [1.0]}}, "level 99"),
        ({"var": [1.0]}, "must map confidence levels"),
        ({"pnl": [[1.0]]}, "one value a day"),
        ({"pnl": ["a"]}, "must hold numbers"),
    ],
)
def test_wrong_series_are_named(inputs, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        Series(**inputs)


def test_one_broken_test_does_not_stop_the_suite(monkeypatch):
    broken = dataclasses.replace(METHODS["kupiec"], function=lambda *_, **__: 1 / 0)
    monkeypatch.setitem(METHODS, "kupiec", broken)
    results = run_suite(logistic_desk(CALM), draws=0)
    failed = {result.method for result in results if result.status == "failed"}
    assert failed == {"kupiec"}
    assert results[0].status == "ok"


def test_no_draws_gives_the_asymptotic_p_value():
    result = run(logistic_desk(CALM), "christoffersen", draws=0)
    assert result.inference == "asymptotic"
    assert result.p_value == result.p_value_asymptotic


def test_ties_count_against_rejecting_unless_broken_at_random():
    quiet = from_hits(np.zeros(250))
    assert run(quiet, "christoffersen", hypothesis="ind", draws=99).p_value == 1
    rng = np.random.default_rng(5)
    samples = [Series(pit=rng.random(100)) for _ in range(2000)]
    p_values = [
        run(sample, "christoffersen", hypothesis="ind", ties="random").p_value
        for sample in samples
    ]
    counts, _ = np.histogram(p_values, 4, (0, 1))
    assert counts / 2000 == pytest.approx([0.25] * 4, abs=0.035)


def test_a_table_is_simulated_once_bounded_in_memory_and_read_back_from_the_store():
    class Store(dict):
        put = dict.__setitem__

        def __bool__(self):
            return True

    cache = TableCache(max_bytes=2000)
    cache.store = Store()
    simulated = []

    def fetch(name):
        def simulate():
            simulated.append(name)
            return np.full(100, float(name))

        return cache.fetch(name, simulate)

    assert [fetch(name)[0] for name in (1, 1, 2, 3, 1)] == [1, 1, 2, 3, 1]
    assert simulated == [1, 2, 3]
    assert cache.bytes == 1600


def test_a_listener_can_abandon_a_simulation():
    def stop():
        raise Interrupted

    TABLES.clear()
    with listening(stop), pytest.raises(Interrupted):
        run(logistic_desk(CALM), "christoffersen", seed=77)
