"""Times one ruling over a range of dates for 1,000 portfolios, beside daily work.

Usage: python -m benchmarks.ruling
"""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial

from sqlalchemy import func, select, update

from app.jobs.catching_up import HAS_A_NOTICE
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from benchmarks.fleet import Fleet, seconds
from benchmarks.processes import until
from benchmarks.stack import Deployment, own_stack
from tailwatch.client import Proposal
from tailwatch.schemas.discretion import RulingReceipt


def daily(site: Deployment, fleet: Fleet, desk: int) -> None:
    """Submit a desk's next day, and wait for its verdict."""
    bank, name = fleet.names[desk]
    site.admin.submit(bank, fleet.day(desk, 0))
    site.admin.settled_verdict(bank, name)


def unplanned(site: Deployment) -> int:
    """Return the number of portfolios whose new runs are not planned yet."""
    query = select(func.count(Portfolio.number)).where(HAS_A_NOTICE)
    with site.service.db.read() as session:
        return session.scalar(query) or 0


def timed_preview(ruling: Proposal[RulingReceipt, RulingReceipt]) -> RulingReceipt:
    """Return the preview, and print how soon its progress and its answer came."""
    signs = []
    started = time.perf_counter()
    seen = ruling.preview(lambda _: signs.append(time.perf_counter() - started))
    print(
        f"The preview shows progress after {signs[0]:.2f} s, "
        f"and is whole after {time.perf_counter() - started:.1f} s"
    )
    return seen


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--portfolios", type=int, default=1000)
    fleet = Fleet(parser.parse_args().portfolios, 500, 1, last=date(2020, 12, 18))
    with own_stack() as stack, ThreadPoolExecutor(1) as pool:
        site = stack.production()
        site.use_suite({"method": "kupiec"})
        fleet.backfill(site.admin)
        # The backfill's own runs are beside the point.
        with site.service.db.write() as session:
            session.execute(update(Run).values(status="failed"))
        site.start_worker(1)
        daily(site, fleet, 0)  # the first warms the worker up
        quiet = max(seconds(partial(daily, site, fleet, desk)) for desk in range(1, 6))
        ruling = site.admin.propose.ruling("2020-03-06", "2020-03-27", "A market shock")
        seen = timed_preview(ruling)
        started = time.perf_counter()
        answer = pool.submit(seconds, partial(ruling.confirm, seen))
        beside = max(
            seconds(partial(daily, site, fleet, -desk)) for desk in range(1, 31)
        )
        until(lambda: not unplanned(site), "the planning", 600)
        print(
            f"Confirming with the token takes {answer.result():.1f} s; "
            f"all is planned in {time.perf_counter() - started:.0f} s"
        )
        print(
            f"A day's submission and verdict take at most {beside:.2f} s beside it, "
            f"and {quiet:.2f} s before"
        )


if __name__ == "__main__":
    main()
