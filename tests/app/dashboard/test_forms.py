"""What the forms of the record and of a supervisor's discretion do."""

import pytest

from tests.app.dashboard.test_pages import PAGE
from tests.pages import signed_in, token
from tests.world import P, quiet_days


def poster(world, holder):
    browser = signed_in(world, holder)

    def post(path, status=200, **fields):
        response = browser.post(path, data=fields | {"token": token(browser.get("/"))})
        assert response.status_code == status, response.text
        world.work()
        return response.text

    return post


@pytest.fixture
def year(lite):
    lite.settle(quiet_days(250, exceptions=range(244, 250)))
    return lite


def count(world, period="latest"):
    return world.verdict(period)["regulatory"]["exceptions"]


def test_a_ruling_is_previewed_made_and_undone(year):
    post, ruling = (
        poster(year, "supervisor"),
        {"from": "2024-12-30", "to": "2024-12-31", "pnl": "both"},
    )
    poster(year, "acme")("/rulings", 403, **ruling, reason="storm", confirmed="yes")
    assert "Make the ruling" in post("/rulings", **ruling, reason="storm")
    assert count(year) == 6
    post("/rulings", **ruling, reason="storm", confirmed="yes")
    assert count(year) == 4
    (made,) = year.supervisor.get("/v1/rulings").json()["items"]
    post(f"/rulings/{made['id']}/undo", reason="no storm")
    assert count(year) == 6


def test_a_withdrawn_exception_waits_for_a_supervisor(year):
    day = {"from": "2024-12-31", "to": "2024-12-31", "fields": ""}
    poster(year, "acme")(f"{PAGE}/withdrawals", **day, reason="another desk's")
    assert len(year.stored()) == 249
    poster(year, "acme")(f"{PAGE}/acknowledge", 403, text="seen")
    poster(year, "supervisor")(f"{PAGE}/acknowledge", text="seen")
    assert "exception.acknowledged" in year.supervisor.get("/v1/events").text


def test_a_discretion_is_added_and_removed(year):
    post, path = poster(year, "supervisor"), f"{PAGE}/dated/discretions"
    wanted = {
        "kind": "hypothetical_only",
        "from": "2024-01-01",
        "to": "",
        "value": "",
        "reason": "fees",
    }
    poster(year, "acme")(path, 403, **wanted)
    assert "fees" in post(path, **wanted)
    post(path, remove="2024-01-01 hypothetical_only")
    assert year.supervisor.get(P).json()["discretions"] == []


def test_a_closed_quarter_is_rerun_only_once_that_is_confirmed(year):
    post, before = (
        poster(year, "supervisor"),
        year.verdict("2024Q3")["regulatory"]["rulebook"],
    )
    post(f"{PAGE}/settings", rulebook="crr366", currency="EUR")
    assert "Run them again" in post(f"{PAGE}/reruns", reason="the law")
    assert year.verdict("2024Q3")["regulatory"]["rulebook"] == before != "crr366"
    post(f"{PAGE}/reruns", reason="the law", confirmed="yes", **{"period-2024Q3": "on"})
    assert [
        year.verdict(each)["regulatory"]["rulebook"] for each in ("2024Q2", "2024Q3")
    ] == [
        before,
        "crr366",
    ]


def test_a_closing_day_is_set(lite):
    poster(lite, "supervisor")(
        "/calendars", calendar="NYSE", date="2024-03-05", state="closed", reason="snow"
    )
    assert (
        "2024-03-05"
        in lite.viewer.get("/v1/calendars/NYSE", params={"year": 2024}).text
    )


def test_two_models_of_one_desk_are_compared(year):
    year.bank.put("/v1/banks/acme/portfolios/wide").raise_for_status()
    year.settle(
        quiet_days(250, exceptions=range(244, 250), var={"0.99": 300}), portfolio="wide"
    )
    poster(year, "supervisor")(
        "/banks/acme/comparison", first="equities", second="wide", period="latest"
    )
    (done,) = [
        e
        for e in year.supervisor.get("/v1/events").json()["items"]
        if e["type"] == "run.done"
    ]
    (result,) = year.supervisor.get(f"/v1/runs/{done['data']['run']}").json()["results"]
    assert "equities" in result["details"]["better"]
