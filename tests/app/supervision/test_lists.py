"""The worklist, the list of portfolios, a bank's overview and the market days."""

from datetime import date

import pytest
from scipy import stats
from sqlalchemy import event

from tests.pages import signed_in, without_nonces
from tests.world import P, quiet_days

ROUTES = [
    "/v1/worklist",
    "/v1/portfolios",
    "/v1/exceptions",
    "/v1/market-days",
    "/v1/verdicts?sort=severity",
]
PAGES = ["/", "/portfolios", "/exceptions", "/market-days", "/rulings"]


@pytest.fixture(autouse=True)
def _new_years_eve(set_clock):
    set_clock("2024-12-31")


def send(world, name, days, /, bank="acme", **settings):
    world.supervisor.put(
        f"/v1/banks/{bank}/portfolios/{name}", json=settings
    ).raise_for_status()
    path = f"/v1/banks/{bank}/submissions?portfolio={name}&reason=why"
    world.admin.post(path, json={"observations": days}).raise_for_status()
    world.work()


def names(world, path, **filters):
    return [
        each["portfolio"]
        for each in world.viewer.get(path, params=filters).json()["items"]
    ]


def test_worst_first_follows_the_count_and_pages_lose_nothing(world):
    for name, count in {"a": 11, "b": 0, "c": 24, "d": 6, "equities": 7}.items():
        days = quiet_days(250, exceptions=range(5, 5 + 10 * count, 10))
        send(
            world,
            name,
            days,
            name=f"Desk Ä{count}",
            business_line="Rates" if name < "c" else "FX",
        )
    worst_first = ["c", "a", "equities", "d", "b"]
    for path in ("/v1/portfolios", "/v1/verdicts"):
        assert names(world, path, sort="severity", period="latest") == worst_first
        cursor = world.viewer.get(
            path, params={"sort": "severity", "period": "latest", "limit": 2}
        ).json()["next"]
        assert (
            names(world, path, sort="severity", period="latest", cursor=cursor)
            == worst_first[2:]
        )
        assert names(world, path, q="ä24", period="latest") == ["c"]
        assert names(world, path, q="%") == []
    assert names(world, "/v1/portfolios", q="rates", sort="name", reverse=True) == [
        "b",
        "a",
    ]
    chance = world.viewer.get("/v1/portfolios").json()["regulatory"]
    assert chance == {
        "tested": 5,
        "found": 4,
        "expected": pytest.approx(5 * stats.binom.sf(4, 250, 0.01)),
    }


def test_a_worse_light_is_on_the_worklist_until_seen_and_returns_if_it_worsens(world):
    def item():
        found = world.supervisor.get(
            "/v1/worklist", params={"kind": "regulatory_light"}
        ).json()["items"]
        return next((each for each in found if each["period"] == "latest"), None)

    def dismiss(each):
        return world.supervisor.post(
            "/v1/worklist/dismiss", json={"items": [each["id"]]}
        ).json()["items"]

    send(world, "equities", quiet_days(250))
    assert world.todo() == {}
    send(world, "equities", quiet_days(250, exceptions=range(0, 240, 40)))
    amber = item()
    assert amber["summary"] == "The regulatory light went from green to amber."
    send(world, "equities", quiet_days(250, exceptions=range(0, 240, 20)))
    assert dismiss(amber) == []
    assert item()["light"] == "red"
    assert len(dismiss(item())) == 1
    assert item() is None
    assert world.verdict()["light"] == "red"


def test_a_late_bank_is_listed_until_it_sends_or_the_desk_is_closed(world, set_clock):
    send(world, "equities", quiet_days(30), calendar="weekdays")
    set_clock("2025-01-20")
    assert world.todo() == {"late": 1}
    assert names(world, "/v1/portfolios", only="late") == ["equities"]
    world.supervisor.put(P, json={"closed": "2024-12-31"})
    assert world.todo() == {}
    assert names(world, "/v1/portfolios", only="closed") == ["equities"]


def test_market_days_tell_a_shock_from_one_banks_model(world):
    for number in range(5):
        send(world, f"d{number}", quiet_days(3, exceptions=[0, 1]))
        send(
            world,
            f"d{number}",
            quiet_days(3, exceptions=[0])[: 3 if number else 2],
            "rival",
        )
    days = world.viewer.get("/v1/market-days").json()["items"]
    assert [tuple(day.values()) for day in days] == [
        ("2024-12-27", 10, 10, 2, 2, "market"),
        ("2024-12-30", 10, 5, 2, 1, "one_bank"),
        ("2024-12-31", 9, 0, 2, 0, None),
    ]
    withdrawal = {
        "from": "2024-12-27",
        "to": "2024-12-27",
        "fields": ["pnl"],
        "reason": "why",
    }
    world.bank.post(
        "/v1/banks/acme/portfolios/d0/withdrawals", json=withdrawal
    ).raise_for_status()
    assert tuple(world.bank.get("/v1/market-days").json()["items"][0].values())[1:] == (
        4,
        4,
        1,
        1,
        None,
    )


