"""Compression, ETags and the header that names unknown parameters."""

import gzip
import json

import pytest

from app.web.parameters import unknown_parameters
from tailwatch.client import UnknownParameterWarning
from tailwatch.schemas.protocol import NDJSON, UNKNOWN_PARAMETERS
from tests.wires import Wire
from tests.world import SUBMISSIONS, P, quiet_days

POLLED = (
    "/v1/portfolios",
    "/v1/banks/acme/overview",
    "/v1/worklist",
    "/v1/exceptions",
    "/v1/market-days?from=2024-12-01&to=2024-12-31",
    f"{P}/observations",
    f"{P}/verdicts/latest",
)


def test_a_list_is_304_until_it_changes(lite):
    days = quiet_days(40, exceptions=[38, 39])
    lite.settle(days[:39])
    known = {}
    for path in POLLED:
        etag = lite.supervisor.get(path).headers["etag"]
        known[path] = {"If-None-Match": etag}
        again = lite.supervisor.get(path, headers=known[path])
        assert again.status_code == 304, path
        assert again.content == b""
        assert again.headers["etag"] == etag
        assert again.headers["vary"] == "Accept-Encoding"
        assert again.headers["cache-control"] == "private, no-cache"
    lite.settle(days[39:])
    for path in POLLED:
        assert lite.supervisor.get(path, headers=known[path]).status_code == 200, path


def test_a_tag_hides_no_refusal(lite):
    anything = {"If-None-Match": "*"}
    assert lite.rival.get(f"{P}/observations", headers=anything).status_code == 404
    assert lite.nobody.get("/v1/portfolios", headers=anything).status_code == 401


def test_the_tag_of_settings_gives_no_304(lite):
    known = {"If-None-Match": lite.bank.get(P).headers["etag"]}
    assert lite.bank.get(P, headers=known).status_code == 200


def test_an_answer_is_compressed_only_for_those_who_ask(lite):
    zipped = lite.viewer.get("/v1/methods", headers={"Accept-Encoding": "gzip"})
    assert zipped.headers["content-encoding"] == "gzip"
    assert zipped.headers["vary"] == "Accept-Encoding"
    for wish in ("identity", "br, gzip;q=0"):
        plain = lite.viewer.get("/v1/methods", headers={"Accept-Encoding": wish})
        assert "content-encoding" not in plain.headers
        assert plain.content == zipped.content


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_an_original_is_not_compressed(lite, pack):
    content = pack(json.dumps({"observations": quiet_days(300)}).encode())
    receipt = lite.submit(content).json()
    original = lite.bank.get(f"{SUBMISSIONS}/{receipt['id']}/original")
    assert "content-encoding" not in original.headers
    assert original.content == content


def test_secrets_and_progress_are_not_compressed(lite):
    key = lite.admin.post("/v1/keys", json={"role": "viewer", "label": "€" * 200})
    page = lite.supervisor.get("/portfolios")
    ruling = {"from": "2020-03-06", "to": "2020-03-27", "reason": "A shock"}
    progress = lite.supervisor.post(
        "/v1/rulings", json=ruling | {"dry_run": True}, headers={"Accept": NDJSON}
    )
    assert len(key.content) > 500
    assert page.headers["content-type"].startswith("text/html")
    assert progress.headers["content-type"] == NDJSON
    for response in (key, page, progress):
        assert "content-encoding" not in response.headers


def test_a_mistyped_filter_is_named_and_the_answer_is_kept(lite):
    lite.settle(quiet_days(40, exceptions=[39]))
    response = lite.viewer.get("/v1/exceptions?bnak=rival&bnak=x&limit=5&form=1")
    assert response.headers[UNKNOWN_PARAMETERS] == "bnak, form"
    assert response.json() == lite.viewer.get("/v1/exceptions").json()


def test_a_parameter_of_the_path_is_unknown_in_the_query_of_a_poll(lite):
    lite.settle(quiet_days(5))
    path = f"{P}/verdicts/latest?period=2024"
    known = {"If-None-Match": lite.viewer.get(path).headers["etag"]}
    response = lite.viewer.get(path, headers=known)
    assert response.status_code == 304
    assert response.headers[UNKNOWN_PARAMETERS] == "period"


def test_a_post_and_its_repeat_name_them_too(lite):
    for _ in range(2):
        response = lite.admin.post(
            "/v1/keys?x=1", json={"role": "viewer"}, headers={"Idempotency-Key": "a"}
        )
        assert response.headers[UNKNOWN_PARAMETERS] == "x"


def test_the_names_are_encoded_and_bounded(lite):
    odd = lite.viewer.get("/v1/me", params={"a\r\nb: é,": 1})
    assert odd.headers[UNKNOWN_PARAMETERS] == "a%0D%0Ab%3A%20%C3%A9%2C"
    many = lite.viewer.get("/v1/me", params={f"{n}" + "€" * 99: 1 for n in range(30)})
    assert len(many.headers[UNKNOWN_PARAMETERS]) < 1300
    assert many.headers[UNKNOWN_PARAMETERS].endswith(", ...")


def test_every_route_knows_the_parameters_that_it_describes(lite):
    paths = lite.app.openapi()["paths"]
    routers = [getattr(route, "original_router", None) for route in lite.app.routes]
    checked = 0
    for route in [route for router in routers if router for route in router.routes]:
        if not route.path.startswith("/v1/"):
            continue
        (method,) = route.methods
        described = paths[route.path][method.lower()].get("parameters", [])
        names = [each["name"] for each in described if each["in"] == "query"]
        query = "&".join(f"{name}=1" for name in [*names, "oops"])
        scope = {"route": route, "method": method, "query_string": query.encode()}
        assert unknown_parameters(scope) == ["oops"], route.path
        checked += 1
    assert checked > 60


def test_other_origins_may_read_the_header(make_world, store_factory, migrated):
    store = store_factory("sqlite", migrated("sqlite"))
    world = make_world(**store, cors_origins="https://a.example")
    headers = world.viewer.get(
        "/v1/me", headers={"Origin": "https://a.example"}
    ).headers
    assert UNKNOWN_PARAMETERS in headers["access-control-expose-headers"]
    assert "Origin" in headers["vary"]


def test_the_client_warns_at_the_programs_own_line(lite):
    with pytest.warns(UnknownParameterWarning, match="stauts") as warned:
        Wire(lite).client("viewer").cases(stauts="open")
    assert warned[0].filename == __file__
