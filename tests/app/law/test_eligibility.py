"""Desks in and out, and simulated files that a count alone would misjudge."""

import numpy as np
import pytest

import tailwatch
from app.cli.demo_data import as_csv
from app.runs.verification import verify
from tests.app.record.helpers import said
from tests.desks import years
from tests.reference import DATA
from tests.world import P

CASES = DATA / "cases" / "law"


@pytest.fixture(params=["api", "check"])
def judged(request, lite):
    def by_api(name, attribution_monitored=False, **settings):
        monitored = [
            {"kind": "attribution_monitored", "from": "2020-01-01", "reason": "why"}
        ]
        lite.supervisor.put(
            P, json=settings | {"discretions": monitored * attribution_monitored}
        )
        lite.settle((CASES / name).read_bytes())
        assert verify(lite.service, lite.verdict()["run"]) == []
        return lite.verdict()

    def by_check(name, **settings):
        return tailwatch.check(CASES / name, **settings).verdict.model_dump(mode="json")

    return by_api if request.param == "api" else by_check


def outcome(verdict):
    law = verdict["regulatory"]
    return (
        law["light"],
        law["exceptions"],
        law["eligibility"] and law["eligibility"]["status"],
    )


def test_article_366_takes_the_higher_count(judged):
    verdict = judged("article_366.csv", rulebook="crr366", level="bank")
    assert outcome(verdict) == ("amber", 8, None)
    assert verdict["regulatory"]["multiplier"] == 3.75
    assert verdict["regulatory"]["in_force"] == {"period": "2026Q3", "multiplier": 3.75}


@pytest.mark.parametrize(
    ("name", "settings", "light", "status", "eligible"),
    [
        ("attribution_red.csv", {}, "red", "ineligible", False),
        (
            "attribution_red.csv",
            {"attribution_monitored": True},
            "green",
            "eligible",
            True,
        ),
        ("thirty_one.csv", {}, "red", "ineligible", False),
        ("no_var_975.csv", {}, "green", "unknown", None),
        ("attribution_40_days.csv", {}, "green", "unknown", None),
        ("tied_ranks.csv", {"rulebook": "crr"}, "amber", "eligible", True),
    ],
)
def test_eligibility_moves_the_light(judged, name, settings, light, status, eligible):
    verdict = judged(name, **settings)
    assert outcome(verdict)[::2] == (light, status)
    assert verdict["regulatory"]["desk_eligible"] == eligible


def test_forty_days_give_figures_and_no_zone(judged):
    test = judged("attribution_40_days.csv")["regulatory"]["attribution"]
    assert test["zone"] is None
    assert test["light"] == "grey"
    assert test["days"] == 40
    assert test["spearman"] > 0.9


def test_tied_values_take_their_mid_rank(judged):
    verdict = judged("tied_ranks.csv", rulebook="crr")
    test = verdict["regulatory"]["attribution"]
    assert test["zone"] == "yellow"
    assert round(test["spearman"], 4) == 0.7958
    assert "tied_ranks" not in said(verdict)


def test_losses_on_days_that_are_left_out_are_a_doubt(judged):
    verdict = judged("hypothetical_blank.csv", rulebook="basel2")
    assert "Actual P&L passed VaR" in said(verdict)["uncounted_losses"]
    assert "(12 days" in said(verdict)["uncounted_losses"]
    assert verdict["statistical"]["conservative"] is False


@pytest.mark.parametrize("calendar", ["XSTO", "SE"])
def test_no_day_is_missing_on_a_calendar_that_does_not_cover_it(judged, calendar):
    verdict = judged("stockholm_2023.csv", calendar=calendar)
    assert outcome(verdict)[:2] == ("green", 3)
    assert ("XSTO starts in 2024" in said(verdict).get("calendar_not_covered", "")) == (
        calendar == "XSTO"
    )


@pytest.mark.parametrize(
    ("zones", "settings", "expected"),
    [
        (["green", "middle"], {}, ("amber", "eligible", "yellow")),
        (["green", "red"], {}, ("red", "ineligible", "red")),
        (["red", "middle"], {}, ("red", "ineligible", "orange")),
        (["red", "middle", "middle"], {}, ("red", "ineligible", "orange")),
        (["red", "green"], {}, ("green", "eligible", "green")),
        (["red", "green", "middle"], {}, ("amber", "eligible", "yellow")),
        (["middle"], {}, ("amber", "eligible", "yellow")),
        (["middle"], {"starts_eligible": False}, ("red", "ineligible", "orange")),
        (["red", "middle"], {"rulebook": "frtb"}, ("red", "ineligible", "amber")),
    ],
)
def test_each_move_between_in_and_out(lite, zones, settings, expected):
    dates, columns = years(*zones)
    lite.supervisor.put(P, json={"rulebook": "crr"} | settings)
    lite.settle(content := as_csv(dates, {"equities": columns}))
    laws = [lite.verdict(period)["regulatory"] for period in ("latest", "2024Q4")]
    if "starts_eligible" not in settings:
        laws.append(
            tailwatch.check(
                content, **{"rulebook": "crr"} | settings
            ).verdict.regulatory.model_dump()
        )
    assert {
        (law["light"], law["eligibility"]["status"], law["attribution"]["zone"])
        for law in laws
    } == {expected}