@pytest.mark.parametrize(("hits", "is_marked"), [(2, False), (3, True)])
def test_a_day_is_marked_only_if_chance_gives_it_once_in_ten_thousand(
    lite, hits, is_marked
):
    """Among 8 desks, 2 exceptions or more have a chance of 3e-3, and 3 of 5e-5."""
    for number in range(8):
        bank = ("acme", "rival")[number % 2]
        send(lite, f"d{number}", quiet_days(1, exceptions=[0][: number < hits]), bank)
    (day,) = lite.viewer.get("/v1/market-days").json()["items"]
    assert day["portfolios_with_exception"] == hits
    assert (day["reading"] is not None) == is_marked


def test_a_day_is_one_banks_model_if_chance_explains_the_other_banks(lite):
    """Among the other bank's 4 desks, one exception has a chance of 4%."""
    for number in range(4):
        send(lite, f"d{number}", quiet_days(1, exceptions=[0]))
        send(lite, f"d{number}", quiet_days(1, exceptions=[0][: number < 1]), "rival")
    (day,) = lite.viewer.get("/v1/market-days").json()["items"]
    assert day["reading"] == "one_bank"


def test_a_bank_level_exception_names_the_desks_that_lost_most(world):
    send(world, "whole", quiet_days(5, exceptions=[4]), level="bank")
    for name, pnl in {"small": -2, "large": -9, "gain": 4}.items():
        send(
            world,
            name,
            [{"date": "2024-12-31", "pnl": pnl, "var": {"0.99": 10}}],
            business_line="FX",
        )
    found = world.bank.get("/v1/banks/acme/overview").json()
    assert [(d["portfolio"], d["loss"]) for d in found["exceptions"][0]["desks"]] == [
        ("large", 9),
        ("small", 2),
    ]
    assert {line["name"]: line["desks"] for line in found["business_lines"]} == {
        "FX": 3,
        None: 1,
    }


def test_nothing_that_a_bank_sees_depends_on_another_bank(world):
    send(world, "own", quiet_days(40, last=date(2024, 9, 27), exceptions=[39]), "rival")
    browser = signed_in(world, "rival")
    paths = [
        *ROUTES,
        *PAGES,
        "/banks",
        "/banks/rival",
        "/v1/portfolios?bank=acme",
        "/v1/worklist?bank=acme",
    ]
    paths += ["/v1/market-days?bank=acme", "/v1/exceptions?bank=acme"]
    before = [without_nonces(browser.get(path).raise_for_status()) for path in paths]
    send(world, "equities", quiet_days(250, exceptions=range(170, 250, 2)))
    assert [without_nonces(browser.get(path)) for path in paths] == before


def test_many_portfolios_take_as_many_queries_as_two(world):
    browser, counts, queries = signed_in(world, "admin"), [], []
    paths = [
        *ROUTES,
        *PAGES,
        "/banks",
        "/banks/acme",
        "/banks/acme/settings",
        "/banks/acme/submissions",
        "/audit",
    ]
    send(world, "whole", quiet_days(5, exceptions=[4]), level="bank")
    event.listen(
        world.service.db.engine, "before_cursor_execute", lambda *_: queries.append(1)
    )
    for desks in (["equities"], range(8)):
        for name in desks:
            send(world, name, quiet_days(5, exceptions=[3, 4]), business_line=str(name))
        counts.append({})
        for path in paths:
            queries.clear()
            browser.get(path).raise_for_status()
            counts[-1][path] = len(queries)
    assert counts[0] == counts[1]


def summaries(world, kind):
    return [
        item["summary"]
        for item in world.viewer.get("/v1/worklist", params={"kind": kind}).json()[
            "items"
        ]
    ]


def test_a_statistical_alarm_that_a_restatement_clears_is_put_before_a_supervisor(lite):
    days = quiet_days(60, exceptions=[9])
    send(
        lite,
        "equities",
        [day | {"pit": 0.5} for day in days[:9]]
        + [days[9] | {"pnl": -900, "pit": 1}]
        + days[10:],
    )
    assert lite.verdict()["statistical"]["light"] == "amber"
    send(lite, "equities", [{"date": days[9]["date"], "pnl": -10.5, "pit": 0.991}])
    assert (
        "After a correction, the statistical light went from amber to green."
        in summaries(lite, "corrected")
    )


def test_a_quarter_that_closes_amber_is_listed_though_latest_is_green_again(
    lite, set_clock
):
    set_clock("2025-01-07")
    days = quiet_days(255, last=date(2025, 1, 7), exceptions=[1, 50, 100, 150, 248])
    send(lite, "equities", days[:245])
    send(lite, "equities", days[245:])
    assert lite.verdict()["regulatory"]["light"] == "green"
    assert summaries(lite, "regulatory_light") == [
        "The regulatory light for 2024Q4 is amber."
    ]


def test_a_loss_on_a_closed_desks_last_day_is_listed(world):
    send(world, "equities", quiet_days(5, exceptions=[4]), closed="2024-12-31")
    assert world.todo() == {"new_exceptions": 1}


def test_two_banks_whose_only_desks_both_lose_had_a_market_day(lite):
    days = quiet_days(5, exceptions=[4])
    lite.settle(days)
    lite.rival.post(
        "/v1/banks/rival/submissions",
        params={"portfolio": "rates", "register": True},
        json={"observations": days},
    ).raise_for_status()
    newest = lite.supervisor.get("/v1/market-days").json()["items"][-1]
    assert newest["reading"] == "market"
