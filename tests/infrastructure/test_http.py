"""What proxies and HTTP's own rules expect, and several API processes on one port."""

import re
from contextlib import closing
from http.client import HTTPConnection

import httpx
import pytest

from benchmarks.fleet import log_entries
from benchmarks.processes import Process, free_port, until
from tailwatch.client import Client
from tests.infrastructure.test_databases import answers
from tests.services import program
from tests.world import SUBMISSIONS, P, quiet_days

pytestmark = pytest.mark.server


def test_head_is_get_without_a_body(lite):
    lite.settle(quiet_days(5))
    for path in (
        "/healthz",
        "/portfolios",
        "/static/style.css",
        f"{P}/verdicts/latest",
        "/v1/banks/nope",
    ):
        head, get = lite.bank.head(path), lite.bank.get(path)
        assert (head.status_code, head.content) == (get.status_code, b""), path
        assert all(
            head.headers.get(name) == get.headers.get(name)
            for name in ("etag", "content-length")
        )
    assert lite.nobody.head(P).status_code == 401


@pytest.mark.parametrize(
    ("path", "methods"),
    [
        (P, "GET, HEAD, PUT"),
        (SUBMISSIONS, "GET, HEAD, POST"),
        ("/v1/group-runs", "POST"),
        ("/keys", "GET, HEAD, POST"),
    ],
)
def test_allow_lists_every_method(lite, path, methods):
    response = lite.admin.patch(path, headers={"Accept": "text/html"})
    assert (response.status_code, response.headers["allow"]) == (405, methods)


def test_repeated_header_lines_are_one_list(lite):
    lite.settle(quiet_days(5))
    for path in (f"{P}/verdicts/latest", "/v1/verdicts"):
        tags = ['"other"', lite.bank.get(path).headers["etag"], '"third"']
        assert (
            lite.bank.get(
                path, headers=[("If-None-Match", tag) for tag in tags]
            ).status_code
            == 304
        )


def test_the_answer_to_an_overlong_address_is_documented(stack):
    site = stack.embedded()
    documented = site.admin.request("GET", "/openapi.json").json()["paths"][
        "/v1/banks"
    ]["get"]["responses"]
    with closing(
        HTTPConnection(site.url.removeprefix("http://"), timeout=30)
    ) as connection:
        connection.request(
            "GET", "/v1/banks?cursor=" + "0" * 2**16
        )  # httpx would refuse to send it
        answer = connection.getresponse()
    assert answer.status == 400
    assert answer.headers.get_content_type() in documented["400"]["content"]


@pytest.mark.parametrize("upstream", ["/", ""], ids=["stripping", "keeping"])
def test_everything_stays_under_a_proxys_prefix(stack, tmp_path, upstream):
    site, port = stack.embedded(root_path="/risk/tailwatch/"), free_port()
    temporary = " ".join(
        f"{kind}_temp_path {tmp_path};"
        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (file := tmp_path / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {tmp_path}/pid; events {{}} http {{ access_log off; {temporary}"
        f"server {{ listen 127.0.0.1:{port}; location / {{ return 410; }} location /risk/tailwatch/ {{"
        f"proxy_pass {site.url}{upstream}; proxy_set_header Host $http_host; }} }} }}"
    )
    url = f"http://127.0.0.1:{port}/risk/tailwatch"
    with (
        Process([program("nginx"), "-e", "stderr", "-c", file], tmp_path / "nginx.log"),
        Client(url, site.key) as admin,
        httpx.Client(base_url=url, follow_redirects=True, trust_env=False) as browser,
    ):
        until(lambda: answers(port), "nginx")
        site.use_suite({"method": "binomial"})
        admin.create_bank("acme", "Acme")
        body = {"json": {"observations": quiet_days(5, exceptions=[4])}}
        sent = admin.request(
            "POST",
            SUBMISSIONS,
            params={"portfolio": "a desk", "register": True},
            **body,
        )
        assert (
            sent.headers["location"]
            == f"/risk/tailwatch{SUBMISSIONS}/{sent.json()['id']}"
        )
        admin.settled_verdict("acme", "a desk")
        form = dict(
            re.findall(
                r'name="(token|then)" value="([^"]+)"', browser.get("/portfolios").text
            )
        )
        assert (
            browser.post("/sign-in", data=form | {"key": site.key}).url
            == f"{url}/portfolios"
        )
        assert browser.get("/v1/banks/").url == f"{url}/v1/banks"
        assert browser.get("/openapi.json").json()["servers"] == [
            {"url": "/risk/tailwatch"}
        ]
        for path in (
            "/",
            "/docs",
            "/exceptions",
            "/banks/acme",
            "/banks/acme/portfolios/a desk",
            "/audit",
        ):
            for how, link in set(
                re.findall(r'(href|src|action)="(/[^"]*)"', browser.get(path).text)
            ):
                assert link.startswith("/risk/tailwatch/"), (path, link)
                assert (
                    how == "action"
                    or browser.get(
                        f"http://127.0.0.1:{port}{link.replace('&amp;', '&')}"
                    ).is_success
                )


def test_several_processes_share_one_rate_limit_and_one_set_of_metrics(stack):
    site = stack.production(processes=2, requests_per_second=0.5)
    until(
        lambda: (
            sum("startup complete" in e["message"] for e in log_entries(site.api.log))
            == 2
        ),
        "both",
        180,
    )
    one, other = {
        int(re.search(r"\d+", e["message"])[0])
        for e in log_entries(site.api.log)
        if "Started server" in e["message"]
    }
    statuses = []
    for resting in (one, other):
        with (
            site.api.paused(resting),
            httpx.Client(base_url=site.url, trust_env=False) as http,
        ):
            statuses += [
                http.get(
                    "/v1/me", headers={"Authorization": f"Bearer {site.key}"}
                ).status_code
                for _ in range(5)
            ]
            metrics = http.get("/metrics").text
    assert statuses[:5] == [200] * 5
    assert 429 in statuses[5:]
    counts = re.findall(
        r'seconds_count\{method="GET",route="(?:/v1/me|other)",status="\d+"\} (\d+)',
        metrics,
    )
    assert (sum(map(int, counts)), site.api.stop()) == (10, 0)


def test_several_processes_are_refused_on_sqlite(command):
    assert "need PostgreSQL" in command("serve", "--processes", "2", port=0).stderr
