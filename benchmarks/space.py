"""python -m benchmarks.space: what a portfolio-day adds to each database, with its indexes and dead rows."""

import argparse
from pathlib import Path

from sqlalchemy import text, update

from app.storage.tables.runs import Run
from benchmarks.fleet import Fleet
from benchmarks.stack import Deployment, own_stack

# Null tables have a limit of their own, and do not grow with the days.
SIZES = {
    True: "SELECT tbl_name, sum(pgsize) FROM dbstat JOIN sqlite_master USING (name) GROUP BY tbl_name",
    False: "SELECT relname, pg_total_relation_size(relid) FROM pg_stat_user_tables",
}


def stored_bytes(site: Deployment) -> dict[str, int]:
    with site.service.db.read() as session:
        found = session.execute(text(SIZES[site.service.db.is_sqlite]))
        return {table: size for table, size in found if table != "null_tables"}


def measure(site: Deployment, portfolios: int, evenings: int) -> None:
    """The first evening is not counted: it fills the room that the backfill left."""
    fleet, sizes = Fleet(portfolios, 260, spare=evenings + 1), []
    fleet.backfill(site.admin)
    with (
        site.service.db.write() as session
    ):  # the backfill's own runs are beside the point
        session.execute(update(Run).filter_by(status="queued").values(status="failed"))
    if not site.service.db.is_sqlite:
        site.start_worker(1)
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
    for kind in ("production", "embedded"):
        with own_stack() as stack:
            measure(
                getattr(stack, kind)(checkout=options.checkout),
                options.portfolios,
                options.evenings,
            )


if __name__ == "__main__":
    main()
