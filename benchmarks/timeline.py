"""Times the timeline on PostgreSQL: one desk's ten years, and ten times the rows.

Usage: python -m benchmarks.timeline
"""

import argparse
from collections.abc import Callable
from functools import partial
from statistics import median

from benchmarks.fleet import DESKS_A_BANK, Fleet, seconds
from benchmarks.stack import Deployment, own_stack, peak_megabytes

TEN_YEARS = 2520
FEW = DESKS_A_BANK // 10


def paged(site: Deployment, limit: int, **filters: str) -> int:
    """Read every page, and return the number of rows."""
    return sum(1 for _ in site.admin.items("/v1/timeline", limit=limit, **filters))


def exported(site: Deployment, **filters: str) -> int:
    """Download the CSV, and return the number of rows."""
    answer = site.admin.request("GET", "/v1/timeline.csv", params=filters)
    return answer.content.count(b"\n") - 1


def report(site: Deployment, label: str, read: Callable[[], int], repeats: int) -> None:
    """Print the rows of a reading, its median time, and the API's peak memory."""
    rows = read()
    taken = median(seconds(read) for _ in range(repeats))
    memory = peak_megabytes(site.api.pid)
    print(f"{label:30} {rows:8,} rows {taken:7.3f} s {memory:5.0f} MB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    # The first bank is full, and the second has a tenth as many desks.
    fleet = Fleet(DESKS_A_BANK + FEW, TEN_YEARS)
    with own_stack() as stack:
        site = stack.production()
        fleet.backfill(site.admin)
        desk = {"bank": "bank0", "portfolio": "desk0"}
        report(site, "One desk, one page", partial(paged, site, 10_000, **desk), 9)
        report(site, "One desk, pages of 1,000", partial(paged, site, 1000, **desk), 9)
        report(site, "One desk, pages of 100", partial(paged, site, 100, **desk), 3)
        report(site, "One desk, CSV", partial(exported, site, **desk), 9)
        for bank, desks in (("bank1", FEW), ("bank0", DESKS_A_BANK)):
            pages = partial(paged, site, 10_000, bank=bank)
            report(site, f"{desks} desks, pages of 10,000", pages, repeats)
            file = partial(exported, site, bank=bank)
            report(site, f"{desks} desks, CSV", file, repeats)


if __name__ == "__main__":
    main()
