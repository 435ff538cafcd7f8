"""Decides which addresses a webhook may have. Nothing here uses the network.

Addresses are read by httpx, which also sends to them, and the sender is handed the very
object that was checked. So no address can mean one host here and another there.
"""

import re
from typing import NamedTuple

import httpx

# Parsers disagree about white space, backslashes and other alphabets.
_PLAIN_TEXT = re.compile(r"[!-\[\]-~]+")
_HOST = re.compile(rb"[a-z0-9_-]+(\.[a-z0-9_-]+)*|[0-9a-f:]+")
_USUAL_PORTS = {"https": 443, "http": 80}


class Origin(NamedTuple):
    """The parts of an address that decide where a request goes."""

    scheme: str
    host: bytes
    port: int


def listed_origins(hosts: str) -> set[Origin]:
    """Return the origins in TAILWATCH_WEBHOOK_HOSTS, or raise `ValueError`.

    An entry that names no scheme stands for HTTPS.
    """
    origins = set()
    for entry in hosts.replace(",", " ").split():
        address = entry
        if "://" not in entry:
            address = f"https://{entry}"
        try:
            url = _parse(address)
        except ValueError as error:
            raise ValueError(f"the entry {entry!r} {error}") from None
        if url.raw_path != b"/":
            raise ValueError(f"the entry {entry!r} must have no path or query")
        origins.add(_origin(url))
    return origins


def allowed_url(address: str, hosts: str) -> httpx.URL:
    """Return the parsed address, or raise `ValueError` unless `hosts` allows it.

    The error does not list the hosts, since they would name other banks.
    """
    url = _parse(address)
    if _origin(url) not in listed_origins(hosts):
        raise ValueError(
            f"must be on an allowed host, and {site_of(url)} is not one. The scheme "
            "and the port must match too. Ask the operator to add it to "
            "TAILWATCH_WEBHOOK_HOSTS"
        )
    return url


def site_of(url: httpx.URL | str) -> str:
    """Return an address without its path and query, which may hold a token."""
    parsed = httpx.URL(url)
    return f"{parsed.scheme}://{parsed.netloc.decode()}"


def _parse(address: str) -> httpx.URL:
    """Return a plain HTTP or HTTPS address, or raise `ValueError` for any other."""
    if not _PLAIN_TEXT.fullmatch(address):
        raise ValueError("must be ASCII, with no space or backslash")
    try:
        url = httpx.URL(address)
    except (httpx.InvalidURL, ValueError):
        raise ValueError("must be an address such as https://example.org/in") from None
    if url.scheme not in _USUAL_PORTS:
        raise ValueError("must begin with https:// or http://")
    if url.userinfo:
        raise ValueError("must hold no user name or password")
    if "#" in address:
        raise ValueError("must hold no #")
    if not _HOST.fullmatch(url.raw_host):
        raise ValueError("must name one host, with no wildcard or final dot")
    if url.port is not None and not 0 < url.port < 2**16:
        raise ValueError("must have a port from 1 to 65535")
    return url


def _origin(url: httpx.URL) -> Origin:
    return Origin(url.scheme, url.raw_host, url.port or _USUAL_PORTS[url.scheme])
