"""The client's methods for runs and their verdicts."""

import time
from collections.abc import Callable, Sequence
from http import HTTPStatus
from typing import Any

from tailwatch.client.answers import read_answer
from tailwatch.client.calls import Calls
from tailwatch.client.connection import route
from tailwatch.client.errors import RunFailed
from tailwatch.client.tables import Rows
from tailwatch.schemas.runs import RequestedRun, RunSummary, RunView
from tailwatch.schemas.verdicts import Verdict


class RunCalls(Calls):
    """Starts runs, waits for them, and reads verdicts."""

    def cancel_run(self, run_id: str) -> RunSummary:
        """Stop a run that is waiting or running, and return it."""
        return self._post(RunSummary, route("runs", run_id, "cancel"))

    def start_group_run(self, **fields: Any) -> RunSummary:
        """Start a joint test of several portfolios, and return its run."""
        return self._post(RunSummary, route("group-runs"), **fields)

    def start_run(
        self, bank: str, portfolio: str, period: str = "latest", **fields: Any
    ) -> RunSummary:
        """Start a backtest of one portfolio's period, and return its run."""
        path = route("banks", bank, "portfolios", portfolio, "runs")
        return self._post(RunSummary, path, period=period, **fields)

    def requested_runs(self) -> Rows[RequestedRun]:
        """Return the runs that this key has asked for, the newest request first."""
        return self._list(RequestedRun, route("runs"))

    def run(self, run_id: str) -> RunView:
        """Return a run, with its results if it has finished."""
        return self._get(RunView, route("runs", run_id))

    def wait(
        self,
        run_ids: Sequence[str],
        timeout: float = 3600,
        on_end: Callable[[RunView], object] | None = None,
    ) -> list[RunView]:
        """Return the runs once all have ended, calling `on_end` with each in turn.

        Raise `RunFailed` if one fails, or `TimeoutError` after `timeout` seconds.
        """
        deadline = time.monotonic() + timeout
        ended = []
        for run_id in run_ids:
            run = self.run(run_id)
            while run.status not in ("done", "failed"):
                if time.monotonic() > deadline:
                    raise TimeoutError(
                        f"Run {run_id} is still {run.status} after {timeout:g} seconds."
                    )
                time.sleep(self._pause)
                run = self.run(run_id)
            if run.status == "failed":
                raise RunFailed(f"Run {run.id} for {run.period} failed: {run.error}")
            ended.append(run)
            if on_end:
                on_end(run)
        return ended

    def verdict(
        self, bank: str, portfolio: str, period: str = "latest"
    ) -> Verdict | None:
        """Return a period's verdict, or None while its first run is pending."""
        path = route("banks", bank, "portfolios", portfolio, "verdicts", period)
        response = self.request("GET", path)
        if response.status_code == HTTPStatus.ACCEPTED:
            return None
        return read_answer(Verdict, response.json())

    def settled_verdict(
        self, bank: str, portfolio: str, period: str = "latest", timeout: float = 3600
    ) -> Verdict:
        """Return the verdict, once it is neither pending nor stale.

        Raise `TimeoutError` after `timeout` seconds.
        """
        deadline = time.monotonic() + timeout
        while True:
            verdict = self.verdict(bank, portfolio, period)
            if verdict is not None and not verdict.stale:
                return verdict
            if time.monotonic() > deadline:
                raise TimeoutError(
                    f"The verdict for {bank}/{portfolio} is still waiting for its run."
                )
            time.sleep(self._pause)

    def verdicts(
        self,
        period: str | None = None,
        bank: str | None = None,
        light: str | None = None,
        **filters: Any,
    ) -> Rows[Verdict]:
        """Return the current verdicts. `filters` are `q`, `flaw` and `sort`."""
        path = route("verdicts")
        return self._list(
            Verdict, path, period=period, bank=bank, light=light, **filters
        )
