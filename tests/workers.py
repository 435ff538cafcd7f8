"""Helpers for the tests that start real workers."""

from benchmarks.faults.desks import BANK
from benchmarks.processes import until


def wait_for_worker(worker):
    """Wait until a worker's log says that it is ready."""
    until(lambda: " ready." in worker.log.read_text(), "the worker", timeout=240)


def open_desk(site):
    """Give a deployment a quick suite, and a bank with the portfolio `desk`."""
    site.use_suite({"method": "binomial"})
    site.admin.create_bank(BANK, "Trial")
    site.admin.register_portfolio(BANK, "desk")


def gets_a_verdict(site, desk):
    """Submit another year of the desk, and return whether all its runs get done."""
    receipt = site.admin.submit(BANK, desk.advance(250))
    runs = site.admin.wait(receipt.run_ids, timeout=60)
    return {run.status for run in runs} == {"done"}
