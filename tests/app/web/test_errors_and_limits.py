import pytest

from tests.world import SUBMISSIONS, P, quiet_days

JSON = {"Content-Type": "application/json"}


@pytest.mark.parametrize(
    "body",
    [
        b'{"id": NaN, "name": "x"}',
        b'{"id": "a", "name": "\\ud800"}',
        b'{"id": "a", "name": "x", "\\ud800": 1}',
        b'{"id": "a", "name": "a\\u0000b"}',
        b'{"id": "a/b", "name": "x"}',
        b"[" * 100_000,
        b"\xff\xfe\xfd",
        b"{",
        b"",
    ],
    ids=range(9),
)
def test_hostile_json_gets_a_problem_document(lite, body):
    response = lite.admin.post("/v1/banks", content=body, headers=JSON)
    assert (response.status_code, response.json()["status"]) == (422, 422)


def test_unknown_routes_and_verbs_get_problem_documents(lite):
    assert lite.admin.get("/v1/nothing").json()["status"] == 404
    assert lite.nobody.get("/nothing").json()["status"] == 404
    assert lite.admin.delete("/v1/banks").json()["status"] == 405


def test_json_sent_without_its_content_type_is_still_read(lite):
    form = {"Content-Type": "application/x-www-form-urlencoded"}  # what `curl -d` sends
    assert (
        lite.admin.post(
            "/v1/banks", content=b'{"id": "a", "name": "A"}', headers=form
        ).status_code
        == 201
    )


def test_each_limit_is_named(make_world, tmp_path):
    world = make_world(
        data_dir=tmp_path,
        max_submission_bytes=9000,
        max_submission_rows=50,
        max_run_days=30,
        max_waiting_runs=2,
    )
    world.settle(quiet_days(40))
    levels = {f"0.9{i:02}": float(i) for i in range(33)}
    short = {"period": "2024-12-20..2024-12-31"}

    def run(**body):
        return world.bank.post(f"{P}/runs", json=body)

    assert [run(**short, seed=seed).status_code for seed in (1, 2)] == [202, 202]
    refusals = {
        "MAX_SUBMISSION_BYTES": (
            413,
            world.bank.post(SUBMISSIONS, content=iter([b"x" * 5000] * 2)),
        ),
        "MAX_REQUEST_BYTES": (413, world.bank.put(P, content=b" " * 2**21)),
        "MAX_SUBMISSION_ROWS": (413, world.submit(quiet_days(51))),
        "MAX_LEVELS": (422, world.submit([{"date": "2020-01-02", "var": levels}])),
        "MAX_RUN_DAYS": (422, run(period="2024")),
        "MAX_RUN_TESTS": (422, run(**short, tests=[{"method": "kupiec"}] * 201)),
        "MAX_DRAWS": (
            422,
            run(**short, tests=[{"method": "duration", "params": {"draws": 100_000}}]),
        ),
        "MAX_WAITING_RUNS": (429, run(**short, seed=3)),
    }
    for setting, (status, response) in refusals.items():
        assert (response.status_code, f"TAILWATCH_{setting}" in response.text) == (
            status,
            True,
        ), setting
    assert (
        world.supervisor.post(f"{P}/runs", json=short | {"seed": 3}).status_code == 202
    )


def test_each_key_has_its_own_request_rate(make_world, tmp_path):
    world = make_world(data_dir=tmp_path, requests_per_second=0.8)
    responses = [world.viewer.get("/v1/banks") for _ in range(30)]
    assert responses[0].status_code == 200
    refused = next(response for response in responses if response.status_code == 429)
    assert "TAILWATCH_REQUESTS_PER_SECOND" in refused.text
    assert refused.headers["retry-after"]
    assert world.supervisor.get("/v1/banks").status_code == 200


@pytest.mark.parametrize("path", ["/v1/verdicts", f"{P}/observations", f"{P}/runs"])
def test_pages_join_up_to_the_whole_list(world, path):
    world.settle(quiet_days(130))
    whole = world.viewer.get(path, params={"limit": 1000}).json()
    items, params = [], {"limit": 2 if len(whole["items"]) < 10 else 50}
    while True:
        page = world.viewer.get(path, params=params).json()
        items += page["items"]
        if page["next"] is None:
            break
        params["cursor"] = page["next"]
    assert "cursor" in params
    assert items == whole["items"]
    assert world.viewer.get(path, params={"cursor": "bm9uc2Vuc2U"}).status_code == 422
