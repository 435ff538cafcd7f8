"""The list of allowed hosts. These tests only parse, and send nothing."""

import pytest
from pydantic import ValidationError

from app.hosts import allowed_url
from app.settings import Settings

HOSTS = "hooks.test, Other.test:8443 http://plain.test:9000"


@pytest.mark.parametrize(
    ("address", "host"),
    [
        ("https://hooks.test", "hooks.test"),
        ("https://hooks.test:443/in?from=a@b.test", "hooks.test"),
        ("HTTPS://HOOKS.Test/in", "hooks.test"),
        ("https://other.test:8443/", "other.test"),
        ("http://plain.test:9000/", "plain.test"),
    ],
)
def test_a_listed_host_is_allowed(address, host):
    url = allowed_url(address, HOSTS)
    assert url.host == host
    assert allowed_url(str(url), HOSTS).host == host


@pytest.mark.parametrize(
    "address",
    [
        "",
        "hooks.test",
        "//hooks.test/",
        "https:hooks.test",
        "https:///hooks.test",
        "https://hooks.test@else.test/",
        "https://hooks.test:443@else.test/",
        "https://user:word@hooks.test/",
        "https://else.test\\@hooks.test/",
        "https://else.test#@hooks.test/",
        "https://else.test/hooks.test",
        "https://else.test?hooks.test",
        "https://hooks.test./",
        "https://hooks.test.else.test/",
        "https://myhooks.test/",
        "https://sub.hooks.test/",
        "https://hooks%2etest/",
        "https://hooks。test/",
        "https://hoo\N{KELVIN SIGN}s.test/",
        "https://xn--.test/",
        "https://hooks.test:8443/",
        "https://hooks.test:0/",
        "https://hooks.test:-443/",
        "https://hooks.test:65979/",
        "https://hooks.test:port/",
        "https://other.test/",
        "http://hooks.test/",
        "http://hooks.test:443/",
        "https://plain.test:9000/",
        "ftp://hooks.test:443/",
        " https://hooks.test/",
        "https://hooks.test/\r\nHost: else.test",
        "https://hooks.test/\n",
        "https://hooks.test/\0",
        "https://[hooks.test]/",
    ],
)
def test_any_other_address_is_refused(address):
    with pytest.raises(ValueError, match=r"^must "):
        allowed_url(address, HOSTS)


@pytest.mark.parametrize("entry", ["*", "*.test", "a.test/in", "ftp://a.test", "a:b"])
def test_a_wrong_entry_stops_the_service_from_starting(entry):
    with pytest.raises(ValidationError, match="the entry"):
        Settings(webhook_hosts=f"hooks.test,{entry}")
