"""How wrong a model is, what that costs and what comes next, in the service."""

import csv
import io
from datetime import date

import numpy as np
import pytest
from scipy import stats

import backtests
import tailwatch
from app.cli.demo_data import as_csv, desk_columns, recent_weekdays
from app.runs.verification import verify
from backtests.simulate.testbed import simulate_desks
from tests.desks import on_calendar
from tests.world import P, quiet_days

END = date(2024, 12, 31)


def simulated(model="correct", days=250, desk=0, factor=1.0):
    """Return a simulated desk's columns, with its P&L multiplied by `factor`."""
    desks = simulate_desks(model, desk + 1, days, np.random.default_rng(7))
    columns = desk_columns(desks, desk)
    if np.any(factor != 1):
        columns["pnl"] = (factor * columns["pnl"]).round(2)
        columns["pit"] = stats.t(5).cdf(factor * stats.t(5).ppf(columns["pit"]))
    return columns


def as_file(**portfolios):
    days = len(next(iter(portfolios.values()))["pnl"])
    return as_csv(recent_weekdays(days, END), portfolios)


def names(world, path, **params):
    answer = world.supervisor.get(path, params=params).raise_for_status()
    return [item["portfolio"] for item in answer.json()["items"]]


def decide(world, path, **body):
    answer = world.supervisor.post(path, json={"reason": "Agreed", **body})
    assert answer.is_success, answer.text
    world.work()
    return answer.json()


def test_the_headline_leads_with_the_flaw_and_its_size(lite):
    lite.settle(as_file(equities=simulated(factor=1.6)))
    verdict = lite.verdict()
    scale = verdict["understatement"]["var_scale"]
    about = round(100 - 100 / scale["estimate"])
    at_least = round(100 - 100 / scale["low"])
    assert verdict["statistical"]["flaws"][0] == "too_low"
    assert verdict["headline"].startswith(
        f"VaR is about {about}% too low (at least {at_least}%)"
    )
    assert "p < 0.001" in verdict["headline"]


def test_the_scale_to_green_is_the_least_that_gives_a_green_count():
    columns = simulated(factor=1.6)
    columns["actual_pnl"] = (1.1 * columns["pnl"]).round(2)
    verdict = tailwatch.check(as_file(equities=columns)).verdict
    factor = verdict.understatement.scale_to_green

    def count_at(scale):
        losses = -np.array([columns["pnl"], columns["actual_pnl"]])
        return (losses > scale * columns["var_99"]).sum(1).max()

    assert count_at(factor) == 4
    assert count_at(factor * (1 - 1e-12)) == 5


def test_no_factor_mends_five_missing_days(lite):
    lite.supervisor.put(P, json={"calendar": "weekdays"}).raise_for_status()
    days = quiet_days(250)
    lite.settle(days[:100] + days[105:])
    verdict = lite.verdict()
    assert verdict["understatement"]["scale_to_green"] is None
    assert verdict["headline"].startswith("5 exceptions at 99%")


def test_the_day_on_which_the_trouble_began_outlives_the_window(lite):
    began = 200
    columns = simulated(days=700, factor=np.where(np.arange(700) < began, 1, 1.8))
    content = as_file(equities=columns)
    lite.settle(content)
    verdict = lite.verdict()
    dates = recent_weekdays(700, END)
    since = date.fromisoformat(verdict["watch"]["since"])
    assert abs(dates.index(since) - began) <= 10
    assert f"the trouble began about {since}" in verdict["headline"]
    assert lite.verdict("2024Q3")["understatement"]["since"] == str(since)
    assert tailwatch.check(content).verdict.watch.since == since
    assert verify(lite.service, verdict["run"]) == []


def test_the_light_without_ruled_out_days_stands_beside_the_full_one(lite):
    days = quiet_days(250, exceptions=range(100, 110))
    lite.settle(days)
    assert lite.verdict()["statistical"]["after_rulings"] is None
    span = {"from": days[100]["date"], "to": days[109]["date"]}
    decide(lite, "/v1/rulings", banks=["acme"], **span)
    verdict = lite.verdict()
    after_rulings = verdict["statistical"]["after_rulings"]
    assert verdict["light"] == "red"
    assert after_rulings["light"] == "green"
    assert after_rulings["days_left_out"] == 10


def test_lists_sort_by_size_and_filter_by_flaw(world):
    content = as_file(
        equities=simulated(),
        halved=simulated(factor=2.0),
        low=simulated(factor=1.5),
        shortfall=simulated("low-es", desk=3),
    )
    world.bank.post("/v1/banks/acme/submissions?register=true", content=content)
    world.work()
    for path, only in (("/v1/portfolios", {}), ("/v1/verdicts", {"period": "latest"})):
        assert names(world, path, sort="size", **only)[:2] == ["halved", "low"]
        assert sorted(names(world, path, flaw="too_low", **only)) == ["halved", "low"]
        assert "shortfall" in names(world, path, flaw="es_too_low", **only)

    asked = {"period": "latest", "sort": "size", "limit": 1}
    cursor = world.supervisor.get("/v1/verdicts", params=asked).json()["next"]
    assert names(world, "/v1/verdicts", cursor=cursor, **asked) == ["low"]