def test_a_restated_quarter_carries_through_to_the_later_ones(world):
    dates, columns = years("middle", "middle", "middle")
    world.settle(as_csv(dates, {"equities": columns}))
    assert outcome(world.verdict()) == ("amber", 0, "eligible")
    slip = world.settle(
        [{"date": str(day), "actual_pnl": -99.0} for day in dates[100:113]],
        reason="Late trades",
    )
    assert (
        outcome(world.verdict())
        == outcome(world.verdict("2024Q3"))
        == ("red", 0, "ineligible")
    )
    assert "eligibility.changed" in [
        event["type"] for event in world.viewer.get("/v1/events").json()["items"]
    ]
    world.bank.post(
        f"/v1/banks/acme/submissions/{slip['id']}/withdraw", json={"reason": "why"}
    )
    world.work()
    assert outcome(world.verdict()) == ("amber", 0, "eligible")


def test_a_desk_that_is_out_does_not_return_by_withholding_its_figures(lite):
    dates, columns = years("red", "green")
    columns["theoretical_pnl"][262:] = np.nan
    lite.settle(as_csv(dates, {"equities": columns}).replace(b"nan", b""))
    assert outcome(lite.verdict()) == ("red", 0, "ineligible")


def test_a_desk_that_was_out_before_attribution_began_is_still_out(lite):
    dates, columns = years("middle", "middle")
    columns["actual_pnl"], columns["theoretical_pnl"][:262] = (
        np.where(np.arange(524) // 13 == 2, -99, 0),
        np.nan,
    )
    lite.settle(as_csv(dates, {"equities": columns}).replace(b"nan", b""))
    assert outcome(lite.verdict()) == ("red", 0, "ineligible")


@pytest.mark.parametrize(
    ("zones", "days", "doubts"),
    [
        (["red"], slice(100, 111), ["attribution_untested", "corrected"]),
        (["red", "middle"], slice(262), ["corrected"]),
    ],
)
def test_withdrawing_risk_theoretical_pnl_leaves_a_doubt(lite, zones, days, doubts):
    dates, columns = years(*zones)
    lite.settle(as_csv(dates, {"equities": columns}))
    span = {"from": str(dates[days][0]), "to": str(dates[days][-1])}
    lite.bank.post(
        f"{P}/withdrawals", json=span | {"fields": ["theoretical_pnl"], "reason": "why"}
    )
    lite.work()
    assert lite.verdict()["doubts"] == doubts


def test_a_desk_in_the_middle_zone_whose_past_is_unknown_is_not_eligible(lite):
    """It starts out, and then has a year that settles nothing, for want of a VaR."""
    dates, columns = years("green", "middle")
    del columns["var_97.5"]
    lite.supervisor.put(P, json={"starts_eligible": False})
    lite.settle(as_csv(dates, {"equities": columns}))
    last_year = {"var_97.5": np.full(250, 8.0)}
    lite.settle(as_csv(dates[-250:], {"equities": last_year}))
    owed = {"var_97.5": {"from": str(dates[-250])}}
    lite.supervisor.put(P, json={"series": owed})
    lite.work()
    assert lite.verdict()["regulatory"]["eligibility"] == {
        "status": "unknown",
        "kept": False,
        "reasons": [
            "Attribution is in the middle zone, "
            "and nothing shows that the desk was in before."
        ],
    }


@pytest.mark.parametrize(
    ("rulebook", "field", "is_doubted"),
    [("us", "actual_pnl", True), ("us", "pnl", False), ("basel2", "actual_pnl", False)],
)
def test_actual_pnl_alone_is_a_doubt_under_us(rulebook, field, is_doubted):
    dates, columns = years("green")
    desk = {field: columns["pnl"], "var_99": columns["var_99"]}
    verdict = tailwatch.check(
        as_csv(dates, {"equities": desk}), rulebook=rulebook
    ).verdict
    assert ("actual_pnl_alone" in verdict.doubts) == is_doubted
