"""python -m benchmarks.ingest: large submissions on each database, and files that are meant to hurt."""

from contextlib import suppress
from functools import partial

from app.client import Refused
from benchmarks.bombs import BOMBS
from benchmarks.fleet import Fleet, seconds
from benchmarks.stack import Deployment, own_stack, peak_megabytes

DAYS = 2000


def store(site: Deployment, rows: int) -> float:
    bank, fleet = f"rows{rows}", Fleet(rows // DAYS, DAYS)
    site.admin.create_bank(bank, bank)
    for _, name in fleet.names:
        site.admin.register_portfolio(bank, name)
    return seconds(partial(site.admin.submit, bank, fleet.file(range(len(fleet.names)), slice(None))))


def refuse(site: Deployment, content: bytes) -> None:
    with suppress(Refused):
        site.admin.submit("bombs", content, portfolio="desk")
        raise AssertionError("it was accepted")


def main() -> None:
    with own_stack() as stack:
        # The broker has no worker, so that nothing but the submission is measured.
        site = stack.production()
        site.admin.create_bank("bombs", "Bombs")
        site.admin.register_portfolio("bombs", "desk")
        print(f"The API starts at {peak_megabytes(site.api.pid):.0f} MB")
        for name, make in BOMBS.items():
            print(
                f"Refused in {seconds(partial(refuse, site, make())):.2f} s, peak "
                f"{peak_megabytes(site.api.pid):.0f} MB: {name}"
            )
        on_sqlite = stack.embedded(
            database_url=f"sqlite:///{site.folder}/ingest.db", broker_url=site.settings["broker_url"]
        )
        for name, each in (("PostgreSQL", stack.production()), ("SQLite", on_sqlite)):
            store(each, DAYS)  # the first request of a process pays for its imports
            small, large = store(each, 20_000), store(each, 200_000)
            peak = f"peak {peak_megabytes(each.api.pid):.0f} MB"
            print(
                f"{name}: 20,000 rows in {small:.1f} s, 200,000 in {large:.1f} s ({large / small:.1f} "
                f"times), {peak}"
            )


if __name__ == "__main__":
    main()
