"""Times a bank's quarterly review on PostgreSQL, with 4 desks and with 40.

Usage: python -m benchmarks.review

Each desk has five years of days, and a third of the desks have a flawed model.
"""

from datetime import date
from functools import partial
from statistics import median

import httpx

from benchmarks.fleet import Fleet, seconds
from benchmarks.stack import own_stack

DAYS = 1250
ROUNDS = 5


def review_seconds(desks: int) -> float:
    """Return the median time of the review of a bank with so many desks."""
    with own_stack() as stack:
        site = stack.production()
        site.start_worker(2)
        site.use_suite({"method": "kupiec"})
        fleet = Fleet(desks + 1, DAYS, last=date(2024, 12, 31), flawed=desks // 3)
        fleet.backfill(site.admin)
        site.admin.register_portfolio("bank0", "desk0", level="bank")
        site.settle()
        headers = {"Authorization": f"Bearer {site.key}"}
        with httpx.Client(
            base_url=site.url, headers=headers, trust_env=False
        ) as client:
            fetch = partial(client.get, "/v1/banks/bank0/report?period=2024Q4")
            fetch().raise_for_status()
            return median(seconds(fetch) for _ in range(ROUNDS))


def main() -> None:
    for desks in (4, 40):
        print(f"{desks} desks: {review_seconds(desks):.2f} s")


if __name__ == "__main__":
    main()
