"""What Today, Market days and the forms of rulings and keys say, without a browser."""

from datetime import date

import pytest

from app.web.paging import encode_cursor
from tests.app.dashboard.visitors import Visitor, words
from tests.pages import PAGE
from tests.world import P, quiet_days

LAST_DAY = {"from": "2024-12-31", "to": "2024-12-31"}
CASE = f"{PAGE}/exceptions/2024-12-31"


@pytest.fixture
def world(lite):
    """A world whose desk has 40 days, of which the last six are exceptions."""
    lite.settle(quiet_days(40, exceptions=range(34, 40)))
    return lite


@pytest.fixture
def supervisor(world):
    return Visitor(world, "supervisor")


def rule(world, **whom):
    ruling = LAST_DAY | {"reason": "A peg broke"} | whom
    return world.supervisor.post("/v1/rulings", json=ruling).raise_for_status().json()


def seen_fields(world):
    items = [item["id"] for item in world.work_items() if item["dismissable"]]
    return {f"item-{number}": item for number, item in enumerate(items)}


@pytest.mark.parametrize(
    ("path", "last_key"),
    [
        ("/", [100]),
        ("/portfolios", [50]),
        ("/exceptions", ["2000-01-03", "acme", "equities"]),
    ],
)
def test_a_page_past_the_end_of_a_list_leads_to_its_first(supervisor, path, last_key):
    query = {"bank": "acme", "cursor": encode_cursor(last_key)}
    answer = supervisor.browser.get(path, params=query)
    assert answer.url == f"http://testserver{path}?bank=acme"
    assert "equities" in answer.text


def test_marking_the_last_page_as_seen_shows_what_still_waits(world, supervisor):
    first = {"item-0": seen_fields(world)["item-0"]}
    last_page = f"/?cursor={encode_cursor([len(world.work_items()) - 1])}"
    shown = words(supervisor.send("/seen", first | {"then": last_page}).text)
    assert "Marked as seen." in shown
    assert "What needs you" in shown


def test_only_what_was_marked_is_said_to_be_seen(world, supervisor):
    fields = seen_fields(world)
    supervisor.send("/seen", {"item-0": fields["item-0"]})
    partly = f"Marked {len(fields) - 1} of {len(fields)} as seen"
    assert partly in supervisor.send("/seen", fields).text
    assert "Nothing was marked" in supervisor.send("/seen", fields).text


def test_a_quiet_bank_does_not_speak_for_the_others(supervisor):
    assert "Nothing at this bank needs you" in words(supervisor.read("/", bank="rival"))


def test_market_days_show_a_ruling_to_those_who_may_see_it(world, supervisor):
    rival_days = {"observations": quiet_days(40, exceptions=[39])}
    world.rival.post(
        "/v1/banks/rival/submissions",
        params={"portfolio": "fx", "register": True},
        json=rival_days,
    ).raise_for_status()
    made = rule(world, portfolios=[{"bank": "acme", "portfolio": "equities"}])
    ruled_out = "Ruled out for acme/equities"
    assert ruled_out in words(supervisor.read("/market-days"))
    assert ruled_out in words(Visitor(world, "acme").read("/market-days"))
    assert "A peg broke" not in Visitor(world, "rival").read("/market-days")
    assert "A peg broke" not in supervisor.read("/market-days", bank="rival")
    assert "A peg broke" not in supervisor.read("/market-days", to="2024-12-30")
    supervisor.decide(f"/rulings/{made['id']}/undo", {"reason": "It held"})
    assert "A peg broke" not in supervisor.read("/market-days")


def test_market_days_name_no_other_bank_of_a_ruling(world):
    rule(world, banks=["acme", "rival"])
    shown = Visitor(world, "acme").read("/market-days")
    assert "Ruled out for acme" in words(shown)
    assert "rival" not in shown


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ({"portfolios": "equities"}, "with its bank's id"),
        ({"portfolios": "acme/bonds"}, "has no portfolio 'bonds'"),
        ({"portfolios": "acme/equities", "bank-acme": "on"}, "covers all of its desks"),
        ({"from": "2025-01-02"}, "must not be before"),
    ],
)
def test_a_doubtful_ruling_goes_back_to_its_form(supervisor, fields, error):
    form = {"form": "/rulings", "then": "/rulings", "was:portfolios": "", "was:to": ""}
    answer = supervisor.send("/rulings", form | LAST_DAY | {"reason": "Why"} | fields)
    assert error in words(answer.text)
    assert 'aria-invalid="true"' in answer.text


def test_a_link_for_an_unknown_bank_gives_no_form_for_every_bank(supervisor):
    assert supervisor.browser.get("/rulings?bank=amce").status_code == 404


@pytest.mark.parametrize("scope", ["multiplier", "multiplier_and_desk_limits"])
def test_a_day_is_disregarded_with_its_scope_and_reinstated(world, supervisor, scope):
    def newest_case():
        return world.supervisor.get(f"{P}/exceptions").json()["items"][0]

    preview = supervisor.send(f"{CASE}/disregarded", {"reason": "Why", "scope": scope})
    assert not newest_case()["disregarded"]
    supervisor.confirm(preview)
    assert newest_case()["notes"][0]["scope"] == scope
    assert f"{CASE}/reinstated" in supervisor.read("/exceptions")
    supervisor.decide(f"{CASE}/reinstated", {"reason": "Why not"})
    assert not newest_case()["disregarded"]
    assert f"{CASE}/reinstated" not in supervisor.read("/exceptions")


def test_one_removal_is_acknowledged_once(world, supervisor):
    world.bank.post(
        f"{P}/withdrawals", json=LAST_DAY | {"reason": "Another desk's"}
    ).raise_for_status()
    path = f"{CASE}/acknowledged"
    assert path in supervisor.read("/exceptions")
    assert "is acknowledged" in supervisor.send(path, {"reason": "Seen"}).text
    assert "has no removed exception" in supervisor.send(path, {"reason": "Seen"}).text
    assert len(world.events("exception.acknowledged")) == 1


def test_a_day_that_stays_as_it_is_claims_no_success(lite):
    day = {"calendar": "NYSE", "date": "2024-03-05", "state": "usual", "reason": "Why"}
    answer = Visitor(lite, "supervisor").send("/calendars", day)
    assert "Nothing was changed" in answer.text


def test_a_key_is_said_to_be_revoked_only_once(lite):
    admin = Visitor(lite, "admin")
    path = f"/keys/{lite.viewer.get('/v1/me').json()['key_id']}/revoke"
    assert "The key is revoked." in admin.send(path, {}).text
    assert "Nothing was changed" in admin.send(path, {}).text


def test_tags_stay_apart_as_text(lite):
    lite.settle(quiet_days(40, exceptions=range(25, 40)))
    lite.submit(quiet_days(1, last=date(2025, 1, 1))).raise_for_status()
    shown = Visitor(lite, "viewer").read("/portfolios")
    assert "being recomputed only 40 days" in words(shown)
