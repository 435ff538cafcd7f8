import csv
import io
from urllib.parse import quote

import pytest
from fastapi.testclient import TestClient

from tests.pages import signed_in, token
from tests.world import P, quiet_days

PAGE, CASE = P.removeprefix("/v1"), "acme/equities/2024-12-31"


def test_signing_in_sets_a_fresh_protected_cookie_that_is_not_the_key(lite):
    browser = TestClient(
        lite.app, base_url="https://testserver", follow_redirects=False
    )
    form = {
        "token": token(browser.get(PAGE)),
        "key": lite.keys["viewer"],
        "then": "//elsewhere.example",
    }
    planted = browser.cookies["tailwatch_session"]
    assert browser.post("/sign-in", data=form | {"key": "wrong"}).status_code == 401
    response = browser.post("/sign-in", data=form)
    cookie = response.headers["set-cookie"]
    assert all(flag in cookie for flag in ("HttpOnly", "SameSite=lax", "Secure"))
    assert (
        planted in cookie,
        lite.keys["viewer"] in cookie,
        response.headers["location"],
    ) == (
        False,
        False,
        "/",
    )


def test_a_session_ends_on_signing_out_and_with_its_key(world):
    leaving, revoked = signed_in(world, "viewer"), signed_in(world, "supervisor")
    stolen = TestClient(world.app, cookies=dict(leaving.cookies))
    leaving.post("/sign-out", data={"token": token(leaving.get("/"))})
    world.admin.delete(f"/v1/keys/{world.supervisor.get('/v1/me').json()['key_id']}")
    assert [browser.get("/v1/banks").status_code for browser in (stolen, revoked)] == [
        401,
        401,
    ]


def test_every_page_and_form_for_every_caller(lite):
    receipt = lite.settle(quiet_days(40, exceptions=[39], pit=0.5))
    lite.bank.put("/v1/banks/acme/portfolios/rates")
    lite.settle(quiet_days(40, pit=0.5), portfolio="rates")
    key = lite.admin.post("/v1/keys", json={"role": "viewer"}).json()["id"]
    browsers = [
        signed_in(lite, holder)
        for holder in ("viewer", "rival", "acme", "supervisor", "admin")
    ]
    own_bank, supervisors, admins = (
        [200, 404, 200, 200, 200],
        [403, 403, 403, 200, 200],
        [403] * 4 + [200],
    )
    pages = dict.fromkeys(
        ("/", "/portfolios", "/exceptions", "/market-days", "/banks", "/policy"),
        [200] * 5,
    )
    pages |= {
        f"/banks/acme{more}": own_bank for more in ("", "/settings", "/submissions")
    }
    pages |= dict.fromkeys(
        (PAGE, f"{PAGE}/record", f"/runs/{receipt['runs'][0]['id']}"), own_bank
    )
    pages |= {
        f"/banks/acme/submissions/{receipt['id']}": own_bank,
        "/audit": supervisors,
        "/keys": admins,
    }
    for path, statuses in pages.items():
        assert [browser.get(path).status_code for browser in browsers] == statuses, path
        assert "<h1>Sign in</h1>" in lite.nobody.get(path).text
    assert ["acme" in browser.get("/portfolios").text for browser in browsers] == [
        True,
        False,
        True,
        True,
        True,
    ]

    upload = {"file": ("a.csv", b"portfolio,date,pnl\nrates,2020-01-02,1\n")}
    case, once = {"text": "why"}, [403, 404, 403, 200, 409]
    forms = [
        (f"{PAGE}/runs", {"period": "2024"}, [403, 404, 200, 200, 200]),
        (
            "/exceptions",
            case | {"step": "explained", "case-1": f"{CASE}/0"},
            [403, 404, 200, 403, 409],
        ),
        ("/exceptions", case | {"step": "returned", "case-1": f"{CASE}/1"}, once),
        ("/exceptions", case | {"step": "accepted", "case-1": f"{CASE}/2"}, once),
        (f"{PAGE}/exceptions/2024-12-31/disregarded", case, once),
        ("/seen", {"item-1": "watch/acme/equities/latest/1"}, supervisors),
        (
            f"/banks/acme/submissions/{receipt['id']}/acknowledge",
            {"reason": "why"},
            [403, 404, 403, 200, 200],
        ),
        ("/banks/acme/joint-test", {"period": "latest"}, [403, 404, 200, 200, 200]),
        ("/banks/acme/submissions", {}, [403, 404, 200, 403, 200]),
        (
            "/banks/acme/portfolios",
            {"id": "fx", "level": "desk"},
            [403, 404, 200, 409, 409],
        ),
        ("/banks/acme/defaults", {"currency": "EUR"}, [403, 404, 403, 200, 200]),
        (
            "/policy",
            {"window": 100, "amber_at": 0.05, "red_at": 0.001, "reason": "why"},
            supervisors,
        ),
        ("/banks", {"id": "new", "name": "New"}, admins),
        ("/keys", {"role": "viewer", "label": "Audit"}, admins),
        (f"/keys/{key}/rotate", {}, admins),
        (f"/keys/{key}/revoke", {}, admins),
    ]
    tokens = [{"token": token(browser.get("/"))} for browser in browsers]
    for path, fields, statuses in forms:
        own, files = (
            [fields | each for each in tokens],
            None if fields or "keys" in path else upload,
        )
        allowed = statuses.index(200)
        for data, headers in (
            (fields, {}),
            (own[0], {}),
            (own[allowed], {"Sec-Fetch-Site": "cross-site"}),
        ):
            assert (
                "another site"
                in browsers[allowed]
                .post(path, data=data, headers=headers, files=files)
                .text
            )
        answers = [
            b.post(path, data=data, files=files)
            for b, data in zip(browsers, own, strict=True)
        ]
        assert [answer.status_code for answer in answers] == statuses, (path, fields)
        assert lite.nobody.post(path, data=fields, files=files).status_code == 401


