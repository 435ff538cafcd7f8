"""Times every page and list of the dashboard, with 5,000 portfolios.

Usage: python -m benchmarks.pages

A hundred portfolios with two years of days are judged for real, a third of them with a
flawed model. Their rows are then copied in the database until there are enough.
"""

import argparse
import re
from functools import partial

import httpx
import numpy as np
from sqlalchemy import String, cast, insert, literal, select

from app.storage.tables import METADATA
from benchmarks.fleet import Fleet, seconds
from benchmarks.stack import Deployment, own_stack

REAL = 100  # portfolios that are judged for real
APART = 1_000_000  # between the numbers of a portfolio's copies
BANK = "/banks/bank0"
DESK = "/banks/bank0/portfolios/desk0"
PATHS = (
    "/",
    "/portfolios",
    "/portfolios?q=desk+7&sort=late",
    "/exceptions",
    "/exceptions?overdue=true",
    "/market-days",
    "/banks",
    BANK,
    f"{BANK}/settings",
    f"{BANK}/submissions",
    DESK,
    f"{DESK}/record",
    "/rulings",
    "/policy",
    "/keys",
    "/audit",
    "/v1/worklist",
    "/v1/portfolios",
    "/v1/exceptions",
    "/v1/market-days",
    f"/v1{BANK}/overview",
    "/v1/verdicts?period=latest&sort=severity&q=desk",
)
# The tables to copy, each with the column that holds the portfolio's number.
COPIED = {
    "portfolios": "number",
    "standings": "portfolio",
    "summaries": "portfolio",
    "cases": "portfolio",
    "work_items": "portfolio",
    "days": "portfolio",
}


def multiply(site: Deployment, times: int) -> None:
    """Copy the portfolios in the database, until there are `times` as many.

    Each copy belongs to the bank of its original, and shares its runs.
    """
    with site.service.db.write() as session:
        for name, owner_column in COPIED.items():
            table = METADATA.tables[name]
            owner = table.c[owner_column]
            for copy in range(1, times):
                changed = {owner.name: owner + copy * APART}
                if name == "portfolios":
                    changed |= {"id": table.c.id + "-" + cast(literal(copy), String)}
                columns = [changed.get(column.name, column) for column in table.c]
                rows = select(*columns).where(owner < APART)
                session.execute(insert(table).from_select(list(table.c), rows))
        session.connection().exec_driver_sql("ANALYZE")


def fill(site: Deployment, portfolios: int) -> None:
    """Judge the real portfolios, and copy them until there are `portfolios`."""
    fleet = Fleet(REAL, 500, flawed=REAL // 3)
    site.use_suite({"method": "kupiec"})
    fleet.backfill(site.admin)
    site.admin.register_portfolio("bank0", "desk0", level="bank")
    site.settle()
    multiply(site, portfolios // REAL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--portfolios", type=int, default=5000)
    parser.add_argument("--embedded", action="store_true", help="on SQLite")
    options = parser.parse_args()
    with own_stack() as stack:
        if options.embedded:
            site = stack.embedded()
        else:
            site = stack.production()
            site.start_worker(2)
        fill(site, options.portfolios)
        with httpx.Client(base_url=site.url, trust_env=False, timeout=60) as browser:
            (token,) = re.findall(r'name="token" value="(\w+)"', browser.get("/").text)
            browser.post("/sign-in", data={"token": token, "key": site.key})
            assert browser.get("/v1/portfolios").json()["total"] == options.portfolios
            for path in PATHS:
                browser.get(path).raise_for_status()
                times = [seconds(partial(browser.get, path)) for _ in range(5)]
                print(f"{np.median(times):.3f} s, at most {max(times):.3f} s: {path}")


if __name__ == "__main__":
    main()
