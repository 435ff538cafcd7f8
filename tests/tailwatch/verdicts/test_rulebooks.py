"""Both sides of every boundary in the rules."""

import json
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from tailwatch.days.periods import EVERYTHING, LATEST
from tailwatch.offline.records import read_records
from tailwatch.reading.limits import Limits
from tailwatch.schemas.portfolios import PortfolioSettings
from tailwatch.schemas.submissions import Options
from tailwatch.verdicts.attribution import light_of
from tailwatch.verdicts.regulatory import zones
from tests.world import quiet_days


def light(days, period=LATEST, **settings):
    content = json.dumps({"observations": days}).encode()
    _, [(record, _)] = read_records(
        content, Options(portfolio="p"), PortfolioSettings(**settings), Limits()
    )
    return record.regulatory(period)


def year(hypothetical=(), actual=None, mild=(), count=250):
    """`mild` days pass VaR at 97.5% only."""
    days = quiet_days(count, exceptions=hypothetical, var={"0.975": 8.0, "0.99": 10.0})
    for i, day in enumerate(days):
        day["pnl"] = -9.0 if i in mild else day["pnl"]
        day |= {} if actual is None else {"actual_pnl": -15.0 if i in actual else 0.0}
    return days


@pytest.mark.parametrize(
    ("count", "colour", "frtb", "basel2"),
    [
        (0, "green", 1.50, 3.00),
        (4, "green", 1.50, 3.00),
        (5, "amber", 1.70, 3.40),
        (6, "amber", 1.76, 3.50),
        (7, "amber", 1.83, 3.65),
        (8, "amber", 1.88, 3.75),
        (9, "amber", 1.92, 3.85),
        (10, "red", 2.00, 4.00),
        (40, "red", 2.00, 4.00),
    ],
)
def test_zones_and_multipliers(count, colour, frtb, basel2):
    for rulebook, multiplier in {
        "frtb": frtb,
        "crr": frtb,
        "crr366": basel2,
        "basel2": basel2,
        "us": basel2,
    }.items():
        found = light(year(range(count)), rulebook=rulebook)
        assert found.exceptions == count
        assert found.light == colour
        assert found.multiplier == multiplier


def test_other_windows_have_their_own_zones_and_no_multiplier():
    assert zones(500) == (9, 15)
    assert zones(1000) == (15, 24)
    assert [
        (r.light, r.multiplier)
        for r in (light(year(range(k), count=500), EVERYTHING) for k in (8, 9))
    ] == [("green", None), ("amber", None)]
    assert [light(year(count=count)).light for count in (29, 30)] == ["grey", "green"]
    assert light(year(count=249)).multiplier is None


def test_a_loss_equal_to_var_is_no_exception():
    days = year()
    days[0]["pnl"], days[1]["pnl"] = -10.0, float(np.nextafter(-10.0, -11))
    assert light(days).exceptions == 1


def test_the_larger_count_stands_not_the_union():
    days = year(range(3), actual=range(10, 14))
    assert light(days).exceptions == 4
    assert light(days).light == "green"
    assert light(year(range(3), actual=range(10, 15))).light == "amber"
    assert light(days, rulebook="us").exceptions == 3


@pytest.mark.parametrize(
    ("days", "eligible"),
    [
        (year(range(12), actual=()), True),
        (year(range(12)), None),
        (year(range(13)), False),
        (year(actual=range(12)), True),
        (year(actual=range(13)), False),
        (year(mild=range(30), actual=()), True),
        (year(mild=range(31)), False),
        (year(range(12), count=100), None),
        (year(range(13), count=100), False),
    ],
    ids=[
        "12",
        "no actual P&L",
        "13",
        "12 actual",
        "13 actual",
        "30",
        "31",
        "short",
        "short and past the limit",
    ],
)
def test_desk_eligibility(days, eligible):
    assert light(days).desk_eligible is eligible
    assert (
        light(days, level="bank").desk_eligible
        is light(days, rulebook="basel2").desk_eligible
        is None
    )


