"""Sessions, who may use each page and form, and what pages and exports hold."""

import csv
import io
from urllib.parse import quote

import pytest
from fastapi.testclient import TestClient

from tests.pages import PAGE, signed_in, token
from tests.world import P, quiet_days

CASE = "acme/equities/2024-12-31"

HOLDERS = ("viewer", "rival", "acme", "supervisor", "admin")
# The status that each of the holders gets, in that order.
EVERYONE = [200, 200, 200, 200, 200]
ALL_BUT_RIVAL = [200, 404, 200, 200, 200]
SUPERVISORS = [403, 403, 403, 200, 200]
ADMINS = [403, 403, 403, 403, 200]
ACMES_SUPERVISORS = [403, 404, 403, 200, 200]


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
    for flag in ("HttpOnly", "SameSite=lax", "Secure"):
        assert flag in cookie
    assert planted not in cookie
    assert lite.keys["viewer"] not in cookie
    assert response.headers["location"] == "/"


def test_a_session_ends_on_signing_out_and_with_its_key(world):
    leaving = signed_in(world, "viewer")
    revoked = signed_in(world, "supervisor")
    stolen = TestClient(world.app, cookies=dict(leaving.cookies))
    leaving.post("/sign-out", data={"token": token(leaving.get("/"))})
    key_id = world.supervisor.get("/v1/me").json()["key_id"]
    world.admin.delete(f"/v1/keys/{key_id}")
    assert stolen.get("/v1/banks").status_code == 401
    assert revoked.get("/v1/banks").status_code == 401


@pytest.fixture
def receipt(lite):
    """Give the bank two desks, and return the receipt of the one with an exception."""
    receipt = lite.settle(quiet_days(40, exceptions=[39], pit=0.5))
    lite.bank.put("/v1/banks/acme/portfolios/rates")
    lite.settle(quiet_days(40, pit=0.5), portfolio="rates")
    return receipt


@pytest.fixture
def browsers(lite):
    """A signed-in client for each of the holders."""
    return [signed_in(lite, holder) for holder in HOLDERS]


def test_every_page_for_every_caller(lite, receipt, browsers):
    pages = {
        "/": EVERYONE,
        "/portfolios": EVERYONE,
        "/exceptions": EVERYONE,
        "/market-days": EVERYONE,
        "/banks": EVERYONE,
        "/policy": EVERYONE,
        "/runs": EVERYONE,
        "/banks/acme": ALL_BUT_RIVAL,
        "/banks/acme/settings": ALL_BUT_RIVAL,
        "/banks/acme/submissions": ALL_BUT_RIVAL,
        "/banks/acme/layouts": ALL_BUT_RIVAL,
        PAGE: ALL_BUT_RIVAL,
        f"{PAGE}/record": ALL_BUT_RIVAL,
        f"{PAGE}/tests": [403, 404, 200, 200, 200],
        f"/runs/{receipt['runs'][0]['id']}": ALL_BUT_RIVAL,
        f"/banks/acme/submissions/{receipt['id']}": ALL_BUT_RIVAL,
        "/audit": SUPERVISORS,
        "/keys": ADMINS,
    }
    for path, statuses in pages.items():
        assert [browser.get(path).status_code for browser in browsers] == statuses, path
        assert "<h1>Sign in</h1>" in lite.nobody.get(path).text
    for holder, browser in zip(HOLDERS, browsers, strict=True):
        sees_acme = "acme" in browser.get("/portfolios").text
        assert sees_acme == (holder != "rival"), holder


