"""What OpenAPI says of ETags, and the answers that no cache may keep."""

from tests.world import P


def test_openapi_describes_the_etags_that_the_routes_give(lite):
    paths = lite.nobody.get("/openapi.json").json()["paths"]
    portfolio = "/v1/banks/{bank}/portfolios/{portfolio}"
    for template, path in [
        ("/v1/banks", "/v1/banks"),
        ("/v1/verdicts", "/v1/verdicts"),
        ("/v1/policy", "/v1/policy"),
        (portfolio, P),
    ]:
        known = {"If-None-Match": lite.viewer.get(path).headers["etag"]}
        can_be_polled = lite.viewer.get(path, headers=known).status_code == 304
        operation = paths[template]["get"]
        names = [parameter["name"] for parameter in operation.get("parameters", [])]
        assert "ETag" in operation["responses"]["200"]["headers"], path
        assert ("304" in operation["responses"]) == can_be_polled, path
        assert ("If-None-Match" in names) == can_be_polled, path
        if can_be_polled:
            assert "ETag" in operation["responses"]["304"]["headers"], path


def test_no_cache_may_keep_a_new_key(lite):
    issued = lite.admin.post("/v1/keys", json={"role": "viewer"})
    rotated = lite.admin.post(f"/v1/keys/{issued.json()['id']}/rotate")
    assert issued.headers["cache-control"] == "no-store"
    assert rotated.headers["cache-control"] == "no-store"
