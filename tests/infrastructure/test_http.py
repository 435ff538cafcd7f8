"""What proxies and HTTP's own rules expect, and several API processes on one port."""

import re
from contextlib import closing
from http.client import HTTPConnection

import httpx
import pytest

from benchmarks.fleet import log_entries
from benchmarks.processes import Process, free_port, until
from tailwatch.client import Client
from tests.services import is_listening, program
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
        head = lite.bank.head(path)
        get = lite.bank.get(path)
        assert head.status_code == get.status_code, path
        assert head.content == b"", path
        for name in ("etag", "content-length"):
            assert head.headers.get(name) == get.headers.get(name), path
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
    assert response.status_code == 405
    assert response.headers["allow"] == methods


def test_repeated_header_lines_are_one_list(lite):
    lite.settle(quiet_days(5))
    for path in (f"{P}/verdicts/latest", "/v1/verdicts"):
        tags = ['"other"', lite.bank.get(path).headers["etag"], '"third"']
        headers = [("If-None-Match", tag) for tag in tags]
        assert lite.bank.get(path, headers=headers).status_code == 304


def test_the_answer_to_an_overlong_address_is_documented(stack):
    site = stack.embedded()
    document = site.admin.request("GET", "/openapi.json").json()
    documented = document["paths"]["/v1/banks"]["get"]["responses"]
    # httpx would refuse to send this address.
    connection = HTTPConnection(site.url.removeprefix("http://"), timeout=30)
    with closing(connection):
        connection.request("GET", "/v1/banks?cursor=" + "0" * 2**16)
        answer = connection.getresponse()
    assert answer.status == 400
    assert answer.headers.get_content_type() in documented["400"]["content"]


NGINX = """
daemon off;
master_process off;
pid {folder}/pid;
events {{}}
http {{
    access_log off;
    client_body_temp_path {folder};
    proxy_temp_path {folder};
    fastcgi_temp_path {folder};
    uwsgi_temp_path {folder};
    scgi_temp_path {folder};
    server {{
        listen 127.0.0.1:{port};
        location / {{ return 410; }}
        location /risk/tailwatch/ {{
            proxy_pass {to};
            proxy_set_header Host $http_host;
        }}
    }}
}}
"""


def check_links(browser, path, origin):
    """Assert that a page's own links keep the prefix, and that each of them opens."""
    links = re.findall(r'(href|src|action)="(/[^"]*)"', browser.get(path).text)
    for attribute, link in set(links):
        assert link.startswith("/risk/tailwatch/"), (path, link)
        if attribute != "action":
            assert browser.get(origin + link.replace("&amp;", "&")).is_success


@pytest.mark.parametrize("upstream", ["/", ""], ids=["stripping", "keeping"])
def test_everything_stays_under_a_proxys_prefix(stack, tmp_path, upstream):
    site = stack.embedded(root_path="/risk/tailwatch/")
    port = free_port()
    file = tmp_path / "nginx.conf"
    file.write_text(NGINX.format(folder=tmp_path, port=port, to=site.url + upstream))
    origin = f"http://127.0.0.1:{port}"
    url = f"{origin}/risk/tailwatch"
    with (
        Process([program("nginx"), "-e", "stderr", "-c", file], tmp_path / "nginx.log"),
        Client(url, site.key) as admin,
        httpx.Client(base_url=url, follow_redirects=True, trust_env=False) as browser,
    ):
        until(lambda: is_listening(port), "nginx")
        site.use_suite({"method": "binomial"})
        admin.create_bank("acme", "Acme")
        sent = admin.request(
            "POST",
            SUBMISSIONS,
            params={"portfolio": "a desk", "register": True},
            json={"observations": quiet_days(5, exceptions=[4])},
        )
        assert (
            sent.headers["location"]
            == f"/risk/tailwatch{SUBMISSIONS}/{sent.json()['id']}"
        )
        admin.settled_verdict("acme", "a desk")
        page = browser.get("/portfolios").text
        form = dict(re.findall(r'name="(token|then)" value="([^"]+)"', page))
        signed_in = browser.post("/sign-in", data=form | {"key": site.key})
        assert signed_in.url == f"{url}/portfolios"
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
            check_links(browser, path, origin)


def messages_with(words, log):
    """Return the messages in a log that hold these words."""
    return [entry["message"] for entry in log_entries(log) if words in entry["message"]]


def test_several_processes_share_one_rate_limit_and_one_set_of_metrics(stack):
    site = stack.production(processes=2, requests_per_second=0.5)
    log = site.api.log
    until(lambda: len(messages_with("startup complete", log)) == 2, "both", 180)
    starts = messages_with("Started server", log)
    one, other = {int(re.search(r"\d+", message)[0]) for message in starts}
    headers = {"Authorization": f"Bearer {site.key}"}
    statuses = []
    for resting in (one, other):
        with (
            site.api.paused(resting),
            httpx.Client(base_url=site.url, trust_env=False) as http,
        ):
            for _ in range(5):
                statuses.append(http.get("/v1/me", headers=headers).status_code)
            metrics = http.get("/metrics").text
    assert statuses[:5] == [200] * 5
    assert 429 in statuses[5:]
    counts = re.findall(
        r'seconds_count\{method="GET",route="(?:/v1/me|other)",status="\d+"\} (\d+)',
        metrics,
    )
    assert sum(map(int, counts)) == 10
    assert site.api.stop() == 0


def test_several_processes_are_refused_on_sqlite(command):
    assert "need PostgreSQL" in command("serve", "--processes", "2", port=0).stderr
