"""Measures how long one bank's largest requests hold up others, in embedded mode.

Usage: python -m benchmarks.turns
"""

import time
from contextlib import suppress
from functools import partial

import backtests
from benchmarks.fleet import Fleet, seconds
from benchmarks.processes import until
from benchmarks.stack import own_stack
from tailwatch.client import Client, Refused


def send_a_century(bank: Client) -> None:
    """Submit two rows a century apart for each of 100 desks. It must be refused."""
    rows = "".join(f"p{i},1924-09-30,1,2\np{i},2024-09-30,1,2\n" for i in range(100))
    with suppress(Refused):
        bank.submit(
            "bank0",
            f"portfolio,date,pnl,var_99\n{rows}".encode(),
            register=True,
            calendar="weekdays",
        )
        raise AssertionError("it was accepted")


def largest_run(bank: Client, method: str) -> str:
    """Start the largest run of the method that is accepted, and return its id."""
    for count in range(200, 0, -1):
        tests = [
            {"method": method, "params": {"draws": 99_999, "seed": seed}}
            for seed in range(count)
        ]
        with suppress(Refused):
            return bank.start_run(
                "bank0", "desk0", "1980-01-01..2024-12-31", tests=tests
            ).id
    raise AssertionError("no run was accepted")


def main() -> None:
    backtests.warm_up()  # as installing does, so that no run has to compile
    with own_stack() as stack:
        site = stack.embedded()
        site.use_suite({"method": "kupiec"})
        Fleet(1, 10_000).backfill(site.admin)
        until(lambda: len(site.admin.verdicts()) > 150, "the backfill", 600)
        with Client(site.url, site.admin.create_key("bank", "bank0").key) as bank:
            elapsed = seconds(partial(send_a_century, bank))
            print(f"Two rows a century apart for 100 desks: refused in {elapsed:.2f} s")
            for seed, method in enumerate(("esr", "multi_quantile", "duration")):
                long = largest_run(bank, method)
                time.sleep(3)
                (small,) = site.admin.wait(
                    [site.admin.start_run("bank0", "desk0", seed=seed).id]
                )
                assert small.started_at
                assert bank.cancel_run(long).cancelled
                wait = (small.started_at - small.created_at).total_seconds()
                print(
                    f"Beside the largest run of {method}, "
                    f"a supervisor's starts after {wait:.2f} s"
                )


if __name__ == "__main__":
    main()