def test_the_cookie_cannot_write_through_the_api(lite):
    assert (
        signed_in(lite, "admin")
        .post("/v1/banks", json={"id": "x", "name": "x"})
        .status_code
        == 401
    )


def test_empty_waiting_and_failed_states_say_what_to_do(
    make_world, tmp_path, monkeypatch
):
    world = make_world(data_dir=tmp_path, max_attempts=1)
    browser = signed_in(world, "acme")
    assert "Upload its first file" in signed_in(world, "rival").get("/").text
    assert "upload a file" in browser.get(PAGE).text
    assert "has sent nothing" in browser.get("/").text
    world.submit(quiet_days(5))
    assert "updates by itself" in browser.get(PAGE).text
    assert "Run it under" in browser.get(PAGE, params={"period": "2024"}).text
    assert "business days late" in browser.get("/").text
    monkeypatch.setattr("app.jobs.job.perform", lambda *_: 1 / 0)
    world.work()
    assert "Run the period again" in browser.get(PAGE).text


@pytest.mark.parametrize(
    "days",
    [[{"date": "2024-12-31"}], [{"date": "2024-12-31", "pit": 0.5}], quiet_days(1)],
    ids=range(3),
)
def test_pages_cope_with_the_barest_portfolio(lite, days):
    lite.settle(days)
    browser = signed_in(lite, "viewer")
    assert [
        browser.get(path).status_code
        for path in ("/", PAGE, f"{P}/verdicts/latest/report")
    ] == [200] * 3


@pytest.mark.parametrize(
    "name",
    [
        "<script>alert(1)<\u2044script>",
        '=HYPERLINK("x";"y")',
        "a\"b' ?#%&+ é",
        "@SUM(1)",
    ],
)
def test_names_and_notes_stay_text(lite, name):
    note, path = (
        "</script><script>alert(2)</script>",
        "/v1/banks/acme/portfolios/" + quote(name, safe=""),
    )
    lite.bank.put(path).raise_for_status()
    receipt = lite.settle(quiet_days(40, exceptions=[39]), portfolio=name, reason=note)
    lite.bank.post(
        f"{path}/exceptions/2024-12-31/explanation", json={"text": note}
    ).raise_for_status()
    browser = signed_in(lite, "supervisor")
    assert path.removeprefix("/v1") in browser.get("/portfolios").text
    for page in (
        *(
            "/",
            "/portfolios",
            "/exceptions",
            "/market-days",
            "/audit",
            "/banks/acme",
            "/banks/acme/settings",
        ),
        path.removeprefix("/v1"),
        f"/banks/acme/submissions/{receipt['id']}",
        f"{path}/verdicts/latest/report",
    ):
        response = browser.get(page)
        assert (response.status_code, "<script>alert" in response.text) == (
            200,
            False,
        ), page
        assert "default-src" in response.headers["content-security-policy"]
    export = browser.get("/v1/verdicts.csv", params={"period": "latest"})
    (row,) = csv.DictReader(io.StringIO(export.text))
    assert (row["portfolio"], row["regulatory_exceptions"]) == (
        "'" * (name[0] in "=@") + name,
        "1",
    )
    assert (
        export.headers["content-disposition"] == 'attachment; filename="verdicts.csv"'
    )


def test_the_report_carries_its_hashes_and_results_export_as_csv(lite):
    receipt = lite.settle(quiet_days(40))
    run = lite.viewer.get(f"/v1/runs/{lite.verdict()['run']}").json()
    report = lite.viewer.get(f"{P}/verdicts/latest/report").text
    assert all(
        fact in report
        for fact in (
            receipt["sha256"],
            run["inputs"]["data_sha256"],
            "policy 2, engine",
        )
    )
    (row,) = csv.DictReader(
        io.StringIO(lite.viewer.get(f"/v1/runs/{run['id']}/results.csv").text)
    )
    assert float(row["statistic"]) == run["results"][0]["statistic"] < 0
