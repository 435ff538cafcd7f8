"""What the forms of the record and of a supervisor's discretion do."""

import pytest

from tests.app.dashboard.page_forms import form_on
from tests.app.dashboard.visitors import Visitor
from tests.pages import PAGE, signed_in, token
from tests.world import P, quiet_days


def poster(world, holder):
    """Return a function that posts a form as `holder` and returns the page's text.

    It checks the status, and does the runs that the form called for.
    """
    browser = signed_in(world, holder)

    def post(path, status=200, **fields):
        response = browser.post(path, data=fields | {"token": token(browser.get("/"))})
        assert response.status_code == status, response.text
        world.work()
        return response.text

    return post


@pytest.fixture
def year(lite):
    """A world whose desk has 250 days, of which the last six are exceptions."""
    lite.settle(quiet_days(250, exceptions=range(244, 250)))
    return lite


def exceptions(world, period="latest"):
    return world.verdict(period)["regulatory"]["exceptions"]


def rulebook(world, period):
    return world.verdict(period)["regulatory"]["rulebook"]


def test_a_ruling_is_previewed_made_and_undone(year):
    supervisor = Visitor(year, "supervisor")
    ruling = {"from": "2024-12-30", "to": "2024-12-31", "reason": "storm"}
    ruling["scope"] = "multiplier_and_desk_limits"
    poster(year, "acme")("/rulings", 403, **ruling)
    preview = supervisor.send("/rulings", ruling)
    year.work()
    assert exceptions(year) == 6
    supervisor.confirm(preview)
    assert exceptions(year) == 4
    (made,) = year.supervisor.get("/v1/rulings").json()["items"]
    supervisor.decide(f"/rulings/{made['id']}/undo", {"reason": "no storm"})
    assert exceptions(year) == 6


def test_a_withdrawn_exception_waits_for_a_supervisor(year):
    day = {"from": "2024-12-31", "to": "2024-12-31", "fields": ""}
    poster(year, "acme")(f"{PAGE}/withdrawals", **day, reason="another desk's")
    assert len(year.stored()) == 249
    poster(year, "acme")(f"{PAGE}/acknowledge", 403, text="seen")
    poster(year, "supervisor")(f"{PAGE}/acknowledge", text="seen")
    assert "exception.acknowledged" in year.supervisor.get("/v1/events").text


def test_a_bank_cannot_add_a_discretion(year):
    wanted = {"kind": "hypothetical_only", "from": "2024-01-01", "reason": "fees"}
    poster(year, "acme")(f"{PAGE}/dated/discretions", 403, **wanted)


def test_a_closed_quarter_is_rerun_only_once_that_is_confirmed(year):
    before = rulebook(year, "2024Q3")
    assert before != "crr366"
    year.supervisor.put(P, json={"rulebook": "crr366"}).raise_for_status()
    year.work()
    browser = signed_in(year, "supervisor")
    form = form_on(browser, f"{PAGE}/record", "Show what would change")
    edits = {"reason": "the law", "period-2024Q2": None}
    assert "Judge 2024Q3" in form.send(edits).text
    year.work()
    assert rulebook(year, "2024Q3") == before
    form.decide(edits)
    year.work()
    assert rulebook(year, "2024Q2") == before
    assert rulebook(year, "2024Q3") == "crr366"


def test_a_closing_day_is_set(lite):
    day = {"calendar": "NYSE", "date": "2024-03-05", "state": "closed"}
    Visitor(lite, "supervisor").decide("/calendars", day | {"reason": "snow"})
    calendar = lite.viewer.get("/v1/calendars/NYSE", params={"year": 2024})
    assert "2024-03-05" in calendar.text
