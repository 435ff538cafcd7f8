"""Every route, without a key, with each role, and as another bank."""

import pytest

from tests.app.web.routes import ACCESS, CALLERS, paths_in
from tests.people import add_person, browser_of
from tests.world import SUBMISSIONS, P, quiet_days


def test_the_table_holds_every_route(lite):
    paths = lite.nobody.get("/openapi.json").json()["paths"]
    assert {
        (verb.upper(), path) for path, verbs in paths.items() for verb in verbs
    } == set(ACCESS)


def people_like_callers(world):
    """Return a signed-in person for each of CALLERS but the first."""
    people = [
        add_person(world, "viewer@example.org", "viewer"),
        add_person(world, "rival@example.org", "bank", bank="rival"),
        add_person(world, "bank@example.org", "bank", bank="acme"),
        add_person(world, "supervisor@example.org", "supervisor"),
        add_person(world, "admin@example.org", "admin"),
    ]
    return [browser_of(world, person) for person in people]


def test_every_route_for_every_caller(world):
    paths = paths_in(world)
    people = people_like_callers(world)
    seen = {}
    for (verb, route), (_, body) in ACCESS.items():
        path = paths[route]
        responses = [
            getattr(world, caller).request(verb, path, json=body) for caller in CALLERS
        ]
        seen[verb, route] = tuple(response.status_code for response in responses)
        for response in responses:
            assert (
                response.is_success
                or response.headers["content-type"] == "application/problem+json"
            )
        if verb == "GET":  # a session opens no other route of the API
            of_people = tuple(person.get(path).status_code for person in people)
            assert of_people == seen[verb, route][1:], route
        if verb == "GET" and responses[2].is_success:
            assert "acme" not in responses[2].text, route
    assert seen == {route: statuses for route, (statuses, _) in ACCESS.items()}


def test_another_banks_things_look_like_nothing_at_all(lite):
    receipt = lite.settle(quiet_days(5))
    real, unreal = lite.rival.get(P), lite.rival.get(P.replace("acme", "nope"))
    assert real.text == unreal.text.replace("nope", "acme")
    assert (
        lite.rival.get(
            f"/v1/banks/rival/submissions/{receipt['id']}/original"
        ).status_code
        == 404
    )
    assert lite.rival.get("/v1/verdicts", params={"bank": "acme"}).json()["items"] == []


def test_a_viewer_can_be_confined_to_one_bank(lite):
    assert lite.holder("viewer", "rival").get(P).status_code == 404


@pytest.mark.parametrize("path", [SUBMISSIONS, "/v1/banks"])
def test_the_key_is_checked_before_the_body(lite, path):
    response = lite.client("wrong").post(path, content=b"{" * 3_000_000)
    assert (response.status_code, response.headers["www-authenticate"]) == (
        401,
        "Bearer",
    )