def test_worst_first_uses_the_size_where_counts_and_p_values_tie(lite):
    for name, loss in (("a-small", -15.0), ("b-large", -40.0)):
        days = quiet_days(250, exceptions=range(0, 250, 10))
        for day in days[::10]:
            day["pnl"] = loss
        lite.settle(days, portfolio=name, register=True)
    assert names(lite, "/v1/portfolios")[:2] == ["b-large", "a-small"]


def test_the_policy_can_stop_a_slow_model_at_amber(lite):
    desks = simulate_desks("historical", 60, 250, np.random.default_rng(1))
    lights = map(backtests.statistical_light, map(desks.series, range(60)))
    kinds = [(light.light, light.flaws) for light in lights]
    lite.settle(as_file(equities=desk_columns(desks, kinds.index(("red", ["slow"])))))
    assert lite.verdict()["statistical"]["light"] == "red"

    change = {"slow_stops_at_amber": True, "reason": "Most banks use it"}
    preview = lite.supervisor.put("/v1/policy", json=change | {"dry_run": True}).json()
    assert preview["effects"][0]["periods"][0]["after"]["statistical_light"] == "amber"
    lite.supervisor.put("/v1/policy", json=change).raise_for_status()
    lite.work()
    assert lite.verdict()["statistical"]["light"] == "amber"


def test_an_exception_leaves_the_count_on_the_day_that_the_outlook_names(lite):
    lite.supervisor.put(P, json={"calendar": "NYSE"}).raise_for_status()
    days = on_calendar("NYSE", 330, END, exceptions=[5, 20, 21, 70, 240])
    lite.settle(days[:250])
    outlook = lite.verdict()["outlook"]
    lite.settle(days[250:])
    dates = [day["date"] for day in days]
    assert [each["leaves_on"] for each in outlook["leaving"][:4]] == [
        dates[place + 250] for place in (5, 20, 21, 70)
    ]
    assert outlook["quarter"] == "2024Q3"
    assert outlook["days_left"] == dates.index("2024-09-30") - 249
    staying = lite.verdict("2024Q3")["regulatory"]["exceptions"]
    assert outlook["exceptions_staying"] == staying


def test_the_chance_of_red_allows_for_the_exceptions_that_leave(lite):
    last = date(2024, 11, 15)
    for name, first in (("leaving", 0), ("staying", 100)):
        days = quiet_days(250, last, exceptions=range(first, first + 10))
        lite.settle(days, portfolio=name, register=True)
    path = "/v1/banks/acme/portfolios/{}/verdicts/latest"
    leaving = lite.supervisor.get(path.format("leaving")).json()["outlook"]
    staying = lite.supervisor.get(path.format("staying")).json()["outlook"]
    assert leaving["chance_of_red"] < 0.01
    assert staying["chance_of_red"] == 1
    assert staying["chance_of_amber"] == 0


def test_only_latest_has_an_outlook(lite):
    lite.settle(quiet_days(250))
    assert lite.verdict()["outlook"]["quarter"] == "2025Q1"
    assert lite.verdict("2024Q4")["outlook"] is None


@pytest.fixture
def bank_level(lite):
    """A bank-level portfolio with 7 exceptions, and the days that it sent."""
    settings = {"level": "bank", "rulebook": "crr366", "currency": "EUR"}
    lite.supervisor.put(P, json=settings).raise_for_status()
    figures = {"capital_var": 10e6, "stressed_var": 30e6}
    days = quiet_days(250, exceptions=range(100, 170, 10), **figures)
    lite.settle(days)
    return days


def test_a_preview_gives_a_rulings_effect_in_money(lite, bank_level):
    span = {"from": bank_level[100]["date"], "to": bank_level[120]["date"]}
    preview = decide(lite, "/v1/rulings", banks=["acme"], dry_run=True, **span)
    (effect,) = preview["effects"]
    assert effect["capital_before"]["requirement"] == pytest.approx(146e6)
    assert effect["capital_after"]["requirement"] == pytest.approx(120e6)
    assert effect["periods"][0]["before"]["capital"] == pytest.approx(146e6)

    decide(lite, "/v1/rulings", banks=["acme"], preview=preview["preview"], **span)
    requirement = lite.verdict()["capital"]["requirement"]
    assert requirement == effect["periods"][0]["after"]["capital"]


def test_restating_a_capital_figure_gives_a_new_verdict(lite, bank_level):
    last_day = {"date": bank_level[-1]["date"], "capital_var": 70e6}
    lite.settle([last_day], reason="A late booking")
    capital = lite.verdict("2024Q4")["capital"]
    assert capital["requirement"] == pytest.approx(70e6 + 3.65 * 30e6)


def test_the_csv_and_the_report_show_the_consequences(lite, bank_level):
    verdict = lite.verdict()
    table = lite.supervisor.get("/v1/verdicts.csv?period=latest").text
    (row,) = csv.DictReader(io.StringIO(table))
    assert float(row["capital_add_on_cost"]) == pytest.approx(26e6)
    assert float(row["outlook_expected"]) == verdict["outlook"]["expected"]
    assert float(row["var_scale_low"]) == 1.5
    assert row["es_scale_low"] == ""
    report = lite.supervisor.get(f"{P}/verdicts/latest/report").text
    assert "The add-on costs EUR 26m, of a requirement of EUR 146m" in report