def test_an_empty_value_is_an_exception_only_where_the_rulebook_says_so():
    days = year(actual=())
    del days[3]["pnl"], days[4]["var"], days[5]["actual_pnl"], days[6]["actual_pnl"]
    assert [(c.pnl, c.exceptions) for c in light(days).counts if c.level == 0.99] == [
        ("hypothetical", 2),
        ("actual", 3),
    ]
    us = light(days, rulebook="us")
    assert us.exceptions == 0
    assert us.counts[0].missing_days == 2
    assert us.multiplier == 3.0


def test_a_series_never_reported_is_named_not_counted():
    found = light(quiet_days(250))
    assert found.exceptions == 0
    assert found.absent == ["actual_pnl", "var_97.5", "theoretical_pnl"]
    only_pits = light([{"date": day["date"], "pit": 0.999} for day in year()])
    assert only_pits.light == "grey"
    assert only_pits.exceptions is None
    assert only_pits.desk_eligible is None


def test_a_business_day_without_a_row_counts_and_a_holiday_does_not():
    days = [
        day
        for day in year(count=300)
        if day["date"] not in ("2024-07-04", "2024-07-08", "2024-12-25")
    ]
    assert [
        light(days, calendar=name).exceptions
        for name in (None, "NYSE", "ECB", "weekdays")
    ] == [
        0,
        1,
        2,
        3,
    ]


def attribution(hypothetical, theoretical):
    pairs = zip(year(count=len(hypothetical)), hypothetical, theoretical, strict=True)
    return light(
        [day | {"pnl": float(h), "theoretical_pnl": float(t)} for day, h, t in pairs]
    ).attribution


@pytest.mark.parametrize(
    ("shift", "colour"), [(22, "green"), (23, "amber"), (30, "amber"), (31, "red")]
)
def test_attribution_by_kolmogorov_smirnov(shift, colour):
    found = attribution(np.arange(250), np.arange(250) + shift)
    assert found.ks == shift / 250
    assert found.spearman == pytest.approx(1)
    assert found.light == colour


def test_a_distance_of_exactly_009_is_not_green():
    assert [light_of(Fraction(1), Fraction(shift, 200)) for shift in (17, 18)] == [
        "green",
        "amber",
    ]


@pytest.mark.parametrize(("lacking", "zone"), [(10, "green"), (11, None)])
def test_a_zone_needs_240_pairs(lacking, zone):
    found = light(
        [
            day | {"theoretical_pnl": day["pnl"]} if i >= lacking else day
            for i, day in enumerate(year())
        ]
    )
    assert found.attribution.zone == zone
    assert found.attribution.spearman == pytest.approx(1)


@pytest.mark.parametrize(
    ("squares", "colour"),
    [(520_824, "green"), (520_826, "amber"), (781_236, "amber"), (781_238, "red")],
)
def test_attribution_by_spearman(squares, colour):
    # ρ = 1 − 6 Σd² / (n³ − n), so Σd² = 520,825 is exactly 0.80 and 781,237.5 is 0.70.
    # Σd² is always even.
    ranks, free, left = np.arange(250), set(range(250)), squares // 2
    while left:
        gap, i = max(
            (g, i) for g in range(1, int(left**0.5) + 1) for i in free if i + g in free
        )
        ranks[[i, i + gap]], free, left = (
            (i + gap, i),
            free - {i, i + gap},
            left - gap**2,
        )
    found = attribution(np.arange(250), ranks)
    assert found.spearman == pytest.approx(1 - 6 * squares / (250**3 - 250))
    assert found.light == colour


def test_attribution_with_ties_agrees_with_scipy():
    hypothetical, noise = np.random.default_rng(0).normal(size=(2, 250)).round(1)
    found = attribution(
        hypothetical, theoretical := (hypothetical + noise / 2).round(1)
    )
    assert found.spearman == pytest.approx(
        stats.spearmanr(hypothetical, theoretical).statistic
    )
    assert found.ks == pytest.approx(
        stats.ks_2samp(hypothetical, theoretical).statistic
    )
