"""Times conditional polls and daily submissions, at 3 and at 30 years of history.

Usage: python -m benchmarks.polling

The two deployments are measured in turns, so that a busy moment on the machine falls on
both.
"""

import asyncio
import time
from functools import partial

import numpy as np

from app.jobs.job import run_next
from app.storage.tables.runs import Lane
from benchmarks.fleet import Fleet, seconds
from benchmarks.stack import Deployment, own_stack, peak_megabytes
from benchmarks.studies.tables import Table

PORTFOLIOS = 100
ROUNDS = 9
CONNECTIONS = 8
SECONDS = 2.0


async def _hammer(port: int, requests: list[bytes], status: bytes) -> int:
    """Send the requests in a cycle for SECONDS, and return how many were answered.

    This is a bare HTTP client, since a full one would be slower than the server.
    """
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    count = 0
    end = time.perf_counter() + SECONDS
    while time.perf_counter() < end and count < 100_000:
        writer.write(requests[count % len(requests)])
        head = await reader.readuntil(b"\r\n\r\n")
        assert head[9:12] == status, head
        _, _, from_length = head.partition(b"content-length: ")
        length, _, _ = from_length.partition(b"\r")
        await reader.readexactly(int(length or 0))
        count += 1
    writer.close()
    return count


def rate(site: Deployment, requests: list[bytes], status: bytes) -> float:
    """Return the requests answered a second. Each answer must have this status."""

    async def together() -> list[int]:
        return await asyncio.gather(
            *(_hammer(site.port, requests, status) for _ in range(CONNECTIONS))
        )

    return sum(asyncio.run(together())) / SECONDS


def polls(site: Deployment, fleet: Fleet) -> list[bytes]:
    """Return a raw conditional request for each portfolio's latest verdict."""
    requests = []
    for bank, name in fleet.names:
        path = f"/v1/banks/{bank}/portfolios/{name}/verdicts/latest"
        etag = site.admin.request("GET", path).headers["etag"]
        request = (
            f"GET {path} HTTP/1.1\r\n"
            "Host: 127.0.0.1\r\n"
            f"Authorization: Bearer {site.key}\r\n"
            f"If-None-Match: {etag}\r\n\r\n"
        )
        requests.append(request.encode())
    return requests


def rates(site: Deployment, fleet: Fleet) -> list[float]:
    """Return the rates of /healthz and of polls, and the second as % of the first."""
    health = rate(site, [b"GET /healthz HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n"], b"200")
    polled = rate(site, polls(site, fleet), b"304")
    return [health, polled, 100 * polled / health]


def submission_ms(site: Deployment, fleet: Fleet, portfolio: int) -> float:
    """Return the milliseconds that it takes to submit one portfolio's next day."""
    bank, _ = fleet.names[portfolio]
    return 1000 * seconds(partial(site.admin.submit, bank, fleet.day(portfolio, 0)))


def main() -> None:
    with own_stack() as stack:
        fleets = [Fleet(PORTFOLIOS, days, spare=1) for days in (750, 7500)]
        sites = [(stack.production(requests_per_second=1e6), fleet) for fleet in fleets]
        for site, fleet in sites:
            site.use_suite({"method": "binomial"})
            fleet.backfill(site.admin)
            # Compute the `latest` verdicts, which are what is polled.
            while run_next(site.service, before=Lane.BULK):
                pass
        rounds = []
        for _ in range(ROUNDS):
            rounds.append([rates(site, fleet) for site, fleet in sites])
        health, polled, share = np.median(rounds, axis=0).T
        submissions = []
        for index in range(PORTFOLIOS):
            submissions.append(
                [submission_ms(site, fleet, index) for site, fleet in sites]
            )
        sent = np.median(submissions, axis=0)
        figures = {
            "/healthz, a second": health,
            "Conditional polls, a second": polled,
            "… as % of /healthz": share,
            "A daily submission (ms)": sent,
            "The API's peak memory (MB)": [
                peak_megabytes(site.api.pid) for site, _ in sites
            ],
        }
        rows = {
            name: [f"{short:,.0f}", f"{long:,.0f}"]
            for name, (short, long) in figures.items()
        }
        title = f"{PORTFOLIOS} portfolios on PostgreSQL, medians"
        print(Table(title, ("3 years", "30 years"), dict(rows)))
        print(
            "At ten times the history: "
            f"polls {polled[1] / polled[0] - 1:+.0%} in rate, "
            f"submissions {sent[1] / sent[0] - 1:+.0%} in time"
        )


if __name__ == "__main__":
    main()
