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
from tests.reference import from_hits, series_of


def desk(pit, scale=1.0, constant=False):
    """Every input, consistent with the PITs. NaN in `pit` is a missing day."""
    pit = np.asarray(pit, dtype=float)
    sigma = scale * (
        np.ones(len(pit)) if constant else 1 + 0.5 * np.sin(np.arange(len(pit)) / 7)
    )
    inner = np.clip(pit, 1e-9, 1 - 1e-9)
    return Series(
        pnl=-sigma * np.log(inner / (1 - inner)),
        var={
            level: sigma * np.log(level / (1 - level)) for level in (0.95, 0.975, 0.99)
        },
        es={0.975: sigma * 4.676},
        pit=pit,
        volatility=sigma * 1.814,
    )


def assert_sound(results):
    assert results
    for result in results:
        json.dumps(result.to_dict(), allow_nan=False)
        assert result.status != "failed", result
        assert result.reason if result.status == "not_applicable" else result.n > 0
        assert result.p_value is None or 0 <= result.p_value <= 1


CALM = np.random.default_rng(1).uniform(0.05, 0.9, 250)
EDGES = {
    "no exception": CALM,
    "all exceptions": np.full(250, 0.999),
    "first day": np.r_[0.999, CALM[1:]],
    "last day": np.r_[CALM[1:], 0.999],
    "zeros and ones": np.r_[0.0, 1.0, CALM[4:], 1.0, 0.0],
    "one day": [0.5],
    "one bad day": [1.0],
    "two days": [0.999, 0.999],
    "100 days": np.random.default_rng(2).random(100),
    "every other day missing": np.where(
        np.arange(250) % 2, np.nan, np.random.default_rng(3).random(250)
    ),
    "10,000 days": np.random.default_rng(4).random(10_000),
}


@pytest.mark.parametrize("constant", [False, True])
@pytest.mark.parametrize("edge", EDGES)
def test_edge_samples_give_a_number_or_a_reason(edge, constant):
    assert_sound(run_suite(desk(EDGES[edge], constant=constant), draws=49))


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
    assert_sound(run_suite(desk(pit, constant=constant), draws=19))


@pytest.mark.parametrize(
    "name", ["sim_correct.csv", "sim_historical.csv", "sim_thin_tails.csv"]
)
@pytest.mark.parametrize("scale", [1e-4, 1e9])
def test_units_change_no_p_value(name, scale):
    rows = slice(-250, None)
    plain, scaled = (
        run_suite(series_of(name, rows, factor), draws=999) for factor in (1.0, scale)
    )
    for a, b in zip(plain, scaled, strict=True):
        assert (b.p_value, b.p_value_asymptotic) == pytest.approx(
            (a.p_value, a.p_value_asymptotic), abs=1e-6
        ), a


@pytest.mark.parametrize("method", METHODS)
def test_a_method_without_its_inputs_says_what_it_needs(method):
    result = run(Series(volatility=[1.0] * 50), method)
    assert (result.status, result.light, result.p_value) == (
        "not_applicable",
        "grey",
        None,
    )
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
    results = run_suite(desk(CALM), draws=0)
    assert {result.method for result in results if result.status == "failed"} == {
        "kupiec"
    }
    assert results[0].status == "ok"


def test_no_draws_gives_the_asymptotic_p_value():
    result = run(desk(CALM), "christoffersen", draws=0)
    assert (result.inference, result.p_value) == (
        "asymptotic",
        result.p_value_asymptotic,
    )


def test_ties_count_against_rejecting_unless_broken_at_random():
    quiet = from_hits(np.zeros(250))
    assert run(quiet, "christoffersen", hypothesis="ind", draws=99).p_value == 1
    rng = np.random.default_rng(5)
    samples = [Series(pit=rng.random(100)) for _ in range(2000)]
    p_values = [
        run(s, "christoffersen", hypothesis="ind", ties="random").p_value
        for s in samples
    ]
    assert np.histogram(p_values, 4, (0, 1))[0] / 2000 == pytest.approx(
        [0.25] * 4, abs=0.035
    )


def test_a_table_is_simulated_once_bounded_in_memory_and_read_back_from_the_store():
    class Store(dict):
        put = dict.__setitem__

        def __bool__(self):
            return True

    cache, made = TableCache(max_bytes=2000), []
    cache.store = Store()

    def fetch(name):
        return cache.fetch(name, lambda: made.append(name) or np.full(100, float(name)))

    assert [fetch(name)[0] for name in (1, 1, 2, 3, 1)] == [1, 1, 2, 3, 1]
    assert (made, cache.bytes) == ([1, 2, 3], 1600)


def test_a_listener_can_abandon_a_simulation():
    def stop():
        raise Interrupted

    TABLES.clear()
    with listening(stop), pytest.raises(Interrupted):
        run(desk(CALM), "christoffersen", seed=77)
