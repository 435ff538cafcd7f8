"""python -m benchmarks.polling: conditional polls and daily submissions, at 3 and at 30 years of history.

The two deployments are measured in turns, so that a busy moment on the machine falls on both.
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

PORTFOLIOS, ROUNDS, CONNECTIONS, SECONDS = 100, 9, 8, 2.0


async def _hammer(port: int, requests: list[bytes], status: bytes) -> int:
    """A bare HTTP client, since a full one would be slower than the server."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    count, end = 0, time.perf_counter() + SECONDS
    while time.perf_counter() < end and count < 100_000:
        writer.write(requests[count % len(requests)])
        head = await reader.readuntil(b"\r\n\r\n")
        assert head[9:12] == status, head
        await reader.readexactly(
            int(head.partition(b"content-length: ")[2].partition(b"\r")[0] or 0)
        )
        count += 1
    writer.close()
    return count


def rate(site: Deployment, requests: list[bytes], status: bytes) -> float:
    async def together() -> list[int]:
        return await asyncio.gather(
            *(_hammer(site.port, requests, status) for _ in range(CONNECTIONS))
        )

    return sum(asyncio.run(together())) / SECONDS


def polls(site: Deployment, fleet: Fleet) -> list[bytes]:
    paths = [
        f"/v1/banks/{bank}/portfolios/{name}/verdicts/latest"
        for bank, name in fleet.names
    ]
    head = "GET {} HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer {}\r\nIf-None-Match: {}\r\n\r\n"
    return [
        head.format(
            path, site.key, site.admin.request("GET", path).headers["etag"]
        ).encode()
        for path in paths
    ]


def rates(site: Deployment, fleet: Fleet) -> list[float]:
    health = rate(site, [b"GET /healthz HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n"], b"200")
    polled = rate(site, polls(site, fleet), b"304")
    return [health, polled, 100 * polled / health]


def submission_ms(site: Deployment, fleet: Fleet, portfolio: int) -> float:
    return 1000 * seconds(
        partial(site.admin.submit, fleet.names[portfolio][0], fleet.day(portfolio, 0))
    )


def main() -> None:
    with own_stack() as stack:
        fleets = [Fleet(PORTFOLIOS, days, spare=1) for days in (750, 7500)]
        sites = [(stack.production(requests_per_second=1e6), fleet) for fleet in fleets]
        for site, fleet in sites:
            site.use_suite({"method": "binomial"})
            fleet.backfill(site.admin)
            while run_next(
                site.service, before=Lane.BULK
            ):  # the `latest` verdicts, which are what is polled
                pass
        health, polled, share = np.median(
            [[rates(*pair) for pair in sites] for _ in range(ROUNDS)], axis=0
        ).T
        sent = np.median(
            [[submission_ms(*pair, i) for pair in sites] for i in range(PORTFOLIOS)],
            axis=0,
        )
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
        print(
            Table(
                f"{PORTFOLIOS} portfolios on PostgreSQL, medians",
                ("3 years", "30 years"),
                dict(rows),
            )
        )
        print(
            f"At ten times the history: polls {polled[1] / polled[0] - 1:+.0%} in rate, "
            f"submissions {sent[1] / sent[0] - 1:+.0%} in time"
        )


if __name__ == "__main__":
    main()