def test_every_form_for_every_caller(lite, receipt, browsers):
    key = lite.admin.post("/v1/keys", json={"role": "viewer"}).json()["id"]
    upload = {"file": ("a.csv", b"portfolio,date,pnl\nrates,2020-01-02,1\n")}
    case = {"text": "why"}
    forms = [
        (f"{PAGE}/runs", {"period": "2024"}, [403, 404, 200, 200, 200]),
        (
            "/exceptions",
            case | {"step": "explained", "case-1": f"{CASE}/0"},
            [403, 404, 200, 403, 200],
        ),
        (
            "/exceptions",
            case | {"step": "returned", "case-1": f"{CASE}/1"},
            ACMES_SUPERVISORS,
        ),
        (
            "/exceptions",
            case | {"step": "accepted", "case-1": f"{CASE}/2"},
            ACMES_SUPERVISORS,
        ),
        (
            f"{PAGE}/exceptions/2024-12-31/disregarded",
            {"reason": "why"},
            ACMES_SUPERVISORS,
        ),
        ("/seen", {"item-1": "watch/acme/equities/latest/1"}, SUPERVISORS),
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
            [403, 404, 200, 200, 200],
        ),
        ("/banks/acme/defaults", {"currency": "EUR"}, [403, 404, 403, 200, 200]),
        (
            "/policy",
            {"window": 100, "amber_at": 0.05, "red_at": 0.001, "reason": "why"},
            SUPERVISORS,
        ),
        ("/banks", {"id": "new", "name": "New"}, ADMINS),
        ("/keys", {"role": "viewer", "label": "Audit"}, ADMINS),
        (f"/keys/{key}/rotate", {}, ADMINS),
        (f"/keys/{key}/revoke", {}, ADMINS),
    ]
    tokens = [{"token": token(browser.get("/"))} for browser in browsers]
    for path, fields, statuses in forms:
        files = None
        if path == "/banks/acme/submissions":
            files = upload
        signed = [fields | own_token for own_token in tokens]
        allowed = statuses.index(200)
        # No token, another session's token, and the right one from another site.
        for data, headers in (
            (fields, {}),
            (signed[0], {}),
            (signed[allowed], {"Sec-Fetch-Site": "cross-site"}),
        ):
            refusal = browsers[allowed].post(
                path, data=data, headers=headers, files=files
            )
            assert "another site" in refusal.text
        answers = [
            browser.post(path, data=data, files=files)
            for browser, data in zip(browsers, signed, strict=True)
        ]
        assert [answer.status_code for answer in answers] == statuses, (path, fields)
        assert lite.nobody.post(path, data=fields, files=files).status_code == 401


def test_the_cookie_cannot_write_through_the_api(lite):
    browser = signed_in(lite, "admin")
    response = browser.post("/v1/banks", json={"id": "x", "name": "x"})
    assert response.status_code == 401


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
    for path in ("/", PAGE, f"{P}/verdicts/latest/report"):
        assert browser.get(path).status_code == 200, path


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
    note = "</script><script>alert(2)</script>"
    path = "/v1/banks/acme/portfolios/" + quote(name, safe="")
    lite.bank.put(path).raise_for_status()
    receipt = lite.settle(quiet_days(40, exceptions=[39]), portfolio=name, reason=note)
    lite.bank.post(
        f"{path}/exceptions/2024-12-31/explanation", json={"text": note}
    ).raise_for_status()
    browser = signed_in(lite, "supervisor")
    assert path.removeprefix("/v1") in browser.get("/portfolios").text
    for page in (
        "/",
        "/portfolios",
        "/exceptions",
        "/market-days",
        "/audit",
        "/banks/acme",
        "/banks/acme/settings",
        path.removeprefix("/v1"),
        f"/banks/acme/submissions/{receipt['id']}",
        f"{path}/verdicts/latest/report",
    ):
        response = browser.get(page)
        assert response.status_code == 200, page
        assert "<script>alert" not in response.text, page
        assert "default-src" in response.headers["content-security-policy"]
    export = browser.get("/v1/verdicts.csv", params={"period": "latest"})
    (row,) = csv.DictReader(io.StringIO(export.text))
    if name.startswith(("=", "@")):
        assert row["portfolio"] == "'" + name
    else:
        assert row["portfolio"] == name
    assert row["regulatory_exceptions"] == "1"
    disposition = export.headers["content-disposition"]
    assert disposition == 'attachment; filename="verdicts.csv"'


def test_the_report_carries_its_hashes_and_results_export_as_csv(lite):
    receipt = lite.settle(quiet_days(40))
    run = lite.viewer.get(f"/v1/runs/{lite.verdict()['run']}").json()
    report = lite.viewer.get(f"{P}/verdicts/latest/report").text
    assert receipt["sha256"] in report
    assert run["inputs"]["data_sha256"] in report
    assert "policy 2, engine" in report
    export = lite.viewer.get(f"/v1/runs/{run['id']}/results.csv")
    (row,) = csv.DictReader(io.StringIO(export.text))
    statistic = run["results"][0]["statistic"]
    assert float(row["statistic"]) == statistic
    # The minus sign of a number must not be escaped as a formula's would be.
    assert statistic < 0
