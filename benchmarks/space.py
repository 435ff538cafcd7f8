"""Measures what a portfolio-day adds to each database, with indexes and dead rows.

Usage: python -m benchmarks.space
"""

import argparse
from pathlib import Path

from sqlalchemy import text, update

from app.storage.tables.runs import Run
from benchmarks.fleet import Fleet
from benchmarks.stack import Deployment, Stack, own_stack

SQLITE_SIZES = (
    "SELECT tbl_name, sum(pgsize) FROM dbstat JOIN sqlite_master USING (name) "
    "GROUP BY tbl_name"
)
POSTGRESQL_SIZES = (
    "SELECT relname, pg_total_relation_size(relid) FROM pg_stat_user_tables"
)


def stored_bytes(site: Deployment) -> dict[str, int]:
    """Return the size of each table.

    Null tables are left out. They have a limit of their own, and do not grow with the
    days.
    """
    if site.service.db.is_sqlite:
        query = SQLITE_SIZES
    else:
        query = POSTGRESQL_SIZES
    with site.service.db.read() as session:
        found = session.execute(text(query))
        return {table: size for table, size in found if table != "null_tables"}


def measure(site: Deployment, portfolios: int, evenings: int) -> None:
    """Print the kilobytes that a portfolio-day adds, in all and to each table.

    The first evening is not counted: it fills the room that the backfill left.
    """
    fleet = Fleet(portfolios, 260, spare=evenings + 1)
    fleet.backfill(site.admin)
    # The backfill's own runs are beside the point.
    with site.service.db.write() as session:
        session.execute(update(Run).filter_by(status="queued").values(status="failed"))
    if not site.service.db.is_sqlite:
        site.start_worker(1)
    sizes = []
    for later in range(evenings + 1):
        for place, (bank, _) in enumerate(fleet.names):
            site.admin.submit(bank, fleet.day(place, later))
        site.settle()
        sizes.append(stored_bytes(site))
    grown = {
        name: (size - sizes[0][name]) / portfolios / evenings / 1000
        for name, size in sizes[-1].items()
    }
    parts = {name: round(size, 2) for name, size in sorted(grown.items()) if size}
    print(
        f"{site.service.db.engine.name}: {sum(grown.values()):.1f} kB a portfolio-day",
        parts,
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--portfolios", type=int, default=100)
    parser.add_argument("--evenings", type=int, default=4)
    parser.add_argument(
        "--checkout", type=Path, help="measure the version in this folder"
    )
    options = parser.parse_args()
    for deploy in (Stack.production, Stack.embedded):
        with own_stack() as stack:
            site = deploy(stack, checkout=options.checkout)
            measure(site, options.portfolios, options.evenings)


if __name__ == "__main__":
    main()
